//! `/account`.

use super::{NEW_PASSWORD, act, give_password, is_in};
use crate::gateway::{ONE_APP, route, until_refused};
use crate::harness::{PASSWORD, Site};
use crate::provider::kit::{OFFLINE, Party, client};

#[tokio::test]
async fn it_lists_the_apps_that_its_user_may_open_and_no_others() {
    let config = [
        ONE_APP.to_owned(),
        route("{app}/inner", ""),
        route("{app}/reports", "name = 'Reports <b>'"),
        route("{other}", "allow = ['group:staff']"),
        client("app", "home_url = 'https://grafana.test/'\nallow = ['group:staff']"),
    ];
    let site = Site::start(&config.concat()).await;
    for (user, expected) in [
        ("bob", vec!["{app}/", "{app}/reports/"]),
        ("alice", vec!["https://grafana.test/", "{app}/", "{other}/", "{app}/reports/"]),
    ] {
        let page = site.browser().sign_in(&site.url("{auth}/account"), user).await;
        let links: Vec<_> =
            page.attributes("a", "href").into_iter().filter(|link| !link.starts_with(&site.url("{auth}"))).collect();
        assert_eq!(links, expected.into_iter().map(|url| site.url(url)).collect::<Vec<_>>());
        assert!(!page.body.contains("<b>") && !page.body.contains("/admin"));
    }
}

#[tokio::test]
async fn users_change_their_full_name_but_not_what_apps_take_for_their_identity() {
    let site = Site::start(ONE_APP).await;
    let alice = site.signed_in("alice").await;
    let page = act(&site, &alice, "/account", "save", &[("name", "two\tparts")]).await;
    assert_eq!((page.status, page.form_for("save").value("name")), (400, Some("two\tparts")));
    assert_eq!(page.attributes("input", "aria-invalid"), ["true"]);
    act(&site, &alice, "/account", "save", &[("name", "A. L."), ("email", "bob@example.com"), ("groups", "admins")])
        .await
        .assert_says(200, "is saved");
    let listed = site.run(&["user", "list", "--search", "a. l."]).await.success();
    assert!(listed.contains("alice  A. L.         alice@example.com  staff "), "{listed}");
}

#[tokio::test]
async fn a_password_change_needs_the_old_one_and_ends_the_other_sessions() {
    let site = Site::start(&format!("{ONE_APP}[accounts]\nmin_password_length = 10")).await;
    let (laptop, phone) = (site.signed_in("alice").await, site.signed_in("alice").await);
    for (old, new, again, says) in [
        ("not it", NEW_PASSWORD, NEW_PASSWORD, "not your current password"),
        (PASSWORD, NEW_PASSWORD, "lamp gravel other", "not the same"),
        (PASSWORD, "x7#kq9!zp", "x7#kq9!zp", "shorter than 10"),
        (PASSWORD, "Liddell2026", "Liddell2026", "too easy to guess"),
    ] {
        let page = act(
            &site,
            &laptop,
            "/account/password",
            "set_password",
            &[("password", old), ("new_password", new), ("again", again)],
        )
        .await;
        page.assert_says(400, says);
        assert!(page.attributes("input", "aria-invalid").len() == 1 && !page.body.contains(new));
    }
    assert!(is_in(&site, &phone).await);
    let values = [("password", PASSWORD), ("new_password", NEW_PASSWORD), ("again", NEW_PASSWORD)];
    act(&site, &laptop, "/account/password", "set_password", &values)
        .await
        .assert_says(200, "other sessions have ended");
    until_refused(&site, &phone).await;
    assert!(is_in(&site, &laptop).await);
    assert_eq!(give_password(&site, &site.browser(), "alice").await.status, 401);
}

#[tokio::test]
async fn sessions_tokens_and_consents_end_at_their_owners_word_and_nobody_elses() {
    let site =
        Site::start(&format!("{}{}", route("{app}", "accept_tokens = true"), client("app", "consent = true"))).await;
    let (phone, bob, app) = (site.signed_in("alice").await, site.signed_in("bob").await, Party::new(&site, "app"));
    let phones_id =
        phone.open(&site.url("{auth}/account")).await.form_for("end_session").value("id").unwrap().to_owned();
    let laptop = site.signed_in("alice").await;
    let values = [("url", site.url("{other}")), ("label", "cron".to_owned())];
    act(
        &site,
        &laptop,
        "/account/token",
        "create_token",
        &values.each_ref().map(|(name, value)| (*name, value.as_str())),
    )
    .await
    .assert_says(400, "in the list");
    let token =
        act(&site, &laptop, "/account/token", "create_token", &[("url", &site.url("{app}")), ("read_only", "")])
            .await
            .secrets()
            .remove(0);
    let consent = app.send(&laptop, OFFLINE).await;
    let tokens = app.exchange(&app.reply(&app.press(&laptop, &consent, "decision", "allow").await)).await;
    let token_id =
        laptop.open(&site.url("{auth}/account")).await.form_for("revoke_token").value("id").unwrap().to_owned();

    for (browser, alive) in [(&bob, true), (&laptop, false)] {
        for (action, id) in
            [("end_session", phones_id.as_str()), ("revoke_token", &token_id), ("revoke_consent", "app")]
        {
            act(&site, browser, "/account", "save", &[("do", action), ("id", id)]).await;
        }
        let by_token = site.status_of(None, "POST /", &format!("Authorization: Bearer {token}\r\n")).await == 200;
        let signed_in = !phone.open(&site.url("{auth}/account")).await.is_sign_in();
        assert_eq!([signed_in, by_token, app.is_active(&tokens.refresh()).await], [alive; 3]);
    }
    until_refused(&site, &phone).await;
    assert!(is_in(&site, &laptop).await);
    app.send(&laptop, OFFLINE).await.assert_says(200, "will be able to");
}

#[tokio::test]
async fn branding_reaches_every_page_under_the_same_policy() {
    let site = Site::new().await;
    site.write("logo.svg", "<svg xmlns='http://www.w3.org/2000/svg'/>");
    let site =
        site.launch(&format!("{ONE_APP}[branding]\nname = 'R&D <Lab>'\nlogo = 'logo.svg'\ncolor = '#fc0'")).await;
    for url in ["{app}/", "{other}/", "{auth}/"] {
        let page = site.browser().open(&site.url(url)).await;
        assert!(
            page.body.contains("R&#38;D &#60;Lab&#62;</title>")
                && page.body.contains("--brand: #ffcc00; --on-brand: #000")
        );
        assert!(page.attributes("img", "src")[0].starts_with("data:image/svg+xml;base64,"));
    }
    for (keys, complaint) in [("color = 'red; }'", "write the colour as"), ("logo = 'guichet.toml'", "is not a PNG")] {
        site.configure(&format!("[branding]\n{keys}"));
        assert!(site.run(&["check"]).await.failure().contains(complaint));
    }
}
