//! Routes and clients as an administrator may see them: who may enter, and never a secret.

use serde_json::{Value, json};

use super::{Client, Config};
use crate::policy::Rule;

impl Config {
    pub fn route_summaries(&self) -> Vec<Value> {
        let summaries = self.routes.iter().map(|route| {
            json!({
                "from": route.from.to_string(),
                "name": route.app.name,
                "to": route.upstream.iter().flat_map(|upstream| &upstream.endpoints).map(ToString::to_string).collect::<Vec<_>>(),
                "forward_auth": route.upstream.is_none(),
                "allow": texts(&route.app.access.allow),
                "deny": texts(&route.app.access.deny),
                "methods": texts(&route.methods),
                "networks": texts(&route.networks),
                "exact": route.from.path.is_exact(),
                "require_groups": route.app.requirements.groups,
                "require_mfa": !route.app.requirements.mfa.is_empty(),
                "require_mfa_for": texts(route.app.requirements.mfa.strip_prefix(&[Rule::Authenticated]).unwrap_or(&route.app.requirements.mfa)),
                "max_age": route.app.requirements.max_age.map(|age| humantime::format_duration(age).to_string()),
                "accept_tokens": route.accept_tokens,
                "ldap_client": route.identity.ldap_client.as_ref().map(|client| &client.id),
            })
        });
        summaries.collect()
    }

    pub fn client_summaries(&self) -> Vec<Value> {
        let mut clients: Vec<&Client> = self.clients.values().filter(|client| !client.is_gateway()).collect();
        clients.sort_by_key(|client| &client.id);
        let summaries = clients.into_iter().map(|client| {
            json!({
                "id": client.id,
                "name": client.app.title(),
                "public": client.is_public(),
                "redirect_uris": client.redirect_uris,
                "allow": texts(&client.app.access.allow),
                "deny": texts(&client.app.access.deny),
                "require_mfa": !client.app.requirements.mfa.is_empty(),
                "protocol": "openid",
            })
        });
        let of_ldap = self.ldap_clients.values().map(|client| {
            json!({
                "id": client.id,
                "name": client.app.title(),
                "public": false,
                "redirect_uris": [],
                "allow": texts(&client.app.access.allow),
                "deny": texts(&client.app.access.deny),
                "require_mfa": client.requires_mfa(),
                "protocol": "ldap",
                "base_dn": client.base_dn,
                "accept_passwords": client.accept_passwords,
            })
        });
        let of_cas = self.cas_clients.iter().map(|client| {
            json!({
                "id": client.id,
                "name": client.app.title(),
                "public": true,
                "redirect_uris": client.service_url_texts(),
                "allow": texts(&client.app.access.allow),
                "deny": texts(&client.app.access.deny),
                "require_mfa": !client.app.requirements.mfa.is_empty(),
                "protocol": "cas",
            })
        });
        summaries.chain(of_ldap).chain(of_cas).collect()
    }
}

fn texts(items: &[impl ToString]) -> Vec<String> {
    items.iter().map(ToString::to_string).collect()
}
