//! What is served at each origin: routes, the provider and the gateway's own pages.

use std::collections::HashMap;
use std::sync::Arc;

use super::address::{Address, Origin, Scheme, wildcard_of};
use super::route::Route;
use crate::policy::{PathTree, Prefix};

/// The gateway's own pages on every guarded origin.
pub const GATEWAY_PATH: &str = "/.guichet";

/// First segments that the provider keeps below the issuer, whether or not it serves them today.
const PROVIDER_SEGMENTS: &[&str] = &[
    ".well-known",
    "account",
    "admin",
    "authorize",
    "device",
    "introspect",
    "keys",
    "logout",
    "par",
    "providers",
    "revoke",
    "session",
    "token",
    "userinfo",
];

/// What serves a path: the provider, the gateway's own pages, or routes.
#[derive(Debug)]
pub enum Place {
    Provider,
    Gateway,
    /// The routes that share one `from`, in the order of the file.
    Routes(Vec<Arc<Route>>),
}

/// One origin, and what serves each path on it.
#[derive(Debug)]
pub struct Site {
    pub origin: Arc<Origin>,
    pub places: PathTree<Place>,
}

/// Sites by lower-case host.
#[derive(Debug, Default)]
pub struct Sites(HashMap<String, Vec<Site>>);

impl Sites {
    /// A host that is named anywhere takes nothing from a wildcard.
    pub fn on_host(&self, host: &str) -> &[Site] {
        self.0.get(host).or_else(|| self.0.get(&wildcard_of(host)?)).map_or(&[], Vec::as_slice)
    }

    pub fn get(&self, scheme: Scheme, host: &str, port: u16) -> Option<&Site> {
        self.on_host(host).iter().find(|site| site.origin.scheme == scheme && site.origin.port == port)
    }

    pub fn at(&self, origin: &Origin) -> Option<&Site> {
        self.get(origin.scheme, &origin.host.to_string(), origin.port)
    }

    pub fn origins(&self) -> impl Iterator<Item = &Origin> {
        self.0.values().flatten().map(|site| &*site.origin)
    }

    pub(super) fn with_provider(issuer: &Address) -> Self {
        let mut sites = Self::default();
        sites.change(&issuer.origin, |places| {
            *places.slot(&issuer.prefix) = Some((issuer.prefix.clone(), Place::Provider));
        });
        sites
    }

    pub(super) fn add(&mut self, route: Arc<Route>, issuer: &Address) -> Result<(), String> {
        let from = route.from.clone();
        let reserved = Prefix::parse(GATEWAY_PATH)?;
        if reserved.leading_to(&from.prefix).is_some() {
            return Err(format!("{GATEWAY_PATH} is reserved for guichet's own pages; choose another path"));
        }
        if from.origin == issuer.origin
            && let Some(below) = issuer.prefix.leading_to(&from.prefix)
            && below.first().is_none_or(|segment| PROVIDER_SEGMENTS.contains(&segment.as_str()))
        {
            return Err(format!(
                "{from} is taken by the issuer; give the issuer its own host, or its own path, as in \"{}/auth\"",
                issuer.origin
            ));
        }
        self.change(&from.origin, |places| {
            *places.slot(&reserved) = Some((reserved.clone(), Place::Gateway));
            match places.slot(&from.prefix).get_or_insert_with(|| (from.prefix.clone(), Place::Routes(Vec::new()))) {
                (prefix, Place::Routes(routes)) if *prefix == from.prefix => {
                    if let Some(earlier) = routes.iter().find(|earlier| earlier.shadows(&route)) {
                        return Err(format!(
                            "this route is never reached: the one on line {} has the same \"from\" and takes all \
                             its requests; merge them, or put first the one with \"methods\" or \"networks\"",
                            earlier.line
                        ));
                    }
                    routes.push(route);
                    Ok(())
                }
                (other, _) => {
                    Err(format!("an app could confuse this path with {:?}; keep one spelling", other.as_str()))
                }
            }
        })
    }

    /// Whether requests for `address`, as it is written, get there.
    pub(super) fn reaches(&self, address: &Address) -> bool {
        self.at(&address.origin).is_some_and(|site| site.places.find(&format!("{}/", address.prefix.as_str())).is_ok())
    }

    fn change<T>(&mut self, origin: &Origin, change: impl FnOnce(&mut PathTree<Place>) -> T) -> T {
        let sites = self.0.entry(origin.host.to_string()).or_default();
        if let Some(site) = sites.iter_mut().find(|site| *site.origin == *origin) {
            return change(&mut site.places);
        }
        let mut places = PathTree::default();
        let outcome = change(&mut places);
        sites.push(Site { origin: Arc::new(origin.clone()), places });
        outcome
    }
}
