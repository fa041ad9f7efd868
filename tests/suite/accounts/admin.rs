//! `/admin`.

use serde_json::{Value, json};

use super::{CodeApp, act, administrator, age_sign_ins, is_in};
use crate::gateway::{ONE_APP, route, until_refused};
use crate::harness::{Page, Site, query_value};
use crate::provider::kit::{client, secret_of};

const BOB: &str = "/admin/user?name=bob";
const ALICE: &str = "/admin/user?name=alice";

async fn listing(site: &Site, command: &[&str]) -> Value {
    serde_json::from_str(&site.run(&[command, &["--json"]].concat()).await.success()).unwrap()
}

fn names(page: &Page) -> Vec<String> {
    page.attributes("a", "href").iter().filter_map(|link| query_value(link, "name")).collect()
}

#[tokio::test]
async fn a_users_whole_life_can_be_managed_there() {
    let site = Site::start(ONE_APP).await;
    let (alice, bob) = (administrator(&site).await, site.signed_in("bob").await);
    for (path, action, values) in [
        (BOB, "save", &[("name", "Bob <i>"), ("email", "bob@example.com")][..]),
        (BOB, "add_group", &[("groups", "temporary")]),
        (BOB, "remove_group", &[]),
        ("/admin/groups", "add_member", &[("username", "BOB"), ("groups", "a&b")]),
        (BOB, "set_claim", &[("claims", "gender"), ("value", "x")]),
        (BOB, "remove_claim", &[]),
        (BOB, "set_claim", &[("claims", "locale"), ("value", "fr")]),
    ] {
        let page = act(&site, &alice, path, action, values).await;
        page.assert_says(200, "The change is saved");
        assert!(!page.body.contains("<i>"));
    }
    let listed = &listing(&site, &["user", "list", "--group", "a&b"]).await[0];
    assert_eq!(
        [&listed["display_name"], &listed["groups"], &listed["claims"]],
        [&json!("Bob <i>"), &json!(["a&b"]), &json!({ "locale": "fr" })]
    );
    assert_eq!(listing(&site, &["group", "list", "--search", "&"]).await, json!([{ "name": "a&b", "members": 1 }]));

    act(&site, &alice, "/admin/sessions?q=bob", "end_session", &[]).await;
    until_refused(&site, &bob).await;
    for (action, remedy) in [("end_sessions", "save"), ("disable", "enable"), ("reset_factors", "save")] {
        let bob = site.signed_in("bob").await;
        if action == "reset_factors" {
            CodeApp::enrol(&site, &bob).await;
        }
        act(&site, &alice, BOB, action, &[("sure", "yes")]).await;
        until_refused(&site, &bob).await;
        act(&site, &alice, BOB, remedy, &[]).await;
    }
    assert!(is_in(&site, &site.signed_in("bob").await).await);
    let link = act(&site, &alice, BOB, "create_link", &[]).await.secrets().remove(0);
    site.browser().get(&link).await.assert_says(200, "Choose a new password");

    let question = act(&site, &alice, BOB, "remove_user", &[]).await;
    question.assert_says(200, "Delete bob?");
    assert_eq!(names(&alice.follow(alice.submit(&question.form(), &[]).await).await), ["alice"]);
    assert_eq!(alice.get(&site.url(&format!("{{auth}}{BOB}"))).await.status, 404);
}

#[tokio::test]
async fn bad_input_is_shown_beside_its_field_with_what_was_typed() {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    for (path, action, field, value, says) in [
        ("/admin/invite", "invite", "username", "a b\"", "Use up to 128 letters"),
        ("/admin/invite", "invite", "username", "Bob", "with this name already"),
        ("/admin/invite", "invite", "email", "nowhere", "not an e-mail address"),
        ("/admin/invite", "invite", "groups", "a\tb", "A name is short and on one line"),
        ("/admin/groups", "add_member", "username", "nobody", "no user with this name"),
        (BOB, "set_claim", "claims", "sub", "is reserved"),
    ] {
        let others = [("username", "carol"), ("name", "Carol"), ("groups", "staff"), ("value", "1")];
        let values: Vec<_> = others.into_iter().filter(|(name, _)| *name != field).chain([(field, value)]).collect();
        let page = act(&site, &alice, path, action, &values).await;
        page.assert_says(400, says);
        let form = page.form_for(action);
        assert!(values.iter().all(|(name, typed)| form.value(name).is_none_or(|kept| kept == *typed)), "{form:?}");
        let marked = page.body.split("<input").find(|tag| tag.contains("aria-invalid=")).unwrap();
        assert!(marked.contains(&format!("name=\"{field}\"")) && marked.contains(says), "{marked}");
    }
    assert_eq!(site.sql("SELECT COUNT(*) FROM users").await, Some(2));
}

#[tokio::test]
async fn the_last_administrator_who_can_sign_in_cannot_be_removed_there() {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    site.run(&["user", "invite", "carol", "--group", "admins"]).await.success();
    for action in ["disable", "remove_user", "remove_group"] {
        act(&site, &alice, ALICE, action, &[("sure", "yes"), ("id", "admins")])
            .await
            .assert_says(400, "last administrator");
    }
    assert!(is_in(&site, &alice).await);

    site.run(&["user", "set", "bob", "--add-group", "admins"]).await.success();
    let (bob, values) = (site.signed_in("bob").await, [("id", "admins")]);
    let form = async |browser: &crate::harness::Browser, path| {
        browser.get(&site.url(&format!("{{auth}}{path}"))).await.form_for("remove_group")
    };
    let (hers, his) = (form(&alice, BOB).await, form(&bob, ALICE).await);
    tokio::join!(alice.submit(&hers, &values), bob.submit(&his, &values));
    assert_eq!(
        listing(&site, &["group", "list", "--search", "admins"]).await[0]["members"],
        2,
        "carol, and one of the two"
    );
}

#[tokio::test]
async fn giving_access_needs_a_fresh_sign_in() {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    age_sign_ins(&site).await;
    for action in ["create_link", "reset_factors", "add_group", "remove_group", "set_claim", "save", "enable"] {
        assert!(act(&site, &alice, BOB, "save", &[("do", action), ("sure", "yes")]).await.is_sign_in(), "{action}");
    }
    let joining = [("username", "bob"), ("groups", "admins")];
    assert!(act(&site, &alice, "/admin/groups", "add_member", &joining).await.is_sign_in());
    assert!(!act(&site, &alice, BOB, "save", &[("do", "disable")]).await.is_sign_in());
    assert!(alice.open(&site.url("{auth}/admin/invite")).await.is_sign_in());
}

#[tokio::test]
async fn lists_are_paged_without_gaps_and_searched_as_text() {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    site.sql(
        "WITH RECURSIVE n(i) AS (SELECT 1000 UNION ALL SELECT i + 1 FROM n WHERE i < 2119)
         INSERT INTO users (id, name, folded_name, disabled, search_text, claims, created_at, updated_at)
         SELECT 'id' || i, 'u' || i, 'u' || i, 0, 'u' || i, '{}', 0, 0 FROM n",
    )
    .await;
    let (mut seen, mut next) = (Vec::new(), Some(site.url("{auth}/admin?q=U2")));
    while let Some(url) = next {
        let page = alice.get(&url).await;
        assert!(names(&page).len() <= 50);
        seen.extend(names(&page));
        next = page.attributes("a", "href").into_iter().find(|link| link.contains("after="));
    }
    assert_eq!(seen, (2000..2120).map(|n| format!("u{n}")).collect::<Vec<_>>());
    assert_eq!(listing(&site, &["user", "list"]).await.as_array().unwrap().len(), 1122);
    for (query, found) in
        [("q=liddell", 1), ("q=%25", 0), ("q=u_000", 0), ("q='%20OR%201--", 0), ("q=%00", 0), ("group=staff", 1)]
    {
        let page = alice.get(&site.url(&format!("{{auth}}/admin?{query}"))).await;
        assert_eq!((page.status, names(&page).len()), (200, found), "{query}");
    }
}

#[tokio::test]
async fn routes_and_clients_are_shown_without_their_secrets() {
    let guarded = route(
        "{other}",
        "basic_user = 'u'\nbasic_password = 'hush'\nrequest_headers = { X-Key = 'hush' }\nallow = ['group:x']",
    );
    let site = Site::start(&format!("{ONE_APP}{guarded}{}", client("app", ""))).await;
    let alice = administrator(&site).await;
    let mut pages = alice.get(&site.url("{auth}/admin/apps")).await;
    for link in pages.attributes("a", "href").iter().filter(|link| link.contains("/admin/app?")) {
        pages.body += &alice.get(link).await.body;
    }
    let listed = [listing(&site, &["route", "list"]).await, listing(&site, &["client", "list"]).await]
        .map(|list| list.to_string());
    for shown in [pages.body.replace("the group ", "group:"), listed.concat()] {
        assert!(shown.contains("group:x") && shown.contains("/cb"), "{shown}");
        assert!(!shown.contains("hush") && !shown.contains(&secret_of("app")), "{shown}");
    }
}
