//! The identity in the form that an app wants.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::{Value, json};

use super::{ONE_APP, route};
use crate::harness::{Browser, Output, Seen, Site, eventually};

async fn seen_at(site: &Site, browser: &Browser, path: &str) -> Seen {
    assert_eq!(browser.fetch(&site.url(&format!("{{app}}{path}"))).await.status, 200, "{path}");
    site.app.last()
}

#[tokio::test]
async fn a_route_chooses_its_header_names_and_claims() {
    let routes = [
        route("{app}", "header_preset = 'oauth2-proxy'"),
        route("{app}/apache", "header_preset = 'mod_auth_openidc'"),
        route(
            "{app}/own",
            "identity_headers = { X-WEBAUTH-User = 'email', X-Staff-Number = 'number', X-Lacking = 'other', Remote-Name = '' }",
        ),
        route("{app}/nothing", "header_preset = 'none'"),
    ];
    let site = Site::start(&routes.concat()).await;
    site.run(&["user", "set", "alice", "--claim", "number=42"]).await.success();
    let alice = site.signed_in("alice").await;
    for (path, present, absent) in [
        ("/", [("X-Forwarded-User", "alice"), ("X-Auth-Request-Groups", "staff")], "Remote-User"),
        (
            "/apache",
            [("OIDC_CLAIM_preferred_username", "alice"), ("OIDC_CLAIM_name", "Alice Liddell")],
            "X-Forwarded-User",
        ),
        ("/own", [("X-WEBAUTH-User", "alice@example.com"), ("X-Staff-Number", "42")], "X-Lacking"),
        ("/own", [("Remote-User", "alice"), ("Remote-Groups", "staff")], "Remote-Name"),
    ] {
        let seen = seen_at(&site, &alice, path).await;
        assert!(
            present.iter().all(|(name, value)| seen.headers.contains(&(name.to_string(), value.as_bytes().to_vec()))),
            "{seen:?}"
        );
        assert_eq!(seen.header(absent), None);
    }
    assert!(!seen_at(&site, &alice, "/nothing").await.mentions("alice"));
}

#[tokio::test]
async fn policy_sees_every_group_and_no_name_can_forge_another() {
    let groups: Vec<String> = (0..200).map(|n| format!("{n:03}{}", "g".repeat(117))).collect();
    let routes = [
        ONE_APP.to_owned(),
        route(
            "{app}/few",
            &format!("allow = ['group:{}']\nsend_groups = ['x*', 'staff']\ngroup_separator = '|'", groups[199]),
        ),
        route("{app}/admin", "allow = ['group:admins']"),
    ];
    let site = Site::start(&routes.concat()).await;
    let add = async |groups: &[String]| {
        let options = groups.iter().flat_map(|group| ["--add-group", group]);
        site.run(&["user", "set", "alice"].into_iter().chain(options).collect::<Vec<_>>()).await.success();
    };
    add(&[&groups[..], &["x,admins".into(), "x|admins".into()]].concat()).await;
    let alice = site.signed_in("alice").await;
    assert_eq!(
        seen_at(&site, &alice, "/").await.header("remote-groups").unwrap(),
        groups.join(",") + ",staff,x%2Cadmins,x|admins"
    );
    assert_eq!(seen_at(&site, &alice, "/few").await.header("remote-groups").unwrap(), "staff|x,admins|x%7Cadmins");
    assert_eq!(alice.fetch(&site.url("{app}/admin")).await.status, 403);

    add(&(0..600).map(|n| format!("{n:03}{}", "h".repeat(250))).collect::<Vec<_>>()).await;
    eventually("too many groups are refused, not cut", async || alice.fetch(&site.url("{app}/")).await.status == 503)
        .await;
    eventually("the cause is logged", async || site.log().contains("narrow them with send_groups")).await;
    seen_at(&site, &alice, "/few").await;
}

#[tokio::test]
async fn text_beyond_ascii_has_the_encoding_that_its_route_states() {
    let keys = |encoding| format!("header_encoding = '{encoding}'\nidentity_headers = {{ X-Note = 'note' }}");
    let routes = ["utf-8", "percent", "latin-1"].map(|encoding| route(&format!("{{app}}/{encoding}"), &keys(encoding)));
    let site = Site::start(&format!("{ONE_APP}{}", routes.concat())).await;
    site.run(&["user", "set", "alice", "--name", "Zoë 测试", "--claim", "note=50%\r\nRemote-User: admin"])
        .await
        .success();
    site.run(&["user", "set", "alice", "--name", "a\r\nb"]).await.failure();
    let alice = site.signed_in("alice").await;
    for (path, name) in [
        ("/utf-8", "Zoë 测试".as_bytes()),
        ("/percent", b"Zo%C3%AB %E6%B5%8B%E8%AF%95"),
        ("/latin-1", b"Zo\xeb %E6%B5%8B%E8%AF%95"),
    ] {
        let seen = seen_at(&site, &alice, path).await;
        assert_eq!(seen.header_bytes("remote-name").unwrap(), name);
        assert_eq!(
            (seen.header("x-note").unwrap(), seen.header("remote-user").unwrap()),
            ("50%25%0D%0ARemote-User: admin".into(), "alice".into())
        );
    }
}

#[tokio::test]
async fn basic_credentials_come_from_the_user_or_the_route_and_never_from_the_client() {
    let routes = [
        ONE_APP.to_owned(),
        route("{app}/wiki", "credentials = 'wiki'\nallow = ['anyone']"),
        route("{app}/shared", "credentials = 'wiki'\nbasic_user = 'guest'\nbasic_password = 'pa:ss'"),
    ];
    let site = Site::start(&routes.concat()).await;
    let (alice, bob) = (site.signed_in("alice").await, site.signed_in("bob").await);
    let sent = async |browser, request| {
        let status = site.status_of(browser, request, "Authorization: Basic Y2xpZW50Om93bg==\r\n").await;
        let value = site.app.last().header("authorization").filter(|_| status == 200);
        value.map(|value| String::from_utf8(BASE64_STANDARD.decode(&value[6..]).unwrap()).unwrap())
    };
    assert_eq!(sent(Some(&alice), "GET /shared").await.unwrap(), "guest:pa:ss");
    let set =
        site.command(&["credential", "set", "wiki", "--user", "alice", "--login", "a.liddell", "--password-stdin"]);
    Output::of(set, "wiki secret\n").await.success();
    eventually("her own are sent", async || {
        sent(Some(&alice), "GET /shared").await.unwrap() == "a.liddell:wiki secret"
    })
    .await;
    assert_eq!(sent(Some(&bob), "GET /shared").await.unwrap(), "guest:pa:ss");
    assert_eq!((sent(None, "GET /wiki").await, sent(Some(&alice), "GET /").await), (None, Some("client:own".into())));
    assert_eq!(bob.fetch(&site.url("{app}/wiki")).await.status, 403);

    let listing = site.run(&["credential", "list", "--json"]).await.success();
    let mut listing: Value = serde_json::from_str(&listing).unwrap();
    listing[0]["used_at"].take();
    assert_eq!(
        listing,
        json!([{ "app": "wiki", "user": "alice", "login": "a.liddell", "state": "in use", "used_at": null, "refused_at": null }])
    );
    assert!(!site.stored_bytes().contains("wiki secret"));
    site.run(&["credential", "remove", "wiki", "--user", "alice"]).await.success();
    eventually("they are no longer sent", async || alice.fetch(&site.url("{app}/wiki")).await.status == 403).await;
}

#[tokio::test]
async fn the_assertion_is_signed_once_for_its_origin_and_follows_the_user_and_the_keys() {
    let site = Site::start(
        &[route("{app}", "assertion = true"), route("{app}/plain", ""), route("{other}", "assertion = true")].concat(),
    )
    .await;
    let alice = site.signed_in("alice").await;
    let current = async || seen_at(&site, &alice, "/").await.header("guichet-assertion").unwrap();
    let verified = async |token: &str, audience| {
        let keys: jsonwebtoken::jwk::JwkSet =
            serde_json::from_value(alice.fetch(&site.url("{auth}/keys")).await.json()).unwrap();
        let key = DecodingKey::from_jwk(keys.find(&jsonwebtoken::decode_header(token).unwrap().kid.unwrap())?).unwrap();
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_audience(&[site.url(audience)]);
        validation.set_issuer(&[site.url("{auth}")]);
        Some(jsonwebtoken::decode::<Value>(token, &key, &validation).ok()?.claims)
    };
    let first = current().await;
    let claims = verified(&first, "{app}").await.unwrap();
    assert_eq!((&claims["preferred_username"], &claims["groups"]), (&json!("alice"), &json!(["staff"])));
    assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), 300);
    crate::harness::pause(1100).await;
    assert_eq!(current().await, first, "signed again, it would have a later iat");
    assert_eq!(seen_at(&site, &alice, "/plain").await.header("guichet-assertion"), None);
    alice.open(&site.url("{other}/")).await;
    assert!(verified(&site.app.last().header("guichet-assertion").unwrap(), "{other}").await.is_some());

    site.run(&["user", "set", "alice", "--remove-group", "staff"]).await.success();
    eventually("it lacks the group", async || {
        verified(&current().await, "{app}").await.unwrap()["groups"] == json!([])
    })
    .await;
    site.run(&["key", "rotate", "--drop-old"]).await.success();
    eventually("the old key is gone", async || verified(&first, "{app}").await.is_none()).await;
    eventually("a new key signs it", async || verified(&current().await, "{app}").await.is_some()).await;
}
