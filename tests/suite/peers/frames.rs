//! What only a browser does for a client: form_post and the iframes. No client shares the issuer's domain.

use std::collections::HashMap;

use http::Method;
use serde_json::{Value, json};

use crate::harness::{App, Authority, Chromium, Site, free_port, query_value, with_query};

/// `{shop}` and `{slow}` are the clients' origins. The logout frame of the second hangs.
const CLIENTS: &str = r#"
[[client]]
id = "shop"
secret = "secret"
redirect_uris = ["{shop}/callback"]
post_logout_redirect_uris = ["{shop}/bye"]
frontchannel_logout_uri = "{shop}/front"
echo_params = ["submit"]
consent = false

[[client]]
id = "slow"
secret = "secret"
redirect_uris = ["{slow}/callback"]
frontchannel_logout_uri = "{slow}/front?sleep=600000"
consent = false
"#;

const ASK_SESSION_FRAME: &str = "
    const [address, message, done] = arguments;
    const frame = Object.assign(document.createElement('iframe'), { src: address });
    frame.onload = () => frame.contentWindow.postMessage(message, new URL(address).origin);
    addEventListener('message', (event) => event.source === frame.contentWindow && done(event.data));
    document.body.append(frame);
";

struct Stage {
    site: Site,
    /// Serves every client's pages, with no gateway before it.
    clients: App,
    chromium: Chromium,
}

impl Stage {
    async fn start() -> Self {
        let site = Site::new_https().await;
        let (certificate, key) = site.authority.issue(&site.path(""), "clients", &["shop.test", "slow.test"]);
        let tls = rustls::ServerConfig::builder_with_provider(Authority::crypto());
        let tls = tls.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let clients = App::start_on(free_port(), Some(tls.with_single_cert(vec![certificate], key).unwrap())).await;
        let config = CLIENTS.replace("{shop}", &origin(&clients, "shop")).replace("{slow}", &origin(&clients, "slow"));
        Self { site: site.launch(&config).await, clients, chromium: Chromium::start().await }
    }

    fn at(&self, client: &str, path: &str) -> String {
        origin(&self.clients, client) + path
    }

    async fn authorize(&self, client: &str, more: &[(&str, &str)]) {
        let request = [("response_type", "code"), ("client_id", client), ("scope", "openid"), ("nonce", "n")];
        self.chromium.open(&with_query(&self.site.url("{auth}/authorize"), &[&request, more].concat())).await;
    }

    /// Signs alice in at the shop, and gives the address at which she arrives.
    async fn sign_in(&self, more: &[(&str, &str)]) -> String {
        self.authorize("shop", more).await;
        self.chromium.sign_in("alice").await;
        self.chromium.wait_for_text("Hello").await;
        self.chromium.url().await
    }

    async fn id_token(&self, code: &str) -> String {
        let browser = self.site.browser();
        let request = browser.request(Method::POST, &self.site.url("{auth}/token")).basic_auth("shop", Some("secret"));
        let tokens = browser.send(request.form(&[("grant_type", "authorization_code"), ("code", code)])).await;
        tokens.json()["id_token"].as_str().unwrap().to_owned()
    }

    /// What the session-management iframe answers to the page that is open.
    async fn ask_session_frame(&self, message: &str) -> Value {
        let discovery = self.site.browser().fetch(&self.site.url("{auth}/.well-known/openid-configuration")).await;
        let arguments = vec![discovery.json()["check_session_iframe"].clone(), json!(message)];
        self.chromium.driver.execute_async(ASK_SESSION_FRAME, arguments).await.unwrap()
    }
}

fn origin(clients: &App, client: &str) -> String {
    format!("https://{client}.test:{}", clients.port)
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn form_post_sends_the_answer_without_a_click() {
    let (stage, state) = (Stage::start().await, "\"><script>&amp; +%20");
    // A field named "submit" hides the form's method of that name.
    let arrival = stage.sign_in(&[("response_mode", "form_post"), ("state", state), ("submit", "yes")]).await;
    assert_eq!(arrival, stage.at("shop", "/callback"));
    let posted = stage.clients.last();
    assert_eq!(posted.method, "POST");
    let fields: HashMap<_, _> = form_urlencoded::parse(&posted.body).into_owned().collect();
    assert_eq!([&fields["state"], &fields["submit"], &fields["iss"]], [state, "yes", &stage.site.url("{auth}")]);
    assert_eq!(stage.id_token(&fields["code"]).await.split('.').count(), 3);
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_logout_loads_the_frame_of_each_client_and_returns_though_one_hangs() {
    let stage = Stage::start().await;
    let id_token = stage.id_token(&query_value(&stage.sign_in(&[]).await, "code").unwrap()).await;
    let claims: Value = jsonwebtoken::dangerous::insecure_decode_claims(&id_token).unwrap();
    stage.authorize("slow", &[]).await;
    stage.clients.forget();

    let bye = stage.at("shop", "/bye");
    let logout = [("id_token_hint", id_token.as_str()), ("post_logout_redirect_uri", &bye), ("state", "s")];
    stage.chromium.open(&with_query(&stage.site.url("{auth}/logout"), &logout)).await;
    stage.chromium.wait_for_text("Hello").await;
    assert_eq!(stage.chromium.url().await, format!("{bye}?state=s"));

    let seen = stage.clients.seen();
    let frames = seen.iter().filter(|seen| seen.header("sec-fetch-dest").is_some_and(|kind| kind == "iframe"));
    let mut frames: Vec<_> =
        frames.map(|seen| format!("https://{}{}", seen.header("host").unwrap(), seen.target)).collect();
    frames.sort();
    let session = [("iss", claims["iss"].as_str().unwrap()), ("sid", claims["sid"].as_str().unwrap())];
    let expected = [stage.at("shop", "/front"), stage.at("slow", "/front?sleep=600000")];
    assert_eq!(frames, expected.map(|address| with_query(&address, &session)));
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn the_session_frame_says_unchanged_until_a_logout() {
    let stage = Stage::start().await;
    let message = format!("shop {}", query_value(&stage.sign_in(&[]).await, "session_state").unwrap());
    assert_eq!(stage.ask_session_frame(&message).await, "unchanged");
    assert_eq!(stage.ask_session_frame("shop nonsense").await, "error");
    stage.chromium.open(&stage.at("slow", "/")).await;
    assert_eq!(stage.ask_session_frame(&message).await, "error", "the state was issued to another origin");

    stage.chromium.open(&stage.site.url("{auth}/logout")).await;
    stage.chromium.click("[value=logout]").await;
    stage.chromium.wait_for_text("You are signed out").await;
    stage.chromium.open(&stage.at("shop", "/")).await;
    assert_eq!(stage.ask_session_frame(&message).await, "changed");
}
