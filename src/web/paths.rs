//! The pages that other parts of the site lead to.

use crate::config::Config;

pub const OVERVIEW: &str = "/admin/overview";
pub const IMPORT: &str = "/admin/import";

pub fn offers_password_reset(config: &Config) -> bool {
    config.smtp.as_ref().is_some_and(|smtp| smtp.password_reset)
}
