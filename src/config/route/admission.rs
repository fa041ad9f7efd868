//! The keys of a route that say who may enter.

use std::fmt;
use std::sync::Arc;

use serde::de::{self, Deserialize, Deserializer, Visitor};
use unicode_normalization::UnicodeNormalization;

use super::RouteTable;
use crate::config::LdapClient;
use crate::config::application::Requirements;
use crate::config::file::error::{Blame, Checked};
use crate::config::file::spanned::Spanned;
use crate::config::file::values::{Text, unwrap_all};
use crate::policy::{Access, Rule};

/// `require_mfa`: true, false, or a list of rules.
pub struct MfaRules(Vec<Rule>);

impl RouteTable {
    pub(in crate::config) fn requirements(&mut self) -> Checked<Requirements> {
        let requirements = Requirements {
            groups: self.require_groups.iter().map(group_name).collect::<Checked<_>>()?,
            mfa: self.require_mfa.take().map_or(Vec::new(), |rules| rules.into_inner().0),
            max_age: self.max_age.take().map(|age| age.0),
            ldap_client: None,
        };
        if !self.allow.get_ref().iter().any(|rule| rule.get_ref().0 == Rule::Anyone) {
            return Ok(requirements);
        }
        let contradictions = [
            ("require_mfa", "a second factor", !requirements.mfa.is_empty()),
            ("require_groups", "groups", !requirements.groups.is_empty()),
            ("max_age", "a recent sign-in", requirements.max_age.is_some()),
        ];
        for (key, what, is_set) in contradictions {
            if is_set && !self.inheritance.has(key) {
                return self
                    .from
                    .blame(format!("a route that allows \"anyone\" cannot require {what}; keep one of the two"));
            }
        }
        Ok(requirements)
    }
}

impl Requirements {
    /// Adds what the route's `ldap_client` asks of its users.
    pub(super) fn with_client(mut self, client: Option<Arc<LdapClient>>) -> Self {
        if client.as_ref().is_some_and(|client| client.requires_mfa()) {
            self.mfa = vec![Rule::Authenticated];
        }
        Self { ldap_client: client, ..self }
    }
}

pub(in crate::config) fn access(allow: Vec<Rule>, deny: Vec<Spanned<Text<Rule>>>) -> Checked<Access> {
    if let Some(rule) = deny.iter().find(|rule| matches!(rule.get_ref().0, Rule::Anyone | Rule::Authenticated)) {
        return rule.blame("\"deny\" takes \"group:NAME\" and \"user:NAME\"; to let nobody in, write allow = []");
    }
    Ok(Access { allow, deny: deny.into_iter().map(|rule| rule.into_inner().0).collect() })
}

fn group_name(name: &Spanned<String>) -> Checked<String> {
    let text = name.get_ref();
    if let Some(bare) = text.strip_prefix("group:") {
        return name.blame(format!("require_groups takes names, and not rules; write {bare:?}"));
    }
    if text.is_empty() || text.trim() != text {
        return name.blame("a group's name is not empty, and has no space around it");
    }
    Ok(text.nfc().collect())
}

impl<'de> Deserialize<'de> for MfaRules {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;

        impl<'de> Visitor<'de> for Reader {
            type Value = Vec<Rule>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("true or false, without quotes, or a list of rules, such as [\"group:admins\"]")
            }

            fn visit_bool<E: de::Error>(self, is_required: bool) -> Result<Vec<Rule>, E> {
                Ok(if is_required { vec![Rule::Authenticated] } else { Vec::new() })
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Vec<Rule>, A::Error> {
                Deserialize::deserialize(de::value::SeqAccessDeserializer::new(list)).map(unwrap_all)
            }
        }

        deserializer.deserialize_any(Reader).map(Self)
    }
}
