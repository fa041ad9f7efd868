//! How strong a sign-in is (`acr`), and how strong a request wants it.

use crate::identity::is_multi_factor;
use crate::store::Terms;

pub const PASSWORD_ACR: &str = "urn:guichet:acr:password";
pub const MFA_ACR: &str = "urn:guichet:acr:mfa";

/// Whether the first of these preferences that is known asks for a second factor.
pub fn prefers_mfa<'a>(values: impl IntoIterator<Item = &'a str>) -> bool {
    values.into_iter().find(|value| [PASSWORD_ACR, MFA_ACR].contains(value)) == Some(MFA_ACR)
}

/// The strongest class that the sign-in meets, unless the request insisted on the weaker one, which it meets too.
pub fn acr_of(terms: &Terms) -> &'static str {
    if is_multi_factor(&terms.amr) && terms.acr.as_deref() != Some(PASSWORD_ACR) { MFA_ACR } else { PASSWORD_ACR }
}
