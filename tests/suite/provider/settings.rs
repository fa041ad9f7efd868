//! `[[client]]` tables that `guichet check` refuses.

use serde_json::json;

use super::kit::{Signer, client, patched, public_client};
use crate::harness::Site;

#[tokio::test]
async fn an_unsafe_or_senseless_client_is_refused_with_its_line() {
    let site = Site::new().await;
    site.write("private.json", &json!({ "keys": [patched(&Signer::ec().jwk(), &json!({ "d": "AA" }))] }).to_string());
    site.write("shared.json", r#"{"keys":[{"kty":"oct","k":"AAAA"}]}"#);
    let with = |keys| public_client("app", keys);
    for (config, complaint) in [
        (client("guichet", ""), "the gateway's own"),
        (client("an app", ""), "with no space"),
        (client("app", "") + &client("app", ""), "listed twice"),
        (with("allow = [\"anyone\"]"), "always sign in"),
        (with("redirect_uris = [\"/cb\"]"), "not a whole URL"),
        (with("redirect_uris = [\"https://*.client.test/cb\"]"), "matched exactly"),
        (with("redirect_uris = [\"https://client.test/cb#x\"]"), "matched exactly"),
        (with("redirect_uris = [\"https://client.test/cb?state=1\"]"), "belongs to the answer"),
        (with("redirect_uris = [\"http://client.test/cb\"]"), "unencrypted"),
        (with("post_logout_redirect_uris = [\"javascript:void(0)\"]"), "cannot go to a javascript"),
        (with("frontchannel_logout_uri = \"http://client.test/out\""), "unencrypted"),
        (with("backchannel_logout_uri = \"http://client.test/out\""), "unencrypted"),
        (with("grant_types = [\"client_credentials\"]"), "needs a secret"),
        (with("redirect_uris = []\ngrant_types = [\"authorization_code\"]"), "needs redirect_uris"),
        (with("introspect_any = true"), "give it a secret"),
        (with("scopes = [\"read write\"]"), "not one scope"),
        (with("echo_params = [\"code\"]"), "cannot be echoed"),
        (with("jwks_file = \"private.json\""), "holds a private key"),
        (with("jwks_file = \"shared.json\""), "RSA or EC public keys"),
    ] {
        site.configure(&config);
        let message = site.run(&["check"]).await.failure();
        assert!(message.contains("guichet.toml:") && message.contains(complaint), "{message}");
    }
    site.configure(&client("app", "backchannel_logout_uri = \"http://client.test/out\""));
    site.run(&["check"]).await.success();
}
