//! How clients prove who they are, and what the endpoints that they call accept.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use http::Method;
use jsonwebtoken::Algorithm;
use serde_json::{Value, json};

use super::kit::{
    Fields, Party, Signer, Tokens, assert_error, client, merged, now, patched, public_client, secret_of, start,
    start_with_keys, unsigned,
};
use crate::harness::{Page, Site};

const ENDPOINTS: [&str; 5] = ["/token", "/introspect", "/revoke", "/par", "/device/authorize"];
const GRANT: (&str, &str) = ("grant_type", "client_credentials");
const ASSERTION: (&str, &str) = ("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer");

async fn with_basic(app: &Party, path: &str, (id, secret): (&str, &str), fields: Fields<'_>) -> Page {
    let request = app.http.request(Method::POST, &app.endpoint(path)).basic_auth(id, Some(secret));
    app.http.send(request.form(&merged(&[GRANT], fields))).await
}

/// `app` has only `keys`, and `second` only a secret.
async fn keyed(keys: Value) -> (Site, Party) {
    start_with_keys(&(public_client("app", "jwks_file = \"keys.json\"") + &client("second", "")), &keys).await
}

fn claims(app: &Party, changes: &Value) -> Value {
    static SERIAL: AtomicU32 = AtomicU32::new(0);
    let id = SERIAL.fetch_add(1, Relaxed).to_string();
    patched(&json!({ "iss": "app", "sub": "app", "aud": app.issuer, "exp": now() + 600, "jti": id }), changes)
}

async fn present(app: &Party, assertion: &str, changes: Fields<'_>) -> Page {
    app.post("/token", &merged(&[GRANT, ASSERTION, ("client_assertion", assertion)], changes)).await
}

#[tokio::test]
async fn wrong_or_missing_credentials_get_401_at_every_endpoint() {
    let (_site, app, _) = start(&(client("app", "") + &client("second", "") + &public_client("spa", ""))).await;
    let (own, others) = (secret_of("app"), secret_of("second"));
    for path in ENDPOINTS {
        let mut answers = vec![app.post(path, &[GRANT]).await, app.call(path, &[("client_id", "second")]).await];
        for (id, secret) in [("app", others.as_str()), ("app", ""), ("app", &own[1..]), ("nobody", &own), ("spa", &own)]
        {
            answers.push(with_basic(&app, path, (id, secret), &[]).await);
            answers.push(app.post(path, &[("client_id", id), ("client_secret", secret)]).await);
        }
        answers.push(app.post(&format!("{path}?client_secret={own}"), &[("client_id", "app")]).await);
        for answer in answers {
            assert_error(&answer, 401, "invalid_client");
            assert_eq!(answer.header("www-authenticate"), Some("Basic realm=\"guichet\""));
        }
    }
}

#[tokio::test]
async fn a_basic_secret_is_read_form_encoded_or_as_it_is() {
    let (_site, app, _) = start(&public_client("app", "secret = 'a+b c%41:$d'")).await;
    for secret in ["a%2Bb+c%2541%3A%24d", "a+b c%41:$d"] {
        Tokens::of(&with_basic(&app, "/token", ("app", secret), &[]).await);
    }
    assert_error(&with_basic(&app, "/token", ("app", "a b cA:$d"), &[]).await, 401, "invalid_client");
}

#[tokio::test]
async fn wrong_secrets_are_rationed_and_right_ones_are_not() {
    let (_site, app, _) = start(&format!("[limits]\nsign_ins_per_minute = 3\n{}", client("app", ""))).await;
    for _ in 0..5 {
        Tokens::of(&app.own_token("").await);
    }
    for status in [401, 401, 401, 429] {
        assert_eq!(with_basic(&app, "/token", ("app", "guess"), &[]).await.status, status);
    }
    assert_error(&app.own_token("").await, 429, "temporarily_unavailable");
}

#[tokio::test]
async fn a_malformed_call_gets_the_error_that_its_specification_names() {
    let (_site, app, _) = start(&client("app", "")).await;
    let secret = secret_of("app");
    let cases: &[(&str, Fields, &str)] = &[
        ("/token", &[], "invalid_request"),
        ("/token", &[GRANT, GRANT], "invalid_request"),
        ("/token", &[GRANT, ASSERTION, ("client_assertion", "x")], "invalid_request"),
        ("/token", &[("grant_type", "password")], "unsupported_grant_type"),
        ("/token", &[("grant_type", "authorization_code")], "invalid_request"),
        ("/token", &[("grant_type", "refresh_token")], "invalid_request"),
        ("/token", &[("grant_type", "urn:ietf:params:oauth:grant-type:device_code")], "invalid_request"),
        ("/introspect", &[], "invalid_request"),
        ("/revoke", &[], "invalid_request"),
    ];
    for (path, fields, error) in cases {
        assert_error(&app.call(path, fields).await, 400, error);
    }
    for path in ENDPOINTS {
        let request = |method| app.http.request(method, &app.endpoint(path)).basic_auth("app", Some(&secret));
        let wrong_method = app.http.send(request(Method::GET)).await;
        assert_error(&wrong_method, 405, "invalid_request");
        assert_eq!(wrong_method.header("allow"), Some("POST"));
        assert_error(&app.http.send(request(Method::POST).json(&json!({}))).await, 400, "invalid_request");
        let twice = request(Method::POST).basic_auth("app", Some("other")).form(&[GRANT, ("token", "x")]);
        assert_error(&app.http.send(twice).await, 400, "invalid_request");
    }
}

#[tokio::test]
async fn an_assertion_works_once_with_each_algorithm_and_a_clock_that_is_a_little_off() {
    let (ec, rsa) = (Signer::ec(), Signer::rsa());
    let (mut site, app) = keyed(json!([ec.jwk(), patched(&rsa.jwk(), &json!({ "alg": null }))])).await;
    for (signer, changes) in [
        (&rsa, json!({ "aud": app.endpoint("/token") })),
        (&rsa.with(|header| header.alg = Algorithm::PS256), json!({ "aud": [app.issuer] })),
        (&ec, json!({ "nbf": now() + 30, "iat": now() + 30 })),
        (&ec, json!({ "exp": now() - 1 })),
    ] {
        let assertion = signer.sign(&claims(&app, &changes));
        Tokens::of(&present(&app, &assertion, &[]).await);
        assert_error(&present(&app, &assertion, &[]).await, 401, "invalid_client");
    }
    let assertion = ec.sign(&claims(&app, &json!({})));
    Tokens::of(&present(&app, &assertion, &[("client_id", "app")]).await);
    site.crash_and_restart().await;
    assert_error(&present(&app, &assertion, &[]).await, 401, "invalid_client");
}

#[tokio::test]
async fn an_assertion_with_a_wrong_claim_is_refused() {
    let signer = Signer::ec();
    let (_site, app) = keyed(json!([signer.jwk()])).await;
    for changes in [
        json!({ "iss": "second" }),
        json!({ "iss": "second", "sub": "second" }),
        json!({ "sub": null }),
        json!({ "aud": null }),
        json!({ "aud": "https://other.test" }),
        json!({ "aud": [app.issuer, "https://other.test"] }),
        json!({ "exp": null }),
        json!({ "exp": now() - 120 }),
        json!({ "exp": now() + 86_400 }),
        json!({ "nbf": now() + 600 }),
        json!({ "iat": now() + 86_400 }),
        json!({ "nbf": "tomorrow" }),
        json!({ "jti": null }),
        json!({ "response_type": "code" }),
    ] {
        let answer = present(&app, &signer.sign(&claims(&app, &changes)), &[]).await;
        assert_eq!((answer.status, &answer.json()["error"]), (401, &json!("invalid_client")), "{changes}");
    }
    for change in [("client_assertion_type", ""), ("client_id", "second")] {
        assert_error(&present(&app, &signer.sign(&claims(&app, &json!({}))), &[change]).await, 401, "invalid_client");
    }
    assert_error(&app.post("/token", &[GRANT, ("client_id", "app")]).await, 401, "invalid_client");
}

#[tokio::test]
async fn an_assertion_needs_a_registered_key_used_as_it_was_registered() {
    let (rsa, for_encryption) = (Signer::rsa(), Signer::ec());
    let keys = [(&rsa, json!({ "kid": "one", "alg": "RS256" })), (&for_encryption, json!({ "use": "enc" }))];
    let (_site, app) = keyed(keys.iter().map(|(signer, more)| patched(&signer.jwk(), more)).collect()).await;
    let fresh = || claims(&app, &json!({}));
    Tokens::of(&present(&app, &rsa.with(|header| header.kid = Some("one".to_owned())).sign(&fresh()), &[]).await);
    for assertion in [
        unsigned(&fresh()),
        Signer::ec().sign(&fresh()),
        for_encryption.sign(&fresh()),
        rsa.with(|header| header.kid = Some("two".to_owned())).sign(&fresh()),
        rsa.with(|header| header.alg = Algorithm::PS256).sign(&fresh()),
        Signer::secret(&rsa.jwk().to_string()).sign(&fresh()),
        Signer::secret(&secret_of("second")).sign(&claims(&app, &json!({ "iss": "second", "sub": "second" }))),
    ] {
        assert_error(&present(&app, &assertion, &[]).await, 401, "invalid_client");
    }
}

#[tokio::test]
async fn only_a_clients_own_pages_may_read_the_answers() {
    let (site, app, _) =
        start(&public_client("app", "redirect_uris = [\"{other}/cb\", \"com.example.app:/done\"]")).await;
    let from = async |origin: &str, method: Method, path: &str| {
        app.http.send(app.http.request(method, &app.endpoint(path)).header("origin", site.url(origin))).await
    };
    for path in ENDPOINTS.into_iter().chain(["/userinfo"]) {
        let preflight = from("{other}", Method::OPTIONS, path).await;
        assert!(
            preflight.status == 204
                && preflight.header("access-control-allow-headers").unwrap().contains("Authorization")
        );
        for page in [preflight, from("{other}", Method::POST, path).await] {
            assert_eq!(page.header("access-control-allow-origin"), Some(site.url("{other}").as_str()));
            assert_eq!((page.header("vary"), page.header("access-control-allow-credentials")), (Some("Origin"), None));
        }
        for stranger in ["{app}", "http://other.localhost", "null"] {
            assert_eq!(from(stranger, Method::POST, path).await.header("access-control-allow-origin"), None);
        }
    }
    for (path, allowed) in
        [("/keys", Some("*")), ("/.well-known/openid-configuration", Some("*")), ("/authorize", None)]
    {
        assert_eq!(from("{other}", Method::GET, path).await.header("access-control-allow-origin"), allowed);
    }
}
