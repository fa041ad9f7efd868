//! The store's files, its format, its settings, its master key and its backups.

use std::cell::Cell;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::accounts::{administrator, give_password};
use crate::gateway::ONE_APP;
use crate::harness::{Output, PASSWORD, Site, Wire, eventually, pause};
use crate::provider::kit::{OFFLINE, Party, Tokens, client};

async fn stopped(site: Site) -> Site {
    site.configure(ONE_APP);
    site.add_user("alice", &[]).await;
    site
}

#[tokio::test]
async fn its_files_are_for_their_owner_alone_even_after_a_careless_restore() {
    let mut site = stopped(Site::new_on_sqlite().await).await;
    let mode = |site: &Site, name| fs::metadata(site.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!(["data", "data/guichet.db", "data/master.key"].map(|name| mode(&site, name)), [0o700, 0o600, 0o600]);
    for name in ["data/guichet.db", "data/master.key"] {
        fs::set_permissions(site.path(name), Permissions::from_mode(0o644)).unwrap();
    }
    site.serve().await;
    for name in ["data/guichet.db", "data/guichet.db-wal", "data/guichet.db-shm", "data/master.key"] {
        assert_eq!(mode(&site, name), 0o600, "{name}");
    }
}

#[tokio::test]
async fn a_store_that_cannot_be_used_is_refused_and_left_untouched() {
    for (statement, key, cause) in [
        ("INSERT INTO guichet_migrations VALUES (999, 0)", None, "from a newer guichet"),
        ("DROP TABLE guichet_migrations", None, "another program's database"),
        ("SELECT 1", Some("AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA="), "not the master key that sealed this store"),
        ("SELECT 1", Some("short"), "is not a master key"),
        ("SELECT 1", Some(""), "is missing"),
    ] {
        let site = stopped(Site::new().await).await;
        site.sql(statement).await;
        match key {
            Some("") => fs::remove_file(site.path("data/master.key")).unwrap(),
            Some(key) => site.write("data/master.key", key),
            None => {}
        }
        let files = || (site.stored_bytes(), fs::read(site.path("data/master.key")).ok());
        let before = files();
        for command in [&["serve"][..], &["user", "disable", "alice"]] {
            let complaint = site.run(command).await.failure();
            assert!(complaint.contains(cause), "{complaint}");
        }
        assert!(files() == before, "{cause}");
    }
}

#[tokio::test]
async fn processes_that_create_it_together_agree_on_one_store() {
    let site = Site::new().await;
    site.configure(ONE_APP);
    let add = |n: usize| Output::of(site.command(&["user", "add", &format!("user{n}"), "--password-stdin"]), PASSWORD);
    for output in (0..6).map(add).collect::<tokio::task::JoinSet<_>>().join_all().await {
        output.success();
    }
    assert_eq!(site.run(&["user", "list"]).await.success().lines().count(), 7);
}

#[tokio::test]
async fn a_mistake_under_store_is_named_and_no_part_of_the_url_is_shown() {
    let site = Site::new_on_sqlite().await;
    for (keys, cause) in [
        ("url = 'mysql://guichet:hunter2@localhost/guichet'", "or a PostgreSQL database"),
        ("url = 'postgres://guichet:hunter2#@localhost/guichet'", "in a password, write"),
        ("url = 'postgres://localhost:1/hunter2@localhost/guichet'", "in a password, write"),
        ("url = 'postgres://guichet:hunter2@localhost'", "a host and a database"),
        ("url = 'postgres://localhost/guichet?pasword=hunter2'", "unknown or repeated parameter"),
        ("url = 'postgres://localhost/guichet?sslmode=verify-full&sslmode=disable'", "unknown or repeated parameter"),
        ("url = 'postgres://localhost/guichet?sslmode=hunter2'", "sslmode is one of"),
        ("url = 'postgres://localhost/guichet?sslmode=prefer&sslrootcert=guichet.toml'", "would not check the server"),
        ("url = 'postgres://localhost/guichet?sslrootcert=absent.pem'", "cannot read absent.pem"),
        ("url = 'postgres://localhost/guichet'\nmax_connections = 3", "between 4 and 1000"),
        ("url = 'sqlite:a.db'\nurl_env = 'URL'", "give only one of"),
        ("max_connections = 10", "is for PostgreSQL"),
        ("trust_cache_for = '2h'", "between 1s and 1h"),
    ] {
        site.configure(&format!("[store]\n{keys}"));
        let complaint = site.run(&["check"]).await.failure();
        assert!(complaint.starts_with("guichet.toml:") && complaint.contains(cause), "{keys}: {complaint}");
        assert!(!complaint.contains("hunter2"), "{complaint}");
    }
}

#[tokio::test]
async fn text_sorts_and_matches_the_same_in_either_database_and_nul_is_no_failure() {
    let site = Site::start(ONE_APP).await;
    site.run(&["user", "set", "bob", "--add-group", "Équipe", "--add-group", "Zebra", "--add-group", "a-b"])
        .await
        .success();
    for (search, expected) in
        [("", &["Zebra", "a-b", "staff", "Équipe"][..]), ("zEB", &["Zebra"]), ("ÉQU", &["Équipe"])]
    {
        let listing = site.run(&["group", "list", "--search", search]).await.success();
        let names: Vec<_> = listing.lines().skip(1).map(|line| line.split(' ').next().unwrap()).collect();
        assert_eq!(names, expected);
    }
    assert_eq!(give_password(&site, &site.browser(), "alice\0").await.status, 401);
    let alice = administrator(&site).await;
    for page in ["?q=%00", "?after=%00", "?group=%00", "/sessions?after=%00+%00", "/audit?q=%00"] {
        assert_eq!(alice.get(&site.url(&format!("{{auth}}/admin{page}"))).await.status, 200, "{page}");
    }
}

#[tokio::test]
async fn a_reload_with_a_longer_idle_time_revives_no_session() {
    // An ended session stays in the store for as long as caches are trusted.
    let config = format!("{ONE_APP}[store]\ntrust_cache_for = '1h'\n");
    let mut site = Site::start(&format!("{config}[session]\nidle = '3s'")).await;
    let alice = site.signed_in("alice").await;
    pause(3100).await;
    site.reload(&config).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM sessions").await, Some(1));
    assert!(alice.open(&site.url("{app}/")).await.is_sign_in());
}

#[tokio::test]
async fn a_session_that_a_shorter_idle_time_ended_stays_ended_when_that_is_taken_back() {
    let mut site = Site::start(ONE_APP).await;
    let alice = site.signed_in("alice").await;
    site.reload(&format!("{ONE_APP}[session]\nidle = '1s'")).await;
    let unshortened = "SELECT COUNT(*) FROM sessions WHERE ends_at > last_seen_at + 1000";
    eventually("the shorter time is written", async || site.sql(unshortened).await == Some(0)).await;
    pause(1100).await;
    site.reload(ONE_APP).await;
    assert!(alice.open(&site.url("{app}/")).await.is_sign_in());
}

#[tokio::test]
async fn a_stop_logs_no_error_however_long_the_store_takes_to_close() {
    use sqlx::{ConnectOptions, Executor};
    let mut site = Site::new_on_sqlite().await.launch(&format!("{ONE_APP}[limits]\ndrain_timeout = '100ms'")).await;
    let browser = site.browser();
    let form = browser.open(&site.url("{app}/")).await.form();
    let file = sqlx::sqlite::SqliteConnectOptions::new().filename(site.path("data/guichet.db"));
    let mut holder = file.connect().await.unwrap();
    holder.execute("BEGIN IMMEDIATE").await.unwrap();
    // This waits for the lock, and the store for it, while the chores come round.
    let hidden = form.fields.iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| (&**name, &**value));
    let fields: Vec<_> = hidden.chain([("username", "alice"), ("password", "wrong")]).collect();
    let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    let mut attempt = Wire::announce_form(&site, &browser, &form, body.len()).await;
    attempt.send(body).await;
    pause(1000).await;
    site.process().signal("TERM");
    site.process().wait_for_log("still busy").await;
    pause(1000).await;
    holder.execute("ROLLBACK").await.unwrap();
    assert_eq!(site.process().exit_code().await, Some(0));
    let log = site.log();
    assert!(log.contains("still busy") && !log.contains("cannot follow") && !log.contains("cannot send"), "{log}");
}

#[tokio::test]
async fn a_backup_made_while_serving_restores_with_its_key_and_not_without() {
    let mut site = Site::new_on_sqlite().await.launch(&(ONE_APP.to_owned() + &client("app", ""))).await;
    let (alice, app) = (site.signed_in("alice").await, Party::new(&site, "app"));
    let (tokens, done) = (app.obtain(&alice, OFFLINE).await, Cell::new(false));
    let writing = async {
        while !done.get() {
            app.obtain(&alice, &[]).await;
        }
    };
    let backing_up = async {
        let output = site.run(&["backup", "backups/monday.db"]).await;
        done.set(true);
        output
    };
    assert!(tokio::join!(writing, backing_up).1.success().contains("data/master.key"));
    let backup = site.path("backups/monday.db");
    let bytes = fs::read(&backup).unwrap();
    assert_eq!(fs::metadata(&backup).unwrap().permissions().mode() & 0o777, 0o600);
    site.add_user("carol", &[]).await;
    assert!(site.run(&["backup", "backups/monday.db"]).await.failure().contains("exists already"));
    assert!(fs::read(&backup).unwrap() == bytes && fs::read_dir(site.path("backups")).unwrap().count() == 1);

    site.process().signal("KILL");
    site.process().exit_code().await;
    let key = fs::read_to_string(site.path("data/master.key")).unwrap();
    fs::remove_dir_all(site.path("data")).unwrap();
    assert!(site.run(&["backup", "none.db"]).await.failure().contains("there is no store"));
    fs::create_dir(site.path("data")).unwrap();
    fs::copy(&backup, site.path("data/guichet.db")).unwrap();
    for command in [&["serve"][..], &["backup", "useless.db"]] {
        assert!(site.run(command).await.failure().contains("master.key is missing"));
    }
    site.write("data/master.key", &key);
    site.serve().await;
    let (alice, app) = (alice.reconnected(&site.authority), Party::new(&site, "app"));
    alice.fetch(&site.url("{app}/")).await.assert_says(200, "Hello, alice");
    app.verify(&tokens.id()).await;
    Tokens::of(&app.refresh(&tokens.refresh(), &[]).await);
    assert!(!site.run(&["user", "list"]).await.success().contains("carol"));
}
