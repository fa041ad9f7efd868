//! Who gains and who loses access when one configuration takes the place of another.

mod compare;
mod doors;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::task::spawn_blocking;

use crate::config::Config;
use crate::store::{Population, Store};
use compare::{DoorChange, Shift};
use doors::{Place, changed_places};

const OTHER_METHODS: &str = "";
const MAX_GROUPS_SHOWN: usize = 10;
/// A summary names so many of the places that stay private, and all of those that become public.
const MAX_PLACES_SUMMED_UP: usize = 10;

/// The changes, in words.
pub struct AccessDiff {
    findings: Vec<Finding>,
    /// One place may have several findings.
    places: usize,
    /// Users who gain something somewhere, and users who lose something.
    gainers: usize,
    losers: usize,
}

/// What changes at one place, for the requests that its title names.
struct Finding {
    title: String,
    becomes_public: bool,
    /// Such as "2 users gain access".
    counts: Vec<String>,
    details: Vec<String>,
}

/// Puts changes into words, and counts the users whom they touch.
struct Wording<'a> {
    population: &'a Population,
    /// For each user, the positions of their groups among the population's.
    groups_of: Vec<Vec<usize>>,
    max_names: usize,
    has_gained: Vec<bool>,
    has_lost: Vec<bool>,
}

impl AccessDiff {
    /// For the users in the store of `new`. Each list names at most `max_names` of them.
    ///
    /// The store is read only if some rule has changed. The rest is work for the processor alone.
    pub async fn between(old: Arc<Config>, new: Arc<Config>, max_names: usize) -> anyhow::Result<Self> {
        let has_changes = {
            let (old, new) = (old.clone(), new.clone());
            spawn_blocking(move || !changed_places(&old, &new).is_empty()).await?
        };
        let population = if has_changes { Store::peek_at_population(&new.store).await? } else { Population::default() };
        Ok(spawn_blocking(move || Self::of(&old, &new, &population, max_names)).await?)
    }

    fn of(old: &Config, new: &Config, population: &Population, max_names: usize) -> Self {
        let mut wording = Wording::new(population, max_names);
        let by_place = Vec::from_iter(changed_places(old, new).iter().map(|place| wording.findings_at(place)));
        let places = by_place.iter().filter(|findings| !findings.is_empty()).count();
        let mut findings = Vec::from_iter(by_place.into_iter().flatten());
        findings.sort_by_key(|finding| !finding.becomes_public);
        let [gainers, losers] =
            [wording.has_gained, wording.has_lost].map(|users| users.into_iter().filter(|has| *has).count());
        Self { findings, places, gainers, losers }
    }

    /// One for each place that becomes public.
    pub fn warnings(&self) -> Vec<String> {
        let public = self.findings.iter().filter(|finding| finding.becomes_public);
        public.map(|finding| format!("{} BECOMES PUBLIC: it opens with no sign-in", finding.title)).collect()
    }

    /// Every change, by user and by group.
    pub fn report(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for Finding { title, details, .. } in &self.findings {
            lines.push(title.clone());
            lines.extend(details.iter().map(|line| format!("  {line}")));
        }
        lines.push(self.totals());
        lines
    }

    /// Empty when nothing changes.
    pub fn summary(&self) -> Vec<String> {
        if self.findings.is_empty() {
            return Vec::new();
        }
        let shown = MAX_PLACES_SUMMED_UP + self.findings.iter().filter(|finding| finding.becomes_public).count();
        let line = |finding: &Finding| format!("  {}: {}", finding.title, finding.counts.join(", "));
        let mut lines = Vec::from_iter([self.totals()].into_iter().chain(self.findings.iter().take(shown).map(line)));
        if self.findings.len() > shown {
            lines
                .push(format!("  and {} more; `guichet check --diff OLD_FILE` lists all", self.findings.len() - shown));
        }
        lines
    }

    fn totals(&self) -> String {
        let public = self.findings.iter().filter(|finding| finding.becomes_public).count();
        let public = if public == 0 { String::new() } else { format!(", and {public} PUBLIC from now on") };
        match self.places {
            0 => "nobody gains or loses access".to_owned(),
            places => format!(
                "access changes at {places} {}{public}: {}, and {}",
                if places == 1 { "place" } else { "places" },
                Shift::Gains.of_users(self.gainers),
                Shift::Loses.of_users(self.losers)
            ),
        }
    }
}

impl<'a> Wording<'a> {
    fn new(population: &'a Population, max_names: usize) -> Self {
        let count = population.users.len();
        let mut groups_of = vec![Vec::new(); count];
        for (group, members) in population.groups.values().enumerate() {
            for member in members {
                if let Some(groups) = groups_of.get_mut(*member) {
                    groups.push(group);
                }
            }
        }
        Self { population, groups_of, max_names, has_gained: vec![false; count], has_lost: vec![false; count] }
    }

    /// Doors at which the same happens share a finding. A network gets its own only where it makes a difference.
    fn findings_at(&mut self, place: &Place) -> Vec<Finding> {
        let mut from_anywhere = BTreeMap::new();
        let mut alike: Vec<(&Option<String>, DoorChange, Vec<&str>)> = Vec::new();
        for door in &place.doors {
            let change = DoorChange::of(door, self.population);
            let method = door.method.as_ref().map_or(OTHER_METHODS, |method| method.as_str());
            if door.network.is_none() {
                from_anywhere.insert(method, change.clone());
            } else if from_anywhere.get(method) == Some(&change) {
                continue;
            }
            match alike.iter_mut().find(|(network, known, _)| **network == door.network && *known == change) {
                Some((_, _, methods)) => methods.push(method),
                None => alike.push((&door.network, change, vec![method])),
            }
        }
        let finding = |(network, change, methods): (&Option<String>, DoorChange, Vec<&str>)| {
            let mut title = place.label.clone();
            if methods.len() < from_anywhere.len() {
                let rest = Vec::from_iter(from_anywhere.keys().copied().filter(|method| !methods.contains(method)));
                title += &match methods.contains(&OTHER_METHODS) {
                    true => format!(" for every method but {}", rest.join(", ")),
                    false => format!(" for {}", methods.join(", ")),
                };
            }
            title.extend(network.as_ref().map(|network| format!(" from {network}")));
            self.finding(title, &change)
        };
        alike.into_iter().filter(|(_, change, _)| !change.is_empty()).map(finding).collect()
    }

    fn finding(&mut self, title: String, change: &DoorChange) -> Finding {
        let publicity = change.is_public_now.map(|is_public| match is_public {
            true => "BECOMES PUBLIC, with no sign-in".to_owned(),
            false => "is no longer public".to_owned(),
        });
        let mut counts = Vec::from_iter(publicity.clone());
        let mut details = Vec::from_iter(publicity);
        for (shift, users) in &change.users {
            counts.push(shift.of_users(users.len()));
            details.push(format!("{}: {}", shift.of_users(users.len()), self.names(users)));
            details.extend(self.by_group(users));
            let touched = match shift {
                Shift::Gains => &mut self.has_gained,
                Shift::Loses => &mut self.has_lost,
                Shift::NoLongerNeedsSecondFactor | Shift::NowNeedsSecondFactor => continue,
            };
            for user in users {
                if let Some(has) = touched.get_mut(*user) {
                    *has = true;
                }
            }
        }
        for (shift, groups) in &change.empty_groups {
            let line = format!("whoever joins {} {}", groups.join(" or "), shift.verb(true));
            counts.push(line.clone());
            details.push(line);
        }
        Finding { title, becomes_public: change.is_public_now == Some(true), counts, details }
    }

    fn names(&self, users: &[usize]) -> String {
        let shown = users.iter().take(self.max_names).filter_map(|user| self.population.users.get(*user));
        let names = Vec::from_iter(shown.map(|(name, _)| name.as_str())).join(", ");
        match users.len().saturating_sub(self.max_names) {
            0 => names,
            more => format!("{names} and {more} more (--all names them)"),
        }
    }

    /// The groups that have most of `users`.
    fn by_group(&self, users: &[usize]) -> Option<String> {
        let mut counts = vec![0_usize; self.population.groups.len()];
        for group in users.iter().filter_map(|user| self.groups_of.get(*user)).flatten() {
            if let Some(count) = counts.get_mut(*group) {
                *count += 1;
            }
        }
        let mut groups = Vec::from_iter(self.population.groups.iter().zip(counts).filter(|(_, count)| *count > 0));
        groups.sort_by_key(|(_, count)| Reverse(*count));
        let shown = if self.max_names == usize::MAX { usize::MAX } else { MAX_GROUPS_SHOWN };
        let parts =
            groups.iter().take(shown).map(|((name, members), count)| format!("{name} ({count} of {})", members.len()));
        let more = groups.len().checked_sub(shown).filter(|more| *more > 0).map(|more| format!("{more} more"));
        (!groups.is_empty()).then(|| format!("  by group: {}", Vec::from_iter(parts.chain(more)).join(", ")))
    }
}

impl Shift {
    fn of_users(self, count: usize) -> String {
        format!("{count} {} {}", if count == 1 { "user" } else { "users" }, self.verb(count == 1))
    }

    fn verb(self, is_singular: bool) -> String {
        let (before, verb, after) = match self {
            Self::Gains => ("", "gain", "access"),
            Self::Loses => ("", "lose", "access"),
            Self::NoLongerNeedsSecondFactor => ("no longer ", "need", "a second factor"),
            Self::NowNeedsSecondFactor => ("now ", "need", "a second factor"),
        };
        format!("{before}{verb}{} {after}", if is_singular { "s" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each text is the routes and clients of a file. Ann and Bo are staff, Bo and Cy are in ops, and Di is in no group.
    fn report(old: &str, new: &str) -> String {
        let parse = |tables: &str| {
            let tables = tables.replace("[[route]]", "[[route]]\nto = 'http://127.0.0.1:1'");
            Config::parse("guichet.toml".as_ref(), &format!("issuer = 'https://auth.test'\n{tables}")).unwrap()
        };
        let population = Population {
            users: ["ann", "bo", "cy", "di"].map(|name| (name.to_owned(), name.to_owned())).into(),
            groups: [("staff".to_owned(), vec![0, 1]), ("ops".to_owned(), vec![1, 2])].into(),
        };
        AccessDiff::of(&parse(old), &parse(new), &population, 10).report().join("\n")
    }

    fn route(from: &str, keys: &str) -> String {
        format!("[[route]]\nfrom = 'https://{from}'\n{keys}\n")
    }

    #[test]
    fn a_changed_rule_names_who_gains_and_who_loses_by_user_and_by_group() {
        let expected = "https://a.test
  1 user gains access: cy
    by group: ops (1 of 2)
  1 user loses access: ann
    by group: staff (1 of 2)
  whoever joins new gains access
access changes at 1 place: 1 user gains access, and 1 user loses access";
        let old = route("a.test", "allow = ['group:staff']");
        assert_eq!(report(&old, &route("a.test", "allow = ['group:ops', 'group:new']")), expected);
        assert_eq!(report(&old, &route("a.test", "allow = ['user:ann', 'user:Bo']")), "nobody gains or loses access");
    }

    #[test]
    fn a_path_whose_own_route_is_removed_falls_to_the_wider_one() {
        let open = route("*.a.test", "allow = ['anyone']");
        let found = report(&(open.clone() + &route("*.a.test/*/admin", "allow = ['group:ops']")), &open);
        assert!(
            found.starts_with(
                "https://*.a.test/*/admin\n  BECOMES PUBLIC, with no sign-in\n  2 users gain access: ann, di"
            ),
            "{found}"
        );
    }

    #[test]
    fn methods_networks_denials_second_factors_clients_and_the_console_count() {
        let staff = route("a.test", "allow = ['group:staff']");
        let client = |keys| format!("[[client]]\nid = 'c'\nredirect_uris = ['https://c.test/']\n{keys}\n");
        for (old, new, expected) in [
            (
                &staff,
                route("a.test", "allow = ['anyone']\nmethods = ['GET']") + &staff,
                "https://a.test for GET, HEAD\n  BECOMES PUBLIC",
            ),
            (
                &staff,
                route("a.test", "allow = ['group:staff', 'network:10.0.0.0/8']"),
                "https://a.test from 10.0.0.0/8\n  BECOMES PUBLIC",
            ),
            (
                &staff,
                staff.clone() + "methods = ['GET']",
                "a.test for every method but GET, HEAD\n  2 users lose access",
            ),
            (&staff, staff.clone() + "deny = ['group:ops']", "1 user loses access: bo"),
            (&staff, staff.clone() + "require_groups = ['ops']", "1 user loses access: ann"),
            (&(staff.clone() + "require_mfa = true"), staff.clone(), "2 users no longer need a second factor: ann, bo"),
            (&client("allow = []"), client("allow = ['user:di']"), "the client \"c\"\n  1 user gains access: di"),
            (
                &String::new(),
                "accounts.admin_group = 'ops'".to_owned(),
                "the admin console\n  2 users gain access: bo, cy",
            ),
        ] {
            let found = report(old, &new);
            assert!(found.contains(expected), "{found}");
        }
    }
}
