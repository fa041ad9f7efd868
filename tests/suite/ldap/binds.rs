//! Which passwords bind, for whom and where.

use super::*;
use crate::accounts::{CodeApp, act};
use crate::harness::{PASSWORD, eventually};
use crate::sources::slapd::{self, Slapd};

#[tokio::test]
async fn a_password_binds_only_for_its_own_user_at_its_own_client() {
    let everyone = "allow = ['authenticated']";
    let other =
        route("{other}", "ldap_client = 'mail'") + &client("mail", everyone).replace(SECRET, "mail-secret-0123456789");
    let mut site = Site::start(&(config(everyone) + &other)).await;
    let (_browser, of_session) = session(&site, "alice").await;
    let of_app = app_password(&site, "alice", "wiki").await;
    assert!(of_session.len() <= 32 && of_session.bytes().all(|byte| byte.is_ascii_alphanumeric()));

    for password in [&of_session, &of_app] {
        assert_eq!(bind(&site, "UID = ALICE, OU=People; dc=Wiki,dc=guichet", password).await, 0);
        for dn in [
            &user_dn("bob"),
            "uid=alice,ou=people,dc=mail,dc=guichet",
            SEARCH_DN,
            "alice",
            "",
            &group_dn("alice"),
            BASE,
        ] {
            assert_eq!(bind(&site, dn, password).await, WRONG, "{dn}");
        }
        assert!(!binds(&site, "alice", &password[..password.len() - 1]).await);
    }
    assert_eq!(bind(&site, "cn=search,dc=mail,dc=guichet", SECRET).await, WRONG);
    assert!(!binds(&site, "alice", SECRET).await && !binds(&site, "alice", PASSWORD).await);
    for dn in [&user_dn("alice"), SEARCH_DN, "cn=nobody"] {
        assert_eq!(bind(&site, dn, "").await, 53, "{dn}");
    }
    let script = site.browser();
    let call = script.request(http::Method::GET, &site.url("{app}/")).bearer_auth(&of_app);
    assert_eq!(script.send(call).await.status, 401);
    let call = script.request(http::Method::GET, &site.url("{app}/")).basic_auth("alice", Some(&of_app));
    script.send(call).await.assert_says(401, "Use a personal token");

    // People type their password where the name goes.
    assert!(!binds(&site, "hunter2", &of_session).await);
    let stored = site.stored_bytes();
    let log = site.stop().await;
    for secret in [&of_session, &of_app, SECRET, "hunter2"] {
        assert!(!log.contains(secret) && !stored.contains(secret), "{secret}");
    }
    for cause in [
        "is for another user or client",
        "the client has no accept_passwords",
        "the password is empty",
        "the DN is neither",
        "no user has this name",
    ] {
        assert!(log.lines().any(|line| line.contains("LDAP bind refused") && line.contains(cause)), "{cause}\n{log}");
    }
}

#[tokio::test]
async fn a_user_makes_an_app_password_and_revokes_it() {
    let mut site = Site::start(&(config("name = 'The wiki'") + &client("closed", "allow = []"))).await;
    let (browser, _) = session(&site, "alice").await;
    assert!(browser.open(&site.url("{auth}/account")).await.body.contains("/account/app-password"));
    let refused = act(&site, &browser, "/account/app-password", "create_app_password", &[("client", "closed")]).await;
    assert!(refused.body.contains("Choose one of the apps") && refused.secrets().is_empty());

    let made =
        act(&site, &browser, "/account/app-password", "create_app_password", &[("client", "wiki"), ("label", "Phone")])
            .await;
    let password = made.secrets().remove(0);
    assert!(binds(&site, "alice", &password).await);
    browser.open(&site.url("{auth}/account")).await.assert_says(200, "Password for The wiki");

    site.reload(&config("app_passwords = false")).await;
    assert!(!binds(&site, "alice", &password).await);
    site.reload(&config("")).await;
    assert!(binds(&site, "alice", &password).await);
    act(&site, &browser, "/account", "revoke_token", &[]).await;
    eventually("it is revoked", async || !binds(&site, "alice", &password).await).await;
    let audit = run(&site, "audit list").await;
    assert!(audit.contains("app_password_created") && audit.contains("app_password_revoked"), "{audit}");
}

#[tokio::test]
async fn a_new_client_under_an_old_id_inherits_no_app_password() {
    let mut site = Site::start(&(SERVER.to_owned() + &client("wiki", ""))).await;
    let password = app_password(&site, "alice", "wiki").await;
    site.reload(SERVER).await;
    site.reload(&(SERVER.to_owned() + &client("wiki", "").replace(SECRET, "another-secret-0123456789"))).await;
    assert!(!binds(&site, "alice", &password).await);
}

#[tokio::test]
async fn ones_own_password_binds_only_where_it_is_accepted_and_never_beside_a_second_factor() {
    let mut site = Site::start(&config("accept_passwords = true")).await;
    let mut ldap = bound(&site, &user_dn("alice"), PASSWORD).await;
    assert!(!binds(&site, "bob", PASSWORD).await && !binds(&site, "alice@example.com", PASSWORD).await);

    site.reload(&config("accept_passwords = true\nrequire_mfa = true")).await;
    assert!(!binds(&site, "alice", PASSWORD).await);
    assert_eq!(search(&mut ldap, BASE, Scope::Base, "(dc=*)", &[]).await.0, NO_ACCESS);

    site.reload(&config("accept_passwords = true")).await;
    let mut ldap = bound(&site, &user_dn("alice"), PASSWORD).await;
    CodeApp::enrol(&site, &site.signed_in("alice").await).await;
    assert!(!binds(&site, "alice", PASSWORD).await);
    assert_eq!(search(&mut ldap, BASE, Scope::Base, "(dc=*)", &[]).await.0, NO_ACCESS);
}

#[tokio::test]
async fn guesses_lock_their_account_as_at_the_sign_in_page_and_nobody_else() {
    let site = Site::start(&config("accept_passwords = true\nallow = ['authenticated']")).await;
    let (_browser, of_session) = session(&site, "alice").await;
    let ended = format!("{}{}", &of_session[..3], "x".repeat(of_session.len() - 3));
    for _ in 0..10 {
        assert!(
            !binds(&site, "alice", &ended).await && !binds(&site, "alice", &format!("gap7{}", "a".repeat(24))).await
        );
    }
    assert!(binds(&site, "alice", PASSWORD).await, "a password of guichet's own has counted as a guess");

    for number in 0..8 {
        assert!(!binds(&site, &format!("nobody{number}"), "guess").await && !binds(&site, "alice", "guess").await);
    }
    assert!(!binds(&site, "alice", PASSWORD).await);
    assert_eq!(crate::sources::try_password(&site, "alice", PASSWORD).await.status, 429);
    assert!(binds(&site, "bob", PASSWORD).await && binds(&site, "alice", &of_session).await);
    assert_eq!(bind(&site, SEARCH_DN, SECRET).await, 0);
}

#[tokio::test]
async fn guesses_at_a_search_accounts_secret_take_turns_and_the_app_still_binds() {
    let site = Site::start(&config("")).await;
    let mut ldap = connect(site.ldap_port).await;
    for _ in 0..20 {
        assert_eq!(ldap.simple_bind(SEARCH_DN, "guess").await.unwrap().rc, WRONG);
    }
    let port = site.ldap_port;
    let guesses = (0..40).map(|_| async move { connect(port).await.simple_bind(SEARCH_DN, "guess").await.unwrap().rc });
    let codes = tokio::task::JoinSet::from_iter(guesses).join_all().await;
    assert!(codes.contains(&51) && codes.contains(&WRONG), "{codes:?}");
    assert_eq!(bind(&site, SEARCH_DN, SECRET).await, 0);
}

#[tokio::test]
async fn require_mfa_asks_for_a_second_factor_and_ends_the_passwords_that_had_none() {
    let mut site = Site::start(&config("")).await;
    let (browser, weak) = session(&site, "alice").await;
    let made = act(&site, &browser, "/account/app-password", "create_app_password", &[("client", "wiki")]).await;
    site.reload(&config("require_mfa = true")).await;
    assert!(!binds(&site, "alice", &weak).await && !binds(&site, "alice", &made.secrets()[0]).await);
    assert_eq!(browser.fetch(&site.url("{app}/")).await.status, 401);
    let asked = act(&site, &browser, "/account/app-password", "create_app_password", &[("client", "wiki")]).await;
    assert!(!asked.body.contains("gap7"));

    CodeApp::enrol(&site, &browser).await;
    assert_eq!(browser.open(&site.url("{app}/")).await.status, 200);
    assert!(binds(&site, "alice", &last_password(&site, "alice")).await);
    assert!(!binds(&site, "alice", &weak).await, "the earlier password has gained from the second factor");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_directorys_users_are_served_too_and_its_password_is_checked_there() {
    let directory = Slapd::start(&slapd::usual_entries()).await;
    let site = Site::start(&(config("accept_passwords = true") + &directory.table(""))).await;
    // Carol has never signed in.
    let mut ldap = bound(&site, &user_dn("carol"), PASSWORD).await;
    assert_eq!(find(&mut ldap, "(mail=carol@example.test)").await, "uid=carol");
    assert!(!binds(&site, "carol", "guess").await && !binds(&site, "dave", PASSWORD).await);
    let (_browser, of_session) = session(&site, "carol").await;
    assert!(binds(&site, "carol", &of_session).await);

    directory.change(&format!("dn: {}\nchangetype: delete\n", slapd::person_dn("carol"))).await;
    eventually("she is gone", async || !binds(&site, "carol", &of_session).await).await;
    assert_eq!(search(&mut ldap, BASE, Scope::Base, "(dc=*)", &[]).await.0, NO_ACCESS);
}
