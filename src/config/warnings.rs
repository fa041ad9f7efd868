//! What a valid file probably does not mean: routes and rules that decide nothing, and risky settings.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};

use http::Method;
use ipnet::IpNet;
use secrecy::ExposeSecret;
use url::Host;

use super::{Address, Admission, Client, Config, Endpoint, Origin, ProviderSettings, Route, Scheme, wildcard_of};
use crate::policy::{Access, Rule};

const MIN_SECRET_CHARACTERS: usize = 16;

impl Config {
    /// Each starts with `file:line`.
    pub fn warnings(&self) -> Vec<String> {
        let mut all = self.risky_listeners();
        let mut add = |place: &str, texts: Vec<String>| all.extend(texts.iter().map(|text| format!("{place}: {text}")));
        add(&self.issuer.place, in_clear(&self.issuer.address.origin).into_iter().collect());
        let mut earlier: HashMap<String, Vec<&Route>> = HashMap::new();
        for route in &self.routes {
            let at_same_address = earlier.entry(route.from.to_string()).or_default();
            add(&route.place, shadowed(route, at_same_address).into_iter().collect());
            at_same_address.push(route);
            add(&route.place, self.hidden_wildcard(route));
            add(&route.place, self.risky_route(route));
            add(&route.allow_place, idle_rules(&route.access));
        }
        let mut clients: Vec<&Client> = self.clients.values().filter(|client| !client.is_gateway()).collect();
        clients.sort_by_key(|client| &client.id);
        for client in clients {
            add(&client.place, [idle_rules(&client.access), risky_client(client)].concat());
        }
        for directory in &self.directories {
            let exposed =
                directory.exposed_servers().map(|url| format!("passwords travel unencrypted to {url}; use ldaps://"));
            add(&directory.mapping.place, exposed.chain(expired(directory.trust.accepts_expired)).collect());
        }
        for provider in &self.identity_providers {
            add(&provider.mapping.place, risky_provider(provider));
        }
        all
    }

    fn risky_listeners(&self) -> Vec<String> {
        let server = &self.server;
        let places = &server.places;
        let wide =
            server.trusted_proxies.iter().filter(|network| network.prefix_len() < 8 && !is_private(network.addr()));
        let wide = wide.map(|network| {
            format!(
                "{}: trusted_proxies has {network}, so strangers can claim any address; list only your proxies",
                places.trusted_proxies
            )
        });
        let inner = [
            (&places.metrics, "metrics", server.metrics, "it asks for no password and names every route"),
            (&places.forward_auth, "forward_auth", server.forward_auth, "its answers hold credentials, unencrypted"),
        ];
        let exposed = inner.into_iter().filter_map(|(place, key, address, risk)| {
            let address = address.filter(|address| !is_private(address.ip()))?;
            Some(format!("{place}: {key} listens on {address}, and {risk}; choose a loopback or private address"))
        });
        wide.chain(exposed).collect()
    }

    /// A host that is named takes nothing from a wildcard, so a path that the wildcard guards may be open there.
    fn hidden_wildcard(&self, route: &Route) -> Vec<String> {
        let Address { origin, prefix } = &route.from;
        if !origin.is_wildcard() {
            return Vec::new();
        }
        let hides = |named: &&Origin| {
            let found = || self.sites.at(named)?.places.find(&format!("{}/", prefix.as_str())).ok().flatten();
            (named.scheme, named.port) == (origin.scheme, origin.port)
                && wildcard_of(&named.host_name()) == Some(origin.host_name())
                && found().is_some_and(|(own, _)| own != prefix)
        };
        let warn = |named: &Origin| {
            format!(
                "this route is shadowed on {named}, which is named elsewhere and takes nothing from a wildcard; give \
                 it a route for {}",
                prefix.as_str()
            )
        };
        let mut warnings: Vec<String> = self.sites.origins().filter(hides).map(warn).collect();
        warnings.sort();
        warnings
    }

    fn risky_route(&self, route: &Route) -> Vec<String> {
        let mut warnings: Vec<String> = in_clear(&route.from.origin).into_iter().collect();
        warnings.extend(expired(route.upstream.as_ref().is_some_and(|upstream| upstream.accepts_expired_certificate)));
        for origin in route.upstream.iter().flat_map(|upstream| &upstream.endpoints).filter_map(Endpoint::origin) {
            let address = match origin.host {
                Host::Ipv4(address) => IpAddr::from(address),
                Host::Ipv6(address) => address.into(),
                Host::Domain(_) if origin.is_loopback() => [127, 0, 0, 1].into(),
                Host::Domain(_) => continue,
            };
            let reaches = |listener: SocketAddr| {
                listener.port() == origin.port
                    && (listener.ip() == address || listener.ip().is_unspecified() && address.is_loopback())
            };
            if self.server.forward_auth.is_some_and(reaches) {
                warnings.push(format!(
                    "{origin} is the forward_auth listener, whose answers hold credentials; give the app's address"
                ));
            } else if origin.scheme == Scheme::Http && !is_private(address) {
                warnings.push(format!("identities travel unencrypted to {origin}, a public address; use https://"));
            }
        }
        warnings
    }
}

/// One route that takes all of a later one's requests is an error. This finds several that do so together.
fn shadowed(route: &Route, earlier: &[&Route]) -> Option<String> {
    let everywhere = || ["0.0.0.0/0", "::/0"].iter().filter_map(|text| text.parse().ok()).collect::<Vec<IpNet>>();
    let networks = |route: &Route| if route.networks.is_empty() { everywhere() } else { route.networks.clone() };
    // `None` stands for a method that no route lists.
    let is_taken = |method: Option<&Method>| {
        let takers =
            earlier.iter().filter(|other| method.map_or(other.methods.is_empty(), |it| other.takes_method(it)));
        let taken = IpNet::aggregate(&takers.flat_map(|other| networks(other)).collect());
        networks(route).iter().all(|inner| taken.iter().any(|outer| outer.contains(inner)))
    };
    let all_taken =
        if route.methods.is_empty() { is_taken(None) } else { route.methods.iter().map(Some).all(is_taken) };
    all_taken.then(|| {
        let lines: Vec<String> = earlier.iter().map(|other| other.line.to_string()).collect();
        format!("this route is shadowed: those on lines {} take all its requests; put it first", lines.join(", "))
    })
}

fn idle_rules(Access { allow, deny }: &Access) -> Vec<String> {
    let widest = [Rule::Anyone, Rule::Authenticated].into_iter().find(|rule| allow.contains(rule));
    let idle = |rule: &Rule| match &widest {
        _ if deny.contains(rule) => {
            Some(format!("\"{rule}\" in allow is shadowed by the same rule in deny; remove one"))
        }
        Some(widest) if widest != rule => Some(format!(
            "\"{rule}\" is shadowed by \"{widest}\": a visitor needs to match only one rule of allow; remove one"
        )),
        _ => None,
    };
    let mut warnings: Vec<String> = allow.iter().filter_map(idle).collect();
    if widest == Some(Rule::Anyone) && !deny.is_empty() {
        warnings.push("deny does not hold beside \"anyone\": whoever it names gets in by signing out".to_owned());
    }
    warnings
}

fn risky_client(client: &Client) -> Vec<String> {
    let is_short =
        client.secret.as_ref().is_some_and(|secret| secret.expose_secret().chars().count() < MIN_SECRET_CHARACTERS);
    let short = is_short.then(|| {
        format!("this client's secret is short enough to guess; use {MIN_SECRET_CHARACTERS} random characters or more")
    });
    let open = client.open_introspection.then(|| {
        "with open_introspection, whoever finds a token of this client can learn whose it is, with no secret".to_owned()
    });
    let redirects = client.redirect_uris.iter().filter_map(|uri| in_clear(&Origin::of_uri(uri)?));
    short.into_iter().chain(open).chain(redirects).collect()
}

fn risky_provider(provider: &ProviderSettings) -> Vec<String> {
    let by_address = provider.allow.iter().any(|rule| matches!(rule, Admission::Email(_) | Admission::Domain(_)));
    let risks = [
        (
            provider.allow.contains(&Admission::Authenticated) && provider.origin.host_name() == "accounts.google.com",
            "\"authenticated\" lets in everyone who has a Google account; use \"claim:hd=DOMAIN\" or \"email:ADDRESS\"",
        ),
        (provider.trust_email && by_address, "with trust_email, whoever can set their own address there can fit allow"),
        (
            provider.name_claim != "email" && provider.mapping.name_suffix.is_empty(),
            "with no name_suffix, whoever can choose their name there can take one that a rule or an app knows",
        ),
    ];
    let risks = risks.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned());
    risks.chain(in_clear(&provider.origin)).chain(expired(provider.trust.accepts_expired)).collect()
}

fn expired(is_accepted: bool) -> Option<String> {
    let risk = "with insecure_expired_certificate, whoever has an old key of that server can pose as it; renew the \
                certificate, and remove this key";
    is_accepted.then(|| risk.to_owned())
}

fn in_clear(origin: &Origin) -> Option<String> {
    (origin.scheme == Scheme::Http && !origin.is_loopback())
        .then(|| format!("with insecure_http, whoever is on the way to {origin} can take sessions; use https://"))
}

/// Out of the Internet's reach. The unspecified address, which stands for all of a machine's, is not.
fn is_private(address: IpAddr) -> bool {
    match address.to_canonical() {
        // RFC 6598's 100.64.0.0/10 is common in overlay networks.
        IpAddr::V4(v4) => {
            v4.is_loopback() || v4.is_private() || v4.is_link_local() || matches!(v4.octets(), [100, 64..128, ..])
        }
        IpAddr::V6(v6) => v6.is_loopback() || v6.is_unique_local() || v6.is_unicast_link_local(),
    }
}
