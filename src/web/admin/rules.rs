//! Access rules, in plain words.

use crate::config::{Application, Client, LdapClient, Route};
use crate::policy::{Access, Rule};
use crate::web::Locale;

const MAX_RULES_IN_SUMMARY: usize = 4;

/// Who is let in, for one cell of a table.
pub fn summary(locale: Locale, access: &Access) -> String {
    let mut words: Vec<String> =
        access.allow.iter().take(MAX_RULES_IN_SUMMARY).map(|rule| whom(locale, rule)).collect();
    if access.allow.len() > MAX_RULES_IN_SUMMARY {
        words.push("…".to_owned());
    }
    let text = if words.is_empty() { locale.say("whom-nobody") } else { words.join(", ") };
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn of_route(locale: Locale, route: &Route) -> Vec<String> {
    let mut sentences = of_application(locale, &route.app);
    let mut add_list = |key, items| sentences.extend(listing(locale, key, items));
    let max_age = route.app.requirements.max_age.map(|age| humantime::format_duration(age).to_string());
    add_list("rule-max-age", Vec::from_iter(max_age));
    add_list("rule-methods", route.methods.iter().map(ToString::to_string).collect());
    add_list("rule-networks", route.networks.iter().map(ToString::to_string).collect());
    add_list("rule-ldap-client", Vec::from_iter(route.identity.ldap_client.iter().map(|client| client.id.clone())));
    if route.from.path.is_exact() {
        sentences.push(locale.say("rule-exact"));
    }
    if route.accept_tokens {
        sentences.push(locale.say("rule-tokens"));
    }
    sentences
}

pub fn of_client(locale: Locale, client: &Client) -> Vec<String> {
    let mut sentences = of_application(locale, &client.app);
    if client.consent {
        sentences.push(locale.say("rule-consent"));
    }
    sentences
}

pub fn of_ldap_client(locale: Locale, client: &LdapClient) -> Vec<String> {
    let mut sentences = of_application(locale, &client.app);
    let kinds = [(client.app_passwords, "rule-app-passwords"), (client.accept_passwords, "rule-own-passwords")];
    sentences.extend(kinds.into_iter().filter(|(binds, _)| *binds).map(|(_, key)| locale.say(key)));
    sentences
}

pub fn of_application(locale: Locale, Application { access, requirements, .. }: &Application) -> Vec<String> {
    let list = |rules: &[Rule]| rules.iter().map(|rule| whom(locale, rule)).collect::<Vec<_>>().join(", ");
    let allowed = if access.allow.is_empty() { locale.say("whom-nobody") } else { list(&access.allow) };
    let mut sentences = vec![locale.say_of("rule-allow", &allowed)];
    if !access.deny.is_empty() {
        sentences.push(locale.say_of("rule-deny", &list(&access.deny)));
    }
    sentences.extend(listing(locale, "rule-groups", requirements.groups.clone()));
    sentences.extend(listing(locale, "rule-mfa", requirements.mfa.iter().map(|rule| whom(locale, rule)).collect()));
    sentences
}

fn listing(locale: Locale, key: &str, items: Vec<String>) -> Option<String> {
    (!items.is_empty()).then(|| locale.say_of(key, &items.join(", ")))
}

fn whom(locale: Locale, rule: &Rule) -> String {
    match rule {
        Rule::Anyone => locale.say("whom-anyone"),
        Rule::Authenticated => locale.say("whom-authenticated"),
        Rule::Group(name) => locale.say_of("whom-group", name),
        Rule::User(name) => locale.say_of("whom-user", name),
        Rule::Network(network) => locale.say_of("whom-network", &network.to_string()),
    }
}
