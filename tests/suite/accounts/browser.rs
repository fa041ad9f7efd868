//! Accounts in a real browser: passkeys, codes from another program, and the accessibility of every page.
//!
//! One store is enough: these are about another program.

use std::process::Command;

use serde_json::json;

use super::NEW_PASSWORD;
use crate::gateway::route;
use crate::harness::{Chromium, Output, Site, program, repository};
use crate::provider::kit::{Party, client};

/// Passkeys need a secure context, which `*.localhost` is.
async fn start(more: &str) -> (Site, Chromium) {
    let routes = [
        route("{app}", "name = 'Wiki'\naccept_tokens = true"),
        route("{other}", "require_mfa = true"),
        route("{app}/closed", "allow = []"),
    ];
    let site =
        Site::start(&format!("{}{}{more}", routes.concat(), client("app", "consent = true\nname = 'Dashboards'")))
            .await;
    let chromium = Chromium::start().await;
    chromium.add_authenticator().await;
    (site, chromium)
}

async fn output(name: &str, arguments: &[&str]) -> String {
    let mut command = Command::new(program(name));
    command.args(arguments);
    Output::of(command, "").await.success().trim().to_owned()
}

async fn sign_out(site: &Site, chromium: &Chromium) {
    chromium.open(&site.url("{auth}/logout")).await;
    chromium.click("button").await;
    chromium.wait_for_text("You are signed out").await;
}

/// Runs axe-core on the page that says `text`, at two widths in light and dark, and saves two of the four views.
pub async fn inspect(chromium: &Chromium, name: &str, text: &str) {
    chromium.wait_for_text(text).await;
    chromium.script(&std::fs::read_to_string(repository().join("node_modules/axe-core/axe.min.js")).unwrap()).await;
    for (width, scheme, saved) in
        [(1100, "dark", false), (360, "light", false), (360, "dark", true), (1100, "light", true)]
    {
        let resize = |height: u64| json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        chromium.devtools("Emulation.setDeviceMetricsOverride", resize(700)).await;
        chromium
            .devtools(
                "Emulation.setEmulatedMedia",
                json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] }),
            )
            .await;
        let run =
            "return axe.run().then(found => found.violations.map(one => [one.id, one.nodes.map(node => node.html)]))";
        assert_eq!(chromium.script(run).await, json!([]), "{name}, {width} wide, {scheme}");
        assert_eq!(
            chromium.script("return document.documentElement.scrollWidth <= innerWidth").await,
            true,
            "{name} overflows"
        );
        if saved {
            let height = chromium.script("return document.documentElement.scrollHeight").await.as_u64().unwrap();
            chromium.devtools("Emulation.setDeviceMetricsOverride", resize(height + 80)).await;
            chromium.screenshot(&format!("{name}-{scheme}")).await;
        }
    }
}

#[tokio::test]
#[ignore = "needs Chromium and axe-core: run scripts/test"]
async fn a_passkey_is_enrolled_on_the_way_to_a_route_and_then_signs_in_alone() {
    let (site, chromium) = start("").await;
    chromium.open(&site.url("{other}/ledger")).await;
    inspect(&chromium, "sign-in", "Sign in with a passkey").await;
    chromium.sign_in("alice").await;
    inspect(&chromium, "protect", "Add a second factor").await;
    chromium.click("a[href*=passkey]").await;
    inspect(&chromium, "passkey", "Create the passkey").await;
    chromium.fill("[name=label]", "Laptop\n").await;
    inspect(&chromium, "recovery-codes", "shown only now").await;
    chromium.click("a.button").await;
    chromium.wait_for_text("Hello, alice").await;
    assert_eq!(chromium.url().await, site.url("{other}/ledger"));

    for with_password in [true, false] {
        sign_out(&site, &chromium).await;
        chromium.open(&site.url("{other}/")).await;
        if with_password {
            chromium.sign_in("alice").await;
            inspect(&chromium, "second-passkey", "Confirm that it is you").await;
        }
        chromium.click("[data-passkey] button").await;
        chromium.wait_for_text("Hello, alice").await;
    }
    chromium.open(&site.url("{auth}/account")).await;
    chromium.click("a[href*=factor]").await;
    inspect(&chromium, "remove-factor", "“Laptop” is your last second factor").await;
}

#[tokio::test]
#[ignore = "needs Chromium, axe-core, oathtool and zbarimg: run scripts/test"]
async fn the_qr_code_gives_oathtool_codes_that_sign_in() {
    let (site, chromium) = start("[branding]\nname = 'Acme Works'\ncolor = '#6b3fa0'").await;
    chromium.open(&site.url("{auth}/account/totp")).await;
    chromium.sign_in("alice").await;
    inspect(&chromium, "totp", "Scan this").await;
    std::fs::write(site.path("page.png"), chromium.driver.screenshot().await.unwrap()).unwrap();
    let uri = output(
        "zbarimg",
        &["--quiet", "--raw", "--nodbus", "-Sdisable", "-Sqrcode.enable", site.path("page.png").to_str().unwrap()],
    )
    .await;
    assert!(uri.starts_with("otpauth://totp/Acme%20Works:alice?"), "{uri}");
    let seed = crate::harness::query_value(&uri, "secret").unwrap();
    let first = output("oathtool", &["--totp", "--base32", &seed]).await;
    chromium.fill("[name=code]", &format!("{first}\n")).await;
    chromium.wait_for_text("Recovery codes").await;

    sign_out(&site, &chromium).await;
    chromium.open(&site.url("{other}/")).await;
    chromium.sign_in("alice").await;
    chromium.fill("[name=code]", &format!("{first}\n")).await;
    inspect(&chromium, "second-code", "was used already").await;
    chromium
        .fill("[name=code]", &(output("oathtool", &["--totp", "--base32", "--now", "30 seconds", &seed]).await + "\n"))
        .await;
    chromium.wait_for_text("Hello, alice").await;
}

#[tokio::test]
#[ignore = "needs Chromium and axe-core: run scripts/test"]
async fn an_invitation_leads_from_the_console_to_a_guarded_page() {
    let (site, chromium) = start("").await;
    site.run(&["user", "set", "alice", "--add-group", "admins"]).await.success();
    chromium.open(&site.url("{auth}/admin/invite")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Invite a user").await;
    chromium.fill("[name=groups]", "staff, wiki").await;
    chromium.fill("[name=username]", "bob\n").await;
    inspect(&chromium, "invite", "with this name already").await;
    chromium.fill("[name=username]", "carol\n").await;
    inspect(&chromium, "link", "Pass this link on").await;
    let link = chromium.find("code").await.text().await.unwrap();
    sign_out(&site, &chromium).await;

    chromium.open(&link).await;
    inspect(&chromium, "welcome", "Choose how you will sign in").await;
    chromium.fill("[name=new_password]", NEW_PASSWORD).await;
    chromium.fill("[name=again]", &format!("{NEW_PASSWORD}\n")).await;
    chromium.wait_for_text("Your account is ready").await;
    chromium.click(".tiles a[href*='app.localhost']").await;
    chromium.wait_for_text("Hello, carol").await;
    assert_eq!(site.app.last().header("remote-groups").unwrap(), "staff,wiki");
}

#[tokio::test]
#[ignore = "needs Chromium and axe-core: run scripts/test"]
async fn axe_finds_no_violation_on_the_other_pages() {
    let (site, chromium) = start("").await;
    site.run(&["user", "set", "alice", "--add-group", "admins", "--claim", "locale=fr"]).await.success();
    let app = Party::new(&site, "app");
    chromium.open(&app.url(&[("scope", "openid profile email"), ("ui_locales", "fr")])).await;
    chromium.sign_in("alice").await;
    inspect(&chromium, "consent", "Autoriser").await;
    chromium.click("[value=allow]").await;
    chromium.open(&site.url("{auth}/account/token")).await;
    inspect(&chromium, "token", "Lifetime").await;
    chromium.fill("[name=label]", "Nightly export\n").await;
    inspect(&chromium, "token-made", "guichet_pt_").await;
    for (name, url, text) in [
        ("account", "{auth}/account?done=saved", "Nightly export"),
        ("password", "{auth}/account/password", "Current password"),
        ("chooser", &app.url(&[("prompt", "select_account")]), "Choose an account"),
        ("device", "{auth}/device", "Connect a device"),
        ("logout", "{auth}/logout", "Sign out?"),
        ("no-access", "{app}/closed", "This request is not allowed"),
        ("bad-request", "{app}/Closed", "cannot be understood"),
    ] {
        chromium.open(&site.url(url)).await;
        inspect(&chromium, name, text).await;
    }
}
