//! Forward auth: its endpoints by themselves, and `examples/forward-auth` with the proxies that Debian ships.

mod endpoints;
mod proxies;

use super::example;
use crate::harness::{Site, free_port};

/// Beside the example's own. `{other}`, and the app's host on port 1, are open to all, but are not the app.
const MORE_ROUTES: &str = r#"
[[route]]
from = "{app}/legacy"
forward_auth = true
allow = ["authenticated"]
basic_user = "shared"
basic_password = "secret"
assertion = true
identity_headers = { X-Login = "preferred_username" }

[[route]]
from = "{app}/api"
forward_auth = true
allow = ["authenticated"]
accept_tokens = true

[[route]]
from = "{app}/news"
forward_auth = true
methods = ["GET"]
allow = ["anyone"]

[[route]]
from = "{app}/office"
forward_auth = true
networks = ["10.0.0.0/8"]
allow = ["anyone"]

[[route]]
from = "{app}/proxied"
to = "{upstream}"
allow = ["anyone"]

[[route]]
from = "{other}"
forward_auth = true
allow = ["anyone"]

[[route]]
from = "http://app.localhost:1"
forward_auth = true
allow = ["anyone"]
"#;

/// `shared:secret`.
const INJECTED: &str = "Basic c2hhcmVkOnNlY3JldA==";

/// The example's guichet. The site's own port is left for a proxy.
struct Guichet {
    site: Site,
    listener: u16,
    forward_auth: u16,
}

impl Guichet {
    async fn start() -> Self {
        let (site, listener, forward_auth) = (Site::new().await, free_port(), free_port());
        let ports = [(8000, site.app.port), (9080, listener), (9081, forward_auth)];
        Self { site: example::launch(site, "forward-auth", &ports, MORE_ROUTES).await, listener, forward_auth }
    }
}
