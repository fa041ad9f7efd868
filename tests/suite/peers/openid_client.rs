//! npm's openid-client as a client of the provider. The scenarios are in `tests/peers/openid-client.mjs`.

use std::process::Command;

use super::example;
use crate::harness::{Output, Process, Site, free_port, program, repository};

const ISSUER: &str = "http://127.0.0.1:{port}/sso";
const CLIENTS: &str = r#"
[[client]]
id = "public"
redirect_uris = ["{callback}"]

[[client]]
id = "secret"
secret = "a secret: with + and %, which Basic must encode"
redirect_uris = ["{callback}"]
scopes = ["reports"]

[[client]]
id = "device"
"#;
const CLIENT_WITH_KEYS: &str = r#"
[[client]]
id = "keys"
jwks_file = "public-keys.json"
redirect_uris = ["{callback}"]
id_token_alg = "ES256"
"#;

struct Scenario {
    site: Site,
    script: Process,
    name: &'static str,
}

impl Scenario {
    async fn start(name: &'static str, clients: &str) -> Self {
        example::installed("node_modules/openid-client");
        let (site, callback) = (Site::new().await, format!("http://127.0.0.1:{}/callback", free_port()));
        if clients.contains("jwks_file") {
            Output::of(script(&site, &["makeKeys"]), "").await.success();
        }
        let site = site.launch(&format!("issuer = \"{ISSUER}\"\n{}", clients.replace("{callback}", &callback))).await;
        Self { script: Process::spawn(&mut script(&site, &[name, &site.url(ISSUER), &callback])), site, name }
    }

    /// Goes where the script asks, signs in and agrees.
    async fn with_alice(mut self) -> Self {
        self.script.wait_for_log(" now\n").await;
        let (log, browser) = (self.script.log(), self.site.browser());
        let mut page = browser.open(log.split_once("Visit ").unwrap().1.split(' ').next().unwrap()).await;
        if page.form().value("user_code").is_some() {
            page = browser.follow(browser.submit(&page.form(), &[]).await).await;
        }
        let consent = browser.follow(browser.enter_password(&page, "alice").await).await;
        let end = browser.follow(browser.submit(&consent.form(), &[("decision", "allow")]).await).await;
        assert_eq!(end.status, 200, "{end:?}");
        self
    }

    async fn passes(mut self) {
        self.script.wait_for_log(&format!("Passed {}", self.name)).await;
    }
}

fn script(site: &Site, arguments: &[&str]) -> Command {
    let file = repository().join("tests/peers/openid-client.mjs");
    example::command(site, program("node"), &[&[file.to_str().unwrap()], arguments].concat())
}

macro_rules! scenarios {
    ($($test:ident: $name:literal, $clients:ident $(, $step:ident)?;)*) => {$(
        #[tokio::test]
        #[ignore = "needs Node.js and openid-client: run scripts/test"]
        async fn $test() {
            Scenario::start($name, $clients).await$(.$step().await)?.passes().await;
        }
    )*};
}

scenarios! {
    a_public_client_redeems_a_code_with_pkce_and_calls_userinfo: "codeWithPkce", CLIENTS, with_alice;
    a_refresh_rotates_the_token_and_can_narrow_the_scope: "refresh", CLIENTS, with_alice;
    tokens_are_active_until_revoked: "introspectionAndRevocation", CLIENTS, with_alice;
    client_credentials_need_the_right_secret: "clientCredentials", CLIENTS;
    a_device_polls_until_its_user_agrees: "device", CLIENTS, with_alice;
    a_pushed_request_signs_in: "pushedRequest", CLIENTS, with_alice;
    private_key_jwt_works_with_each_algorithm_and_no_other_key: "privateKeyJwt", CLIENT_WITH_KEYS;
    a_signed_request_object_signs_in: "signedRequest", CLIENT_WITH_KEYS, with_alice;
    a_pushed_signed_request_object_signs_in: "pushedSignedRequest", CLIENT_WITH_KEYS, with_alice;
}
