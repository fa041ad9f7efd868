//! Rules that decide nothing, or let in more than they seem to. Where a fix could go two ways, it names the stricter.

use super::is_private;
use crate::config::Route;
use crate::policy::{Access, Rule};

pub fn idle_rules(Access { allow, deny }: &Access) -> Vec<String> {
    let widest = [Rule::Anyone, Rule::Authenticated].into_iter().find(|rule| allow.contains(rule));
    let mut warnings = Vec::new();
    for rule in allow {
        match &widest {
            _ if deny.contains(rule) => {
                warnings
                    .push(format!("\"{rule}\" in allow is shadowed by the same rule in deny; remove it from allow"));
            }
            Some(Rule::Authenticated) if !rule.needs_sign_in() => {}
            Some(widest) if widest != rule => warnings.push(format!(
                "\"{rule}\" is shadowed by \"{widest}\": a visitor needs to match only one rule of allow; to let in no \
                 others, remove \"{widest}\""
            )),
            _ => {}
        }
    }
    warnings
}

/// About the rules that let a visitor in with no sign-in.
pub fn open_rules(route: &Route) -> Vec<String> {
    let Access { allow, deny } = &route.app.access;
    let mut warnings = Vec::new();
    for rule in allow {
        if let Rule::Network(network) = rule
            && network.prefix_len() < 8
            && !is_private(network.addr())
        {
            warnings.push(format!("\"{rule}\" lets in much of the Internet with no sign-in; name your own networks"));
        }
    }
    let Some(open) = allow.iter().find(|rule| !rule.needs_sign_in()) else { return warnings };
    if !route.app.requirements.groups.is_empty() {
        return warnings;
    }
    // A default is meant for the other routes too.
    let is_own = |key| !route.inheritance.has(key);
    if deny.iter().any(Rule::needs_sign_in) && is_own("deny") {
        warnings.push(format!(
            "deny does not hold beside \"{open}\": whoever it names gets in by signing out; to keep them out, allow only \
             those who sign in"
        ));
    }
    let requirements = &route.app.requirements;
    let has_requirement =
        !requirements.mfa.is_empty() && is_own("require_mfa") || requirements.max_age.is_some() && is_own("max_age");
    if has_requirement && !allow.iter().any(Rule::needs_sign_in) {
        warnings.push(format!(
            "\"{open}\" needs no sign-in, so require_mfa and max_age keep nobody out; to ask for both, put the network \
             in \"networks\", and allow \"authenticated\""
        ));
    }
    warnings
}
