//! What a client learns of a user, in the ID token and from UserInfo.

use http::Method;
use serde_json::json;

use super::kit::{OFFLINE, Party, assert_error, client, json_of, names, part, start_signed_in, words};

const FIXED: &str = "iss sub aud iat exp jti sid auth_time acr amr at_hash nonce";

#[tokio::test]
async fn unknown_scopes_are_ignored_and_the_answer_says_what_is_left() {
    let config = client("app", "scopes = [\"albums\"]") + &client("second", "scopes = [\"billing\"]");
    let (_site, app, browser) = start_signed_in(&config).await;
    let tokens = app.obtain(&browser, &[("scope", "groups billing openid albums groups EMAIL")]).await;
    assert_eq!(tokens.0["scope"], "groups openid albums");
    assert_eq!(
        app.userinfo(&tokens.access()).await.json(),
        json!({ "sub": tokens.claims()["sub"], "groups": ["staff"] })
    );
    assert_eq!(app.ask(&browser, &[("scope", "billing")]).await.error(), "invalid_scope");
    let advertised = "openid profile email address phone groups offline_access sli albums billing";
    assert_eq!(app.discovery().await["scopes_supported"], json!(Vec::from_iter(advertised.split(' '))));
}

#[tokio::test]
async fn the_claims_parameter_releases_by_name_only_what_the_client_may_know() {
    let (site, app, browser) = start_signed_in(&client("app", "extra_claims = [\"team\"]")).await;
    site.run(&["user", "set", "alice", "--claim", "team=red", "--claim", "salary=1"]).await.success();
    let asked = json!({
        "id_token": { "email": { "essential": true }, "salary": null, "nickname": { "essential": true } },
        "userinfo": { "team": null, "salary": null, "groups": null },
    });
    let tokens = app.obtain(&browser, &[("claims", &asked.to_string())]).await;
    assert_eq!(names(&tokens.claims()), words(&format!("{FIXED} email")));
    assert_eq!(names(&app.userinfo(&tokens.access()).await.json()), words("sub team groups"));

    for (scope, released) in [("openid", "sub"), ("openid profile", "sub name preferred_username updated_at team")] {
        let tokens = app.obtain(&browser, &[("scope", scope)]).await;
        assert_eq!(names(&tokens.claims()), words(FIXED));
        assert_eq!(names(&app.userinfo(&tokens.access()).await.json()), words(released));
    }
}

#[tokio::test]
async fn a_client_may_have_its_claims_in_an_es256_id_token() {
    let (_site, app, browser) =
        start_signed_in(&client("app", "claims_in_id_token = true\nid_token_alg = \"ES256\"")).await;
    let id_token = app.obtain(&browser, &[("scope", "openid email")]).await.id();
    let claims = app.verify(&id_token).await;
    assert_eq!(part(&id_token, 0)["alg"], "ES256");
    assert_eq!(names(&claims), words(&format!("{FIXED} email email_verified")));
    assert_eq!((&claims["email"], &claims["email_verified"]), (&json!("alice@example.com"), &json!(true)));
}

#[tokio::test]
async fn acr_and_amr_say_what_happened_whatever_was_wished() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    for wish in [
        ("acr_values", "gold"),
        ("claims", r#"{"id_token":{"acr":{"values":["gold"]}}}"#),
        ("claims", r#"{"id_token":{"acr":{"essential":true}}}"#),
        ("claims", r#"{"id_token":{"acr":{"essential":true,"values":["gold","urn:guichet:acr:password"]}}}"#),
    ] {
        let claims = app.obtain(&browser, &[wish]).await.claims();
        assert_eq!((&claims["acr"], &claims["amr"]), (&json!("urn:guichet:acr:password"), &json!(["pwd"])));
    }
}

#[tokio::test]
async fn sub_is_stable_opaque_and_never_given_to_a_namesake() {
    let (site, app, browser) = start_signed_in(&(client("app", "") + &client("second", ""))).await;
    let subject = app.obtain(&browser, &[]).await.claims()["sub"].clone();
    assert!(!subject.to_string().contains("alice"));
    site.run(&["user", "set", "alice", "--email", "new@example.com"]).await.success();
    assert_eq!(Party::new(&site, "second").obtain(&browser, &[]).await.claims()["sub"], subject);
    site.run(&["user", "remove", "alice"]).await.success();
    site.add_user("alice", &[]).await;
    assert_ne!(app.exchange(&app.sign_in(&browser, "alice", &[]).await).await.claims()["sub"], subject);
}

#[tokio::test]
async fn userinfo_takes_one_live_access_token_and_challenges_otherwise() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let (tokens, url) = (app.obtain(&browser, OFFLINE).await, app.endpoint("/userinfo"));
    let (access, request) = (tokens.access(), |method| app.http.request(method, &url));
    json_of(&app.http.send(request(Method::GET).header("authorization", format!("bearer {access}"))).await, 200);
    for tokenless in [url.clone(), format!("{url}?access_token={access}")] {
        let page = browser.fetch(&tokenless).await;
        assert_eq!((page.status, page.header("www-authenticate")), (401, Some("Bearer realm=\"guichet\"")));
    }
    let both = request(Method::POST).bearer_auth(&access).form(&[("access_token", &access)]);
    assert_error(&app.http.send(both).await, 400, "invalid_request");

    site.sql("UPDATE tokens SET expires_at = 1 WHERE kind = 'access'").await;
    for token in ["noise".to_owned(), tokens.refresh(), tokens.id(), access] {
        let page = app.userinfo(&token).await;
        assert_error(&page, 401, "invalid_token");
        assert!(page.header("www-authenticate").unwrap().contains("error=\"invalid_token\""));
    }
}
