//! What guards each of the provider's addresses. The gate enforces this list, and `explain` reads it.

use std::time::Duration;

use crate::config::Config;

/// How recent a sign-in must be to open a page that changes how the user signs in.
pub const FRESH_TO_OPEN: Duration = Duration::from_secs(300);

/// What a page requires of its user. On every page, a user who has a second factor must also have given it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    SignedIn,
    /// A recent sign-in.
    Fresh,
    Admin,
}

/// What stands between a request and an address.
#[derive(Clone, Copy)]
pub enum Guarding {
    Open,
    /// A secret or a token in the request itself.
    Credentials,
    /// The rules of the client that the request names.
    Authorization,
    Gate(Need),
}

const READ: &[&str] = &["GET", "HEAD"];
const FORM: &[&str] = &["GET", "HEAD", "POST"];
const DOCUMENT: &[&str] = &["GET", "HEAD", "OPTIONS"];
const CALL: &[&str] = &["POST", "OPTIONS"];

/// For a path below the issuer: what guards it, and the methods that it takes.
pub fn describe(config: &Config, path: &str) -> Option<(Guarding, &'static [&'static str])> {
    if let Some(need) = need_at(path) {
        return Some((Guarding::Gate(need), FORM));
    }
    if path.strip_prefix(crate::scim::PATH).is_some_and(|rest| rest.is_empty() || rest.starts_with('/')) {
        return Some((Guarding::Credentials, &["GET", "POST", "PUT", "PATCH", "DELETE"]));
    }
    if let Some((name, page)) = path.strip_prefix("/providers/").and_then(|rest| rest.split_once('/')) {
        config.identity_providers.iter().find(|provider| provider.mapping.name == name)?;
        return match page {
            "callback" => Some((Guarding::Credentials, FORM)),
            "logout" => Some((Guarding::Credentials, &["POST"])),
            _ => None,
        };
    }
    Some(match path {
        "" | "/" => (Guarding::Open, READ),
        "/authorize" => (Guarding::Authorization, FORM),
        "/device" | "/logout" | "/session" => (Guarding::Open, FORM),
        "/account/link" | "/account/setup" => (Guarding::Credentials, FORM),
        "/account/forgot" if super::account::forgot::is_offered(config) => (Guarding::Open, FORM),
        "/keys" | "/.well-known/openid-configuration" | "/.well-known/oauth-authorization-server" => {
            (Guarding::Open, DOCUMENT)
        }
        "/token" | "/introspect" | "/revoke" | "/par" | "/device/authorize" => (Guarding::Credentials, CALL),
        "/userinfo" => (Guarding::Credentials, &["GET", "POST", "OPTIONS"]),
        _ => return None,
    })
}

/// `None` for a page that is not behind the gate.
pub fn need_at(path: &str) -> Option<Need> {
    match path {
        "/account" | "/account/password" => Some(Need::SignedIn),
        "/account/protect" | "/account/totp" | "/account/passkey" | "/account/factor" | "/account/recovery"
        | "/account/token" => Some(Need::Fresh),
        "/admin"
        | "/admin/user"
        | "/admin/invite"
        | "/admin/issued"
        | "/admin/groups"
        | "/admin/sessions"
        | "/admin/apps"
        | "/admin/audit"
        | "/admin/overview"
        | "/admin/app"
        | "/admin/import"
        | "/admin/export"
        | "/admin/provisioning" => Some(Need::Admin),
        _ => None,
    }
}
