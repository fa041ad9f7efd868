//! Routes that take other requests than they seem to.

use std::collections::{HashMap, HashSet};

use http::Method;
use ipnet::IpNet;

use crate::config::address::Pattern;
use crate::config::{Config, Origin, Route, wildcard_of};
use crate::policy::{PathPattern, Rule};

/// What a route is compared with. It is indexed once, so that the work grows in step with the number of routes.
pub(super) struct Neighbours<'a> {
    config: &'a Config,
    /// Named origins, by the wildcard that would take their host.
    named: HashMap<String, Vec<&'a Origin>>,
    /// The origin and the path of each route that has no `*` in its path.
    starts: HashSet<(&'a str, &'a str)>,
}

impl<'a> Neighbours<'a> {
    pub(super) fn new(config: &'a Config) -> Self {
        let mut named: HashMap<String, Vec<&Origin>> = HashMap::new();
        for origin in config.sites.origins() {
            if let Some(wildcard) = wildcard_of(&origin.host_name()) {
                named.entry(wildcard).or_default().push(origin);
            }
        }
        let plain = config.routes.iter().map(|route| &route.from).filter(|from| !from.path.has_star());
        Self { config, named, starts: plain.map(|from| (from.origin.as_str(), from.prefix.as_str())).collect() }
    }

    /// A host that is named takes nothing from a wildcard, so a path that the wildcard guards may be open there.
    pub(super) fn hidden_wildcard(&self, route: &Route) -> Vec<String> {
        let Pattern { origin, path, .. } = &route.from;
        if !origin.is_wildcard() {
            return Vec::new();
        }
        let hides = |named: &&Origin| {
            (named.scheme, named.port) == (origin.scheme, origin.port)
                && *named != origin
                && self.serves_by_wider_route(named, path)
        };
        let warn = |named: &Origin| {
            format!(
                "this route is shadowed on {named}, which is named elsewhere and takes nothing from a wildcard; give \
                 it a route for {path}"
            )
        };
        let named = self.named.get(&origin.host_name()).into_iter().flatten().copied();
        let mut warnings: Vec<String> = named.filter(hides).map(warn).collect();
        warnings.sort();
        warnings
    }

    fn serves_by_wider_route(&self, origin: &Origin, path: &PathPattern) -> bool {
        let Some(site) = self.config.sites.at(origin) else { return false };
        let own = || site.routes.iter().map(|route| &route.from.path);
        let has_same_path =
            own().any(|own| own.lies_within(path) && path.lies_within(own) && !path.is_narrower_than(own));
        !has_same_path
            && own().any(|own| {
                path.is_narrower_than(own) && (!own.is_exact() || own.depth() == path.depth()) || own.crosses(path)
            })
    }

    /// In most tools, `/admin/*` is how to guard all of `/admin`.
    pub(super) fn uncovered_start(&self, route: &Route) -> Option<String> {
        let Pattern { origin, path, prefix } = &route.from;
        let is_open = route.app.access.allow.contains(&Rule::Anyone);
        if is_open || path.is_exact() || path.to_string() != format!("{}/*", prefix.as_str()) {
            return None;
        }
        if self.starts.contains(&(origin.as_str(), prefix.as_str())) {
            return None;
        }
        Some(format!(
            "\"{path}\" does not take \"{}/\" itself; a path covers all that is below it, so write \"{}\"",
            prefix.as_str(),
            route.from.start()
        ))
    }

    pub(super) fn idle_dependencies(&self, route: &Route) -> Vec<String> {
        let mut warnings = Vec::new();
        for dependency in &route.depends_on {
            if !self.config.sites.at(dependency).is_some_and(|site| site.is_guarded()) {
                warnings.push(format!("depends_on has {dependency}, which no route guards, so it opens nothing there"));
            } else if is_other_site(&route.from.origin, dependency) {
                warnings.push(format!(
                    "depends_on has {dependency}, which browsers take for another site, so they keep its cookies from \
                     this app's pages; put both hosts under one domain"
                ));
            }
        }
        warnings
    }
}

/// Whether the two surely have no registrable domain in common. That takes two labels at least.
fn is_other_site(one: &Origin, other: &Origin) -> bool {
    let ending = |origin: &Origin| origin.host_name().rsplit('.').take(2).map(str::to_owned).collect::<Vec<_>>();
    one.scheme != other.scheme || ending(one) != ending(other)
}

/// One route that takes all of a later one's requests is an error. This finds several that do so together.
pub(super) fn shadowed(route: &Route, earlier: &[&Route]) -> Option<String> {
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
        let lines: Vec<String> = earlier.iter().map(|other| other.line_seen_from(route)).collect();
        format!(
            "this route is shadowed: those on lines {} take all its requests; remove it, or narrow those",
            lines.join(", ")
        )
    })
}
