//! What PostgreSQL does and keeps for a node, by its own count. With `--nocapture` these print docs/internals/scaling.md's figures.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use http::Method;

use crate::gateway::{ONE_APP, TWO_APPS};
use crate::harness::{Browser, Postgres, Site, eventually, pause};
use crate::provider::kit::{OFFLINE, Party, client};

/// How often each statement ran.
type Calls = BTreeMap<String, usize>;

/// The tables that a node asks for news whether or not it has visitors, and how often at most.
const POLLS: [(&str, Duration); 3] = [
    ("FROM feed_head", Duration::from_millis(200)),
    ("FROM logout_notices", Duration::from_millis(250)),
    ("FROM users WHERE due_at", Duration::from_secs(1)),
];

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_request_with_a_cookie_or_a_token_and_an_open_stream_cost_no_statement() {
    const REQUESTS: usize = 1000;
    let site = metered_site(&format!("{ONE_APP}accept_tokens = true")).await;
    let (app, browser) = (site.url("{app}/"), site.signed_in("alice").await);
    let token = site.run(&["token", "create", "--user", "bob", "--url", &app]).await.success();
    let mut stream = site.wire(None, "GET /?do=events", &format!("Authorization: Bearer {}\r\n", token.trim())).await;
    assert_eq!(stream.status().await, 200);
    let script = site.browser();
    // By then the feed has told of the new token, and its stream has been checked.
    pause(1000).await;
    // The chores of each minute may fall into one try, but not into two.
    for last_try in [false, true] {
        let began = Instant::now();
        take_calls(&site);
        for _ in 0..REQUESTS / 2 {
            browser.fetch(&app).await.assert_says(200, "Hello, alice");
            script
                .send(script.request(Method::GET, &app).bearer_auth(token.trim()))
                .await
                .assert_says(200, "Hello, bob");
        }
        let (calls, time) = (take_calls(&site), began.elapsed());
        for (poll, interval) in POLLS {
            let count: usize = calls.iter().filter(|(sql, _)| sql.contains(poll)).map(|(_, count)| count).sum();
            println!("polls {poll}: {:.1} a second", count as f64 / time.as_secs_f64());
            assert!(
                (count > 0 || time < 2 * interval) && count as f64 <= time.div_duration_f64(interval) + 2.0,
                "{calls:#?} in {time:?}"
            );
        }
        if beside_polls(&calls) == 0 {
            return println!("{REQUESTS} signed-in requests: no other statement");
        }
        assert!(!last_try, "{calls:#?}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn activity_is_written_in_batches() {
    const SESSIONS: usize = 20;
    // Activity is reported once in a twentieth of the idle time.
    let site = metered_site(&format!("{ONE_APP}[session]\nidle = \"100s\"\n")).await;
    let (app, mut browsers) = (site.url("{app}/"), Vec::new());
    for _ in 0..SESSIONS {
        browsers.push(site.signed_in("alice").await);
    }
    pause(5100).await;
    let began = Instant::now();
    take_calls(&site);
    for browser in &browsers {
        browser.fetch(&app).await.assert_says(200, "Hello, alice");
    }
    let unwritten = "SELECT COUNT(*) FROM sessions WHERE last_seen_at < created_at + 5000";
    eventually("all activity is written", async || site.sql(unwritten).await == Some(0)).await;
    let (calls, time) = (take_calls(&site), began.elapsed());
    let writes: usize = calls.iter().filter(|(sql, _)| sql.starts_with("UPDATE sessions")).map(|(_, n)| n).sum();
    println!("the activity of {SESSIONS} sessions: {writes} statements in {time:.1?}");
    assert!((1..=time.as_secs() as usize + 1).contains(&writes), "{calls:#?}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn each_step_of_a_session_costs_a_few_statements() {
    let site = metered_site(&format!("{TWO_APPS}{}", client("app", ""))).await;
    let (app, other, party) = (site.url("{app}/"), site.url("{other}/"), Party::new(&site, "app"));
    // The least of several turns leaves out new connections, and the chores of each minute.
    let mut least = BTreeMap::new();
    for _ in 0..4 {
        let mut note = |step: &'static str, most: usize| {
            let calls = take_calls(&site);
            let commits = calls.get("COMMIT").copied().unwrap_or(0);
            let cost = (beside_polls(&calls), commits);
            least.entry((step, most)).and_modify(|least| *least = cost.min(*least)).or_insert(cost);
        };
        let browser = site.browser();
        take_calls(&site);
        let entered = browser.enter_password(&browser.open(&app).await, "alice").await;
        assert_eq!(browser.get(&entered.location()).await.location(), app);
        note("a sign-in at a guarded app", 60);
        browser.fetch(&app).await.assert_says(200, "Hello, alice");
        note("a request whose session is not cached", 4);
        browser.follow_until(browser.get(&other).await, |to| to == other).await;
        note("single sign-on at another app", 32);
        let tokens = party.obtain(&browser, OFFLINE).await;
        note("a client's code and its tokens", 32);
        assert_eq!(party.refresh(&tokens.refresh(), &[]).await.status, 200);
        note("a refresh", 15);
        assert!(party.is_active(&tokens.access()).await);
        note("an introspection", 4);
        assert_eq!(browser.get(&format!("{app}.guichet/logout")).await.status, 200);
        note("a logout", 18);
        pause(600).await;
    }
    for ((step, _), (statements, commits)) in &least {
        println!("{step}: {statements} statements, {commits} of them COMMIT");
    }
    assert!(least.iter().all(|((_, most), (statements, _))| (1..=*most).contains(statements)), "{least:#?}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_session_takes_a_bounded_room() {
    const COPIES: i64 = 20_000;
    const AGENT: &str = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36";
    let site = Site::new_on(Postgres::shared()).await.launch(ONE_APP).await;
    sign_in_as(&site.browser(), &site.url("{app}/"), AGENT).await;

    // The rows of that real sign-in, copied under keys of the same length and as scattered.
    let id = |of: &str| format!("left(encode(sha256(({of} || n)::bytea), 'base64'), length({of}))");
    let hash = |of: &str| format!("'{of}', sha256({of} || n::text::bytea)");
    let mut total = 0;
    for (table, changes) in [
        ("users", format!("'id', {}, 'name', name || n, 'folded_name', name || n", id("id"))),
        ("memberships", format!("'user_id', {}", id("user_id"))),
        (
            "sessions",
            format!("'id', {}, 'user_id', {}, {}, {}", id("id"), id("user_id"), hash("browser_hash"), times()),
        ),
        ("host_cookies", format!("'session_id', {}, {}", id("session_id"), hash("hash"))),
        ("session_clients", format!("'session_id', {}", id("session_id"))),
    ] {
        let only = if table == "users" { "WHERE name = 'alice'" } else { "" };
        let copy = format!(
            "INSERT INTO {table} SELECT copy.* FROM (SELECT jsonb_populate_record(t, jsonb_build_object({changes})) AS r
                 FROM {table} t, generate_series(1, {COPIES}) n {only} OFFSET 0) made, LATERAL (SELECT (r).*) copy;
             SELECT pg_total_relation_size('{table}') / COUNT(*) FROM {table} HAVING COUNT(*) > {COPIES}"
        );
        let bytes = site.database().sql(&copy).await.unwrap();
        println!("{table}: {bytes} bytes a row, with its indexes");
        total += bytes;
    }
    assert!(total < 2500, "a user with one session takes {total} bytes");
}

/// Distinct, since an index keeps equal values only once.
fn times() -> String {
    ["created_at", "last_seen_at", "ends_at"].map(|column| format!("'{column}', {column} + n")).join(", ")
}

async fn sign_in_as(browser: &Browser, app: &str, agent: &str) {
    let mut form = browser.open(app).await.form();
    form.fields.retain(|(name, _)| name != "username" && name != "password");
    form.fields
        .extend([("username", "alice"), ("password", crate::harness::PASSWORD)].map(|(n, v)| (n.into(), v.into())));
    let post =
        browser.navigation(Method::POST, &form.action).header("origin", &form.origin).header("user-agent", agent);
    browser.follow(browser.send(post.form(&form.fields)).await).await.assert_says(200, "Hello, alice");
}

async fn metered_site(config: &str) -> Site {
    let server = Postgres::start();
    server.set("shared_preload_libraries = 'pg_stat_statements'");
    server.stop();
    server.resume();
    server.psql("postgres", "CREATE EXTENSION pg_stat_statements");
    Site::new_on(&server).await.launch(config).await
}

/// What guichet's role has run since this was last asked.
fn take_calls(site: &Site) -> Calls {
    let sql = r"SELECT calls, regexp_replace(query, '\s+', ' ', 'g') FROM pg_stat_statements
                WHERE userid = 'guichet'::regrole; SELECT pg_stat_statements_reset()";
    let (rows, mut calls) = (site.database().server.psql("postgres", sql), Calls::new());
    for (count, statement) in rows.lines().filter_map(|row| row.split_once('|')) {
        *calls.entry(statement.to_owned()).or_default() += count.parse::<usize>().unwrap();
    }
    calls
}

fn beside_polls(calls: &Calls) -> usize {
    let is_poll = |sql: &str| sql.starts_with("SELECT") && POLLS.iter().any(|(poll, _)| sql.contains(poll));
    calls.iter().filter(|(sql, _)| !is_poll(sql) && !sql.starts_with("LISTEN")).map(|(_, count)| count).sum()
}
