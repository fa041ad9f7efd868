//! What the response to a user's bind says of their password. Each kind of directory says it in its own way.

use ldap3::LdapResult;
use ldap3::asn1::{PL, parse_tag};
use ldap3::controls::RawControl;

/// RFC 4511 §4.1.9: constraintViolation, inappropriateAuthentication, invalidCredentials and unwillingToPerform, by
/// which servers refuse a password or a locked account. Any other code speaks of the server.
const REFUSALS: [u32; 4] = [19, 48, 49, 53];
/// 389 Directory Server and its relatives send this unasked, even with a bind that they accept.
const PASSWORD_EXPIRED: &str = "2.16.840.1.113730.3.4.4";
/// The password policy of OpenLDAP and others (draft-behera-ldap-password-policy), which answers only when asked.
const PASSWORD_POLICY: &str = "1.3.6.1.4.1.42.2.27.8.5.1";

/// Why a password does not sign its user in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PasswordRefusal {
    #[error("it is wrong")]
    Wrong,
    /// This is said whatever the password. The others are said only for the right one.
    #[error("the account is locked out (775)")]
    Locked,
    #[error("the password has expired (532)")]
    Expired,
    #[error("the password must be changed (773)")]
    MustChange,
    #[error("the account is disabled or has expired (533, 701)")]
    Disabled,
    #[error("the account may not sign in at this time or from this machine (530, 531)")]
    Restricted,
    /// As a directory other than Active Directory says it.
    #[error("the password has expired, or must be changed")]
    Outdated,
}

/// Asks the server what its password policy says. One that has none ignores it.
pub fn policy_request() -> RawControl {
    RawControl { ctype: PASSWORD_POLICY.to_owned(), crit: false, val: None }
}

/// `None` for a bind that signs the user in, or that failed for a fault of the server's.
///
/// A server may accept a bind only so that the password can be changed, or as one of a few last chances to.
pub fn refusal_in(result: &LdapResult) -> Option<PasswordRefusal> {
    let is_refused = REFUSALS.contains(&result.rc);
    if result.rc != 0 && !is_refused {
        return None;
    }
    // eDirectory says it in the message alone.
    let says_expired = result.text.to_ascii_lowercase().contains("password expired");
    if says_expired || result.ctrls.iter().any(|control| says_outdated(&control.1)) {
        return Some(PasswordRefusal::Outdated);
    }
    is_refused.then(|| of_active_directory(&result.text))
}

fn says_outdated(control: &RawControl) -> bool {
    match control.ctype.as_str() {
        PASSWORD_EXPIRED => true,
        PASSWORD_POLICY => control.val.as_deref().is_some_and(policy_says_outdated),
        _ => false,
    }
}

/// The value is a sequence of an optional warning, tagged 0, and an optional error, tagged 1.
fn policy_says_outdated(value: &[u8]) -> bool {
    const GRACE_LOGINS_LEFT: u64 = 1;
    const EXPIRED: u8 = 0;
    const CHANGE_AFTER_RESET: u8 = 2;
    let parts = parse_tag(value).ok().and_then(|(_, sequence)| sequence.expect_constructed());
    parts.into_iter().flatten().any(|part| match (part.id, part.payload) {
        (0, PL::C(warnings)) => warnings.iter().any(|warning| warning.id == GRACE_LOGINS_LEFT),
        (1, PL::P(error)) => matches!(error.as_slice(), [EXPIRED | CHANGE_AFTER_RESET]),
        _ => false,
    })
}

/// Reads a message such as `80090308: LdapErr: DSID-0C0903A9, comment: AcceptSecurityContext error, data 773, v1db1`.
fn of_active_directory(message: &str) -> PasswordRefusal {
    let code = message.split_once(", data ").and_then(|(_, rest)| rest.split(',').next());
    match code {
        Some("775") => PasswordRefusal::Locked,
        Some("532") => PasswordRefusal::Expired,
        Some("773") => PasswordRefusal::MustChange,
        Some("533" | "701") => PasswordRefusal::Disabled,
        Some("530" | "531") => PasswordRefusal::Restricted,
        _ => PasswordRefusal::Wrong,
    }
}

#[cfg(test)]
mod tests {
    use ldap3::controls::Control;

    use super::*;

    #[test]
    fn a_password_that_is_only_good_for_changing_it_is_refused() {
        const EXPIRING: &str = "2.16.840.1.113730.3.4.5";
        let outdated = Some(PasswordRefusal::Outdated);
        for (rc, text, oid, value, expected) in [
            (0, "", PASSWORD_EXPIRED, b"0".as_slice(), outdated),
            (49, "password expired!", PASSWORD_EXPIRED, b"0", outdated),
            (0, "", EXPIRING, b"3600", None),
            (0, "NDS error: password expired (-223)", "", b"", outdated),
            (0, "", PASSWORD_POLICY, b"\x30\x00", None),
            (0, "", PASSWORD_POLICY, b"\x30\x05\xa0\x03\x80\x01\x3c", None),
            (0, "", PASSWORD_POLICY, b"\x30\x05\xa0\x03\x81\x01\x02", outdated),
            (0, "", PASSWORD_POLICY, b"\x30\x03\x81\x01\x02", outdated),
            (49, "", PASSWORD_POLICY, b"\x30\x03\x81\x01\x01", Some(PasswordRefusal::Wrong)),
            (49, "", PASSWORD_POLICY, b"\x30", Some(PasswordRefusal::Wrong)),
            (52, "", PASSWORD_EXPIRED, b"0", None),
        ] {
            let control = Control(None, RawControl { ctype: oid.to_owned(), crit: false, val: Some(value.to_vec()) });
            let result = LdapResult {
                rc,
                matched: String::new(),
                text: text.to_owned(),
                refs: Vec::new(),
                ctrls: vec![control],
            };
            assert_eq!(refusal_in(&result), expected, "{rc} {oid} {value:?}");
        }
    }
}
