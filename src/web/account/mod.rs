//! `/account`: where users look after their own account.

mod factors;
mod link;
mod overview;
mod password;
mod token;

use axum::Router;
use axum::routing::get;

pub use overview::{session_item, token_item};

use super::gate::{Need, gated};

const HOME: &str = "/account";

pub fn routes() -> Router {
    Router::new()
        .route(HOME, gated(Need::SignedIn, overview::page))
        .route("/account/password", gated(Need::SignedIn, password::page))
        .route("/account/protect", gated(Need::Fresh, factors::choose))
        .route("/account/totp", gated(Need::Fresh, factors::totp))
        .route("/account/passkey", gated(Need::Fresh, factors::passkey))
        .route("/account/factor", gated(Need::Fresh, factors::remove))
        .route("/account/recovery", gated(Need::Fresh, factors::recovery))
        .route("/account/token", gated(Need::Fresh, token::page))
        .route("/account/link", get(link::page).post(link::page))
}
