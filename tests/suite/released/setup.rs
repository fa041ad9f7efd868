//! The site in which a store is filled, and the one in which it is opened again.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;

use http::Method;
use serde_json::{Value, json};

use crate::harness::{Browser, Page, Postgres, Site, free_port};
use crate::provider::kit::{Party, Signer, now};

pub const KEY_FILE: &str = "test-master.key";
pub const ACME_HOST: &str = "acme.shop.test";
pub const INTERNAL_HOST: &str = "nas.home.arpa";
pub const FORM_BODY: &[u8] = b"the draft \x00\xff";

/// Commands whose output does not depend on the time, but for the members that [`without_times`] removes.
pub const LISTINGS: [&str; 5] = ["user", "session", "token", "key", "audit"];

/// The members that hold a time, besides those whose names end in `_at`.
const TIMES: [&str; 8] = ["time", "since", "exp", "iat", "nbf", "auth_time", "created", "lastModified"];

/// The kind of database.
#[derive(Clone, Copy)]
pub enum Engine {
    Sqlite,
    Postgres,
}

/// Where the other servers that the configuration names are.
pub struct Neighbours {
    pub acme_directory: String,
    /// Where guichet listens for the ACME authority's challenges.
    pub http_port: u16,
    pub ldap_port: u16,
    pub provider_issuer: String,
    pub smtp_port: u16,
    /// The origin of the app that has a login form.
    pub old_app: String,
}

impl Engine {
    pub fn store_file(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite.db",
            Self::Postgres => "postgres.sql",
        }
    }

    pub fn manifest_file(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite.json",
            Self::Postgres => "postgres.json",
        }
    }

    /// Cookies, passkeys and sealed values are bound to their origins, so those hold no port.
    pub async fn empty_site(self) -> Site {
        let site = match self {
            Self::Sqlite => Site::new_on_sqlite().await,
            Self::Postgres => Site::new_on(Postgres::shared()).await,
        };
        site.with_fixed_origins()
    }

    /// A site with a copy of the store in the folder `release`.
    pub async fn site_with_store(self, release: &Path) -> Site {
        let site = self.empty_site().await;
        let store = release.join(self.store_file());
        match self {
            Self::Sqlite => {
                fs::create_dir(site.path("data")).unwrap();
                fs::write(site.path("data/guichet.db"), fs::read(store).unwrap()).unwrap();
            }
            Self::Postgres => site.database().restore(&store),
        }
        site
    }
}

impl Neighbours {
    /// Ports of this test's own, on which nothing listens.
    pub fn absent() -> Self {
        Self {
            acme_directory: format!("https://localhost:{}/dir", free_port()),
            http_port: free_port(),
            ldap_port: free_port(),
            provider_issuer: format!("http://127.0.0.1:{}", free_port()),
            smtp_port: free_port(),
            old_app: format!("http://127.0.0.1:{}", free_port()),
        }
    }
}

/// Writes the configuration and the master key of `release`. Gives the new key of the client `keyed`.
pub fn configure(site: &Site, release: &Path, neighbours: &Neighbours) -> Signer {
    let config = fs::read_to_string(release.join("guichet.toml"))
        .unwrap()
        .replace("{acme_directory}", &neighbours.acme_directory)
        .replace("{http_port}", &neighbours.http_port.to_string())
        .replace("{ldap_port}", &neighbours.ldap_port.to_string())
        .replace("{provider_issuer}", &neighbours.provider_issuer)
        .replace("{smtp_port}", &neighbours.smtp_port.to_string())
        .replace("{old_app}", &neighbours.old_app);
    site.configure(&config);
    site.write(KEY_FILE, &fs::read_to_string(release.join(KEY_FILE)).unwrap());
    let client_key = Signer::ec();
    site.write("keys.json", &json!({ "keys": [client_key.jwk()] }).to_string());
    client_key
}

/// Asks for a token as the client `keyed`, with a new assertion that has this `jti`.
pub async fn present_assertion(site: &Site, client_key: &Signer, jti: &str) -> Page {
    let keyed = Party::new(site, "keyed");
    let claims = json!({ "iss": "keyed", "sub": "keyed", "aud": keyed.issuer, "exp": now() + 600, "jti": jti });
    let fields = [
        ("grant_type", "client_credentials"),
        ("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"),
        ("client_assertion", &client_key.sign(&claims)),
    ];
    keyed.post("/token", &fields).await
}

/// Posts [`FORM_BODY`] to the app, as one of its own pages would.
pub async fn post_draft(site: &Site, browser: &Browser, path: &str) -> Page {
    let request = browser.navigation(Method::POST, &site.url(&format!("{{app}}{path}")));
    let request = request.header("origin", site.url("{app}")).header("content-type", "text/x-draft");
    browser.send(request.body(FORM_BODY)).await
}

/// The certificate that the site shows for [`ACME_HOST`]. It is not verified, since it expires one day.
pub async fn acme_certificate(site: &Site) -> Vec<u8> {
    let client = reqwest::Client::builder()
        .resolve(ACME_HOST, SocketAddr::from(([127, 0, 0, 1], site.port)))
        .no_proxy()
        .tls_danger_accept_invalid_certs(true)
        .tls_info(true)
        .build()
        .unwrap();
    let response = client.get(format!("https://{ACME_HOST}/")).send().await.unwrap();
    response.extensions().get::<reqwest::tls::TlsInfo>().unwrap().peer_certificate().unwrap().to_vec()
}

/// What `guichet SUBJECT list` prints.
pub async fn listing(site: &Site, subject: &str) -> Value {
    let mut arguments = vec![subject, "list", "--json"];
    if subject == "audit" {
        arguments.extend(["--limit", "1000"]);
    }
    let printed = site.run(&arguments).await.success();
    without_times(serde_json::from_str(&printed).unwrap())
}

/// Takes out the members that hold a time, since the tests move those.
pub fn without_times(value: Value) -> Value {
    let is_time = |name: &str| name.ends_with("_at") || TIMES.contains(&name);
    match value {
        Value::Array(items) => items.into_iter().map(without_times).collect(),
        Value::Object(members) => {
            let kept = members.into_iter().filter(|(name, _)| !is_time(name));
            kept.map(|(name, member)| (name, without_times(member))).collect()
        }
        other => other,
    }
}

/// Asks for a device's tokens.
pub async fn poll(device: &Party, device_code: &str) -> Page {
    let grant = ("grant_type", "urn:ietf:params:oauth:grant-type:device_code");
    device.call("/token", &[grant, ("device_code", device_code)]).await
}
