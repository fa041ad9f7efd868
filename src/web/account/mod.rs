//! `/account`: where users look after their own account.

mod factors;
pub mod forgot;
mod launcher;
mod link;
mod overview;
mod password;
mod setup;
mod token;

use axum::Router;
use axum::routing::get;

pub use overview::{factor_item, session_item, token_item};

use super::gate::gated;

const HOME: &str = "/account";

pub fn routes() -> Router {
    Router::new()
        .merge(gated(HOME, overview::page))
        .merge(gated("/account/password", password::page))
        .merge(gated("/account/protect", factors::choose))
        .merge(gated("/account/totp", factors::totp))
        .merge(gated("/account/passkey", factors::passkey))
        .merge(gated("/account/factor", factors::remove))
        .merge(gated("/account/recovery", factors::recovery))
        .merge(gated("/account/token", token::page))
        .route("/account/forgot", get(forgot::page).post(forgot::page))
        .route("/account/link", get(link::page).post(link::page))
        .route("/account/setup", get(setup::page).post(setup::page))
}
