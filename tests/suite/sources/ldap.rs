//! Signing in against a real OpenLDAP.

use std::net::TcpListener;

use super::slapd::{BASE, SERVICE_PASSWORD, Slapd, group, group_dn, person, person_dn, usual_entries};
use super::{groups_at_app, listed, try_password};
use crate::accounts::authenticator::Authenticator;
use crate::accounts::{CodeApp, give_password, is_in};
use crate::gateway::{ONE_APP, route, until_refused};
use crate::harness::{Output, PASSWORD, Site, eventually, free_port};
use crate::provider::kit::{Party, client};

async fn start(entries: &str, keys: &str) -> (Slapd, Site) {
    let slapd = Slapd::start(entries).await;
    let site = Site::start(&format!("{ONE_APP}{}", slapd.table(keys))).await;
    (slapd, site)
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_directory_user_gets_headers_policy_and_tokens_like_any_other() {
    let slapd = Slapd::start(&usual_entries()).await;
    let app = route("{app}", "allow = ['group:staff']\nidentity_headers = { X-Number = 'number' }");
    let table = slapd.table("claims = { number = 'employeenumber' }");
    let mut site = Site::start(&format!("{app}{}{table}", client("app", ""))).await;
    let carol = site.signed_in("carol").await;
    let seen = ["remote-user", "remote-email", "remote-name", "remote-groups", "x-number"];
    let seen = seen.map(|name| site.app.last().header(name).unwrap());
    assert_eq!(seen, ["carol", "carol@example.test", "carol in full", "staff", "7"]);
    let account = listed(&site, "carol").await.unwrap();
    assert_eq!(account["source"], "directory:corp");
    assert_eq!(Party::new(&site, "app").obtain(&carol, &[]).await.claims()["sub"], account["id"]);
    carol.open(&site.url("{auth}/account/password")).await.assert_says(200, "change your password there");

    for spelling in ["CAROL ", "Carol@example.test"] {
        try_password(&site, spelling, PASSWORD).await.assert_says(200, "Hello, carol");
    }
    assert_eq!(listed(&site, "carol").await.unwrap()["id"], account["id"]);
    assert_eq!(try_password(&site, "dave", PASSWORD).await.status, 403);
    try_password(&site, "carol", "another password").await.assert_says(401, "is wrong");
    try_password(&site, "nobody", PASSWORD).await.assert_says(401, "is wrong");
    let log = site.stop().await;
    assert!(!log.contains(PASSWORD) && !log.contains(SERVICE_PASSWORD));
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn an_empty_password_is_refused_before_any_bind_and_a_name_is_never_a_filter() {
    let (slapd, site) = start(&usual_entries(), "").await;
    for password in ["", "\0", "\0x"] {
        try_password(&site, "carol", password).await.assert_says(401, "is wrong");
    }
    assert!(!slapd.log().contains("BIND"), "{}", slapd.log());
    for name in ["car*", "carol)(uid=carol", "\\63arol"] {
        try_password(&site, name, PASSWORD).await.assert_says(401, "is wrong");
    }
    assert!(slapd.log().contains("SRCH") && !slapd.log().contains("BIND dn=\"uid=carol"), "{}", slapd.log());
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn groups_nest_in_a_cycle_span_pages_and_no_referral_is_followed() {
    let (port, carol) = (free_port(), [person_dn("carol")]);
    let elsewhere = TcpListener::bind(("127.0.0.1", port)).unwrap();
    let referral = |unit: &str| {
        format!(
            "dn: ou=far,ou={unit},{BASE}\nobjectClass: referral\nobjectClass: extensibleObject\nou: far\nref: ldap://127.0.0.1:{port}/{BASE}\n\n"
        )
    };
    let entries = [
        person("carol", "objectClass: posixAccount\nuidNumber: 1\ngidNumber: 50\nhomeDirectory: /"),
        group("inner", &[person_dn("carol"), group_dn("outer")]),
        group("middle", &[group_dn("inner")]),
        group("outer", &[group_dn("middle")]),
        group("other", &[]),
        format!("dn: {}\nobjectClass: posixGroup\ncn: listed\ngidNumber: 40\nmemberUid: carol\n\n", group_dn("listed")),
        format!("dn: {}\nobjectClass: posixGroup\ncn: primary\ngidNumber: 50\n\n", group_dn("primary")),
        (0..250).map(|number| group(&format!("z{number}"), &carol)).collect(),
        referral("people"),
        referral("groups"),
    ];
    let (slapd, mut site) = start(&entries.concat(), "refresh = '1h'").await;
    let groups = groups_at_app(&site, &site.signed_in("carol").await).await;
    assert!(
        groups.starts_with("inner,listed,middle,outer,primary,z0,") && groups.split(',').count() == 255,
        "{groups}"
    );
    elsewhere.set_nonblocking(true).unwrap();
    assert!(elsewhere.accept().is_err());

    site.reload(&format!("{ONE_APP}{}", slapd.table("nested_groups = false\nrefresh = '1h'"))).await;
    assert!(groups_at_app(&site, &site.signed_in("carol").await).await.starts_with("inner,listed,primary,z0,"));

    // The server now cuts the list short, and a part of the groups is not the groups.
    slapd.change(&(250..420).map(|number| group(&format!("z{number}"), &carol)).collect::<String>()).await;
    try_password(&site, "carol", PASSWORD).await.assert_says(503, "cannot be reached");
    site.process().wait_for_log("sizeLimitExceeded").await;

    // That keeps her out, and keeps nobody else from being read again.
    slapd.change(&person("dave", "")).await;
    let dave = site.signed_in("dave").await;
    slapd.change(&format!("dn: {}\nchangetype: delete\n", person_dn("dave"))).await;
    site.reload(&format!("{ONE_APP}{}", slapd.table(""))).await;
    until_refused(&site, &dave).await;
    eventually("she is kept out", async || listed(&site, "carol").await.unwrap()["disabled"] == true).await;
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn only_a_mapping_gives_admins_or_a_mapped_group() {
    let (carol, dave) = ([person_dn("carol")], [person_dn("dave")]);
    let groups = [group("ADMINS", &carol), group("ops", &carol), group("Night Shift", &dave), group("keepers", &dave)];
    let (slapd, mut site) = start(&(usual_entries() + &groups.concat()), "").await;
    let carol = site.signed_in("carol").await;
    assert_eq!(groups_at_app(&site, &carol).await, "ops,staff");
    assert_eq!(carol.open(&site.url("{auth}/admin")).await.status, 403);

    let map = "group_map = { 'night shift' = 'ops', 'CN=keepers, OU=groups,dc=example,dc=test' = ['admins', 'keys'] }";
    site.reload(&format!("{ONE_APP}{}", slapd.table(&format!("{map}\nadd_groups = ['corp']")))).await;
    assert_eq!(groups_at_app(&site, &site.signed_in("carol").await).await, "corp,staff");
    let dave = site.signed_in("dave").await;
    assert_eq!(groups_at_app(&site, &dave).await, "admins,corp,keys,ops");
    dave.open(&site.url("{auth}/admin")).await.assert_says(200, "corp");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn an_account_follows_its_id_and_never_takes_a_name_that_is_in_use() {
    let entries =
        usual_entries() + &person("alice", "mail: liddell@example.test") + &person("eve", "mail: alice@example.com");
    let (slapd, mut site) = start(&entries, "refresh = '1h'").await;
    site.signed_in("eve").await;
    for local in ["alice", "alice@example.com"] {
        try_password(&site, local, PASSWORD).await.assert_says(200, "Hello, alice");
    }
    site.run(&["user", "disable", "alice"]).await.success();
    try_password(&site, "alice", PASSWORD).await.assert_says(401, "is wrong");
    try_password(&site, "alice@example.com", PASSWORD).await.assert_says(401, "is wrong");
    assert!(!slapd.log().contains("BIND dn=\"uid=alice"), "a local user's password went to the directory");
    try_password(&site, "liddell@example.test", PASSWORD)
        .await
        .assert_says(403, "Another account here has your user name");

    // carol is renamed, and someone new is given her old name.
    site.signed_in("carol").await;
    slapd
        .change(&format!("dn: {}\nchangetype: modrdn\nnewrdn: uid=caroline\ndeleteoldrdn: 1\n", person_dn("carol")))
        .await;
    slapd.change(&person("carol", "")).await;
    try_password(&site, "caroline", PASSWORD).await.assert_says(200, "Hello, carol");
    try_password(&site, "carol", PASSWORD).await.assert_says(200, "Hello, carol-2");
    // An administrator gives each the name that the directory has.
    for command in ["rename carol caroline", "free-name carol", "rename carol-2 carol"] {
        site.run(&[&["user"], &*Vec::from_iter(command.split(' '))].concat()).await.success();
    }
    for name in ["caroline", "carol"] {
        try_password(&site, name, PASSWORD).await;
        assert_eq!(site.app.last().header("remote-user").unwrap(), name);
    }

    site.reload(&format!("{ONE_APP}{}", slapd.table("name_suffix = '@corp'"))).await;
    try_password(&site, "alice@corp", PASSWORD).await.assert_says(200, "Hello, alice@corp");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_shared_address_signs_nobody_in_and_hides_no_name() {
    let entries = [person("carol", "mail: team@example.test"), person("dave", "mail: team@example.test\nmail: carol")];
    let (_slapd, site) = start(&entries.concat(), "").await;
    try_password(&site, "team@example.test", PASSWORD).await.assert_says(401, "is wrong");
    try_password(&site, "carol", PASSWORD).await.assert_says(200, "Hello, carol");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn the_server_is_verified_under_ldaps_and_start_tls() {
    let (slapd, mut site) = start(&usual_entries(), "").await;
    site.write("stranger.pem", &site.authority.pem());
    let (plain, tls) = (slapd.port, slapd.tls_port);
    // It does not name 127.0.0.1, as that of a new Samba domain controller names no host at all.
    let own = slapd.certificate_file().display().to_string();
    for (keys, status) in [
        (format!("urls = 'ldaps://localhost:{tls}'"), 200),
        (format!("urls = 'ldaps://localhost:{tls}'\nca_file = 'stranger.pem'"), 503),
        (format!("urls = 'ldaps://localhost:{tls}'\nca_file ="), 503),
        (format!("urls = 'ldaps://127.0.0.1:{tls}'"), 503),
        (format!("urls = 'ldaps://127.0.0.1:{tls}'\nca_file = '{own}'"), 200),
        (format!("urls = 'ldap://127.0.0.1:{plain}'\nca_file = '{own}'"), 200),
        (format!("urls = 'ldap://localhost:{plain}'\nca_file = 'stranger.pem'"), 503),
        (format!("urls = 'ldap://127.0.0.1:{plain}'"), 503),
        (format!("urls = 'ldap://127.0.0.1:{plain}'\nstart_tls = false"), 200),
    ] {
        site.reload(&format!("{ONE_APP}{}", slapd.table(&keys))).await;
        assert_eq!(try_password(&site, "carol", PASSWORD).await.status, status, "{keys}");
    }
    assert!(site.log().contains("subjectAltName does not name this host"), "{}", site.log());
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_dead_or_silent_server_is_passed_over() {
    let slapd = Slapd::start(&usual_entries()).await;
    let (dead, silent) = (free_port(), free_port());
    let _never_answers = TcpListener::bind(("127.0.0.1", silent)).unwrap();
    let urls = [dead, silent, slapd.port].map(|port| format!("'ldap://localhost:{port}'")).join(", ");
    let site = Site::start(&format!("{ONE_APP}{}", slapd.table(&format!("urls = [{urls}]\ntimeout = '3s'")))).await;
    try_password(&site, "carol", PASSWORD).await.assert_says(200, "Hello, carol");
    eventually("the others are named", async || site.log().contains("no answer within 3s")).await;
    assert_eq!(site.log().matches("no answer within 3s").count(), 1, "{}", site.log());
    let tried = site.run(&["directory", "test", "corp"]).await;
    assert!(tried.code == 1 && tried.stdout.contains("refused") && tried.stdout.contains("answers"), "{tried:?}");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn guesses_count_by_the_entry_whatever_its_spelling() {
    let (slapd, site) = start(&usual_entries(), "").await;
    for spelling in ["carol", "CAROL", "carol@example.test", "Carol@Example.test", " carol"] {
        try_password(&site, spelling, "a wrong guess").await.assert_says(401, "is wrong");
    }
    assert_eq!(try_password(&site, "carol@example.test", PASSWORD).await.status, 429);
    assert_eq!(slapd.log().matches("BIND dn=\"uid=carol").count(), 5);
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn second_factors_hold_and_nothing_of_ours_outlasts_the_directory() {
    let (slapd, site) = start(&usual_entries(), "refresh = '1h'").await;
    let carol = site.signed_in("carol").await;
    let mut app = CodeApp::enrol(&site, &carol).await;
    assert_eq!(app.recovery_codes.len(), 10);
    let mut key = Authenticator::new();
    key.create(&carol, &carol.open(&site.url("{auth}/account/passkey")).await).await;

    let browser = site.browser();
    let asked = give_password(&site, &browser, "carol").await;
    assert_eq!(browser.fetch(&site.url("{app}/")).await.status, 401);
    browser
        .follow(browser.submit(&asked.form(), &[("code", &app.code())]).await)
        .await
        .assert_says(200, "Hello, carol");

    let by_passkey = async || {
        let browser = site.browser();
        key.sign_in(&browser, &browser.open(&site.url("{app}/")).await).await
    };
    by_passkey().await.assert_says(200, "Hello, carol");
    assert!(site.run(&["user", "link", "carol"]).await.failure().contains("signs in through directory:corp"));
    let set = Output::of(site.command(&["user", "passwd", "carol", "--password-stdin"]), "lamp gravel otter").await;
    assert!(set.failure().contains("signs in through directory:corp"));
    slapd.change(&format!("dn: {}\nchangetype: delete\n", person_dn("carol"))).await;
    by_passkey().await.assert_says(403, "may not sign in");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn directory_test_tells_what_it_found_or_why_not() {
    let entries = usual_entries() + &person("alice", "");
    let (slapd, site) = start(&entries, "").await;
    let found = Output::of(site.command(&["directory", "test", "carol", "--password-stdin"]), PASSWORD).await.success();
    for line in
        ["answers", &person_dn("carol"), &group_dn("staff"), "carol@example.test", "groups     staff", "accepted"]
    {
        assert!(found.contains(line), "{line} is not in {found}");
    }
    assert!(listed(&site, "carol").await.is_none());
    let wrong = Output::of(site.command(&["directory", "test", "carol", "--password-stdin"]), "wrong").await;
    assert!(wrong.failure().contains("password is refused"));
    assert!(site.run(&["directory", "test", "alice"]).await.failure().contains("belongs to another account"));
    let unknown = site.run(&["directory", "test", "nobody"]).await;
    assert!(unknown.code == 1 && unknown.stdout.contains("none under ou=people"), "{unknown:?}");
    for (keys, cause) in [
        ("bind_password = 'wrong'", "invalidCredentials"),
        ("user_base = 'ou=typo,dc=example,dc=test'", "noSuchObject"),
    ] {
        site.configure(&format!("{ONE_APP}{}", slapd.table(keys)));
        assert!(site.run(&["directory", "test", "carol"]).await.failure().contains(cause));
    }
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_namesake_in_the_directory_does_not_forgive_guesses_at_a_local_user() {
    let (_slapd, site) = start(&person("alice", "mail: liddell@example.test"), "").await;
    for turn in 0..5 {
        try_password(&site, "alice", "a wrong guess").await.assert_says(401, "is wrong");
        if turn == 3 {
            try_password(&site, "liddell@example.test", PASSWORD).await.assert_says(403, "Another account");
        }
    }
    assert_eq!(try_password(&site, "alice", "a wrong guess").await.status, 429);
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_password_that_changes_before_the_second_factor_is_given_no_longer_counts() {
    let (slapd, site) = start(&usual_entries(), "").await;
    let (carol, thief) = (site.signed_in("carol").await, site.browser());
    let mut app = CodeApp::enrol(&site, &carol).await;
    let asked = give_password(&site, &thief, "carol").await;
    slapd.modify(&person_dn("carol"), "replace", "userPassword", "another password").await;
    until_refused(&site, &carol).await;
    assert_eq!(thief.submit(&asked.form(), &[("code", &app.code())]).await.status, 403);
    assert!(!is_in(&site, &thief).await);
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn names_beyond_the_local_rule_get_in_and_meet_only_their_own_rules() {
    let slapd = Slapd::start(&["o'brien", "john smith", "straße"].map(|name| person(name, "")).concat()).await;
    let private = route("{app}/private", "allow = [\"user:o'brien\", 'user:strasse']");
    let closed = route("{app}/closed", "deny = ['user:john smith']");
    let site = Site::start(&format!("{ONE_APP}{private}{closed}{}", slapd.table(""))).await;
    assert!(!site.run(&["check"]).await.stderr.contains("smith"));
    for (name, told, status) in
        [("o'brien", "o'brien", 200), ("john smith", "john smith", 403), ("straße", "straße-2", 403)]
    {
        let browser = site.signed_in(name).await;
        assert_eq!(site.app.last().header("remote-user").unwrap(), told);
        assert_eq!(browser.fetch(&site.url("{app}/private")).await.status, status, "{name}");
    }
    let warnings = site.run(&["check"]).await.stderr;
    assert!(warnings.contains("user:strasse") && !warnings.contains("brien"), "{warnings}");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn its_addresses_are_verified_unless_users_can_edit_them() {
    let slapd = Slapd::start(&usual_entries()).await;
    for (keys, is_verified) in [("", true), ("trust_email = false", false)] {
        let site = Site::start(&format!("{ONE_APP}{}{}", client("app", ""), slapd.table(keys))).await;
        let app = Party::new(&site, "app");
        let token = app.obtain(&site.signed_in("carol").await, &[("scope", "openid email")]).await.access();
        assert_eq!(app.userinfo(&token).await.json()["email_verified"], is_verified);
    }
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn while_the_directory_is_down_a_wrong_password_does_not_show_which_names_are_local() {
    let (mut slapd, mut site) = start(&usual_entries(), "").await;
    slapd.stop();
    // The last tries are past the lockout.
    for _ in 0..7 {
        for name in ["bob", "carol", "nobody"] {
            try_password(&site, name, "a wrong guess").await.assert_says(503, "cannot be reached");
        }
    }
    site.process().wait_for_log("the password is wrong; the visitor is told only that").await;
    try_password(&site, "alice", PASSWORD).await.assert_says(200, "Hello, alice");
    slapd.resume().await;
    assert_eq!(try_password(&site, "bob", PASSWORD).await.status, 429, "his guesses were counted");
    try_password(&site, "carol", PASSWORD).await.assert_says(200, "Hello, carol");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_bind_that_is_accepted_only_for_changing_the_password_signs_nobody_in() {
    let schema =
        "attributetype ( 1.3.6.1.4.1.32473.1 NAME 'krbPasswordExpiration' SYNTAX 1.3.6.1.4.1.1466.115.121.1.24 )";
    let in_kerberos = |end| format!("objectClass: extensibleObject\nkrbPasswordExpiration: {end}0101000000Z");
    let entries = [
        person("reset", "pwdReset: TRUE"),
        person("graced", "pwdChangedTime: 20010101000000Z"),
        person("ipa", &in_kerberos(2001)),
        person("carol", &in_kerberos(2199)),
    ];
    let slapd = Slapd::with_schema(schema, &entries.concat()).await;
    for (attribute, value) in [("pwdMustChange", "TRUE"), ("pwdGraceAuthNLimit", "5")] {
        slapd.modify(&format!("cn=policy,{BASE}"), "add", attribute, value).await;
    }
    let site = Site::start(&format!("{ONE_APP}{}", slapd.table(""))).await;
    for name in ["reset", "graced", "ipa"] {
        try_password(&site, name, PASSWORD).await.assert_says(403, "has expired");
        try_password(&site, name, "another password").await.assert_says(401, "is wrong");
    }
    try_password(&site, "carol", PASSWORD).await.assert_says(200, "Hello, carol");
}
