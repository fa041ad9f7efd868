//! `/account`: where users look after their own account.

mod app_password;
mod factors;
pub mod forgot;
mod launcher;
mod link;
mod overview;
mod password;
mod setup;
mod token;

pub use overview::{factor_item, login_item, session_item, token_item};

use super::endpoint::{Guarding, PageNeed, WebEndpoint};
use super::gate::gated;
use super::paths::offers_password_reset;

const HOME: &str = "/account";

pub fn endpoints() -> Vec<WebEndpoint> {
    vec![
        gated(HOME, PageNeed::SignedIn, overview::page),
        gated("/account/password", PageNeed::SignedIn, password::page),
        gated("/account/protect", PageNeed::Fresh, factors::choose),
        gated("/account/totp", PageNeed::Fresh, factors::totp),
        gated("/account/passkey", PageNeed::Fresh, factors::passkey),
        gated("/account/factor", PageNeed::Fresh, factors::remove),
        gated("/account/recovery", PageNeed::Fresh, factors::recovery),
        gated("/account/token", PageNeed::Fresh, token::page),
        WebEndpoint {
            is_offered: |config, _| config.ldap_server.is_some(),
            ..gated("/account/app-password", PageNeed::Fresh, app_password::page)
        },
        WebEndpoint {
            is_offered: |config, _| offers_password_reset(config),
            ..WebEndpoint::form("/account/forgot", Guarding::Open, forgot::page)
        },
        WebEndpoint::form("/account/link", Guarding::Credentials, link::page),
        WebEndpoint::form("/account/setup", Guarding::Credentials, setup::page),
    ]
}
