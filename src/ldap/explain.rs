//! What a client would be told of a user, for `guichet explain`, the console and `doctor`.

use std::sync::Arc;

use super::people::GroupNames;
use super::tree::Tree;
use crate::config::{LdapClient, Outcome};
use crate::identity::User;
use crate::store::{Result, Store};

/// What the rules say, and what follows from that.
pub struct LdapExplanation {
    pub outcome: Outcome,
    pub reason: String,
    /// The user's entry, starting with its `dn`. An attribute comes once for each of its values.
    pub attributes: Vec<(String, String)>,
}

pub async fn explain(
    client: &Arc<LdapClient>,
    user: Option<(&User, &Store)>,
    gave_second_factor: bool,
) -> Result<LdapExplanation> {
    let without_entry = |outcome, reason: String| Ok(LdapExplanation { outcome, reason, attributes: Vec::new() });
    let Some((user, store)) = user else {
        return without_entry(
            Outcome::Login,
            "nobody is signed in, and an anonymous bind reads only the root DSE".to_owned(),
        );
    };
    if user.disabled {
        return without_entry(Outcome::Deny, format!("{} is disabled or expired, so no client sees them", user.name));
    }
    let ruling = client.app.ruling(user.principal());
    if !client.app.admits(user.principal(), None) {
        return without_entry(Outcome::Deny, ruling);
    }

    let own_password = match (client.accept_passwords, user.has_factors || client.requires_mfa()) {
        (false, _) => "does not bind, for want of accept_passwords",
        (true, true) => "does not bind, since they must give a second factor",
        (true, false) => "binds too",
    };
    let (outcome, ruling) = match client.requires_mfa() && !gave_second_factor {
        true => (Outcome::Login, format!("{ruling}, with a second factor")),
        false => (Outcome::Allow, ruling),
    };
    let tree = Tree::new(client.clone());
    let entry = tree.user_entry(user, &GroupNames::read(store).await?.of_user(user, client));
    let mut attributes = vec![("dn".to_owned(), entry.dn)];
    for (name, values) in entry.attributes {
        if name == "entryUUID" || tree.schema().attribute(name).is_some_and(|attribute| !attribute.is_operational) {
            attributes.extend(values.into_iter().map(|value| (name.to_owned(), value)));
        }
    }
    Ok(LdapExplanation { outcome, reason: format!("{ruling}; the user's own password {own_password}"), attributes })
}

/// A warning for each set of groups that `client` cannot tell apart, and so does not see.
pub async fn hidden_groups(client: &LdapClient, store: &Store) -> Result<Vec<String>> {
    let names = GroupNames::read(store).await?;
    let warnings = names.hidden_from(client).into_iter().map(|alike| {
        format!("the groups {alike:?} are one name in LDAP, so the client sees none of them; rename one, or name one in send_groups")
    });
    Ok(warnings.collect())
}
