//! `/account`: where users look after their own account.

mod factors;
pub mod forgot;
mod launcher;
mod link;
mod overview;
mod password;
mod setup;
mod token;

pub use overview::{factor_item, session_item, token_item};

use super::endpoint::{Endpoint, Guarding, Need};
use super::gate::gated;
use super::paths::offers_password_reset;

const HOME: &str = "/account";

pub fn endpoints() -> Vec<Endpoint> {
    vec![
        gated(HOME, Need::SignedIn, overview::page),
        gated("/account/password", Need::SignedIn, password::page),
        gated("/account/protect", Need::Fresh, factors::choose),
        gated("/account/totp", Need::Fresh, factors::totp),
        gated("/account/passkey", Need::Fresh, factors::passkey),
        gated("/account/factor", Need::Fresh, factors::remove),
        gated("/account/recovery", Need::Fresh, factors::recovery),
        gated("/account/token", Need::Fresh, token::page),
        Endpoint {
            is_offered: |config, _| offers_password_reset(config),
            ..Endpoint::form("/account/forgot", Guarding::Open, forgot::page)
        },
        Endpoint::form("/account/link", Guarding::Credentials, link::page),
        Endpoint::form("/account/setup", Guarding::Credentials, setup::page),
    ]
}
