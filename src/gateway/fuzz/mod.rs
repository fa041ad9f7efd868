//! What must hold of the gateway's parsers for any input. The targets in `fuzz/` call these.

mod bodies;
mod messages;

use std::sync::LazyLock;

use super::request::target::{RawTarget, Target};
use crate::config::{Config, Scheme};
pub use bodies::{css, html, login_exchange, login_page, posted_form, script, webdav};
pub use messages::{cookies, forwarded, markers, named_resources, request_head, response, target, websocket};

const TEXT: &str = r#"
issuer = "https://a.test/auth"
server = { listen = ["127.0.0.1:80"], trusted_proxies = ["10.0.0.0/8"] }
route = [
    { from = "https://a.test", to = "http://app:81", allow = ["anyone"] },
    { from = "https://a.test/admin", to = "http://app:81", allow = [] },
    { from = "https://a.test/p", to = "http://app:81", allow = ["anyone"], strip_prefix = true },
    { from = "https://a.test/p/admin", to = "http://app:81", allow = [], strip_prefix = "/p" },
    { from = "https://*.w.test", to = "http://app:81", allow = ["anyone"] },
]
"#;

#[expect(clippy::expect_used, reason = "the text is fixed")]
static CONFIG: LazyLock<Config> =
    LazyLock::new(|| Config::parse("fuzz.toml".as_ref(), TEXT).expect("a valid configuration"));

fn target_at(path: &str) -> Option<Target> {
    let client = [192, 0, 2, 1].into();
    let raw = RawTarget { scheme: Scheme::Https, authority: "a.test", uri: path.parse().ok()?, client };
    Target::locate(&CONFIG.sites, raw).ok().map(|(target, _)| target)
}
