//! Invitations, resets and notices by mail, through aiosmtpd.

use serde_json::json;

use super::audited;
use super::mailbox::Mailbox;
use super::scim::Scim;
use crate::accounts::{CodeApp, NEW_PASSWORD, act, administrator, is_in};
use crate::gateway::ONE_APP;
use crate::harness::{Browser, PASSWORD, Page, Site, eventually, query_value};

async fn start() -> (Site, Mailbox) {
    let site = Site::new().await;
    let mut mailbox = Mailbox::new(&site);
    mailbox.start(&site, "starttls").await;
    (site.launch(&format!("{ONE_APP}{}[branding]\nname = 'Acme'\n", mailbox.table())).await, mailbox)
}

async fn ask_for_reset(site: &Site, browser: &Browser, typed: &str) -> Page {
    act(site, browser, "/account/forgot", "send_reset", &[("username", typed)]).await
}

async fn choose_password(browser: &Browser, link: &str) -> Page {
    let form = browser.get(link).await.form_for("set_password");
    browser.follow(browser.submit(&form, &[("new_password", NEW_PASSWORD), ("again", NEW_PASSWORD)]).await).await
}

async fn until_queue_is_empty(site: &Site) {
    eventually("the queue is empty", async || site.sql("SELECT COUNT(*) FROM mail").await == Some(0)).await;
}

#[tokio::test]
#[ignore = "needs aiosmtpd: run scripts/test"]
async fn invitations_go_out_over_starttls_with_a_password_in_each_users_language() {
    let (site, mut mailbox) = start().await;
    let printed = site
        .run(&["user", "invite", "carol", "--email", "carol@example.com", "--claim", "locale=fr-CA"])
        .await
        .success();
    let message = mailbox.next().await;
    assert_eq!(
        (&message.0["to"], &message.0["encrypted"], &message.0["signed_in"]),
        (&json!(["carol@example.com"]), &json!(true), &json!(true))
    );
    assert_eq!(
        (message.header("subject"), message.header("from")),
        ("Votre compte sur Acme", "Acme <sign-in@example.com>")
    );
    assert!(
        message.text().contains("a été créé") && message.link() == printed.trim() && !message.header("date").is_empty()
    );
    choose_password(&site.browser(), &message.link()).await.assert_says(200, "Your account is ready");

    let alice = administrator(&site).await;
    act(&site, &alice, "/admin/invite", "invite", &[("username", "dan"), ("email", "dan@example.com")])
        .await
        .assert_says(200, "on its way to dan@");
    let misdirected = mailbox.next().await;
    assert_eq!(misdirected.header("subject"), "Your account at Acme");
    site.run(&["user", "set", "dan", "--email", "daniel@example.com"]).await.success();
    assert_eq!(site.browser().get(&misdirected.link()).await.status, 410, "a mailed link ends with the address");

    site.write("users.csv", "username,email\neve,eve@example.com\nfay,\n");
    let shown = site.run(&["user", "import", "--csv", "users.csv"]).await.success();
    assert!(shown.contains("queued 1 invitation") && shown.contains("fay\t") && !shown.contains("eve\t"), "{shown}");
    site.browser().get(&mailbox.next().await.link()).await.assert_says(200, "eve");
    let user =
        json!({ "userName": "gil", "password": "placeholder 1mz050nq", "emails": [{ "value": "gil@example.com" }] });
    Scim::with_options(&site, "hr", &["--invite"]).await.create("Users", user).await;
    site.browser().get(&mailbox.next().await.link()).await.assert_says(200, "Choose how you will sign in");
}

#[tokio::test]
#[ignore = "needs aiosmtpd: run scripts/test"]
async fn a_reset_tells_nothing_of_the_account_and_is_limited() {
    let (mut site, mut mailbox) = start().await;
    site.add_user("off", &["--email", "off@example.com"]).await;
    site.run(&["user", "disable", "off"]).await.success();
    site.add_user("unsure", &["--email", "u@example.com", "--claim", "email_verified=false"]).await;
    site.run(&["user", "invite", "script", "--email", "team@example.com", "--no-mail"]).await.success();
    let (browser, stolen) = (site.browser(), site.signed_in("alice").await);
    assert!(
        browser
            .open(&site.url("{app}/"))
            .await
            .attributes("a", "href")
            .iter()
            .any(|link| link.contains("/account/forgot"))
    );

    let usual = ask_for_reset(&site, &browser, "nobody").await;
    usual.assert_says(200, "Check your mail");
    for typed in ["bob", "off", "unsure", "script", "ALICE@example.com", "alice", "alice", "alice"] {
        let page = ask_for_reset(&site, &browser, typed).await;
        assert_eq!((page.status, &page.body), (usual.status, &usual.body), "{typed}");
    }
    site.process().wait_for_log("has been sent three").await;
    let links = [mailbox.next().await, mailbox.next().await, mailbox.next().await].map(|message| message.link());
    until_queue_is_empty(&site).await;
    assert!(
        mailbox.received().len() == 3
            && mailbox.received().iter().all(|message| message.0["to"] == json!(["alice@example.com"]))
    );
    assert!(is_in(&site, &stolen).await, "asking changes nothing");

    choose_password(&browser, &links[0]).await.assert_says(200, "You are signed in as alice");
    crate::gateway::until_refused(&site, &stolen).await;
    assert_eq!(browser.get(&links[2]).await.status, 410);
    assert_eq!(mailbox.next().await.header("subject"), "Your password at Acme was changed");
    for _ in 0..11 {
        assert_eq!(ask_for_reset(&site, &browser, "nobody").await.status, 200);
    }
    ask_for_reset(&site, &browser, "nobody").await.assert_says(429, "Wait ten minutes");
    assert!(!site.log().contains("nobody"));
}

#[tokio::test]
#[ignore = "needs aiosmtpd: run scripts/test"]
async fn a_reset_gets_round_no_second_factor_and_each_change_is_told() {
    let (site, mut mailbox) = start().await;
    let alice = site.browser();
    let form = alice.open(&site.url("{app}/")).await.form();
    let fields = [
        ("flow", form.value("flow").unwrap()),
        ("csrf", form.value("csrf").unwrap()),
        ("username", "alice"),
        ("password", PASSWORD),
    ];
    let in_french = alice
        .navigation(http::Method::POST, &form.action)
        .header("origin", &form.origin)
        .header("accept-language", "fr");
    alice.send(in_french.form(&fields)).await;
    site.run(&["user", "link", "alice", "--mail"]).await.success();
    assert_eq!(mailbox.next().await.header("content-language"), "fr", "that of her last sign-in");

    CodeApp::enrol(&site, &alice).await;
    assert_eq!(mailbox.next().await.header("subject"), "A second factor was added at Acme");
    let intruder = site.browser();
    ask_for_reset(&site, &intruder, "alice").await;
    let link = mailbox.next().await.link();
    assert!(!intruder.get(&link).await.body.contains("add_passkey"));
    choose_password(&intruder, &link).await.assert_says(200, "and your second factor");
    let sign_in = intruder.open(&site.url("{app}/")).await;
    intruder
        .submit(&sign_in.form(), &[("username", "alice"), ("password", NEW_PASSWORD)])
        .await
        .assert_says(200, "Confirm that it is you");
    assert!(!is_in(&site, &intruder).await && mailbox.next().await.header("subject").contains("password"));
    site.run(&["user", "reset-factors", "alice"]).await.success();
    assert_eq!(mailbox.next().await.header("subject"), "Your second factors at Acme were reset");
}

#[tokio::test]
#[ignore = "needs aiosmtpd: run scripts/test"]
async fn mail_waits_sealed_through_an_outage_and_a_crash_and_goes_once() {
    let site = Site::new().await;
    let mut mailbox = Mailbox::new(&site);
    let mut site = site.launch(&format!("{ONE_APP}{}", mailbox.table())).await;
    let link = site.run(&["user", "invite", "carol", "--email", "carol@example.com"]).await.success();
    site.process().wait_for_log("will try again").await;
    site.stop().await;
    assert!(!site.stored_bytes().contains(&query_value(link.trim(), "token").unwrap()));

    site.write("busy", "");
    mailbox.start(&site, "starttls").await;
    // The stop may have cut a try short, whose claim would then last two minutes.
    site.sql("UPDATE mail SET due_at = 0").await;
    site.crash_and_restart().await;
    site.process().wait_for_log("try again later").await;
    std::fs::remove_file(site.path("busy")).unwrap();
    assert_eq!(mailbox.next().await.link(), link.trim());

    site.run(&["user", "invite", "dan", "--email", "unknown@example.com"]).await.success();
    let unmailable = site.run(&["user", "invite", "eve", "--email", "a>,<b@example.com"]).await;
    assert!(unmailable.stderr.contains("cannot be mailed"), "{}", unmailable.stderr);
    until_queue_is_empty(&site).await;
    let failures = audited(&site, "mail_failed").await;
    assert!(
        failures.len() == 1 && failures[0].contains("no such mailbox") && mailbox.received().len() == 1,
        "{failures:?}"
    );
}

#[tokio::test]
#[ignore = "needs aiosmtpd: run scripts/test"]
async fn doctor_tries_the_mail_server_and_no_password_goes_out_unprotected() {
    let site = Site::new().await;
    let mut mailbox = Mailbox::new(&site);
    let usual = mailbox.table();
    let bare = format!("[smtp]\nurl = 'smtp://127.0.0.1:{}'\nfrom = 'a@example.com'\n", mailbox.port);
    let cases = [
        (
            "starttls",
            vec![
                (usual.clone(), "takes the username and password"),
                (
                    usual.replace("mail-ca.pem", "mail.pem").replace("localhost", "127.0.0.1"),
                    "takes the username and password",
                ),
                (usual.replace("hunter2", "hunter3"), "does not take the username and password"),
                (usual.replace("localhost", "127.0.0.1"), "does not name this host"),
                (usual.replace("ca_file", "#"), "is not trusted"),
            ],
        ),
        ("tls", vec![(usual.replace("smtp://", "smtps://"), "takes the username and password")]),
        ("plain", vec![(usual, "offers no STARTTLS"), (bare, "takes connections")]),
    ];
    for (mode, tables) in cases {
        mailbox.start(&site, mode).await;
        for (table, says) in tables {
            site.configure(&table);
            let shown = site.run(&["doctor"]).await.stdout;
            assert!(shown.contains(says) && !shown.contains("hunter"), "{table}: {shown}");
        }
    }
}

#[tokio::test]
async fn without_a_mail_server_nothing_is_offered_or_queued_and_its_table_is_checked() {
    let site = Site::start(ONE_APP).await;
    let browser = site.browser();
    assert!(!browser.open(&site.url("{app}/")).await.body.contains("Forgot"));
    assert_eq!(browser.get(&site.url("{auth}/account/forgot")).await.status, 404);
    site.run(&["user", "invite", "carol", "--email", "carol@example.com"]).await.success();
    assert!(site.run(&["user", "link", "alice", "--mail"]).await.failure().contains("[smtp]"));
    assert_eq!(site.sql("SELECT COUNT(*) FROM mail").await, Some(0));
    for (keys, says) in [
        ("from = 'a@example.com'", "needs a url"),
        ("url = 'http://u:hunter2@mail.test'\nfrom = 'a@example.com'", "smtp://HOST:587"),
        ("url = 'smtp://u:hunter2@mail.test?tls=none'\nfrom = 'a@example.com'", "insecure_plain_text"),
        ("url = 'smtp://u@mail.test'\nfrom = 'a@example.com'", "both, or neither"),
        ("url = 'smtp://mail.test'\nfrom = 'nobody'", "write the sender"),
    ] {
        site.configure(&format!("[smtp]\n{keys}"));
        let told = site.run(&["check"]).await.failure();
        assert!(told.contains(says) && told.contains("guichet.toml:") && !told.contains("hunter2"), "{told}");
    }
}
