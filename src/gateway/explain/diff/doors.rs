//! The places at which two configurations may let different people in, and what each says of a visitor there.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use http::Method;

use crate::config::{Application, Client, Config, NOBODYS_ADDRESS, Route, SitePart};
use crate::gateway::access::decision::SignedInUser;
use crate::gateway::access::route::{RouteMatch, match_route};
use crate::gateway::explain::dry_run::raw_target;
use crate::gateway::explain::question::Question;
use crate::gateway::request::target::Target;
use crate::policy::{Principal, Rule};

/// Stands for a `*`, and for a path below a route's own, since no file is likely to name it.
const ANY: &str = "x0any0x";
const USUAL_METHODS: [Method; 6] =
    [Method::GET, Method::POST, Method::PUT, Method::DELETE, Method::PATCH, Method::OPTIONS];

/// How far a user gets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    Refused,
    WithSecondFactor,
    Allowed,
}

/// One route's address, one client or the console, in each way that it can be asked for.
pub struct Place<'a> {
    pub label: String,
    pub doors: Vec<Door<'a>>,
}

/// One way to ask for a place, and what guards it in the old and in the new configuration.
pub struct Door<'a> {
    /// `None` stands for all those that no route there names.
    pub method: Option<Method>,
    /// The network that the request comes from, if rules name one.
    pub network: Option<String>,
    pub old: Lock<'a>,
    pub new: Lock<'a>,
}

/// What decides at a door.
pub enum Lock<'a> {
    /// There is nothing there, or it takes no such request.
    Shut,
    Routes(RouteMatch<'a>),
    Client(&'a Application),
    Console {
        group: &'a str,
        needs_mfa: bool,
    },
}

/// Those whose rules are not the same in both.
pub fn changed_places<'a>(old: &'a Config, new: &'a Config) -> Vec<Place<'a>> {
    let addresses: BTreeMap<String, String> =
        old.routes.iter().chain(&new.routes).map(|route| sample_of(route)).collect();
    let mut places =
        Vec::from_iter(addresses.into_iter().filter_map(|(url, label)| route_place(old, new, &url, label)));

    let only_door = |label, old, new| Place { label, doors: vec![Door { method: None, network: None, old, new }] };
    let ids: BTreeSet<&String> =
        old.direct_applications().chain(new.direct_applications()).map(|app| &app.id).collect();
    for id in ids {
        let lock = |config: &'a Config| {
            config.application(id).filter(|_| config.clients.get(id).is_none_or(Client::signs_users_in))
        };
        let [before, after] = [old, new].map(lock);
        if before.map(rules_of) != after.map(rules_of) {
            let id = before.or(after).map(Application::client_id).unwrap_or_default();
            let [before, after] = [before, after].map(|app| app.map_or(Lock::Shut, Lock::Client));
            places.push(only_door(format!("the client {id:?}"), before, after));
        }
    }
    let [before, after] =
        [old, new].map(|config| (config.accounts.admin_group.as_str(), config.accounts.admin_requires_mfa));
    if before != after {
        let [before, after] = [before, after].map(|(group, needs_mfa)| Lock::Console { group, needs_mfa });
        places.push(only_door("the admin console".to_owned(), before, after));
    }
    places
}

/// A URL that `route` takes and no narrower route does, and what a report calls it.
fn sample_of(route: &Route) -> (String, String) {
    let from = route.from.to_string();
    let url = from.replace('*', ANY);
    if route.from.path.is_exact() { (url, format!("{from} (exact)")) } else { (format!("{url}/{ANY}"), from) }
}

fn route_place<'a>(old: &'a Config, new: &'a Config, url: &str, label: String) -> Option<Place<'a>> {
    let [before, after] = [old, new].map(|config| routes_at(config, url));
    let terms = |route: &&'a Route| (rules_of(&route.app), &route.methods, &route.networks);
    if before.iter().map(terms).eq(after.iter().map(terms)) {
        return None;
    }

    let mut methods: Vec<Method> = Vec::new();
    let mut networks = BTreeSet::new();
    for route in before.iter().chain(&after) {
        methods.extend(route.methods.iter().cloned());
        networks.extend(route.networks.iter().copied());
        networks.extend(
            all_rules(&route.app)
                .filter_map(|rule| if let Rule::Network(network) = rule { Some(*network) } else { None }),
        );
    }
    methods.sort_by(|one, other| one.as_str().cmp(other.as_str()));
    methods.dedup();
    // One that no route names stands for all the rest.
    let named = methods.len();
    methods.extend(USUAL_METHODS.into_iter().find(|method| !methods.contains(method)));

    let origins = networks.iter().map(|network| (Some(network.to_string()), network.network()));
    let mut doors = Vec::new();
    for (network, from) in [(None, NOBODYS_ADDRESS)].into_iter().chain(origins) {
        for (position, method) in methods.iter().enumerate() {
            let [old, new] = [old, new].map(|config| lock_at(config, url, method, from));
            doors.push(Door { method: (position < named).then(|| method.clone()), network: network.clone(), old, new });
        }
    }
    Some(Place { label, doors })
}

/// Every route that may have a say about `url`.
fn routes_at<'a>(config: &'a Config, url: &str) -> Vec<&'a Route> {
    let Some((_, SitePart::Routes(candidates))) = locate(config, url, NOBODYS_ADDRESS) else { return Vec::new() };
    let all = [candidates.narrowest].into_iter().chain(candidates.others);
    all.flat_map(|candidate| candidate.routes).map(|route| &**route).collect()
}

fn lock_at<'a>(config: &'a Config, url: &str, method: &Method, from: IpAddr) -> Lock<'a> {
    let Some((target, SitePart::Routes(candidates))) = locate(config, url, from) else { return Lock::Shut };
    match_route(&candidates, &target, method).map_or(Lock::Shut, Lock::Routes)
}

fn locate<'a>(config: &'a Config, url: &str, from: IpAddr) -> Option<(Target, SitePart<'a>)> {
    let question = Question { url, method: &Method::GET, from, mfa: false, age: Duration::ZERO };
    Target::locate(&config.sites, raw_target(&question).ok()?).ok()
}

fn rules_of(app: &Application) -> (Vec<&[Rule]>, &[String]) {
    let mut lists: Vec<&[Rule]> = vec![&app.access.allow, &app.access.deny, &app.requirements.mfa];
    if let Some(client) = &app.requirements.ldap_client {
        lists.extend([client.app.access.allow.as_slice(), &client.app.access.deny]);
    }
    (lists, &app.requirements.groups)
}

fn all_rules(app: &Application) -> impl Iterator<Item = &Rule> {
    rules_of(app).0.into_iter().flatten()
}

impl<'a> Lock<'a> {
    /// Whether it lets in a visitor who has not signed in.
    pub fn is_public(&self) -> bool {
        matches!(self, Self::Routes(matched) if matched.decide(None).decision.allows())
    }

    pub fn entry_of(&self, user: Principal<'_>) -> Entry {
        let allows = |multi_factor: bool| match self {
            Self::Shut => false,
            Self::Routes(matched) => {
                let who = SignedInUser { principal: user, multi_factor, age: Some(Duration::ZERO), is_token: false };
                matched.decide(Some(who)).decision.allows()
            }
            Self::Client(app) => app.admits(user, None) && (multi_factor || !app.needs_second_factor(user, None)),
            Self::Console { group, needs_mfa } => {
                user.groups.iter().any(|own| own == group) && (multi_factor || !needs_mfa)
            }
        };
        match (allows(false), allows(true)) {
            (true, _) => Entry::Allowed,
            (false, true) => Entry::WithSecondFactor,
            (false, false) => Entry::Refused,
        }
    }

    /// Adds the groups and the users that its rules name. It treats any two users alike who differ in none of these.
    pub fn add_names(&self, groups: &mut BTreeSet<&'a str>, users: &mut BTreeSet<&'a str>) {
        let apps = match self {
            Self::Shut => Vec::new(),
            Self::Routes(matched) => matched.routes().map(|route| &route.app).collect(),
            Self::Client(app) => vec![*app],
            Self::Console { group, .. } => return groups.extend([*group]),
        };
        for app in apps {
            groups.extend(app.requirements.groups.iter().map(String::as_str));
            for rule in all_rules(app) {
                match rule {
                    Rule::Group(name) => groups.extend([name.as_str()]),
                    Rule::User(name) => users.extend([name.as_str()]),
                    _ => {}
                }
            }
        }
    }
}
