//! The provider over HTTP, and the pages that it shares with the gateway.

mod account;
mod admin;
pub mod app_login;
pub mod browser;
pub mod cookies;
mod gate;
mod logout;
mod oauth;
pub mod operations;
pub mod pages;
mod request;
mod scim;
mod sign_in;
pub mod ui;
mod unsent;
mod upload;

use std::net::IpAddr;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::response::Response;
use axum::routing::{any, get, post};
use http::StatusCode;
use tower::ServiceExt;

pub use cookies::Cookie;
pub use oauth::{provider_metadata, publish};
pub use ui::brand::set_brand;
pub use ui::notice::Notice;
pub use ui::page::Locale;

use crate::base::clock::Timestamp;
use crate::base::throttle::Throttle;
use crate::config::Issuer;
use crate::context::Context;
use crate::identity::{Passwords, Sources};
use crate::oidc::{self, Provider};
use crate::telemetry::Reason;
use operations::Operations;
use request::{RequestContext, RequestInfo};

/// The largest body that guichet's own endpoints read.
pub const MAX_FORM_BYTES: usize = 128 * 1024;
/// The same for SCIM and for the console's import.
const MAX_DOCUMENT_BYTES: usize = 2 << 20;

static ROUTER: LazyLock<Router> = LazyLock::new(|| {
    Router::new()
        .merge(account::routes())
        .merge(admin::routes())
        .route("/", get(home))
        .route("/authorize", get(sign_in::authorize::handle).post(sign_in::authorize::handle))
        // A page that the callback shows posts back to its address.
        .route("/providers/{name}/callback", get(sign_in::providers::callback).post(sign_in::authorize::handle))
        .route("/providers/{name}/logout", post(sign_in::providers::logout))
        .route("/device", get(sign_in::device::show).post(sign_in::device::submit))
        .route("/logout", get(sign_in::logout::handle).post(sign_in::logout::handle))
        .route("/session", get(sign_in::logout::session_frame).post(sign_in::logout::check_session))
        .route("/.well-known/openid-configuration", any(oauth::discovery))
        .route("/.well-known/oauth-authorization-server", any(oauth::discovery))
        .route("/keys", any(oauth::keys))
        .route("/token", any(oauth::token))
        .route("/userinfo", any(oauth::userinfo))
        .route("/introspect", any(oauth::introspect))
        .route("/revoke", any(oauth::revoke))
        .route("/par", any(oauth::push_request))
        .route("/device/authorize", any(oauth::start_device))
        .route("/scim/v2", any(scim::handle))
        .route("/scim/v2/", any(scim::handle))
        .route("/scim/v2/{*rest}", any(scim::handle))
        .fallback(async |request: RequestContext| {
            Notice::new(StatusCode::NOT_FOUND, "not-found").show(Locale::of(&request.headers))
        })
});

/// The provider's endpoints and pages, under one configuration.
pub struct Web {
    pub context: Arc<Context>,
    pub provider: Arc<Provider>,
    pub sources: Arc<Sources>,
    pub throttles: Arc<Throttles>,
    pub operations: Arc<dyn Operations>,
}

/// The rate limits, and the limit on concurrent password hashing. They outlive a reload.
pub struct Throttles {
    passwords: Passwords,
    sign_ins: Throttle,
    device_guesses: Throttle,
    reset_requests: Throttle,
}

impl Default for Throttles {
    fn default() -> Self {
        Self {
            passwords: Passwords::for_server(),
            sign_ins: Throttle::new(Duration::from_secs(60)),
            device_guesses: Throttle::new(oidc::GUESS_WINDOW),
            reset_requests: Throttle::new(account::forgot::WINDOW),
        }
    }
}

impl Web {
    /// Answers a request whose path is relative to the issuer.
    pub async fn answer(self: &Arc<Self>, mut request: Request, client: IpAddr, now: Timestamp) -> Response {
        request.extensions_mut().insert(RequestInfo { web: self.clone(), client, now });
        let Ok(response) = ROUTER.clone().oneshot(request).await;
        response
    }

    /// Counts the start of a sign-in, an attempt at one, or a wrong client secret. False when `client` has made too many.
    pub fn admit_sign_in(&self, client: IpAddr, now: Timestamp) -> bool {
        let limit = self.context.config.limits.sign_ins_per_minute.of(client);
        limit.is_none_or(|limit| self.throttles.sign_ins.admit(client, limit, now))
    }
}

/// The largest body that is read at `path`, which is relative to the issuer.
pub fn max_body_bytes(path: &str) -> usize {
    if path == admin::IMPORT || path.starts_with(crate::scim::PATH) { MAX_DOCUMENT_BYTES } else { MAX_FORM_BYTES }
}

/// Where an invitation or a reset link leads.
pub fn link_address(issuer: &Issuer, token: &str) -> String {
    format!("{}?token={token}", issuer.url("/account/link"))
}

/// The URL of one of the gateway's pages on a guarded host, which then leads to `return_to`.
pub fn own_page_url(origin: &str, guichet_path: &str, page: &str, return_to: &str) -> String {
    let query = form_urlencoded::Serializer::new(String::new()).append_pair("return_to", return_to).finish();
    format!("{origin}{guichet_path}/{page}?{query}")
}

pub fn too_many_sign_ins(locale: Locale) -> Response {
    let reason = Reason::new("this address has passed sign_ins_per_minute");
    let mut response = Notice::new(StatusCode::TOO_MANY_REQUESTS, "too-many").because(reason).show(locale);
    ui::page::add_header(&mut response, http::header::RETRY_AFTER, "60");
    response
}

async fn home(request: RequestContext) -> Response {
    let account_url = request.config().issuer.url("/account");
    let notice = match request.accounts().await.as_deref() {
        Ok([account, ..]) => {
            Notice::new(StatusCode::OK, "home-signed-in").about(&account.user.name).link("tab-account", account_url)
        }
        Ok([]) => Notice::new(StatusCode::OK, "home-signed-out").link("sign-in", account_url),
        Err(cause) => {
            tracing::error!("{cause}");
            Notice::failure()
        }
    };
    notice.show(Locale::of(&request.headers))
}
