//! Refresh tokens, client credentials, and which client may use which grant.

use serde_json::json;

use super::kit::{OFFLINE, Party, Tokens, assert_error, client, names, public_client, start, start_signed_in, words};
use crate::harness::pause;

#[tokio::test]
async fn two_uses_at_once_both_get_a_successor_and_a_late_one_revokes_the_family() {
    let (site, app, browser) =
        start_signed_in(&format!("[tokens]\nrefresh_grace = \"5m\"\n{}", client("app", ""))).await;
    let first = app.obtain(&browser, OFFLINE).await.refresh();
    let (one, other) = tokio::join!(app.refresh(&first, &[]), app.refresh(&first, &[]));
    let mut family = Vec::new();
    for successor in [one, other].map(|page| Tokens::of(&page).refresh()) {
        let next = Tokens::of(&app.refresh(&successor, &[]).await);
        assert!(successor != first && app.is_active(&next.access()).await);
        family.push(next);
    }
    assert!(!app.is_active(&first).await);

    site.sql("UPDATE tokens SET used_at = used_at - 300000").await;
    assert_error(&app.refresh(&first, &[]).await, 400, "invalid_grant");
    for tokens in family {
        assert_error(&app.refresh(&tokens.refresh(), &[]).await, 400, "invalid_grant");
        assert_error(&app.userinfo(&tokens.access()).await, 401, "invalid_token");
    }
}

#[tokio::test]
async fn a_use_within_the_grace_does_not_prolong_it() {
    let (site, app, browser) =
        start_signed_in(&format!("[tokens]\nrefresh_grace = \"5m\"\n{}", client("app", ""))).await;
    let token = app.obtain(&browser, OFFLINE).await.refresh();
    for status in [200, 200, 400] {
        assert_eq!(app.refresh(&token, &[]).await.status, status);
        site.sql("UPDATE tokens SET used_at = used_at - 180000").await;
    }
}

#[tokio::test]
async fn only_a_live_refresh_token_of_the_client_refreshes() {
    let (mut site, app, browser) = start_signed_in(&(client("app", "") + &public_client("spa", ""))).await;
    let spa = Party::public(&site, "spa");
    let tokens = spa.obtain(&browser, OFFLINE).await;
    for (party, token) in [(&app, tokens.refresh()), (&spa, tokens.access()), (&spa, tokens.id())] {
        assert_error(&party.refresh(&token, &[]).await, 400, "invalid_grant");
    }
    site.reload(&format!("[tokens]\nrefresh_lifetime = \"1s\"\n{}", public_client("spa", ""))).await;
    let renewed = Tokens::of(&spa.refresh(&tokens.refresh(), &[]).await);
    assert_eq!(renewed.claims().get("nonce"), None);
    pause(1500).await;
    assert_error(&spa.refresh(&renewed.refresh(), &[]).await, 400, "invalid_grant");
}

#[tokio::test]
async fn a_refresh_may_narrow_the_scope_and_never_widen_it() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let granted = "openid profile offline_access";
    let token = app.obtain(&browser, &[("scope", granted)]).await.refresh();
    for wider in ["openid email", "unknown"] {
        assert_error(&app.refresh(&token, &[("scope", wider)]).await, 400, "invalid_scope");
    }
    let narrow = Tokens::of(&app.refresh(&token, &[("scope", "openid")]).await);
    assert_eq!(names(&app.userinfo(&narrow.access()).await.json()), words("sub"));
    assert_eq!(app.introspect(&narrow.access()).await.get("username"), None);
    assert_eq!(Tokens::of(&app.refresh(&narrow.refresh(), &[]).await).0["scope"], granted);
}

#[tokio::test]
async fn client_credentials_give_a_token_of_no_user_with_the_clients_own_scopes() {
    let (_site, app, _) = start(&client("app", "scopes = [\"read\", \"write\"]")).await;
    let tokens = Tokens::of(&app.own_token("read openid offline_access unknown").await);
    assert_eq!(names(&tokens.0), words("access_token token_type expires_in scope"));
    let answer = app.introspect(&tokens.access()).await;
    assert_eq!((&answer["scope"], &answer["client_id"], answer.get("sub")), (&json!("read"), &json!("app"), None));
    assert_error(&app.userinfo(&tokens.access()).await, 403, "insufficient_scope");
    assert_error(&app.own_token("unknown").await, 400, "invalid_scope");
}

#[tokio::test]
async fn a_client_uses_only_its_own_grant_types() {
    let others = client("service", "grant_types = [\"client_credentials\"]") + &public_client("spa", "");
    let (site, app, browser) =
        start_signed_in(&(client("app", "grant_types = [\"authorization_code\"]") + &others)).await;
    let tokens = app.obtain(&browser, OFFLINE).await;
    assert_eq!((&tokens.0["scope"], tokens.0.get("refresh_token")), (&json!("openid"), None));
    let (service, spa) = (Party::new(&site, "service"), Party::public(&site, "spa"));
    for answer in [
        app.own_token("").await,
        app.refresh("any", &[]).await,
        app.call("/device/authorize", &[]).await,
        app.call("/token", &[("grant_type", "urn:ietf:params:oauth:grant-type:device_code")]).await,
        service.redeem("any", &[]).await,
        spa.own_token("").await,
        spa.call("/device/authorize", &[]).await,
    ] {
        assert_error(&answer, 400, "unauthorized_client");
    }
}

#[tokio::test]
async fn an_access_token_opens_only_the_guarded_resources_that_it_was_issued_for() {
    let routes = crate::gateway::route("{app}", "accept_tokens = true");
    let config = |resources| client("app", &format!("resources = [{resources}]")) + &routes;
    let (mut site, app, browser) = start_signed_in(&config("\"{app}/api\", \"{app}/files\"")).await;
    let tokens =
        app.obtain(&browser, &[("scope", "openid offline_access"), ("resource", &site.url("{app}/api"))]).await;
    let (api, files) = (site.url("{app}/api/x"), site.url("{app}/files"));
    let status = async |url: &str, token: String| {
        app.http.send(app.http.request(http::Method::GET, url).bearer_auth(token)).await.status
    };
    assert_eq!(app.introspect(&tokens.access()).await["aud"], json!(["app", site.url("{app}/api")]));
    assert_eq!(status(&api, tokens.access()).await, 200);
    assert_eq!(status(&files, tokens.access()).await, 401);
    assert_eq!(status(&api, tokens.refresh()).await, 401);
    assert_eq!(status(&api, Tokens::of(&app.own_token("").await).access()).await, 401);
    site.reload(&config("\"{app}/files\"")).await;
    assert_eq!(status(&api, tokens.access()).await, 401);
    assert_eq!(app.introspect(&tokens.access()).await["aud"], "app");
}
