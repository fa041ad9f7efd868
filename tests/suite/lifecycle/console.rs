//! The console's pages, and forms that were left open.

use crate::accounts::{CodeApp, act, administrator, age_sign_ins, give_password};
use crate::gateway::{ONE_APP, route, until_refused};
use crate::harness::{Browser, Page, Site, eventually, free_port, query_value};
use crate::provider::kit::client;
use crate::sources::{listed, try_password};

const BOB: &str = "{auth}/admin/user?name=bob";

pub fn names(page: &Page) -> Vec<String> {
    page.attributes("a", "href").iter().filter_map(|link| query_value(link, "name")).collect()
}

pub async fn with_ticked(site: &Site, admin: &Browser, users: &[&str], values: &[(&str, &str)]) -> Page {
    let mut form = admin.get(&site.url("{auth}/admin")).await.form_for("bulk");
    form.fields.retain(|(name, _)| name != "ids");
    for user in users {
        form.fields.push(("ids".to_owned(), listed(site, user).await.unwrap()["id"].as_str().unwrap().to_owned()));
    }
    admin.follow(admin.submit(&form, values).await).await
}

#[tokio::test]
async fn a_page_that_was_left_open_changes_only_what_was_edited_and_only_its_own_account() {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    let open = alice.get(&site.url(BOB)).await;
    site.run(&["user", "set", "bob", "--email", "new@example.com", "--expires", "2099-01-01"]).await.success();
    site.run(&["user", "rename", "bob", "robert"]).await.success();
    let refused = alice.submit(&open.form_for("save"), &[("name", "a\tb")]).await;
    alice
        .follow(alice.submit(&refused.form_for("save"), &[("name", "Robert")]).await)
        .await
        .assert_says(200, "The change is saved");
    alice.submit(&open.form_for("rename"), &[]).await;
    let robert = listed(&site, "robert").await.unwrap();
    assert!(
        robert["display_name"] == "Robert" && robert["email"] == "new@example.com" && robert["expires_at"].is_string()
    );

    site.run(&["user", "remove", "robert"]).await.success();
    site.add_user("bob", &[]).await;
    let newcomer = listed(&site, "bob").await;
    for action in ["add_group", "create_link", "disable", "remove_user"] {
        alice
            .submit(&open.form_for(action), &[("groups", "admins"), ("sure", "yes")])
            .await
            .assert_says(409, "This account is gone");
    }
    assert_eq!(listed(&site, "bob").await, newcomer);
    let history = act(&site, &alice, "/admin/user?name=bob", "rename", &[("username", "rob")]).await;
    history.assert_says(200, "bob was renamed to rob");
    assert!(!history.body.contains("robert"), "the earlier bob's history is not his");
}

#[tokio::test]
async fn a_change_that_needs_a_new_sign_in_says_why_and_is_not_lost() {
    let site = Site::start(ONE_APP).await;
    site.run(&["user", "set", "bob", "--add-group", "temps"]).await.success();
    let alice = administrator(&site).await;
    age_sign_ins(&site).await;
    let again = act(&site, &alice, "/admin/user?name=bob", "remove_group", &[]).await;
    again.assert_says(200, "your last sign-in was a while ago");
    let back = alice.follow(alice.enter_password(&again, "alice").await).await;
    back.assert_says(200, "nothing has been changed yet");
    assert_eq!(listed(&site, "bob").await.unwrap()["groups"][0], "temps");

    site.add_user("carol", &["--group", "admins"]).await;
    site.signed_in("carol").await.get(&back.url).await.assert_says(200, "Please do it again");
    alice.follow(alice.submit(&back.form_for("remove_group"), &[]).await).await.assert_says(200, "The change is saved");
    assert!(listed(&site, "bob").await.unwrap()["groups"][0].is_null());

    site.sql("DELETE FROM sessions").await;
    let lapsed = alice.follow(alice.submit(&back.form_for("disable"), &[]).await).await;
    alice.follow(alice.enter_password(&lapsed, "alice").await).await.assert_says(200, "nothing was changed");
}

#[tokio::test]
async fn one_action_applies_to_every_ticked_user() {
    let site = Site::start(ONE_APP).await;
    site.add_user("carol", &[]).await;
    let (alice, bob) = (administrator(&site).await, site.signed_in("bob").await);
    with_ticked(&site, &alice, &[], &[("action", "disable")]).await.assert_says(400, "Tick at least one");
    let incomplete = with_ticked(&site, &alice, &["bob", "carol"], &[("action", "add_group")]).await;
    assert_eq!((incomplete.status, incomplete.body.matches(" checked>").count()), (400, 2));
    with_ticked(&site, &alice, &["bob", "carol"], &[("action", "add_group"), ("groups", "x")])
        .await
        .assert_says(200, "It is done");
    assert_eq!(names(&alice.get(&site.url("{auth}/admin?group=x")).await), ["bob", "carol"]);

    let question = with_ticked(&site, &alice, &["alice", "bob"], &[("action", "disable")]).await;
    alice.follow(alice.submit(&question.form(), &[]).await).await.assert_says(400, "This is the last administrator");
    until_refused(&site, &bob).await;
    age_sign_ins(&site).await;
    assert!(with_ticked(&site, &alice, &["bob"], &[("action", "enable")]).await.is_sign_in());
    let question = with_ticked(&site, &alice, &["bob", "carol"], &[("action", "remove_user")]).await;
    question.assert_says(200, "bob, carol");
    assert_eq!(names(&alice.follow(alice.submit(&question.form(), &[]).await).await), ["alice"]);
}

#[tokio::test]
async fn every_order_and_filter_pages_through_the_same_users_once() {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    site.sql(
        "WITH RECURSIVE n(i) AS (SELECT 100 UNION ALL SELECT i + 1 FROM n WHERE i < 219)
         INSERT INTO users (id, name, folded_name, folded_email, disabled, search_text, claims, created_at, updated_at, signed_in_at)
         SELECT 'id' || i, 'u' || i, 'u' || i, CASE WHEN i > 150 THEN 'm' || (1000 - i) END, i % 2, 'u' || i, '{}', i % 3, 0, i / 100 FROM n",
    )
    .await;
    for (query, count, first) in [
        ("order=desc", 122, "u219"),
        ("sort=email&order=desc", 122, "u151"),
        ("sort=signed_in&order=desc", 122, "alice"),
        ("sort=added", 122, "u102"),
        ("state=disabled&sort=added&order=desc", 60, "u215"),
        ("state=invited", 60, "u100"),
        ("state=active&q=b", 1, "bob"),
    ] {
        let (mut seen, mut next) = (Vec::new(), Some(site.url(&format!("{{auth}}/admin?{query}"))));
        while let Some(url) = next {
            let page = alice.get(&url).await;
            seen.extend(names(&page));
            next = page.attributes("a", "href").into_iter().find(|link| link.contains("after="));
        }
        let distinct: std::collections::HashSet<_> = seen.iter().collect();
        assert_eq!((seen.len(), distinct.len(), seen[0].as_str()), (count, count, first), "{query}");
    }
    for path in [
        "?sort=added&after=x",
        "/groups?sort=members&order=desc&after=9%0Az",
        "/sessions?sort=used&q=ali",
        "/sessions?sort=started",
        "/audit?user=ALICE&event=signed_in&day=2099-01-01",
        "/apps?after=99999999999999999999",
    ] {
        assert_eq!(alice.get(&site.url(&format!("{{auth}}/admin{path}"))).await.status, 200, "{path}");
    }
}

#[tokio::test]
async fn the_overview_and_an_apps_page_tell_what_is_down_who_may_enter_and_who_did() {
    let wiki = route("{app}", "name = 'Wiki'")
        + &route("{app}/edit", "allow = ['group:staff']\ndeny = ['user:eve']\nrequire_mfa = true");
    let down = route("{other}", &format!("name = 'Ledger'\nto = 'http://127.0.0.1:{}'", free_port()));
    let site = Site::new_https().await;
    let mut ending = rcgen::CertificateParams::new(["other.shop.test".to_owned()]).unwrap();
    ending.not_after = rcgen::date_time_ymd(2020, 1, 1);
    let key = rcgen::KeyPair::generate().unwrap();
    site.write("other.pem", &ending.self_signed(&key).unwrap().pem());
    site.write("other.key", &key.serialize_pem());
    let site = site.launch(&format!("{wiki}{down}{}", client("app", "name = 'Charts'"))).await;
    let alice = administrator(&site).await;
    try_password(&site, "bob", "wrong").await;

    let says = async |url: &str, text: &str| eventually(text, async || alice.get(url).await.body.contains(text)).await;
    let overview = site.url("{auth}/admin/overview");
    for text in [
        "Ledger</a>",
        "The certificate other.pem",
        "Failures in 24 hours <strong>1<",
        "Sign-ins in 24 hours <strong>1<",
        "bob failed to sign in",
    ] {
        says(&overview, text).await;
    }
    let apps = alice.get(&site.url("{auth}/admin/apps")).await;
    let [charts, ledger, wiki] = apps
        .attributes("a", "href")
        .into_iter()
        .filter(|link| link.contains("/admin/app?"))
        .collect::<Vec<_>>()
        .try_into()
        .unwrap();
    says(&ledger, "start the app").await;
    for text in [
        "Open to the group staff.",
        "Never to the user eve.",
        "A second factor is asked of everyone",
        ">Up<",
        "user?name=alice",
    ] {
        says(&wiki, text).await;
    }
    for (page, values, status, text) in [
        (&wiki, [("username", "alice"), ("url", "{app}/edit"), ("mfa", "yes")], 200, "Remote-User: alice"),
        (&wiki, [("username", "alice"), ("url", "{app}/edit"), ("mfa", "")], 200, "Asked to sign in"),
        (&wiki, [("username", "bob"), ("url", "{app}/edit"), ("mfa", "")], 200, "Refused"),
        (&wiki, [("username", "bob"), ("url", "{app}/"), ("from", "here")], 400, "not an IP address"),
        (&charts, [("username", "bob"), ("url", ""), ("mfa", "")], 200, "Let in"),
    ] {
        let filled = values.map(|(name, value)| (name, site.url(value)));
        let values: Vec<_> = filled.iter().map(|(name, value)| (*name, value.as_str())).collect();
        alice.submit(&alice.get(page).await.form_for("explain"), &values).await.assert_says(status, text);
    }
}

#[tokio::test]
async fn pages_name_the_app_and_whom_to_ask_and_say_why_they_ask_again() {
    let routes = [
        route("{app}", "name = 'Wiki'\ncontact = 'wiki@example.com'"),
        route("{app}/staff", "allow = ['group:staff']"),
        route("{app}/pay", "name = 'Payroll'\nmax_age = '5m'"),
        route("{other}", "allow = ['group:staff']"),
    ];
    let site = Site::start(&format!("{}[branding]\ncontact = 'the <desk>'", routes.concat())).await;
    let bob = site.browser();
    let first = bob.open(&site.url("{app}/staff")).await;
    first.assert_says(200, "to continue to Wiki");
    assert!(!first.body.contains("signed in already"));
    let elsewhere = format!("{}&guichet_route=0", bob.get(&site.url("{other}/")).await.location());
    bob.get(&elsewhere).await.assert_says(200, "to continue to other.localhost");

    let refused = bob.follow(bob.enter_password(&first, "bob").await).await;
    refused.assert_says(403, "<strong>Wiki</strong>");
    assert!(refused.attributes("a", "href").contains(&"mailto:wiki@example.com".to_owned()));
    let refused = bob.open(&site.url("{other}/")).await;
    refused.assert_says(403, "Whom to ask: the <desk>");
    assert!(!refused.body.contains("<desk>"));

    CodeApp::enrol(&site, &bob).await;
    site.age_sessions(std::time::Duration::from_secs(600)).await;
    eventually("Payroll asks again", async || {
        bob.open(&site.url("{app}/pay")).await.body.contains("Payroll asks for a recent sign-in")
    })
    .await;
    assert_eq!(give_password(&site, &site.browser(), "bob").await.attributes("input", "inputmode"), ["numeric"]);
}
