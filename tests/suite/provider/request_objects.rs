//! Signed request objects.

use serde_json::{Value, json};

use super::kit::{
    Party, STATE, Signer, assert_dead_end, client, now, patched, public_client, secret_of, start_signed_in,
    start_with_keys,
};

fn object(app: &Party, changes: &Value) -> Value {
    let claims = json!({
        "iss": app.id, "aud": app.issuer, "exp": now() + 600, "client_id": app.id, "response_type": "code",
        "redirect_uri": app.redirect_uri, "scope": "openid email", "state": "inner", "max_age": 86_400,
        "claims": { "id_token": { "name": null } },
    });
    patched(&claims, changes)
}

#[tokio::test]
async fn each_advertised_algorithm_works_and_the_object_wins_over_the_query() {
    let (ec, rsa) = (Signer::ec(), Signer::rsa());
    let keys = json!([ec.jwk(), patched(&rsa.jwk(), &json!({ "alg": null }))]);
    let (site, app) = start_with_keys(&client("app", "jwks_file = \"keys.json\""), &keys).await;
    let browser = site.browser();
    app.sign_in(&browser, "alice", &[]).await.code();
    let pss = rsa.with(|header| header.alg = jsonwebtoken::Algorithm::PS256);
    let signers = [rsa, pss, ec, Signer::secret(&secret_of("app"))];
    let algorithms = json!(signers.each_ref().map(|signer| signer.header.alg));
    assert_eq!(app.discovery().await["request_object_signing_alg_values_supported"], algorithms);
    for signer in signers {
        let request = signer.sign(&object(&app, &json!({})));
        let reply = app.ask(&browser, &[("request", &request), ("redirect_uri", "https://other.test/")]).await;
        let tokens = app.exchange(&reply).await;
        assert_eq!((reply.get("state"), &tokens.0["scope"]), (Some("inner"), &json!("openid email")));
        assert_eq!(tokens.claims()["name"], "Alice Liddell");
    }
}

#[tokio::test]
async fn an_object_that_does_not_hold_is_refused() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let signer = Signer::secret(&secret_of("app"));
    let sound = object(&app, &json!({}));
    let critical = json!({ "alg": "HS256", "crit": ["b64"], "b64": true });
    let mut objects = vec![
        "noise".to_owned(),
        Signer::secret(&secret_of("second")).sign(&sound),
        Signer::ec().sign(&sound),
        signer.with(|header| *header = serde_json::from_value(critical).unwrap()).sign(&sound),
    ];
    for changes in [
        json!({ "iss": "second" }),
        json!({ "client_id": "second" }),
        json!({ "aud": "https://other.test" }),
        json!({ "exp": now() - 600 }),
        json!({ "nbf": now() + 600 }),
        json!({ "response_type": "token" }),
        json!({ "request": "x" }),
        json!({ "request_uri": "https://client.test/request" }),
    ] {
        objects.push(signer.sign(&object(&app, &changes)));
    }
    for request in objects {
        let reply = app.ask(&browser, &[("request", &request)]).await;
        assert_eq!((reply.error(), reply.get("state")), ("invalid_request_object", Some(STATE)), "{request}");
    }
    let elsewhere = signer.sign(&object(&app, &json!({ "redirect_uri": "https://other.test/" })));
    assert_dead_end(&app.send(&browser, &[("request", &elsewhere)]).await, "Unknown return address");
}

#[tokio::test]
async fn a_short_secret_signs_nothing() {
    let secret = "31 bytes are one too few for it";
    let (_site, app, browser) = start_signed_in(&public_client("app", &format!("secret = \"{secret}\""))).await;
    let request = Signer::secret(secret).sign(&object(&app, &json!({})));
    assert_eq!(app.ask(&browser, &[("request", &request)]).await.error(), "invalid_request_object");
}
