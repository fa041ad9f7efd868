//! Refuses routes of which it cannot be told, by looking, which one takes a request.

use crate::config::route::Route;
use crate::policy::PathTree;

/// `routes` are those of one origin. Returns the later route of the first such pair, and what is wrong.
pub fn first_conflict<'a>(routes: &[&'a Route]) -> Option<(&'a Route, String)> {
    let mut tree: PathTree<Vec<&Route>> = PathTree::default();
    for route in routes {
        tree.entry(&route.from.path, Vec::new).value.push(route);
    }
    for pattern in routes.iter().filter(|route| route.from.path.has_star()) {
        let entries = tree.overlapping(&pattern.from.path);
        let mut nearby: Vec<&Route> = entries.into_iter().flat_map(|entry| &entry.value).copied().collect();
        nearby.sort_by_key(|route| route.index);
        for other in nearby.iter().filter(|other| pattern.from.path.crosses(&other.from.path)) {
            let Some(problem) = problem(pattern, other) else { continue };
            if nearby.iter().any(|third| takes_overlap(third, pattern, other)) {
                continue;
            }
            let (earlier, later) = if pattern.index < other.index { (pattern, other) } else { (other, pattern) };
            let message = format!(
                "this route and the one on line {} cannot be ordered: some paths match both \"{}\" and \"{}\", {problem}; \
                 make one of them narrower, or give those paths a route of their own",
                earlier.line_seen_from(later),
                later.from.path,
                earlier.from.path
            );
            return Some((later, message));
        }
    }
    None
}

/// Where paths of different lengths cross, a request needs the consent of both routes, and the longer one serves it.
fn problem(one: &Route, other: &Route) -> Option<&'static str> {
    let is_closed = one.is_closed() || other.is_closed();
    if !is_closed && !one.leads_to_same_paths_as(other) {
        return Some("and they lead to different apps");
    }
    let is_one_table = one.inheritance.table == other.inheritance.table;
    let is_same_length = one.from.path.depth() == other.from.path.depth();
    (is_same_length && !is_one_table).then_some("and neither lies within the other")
}

fn takes_overlap(third: &Route, one: &Route, other: &Route) -> bool {
    let [third, one, other] = [third, one, other].map(|route| &route.from.path);
    third.depth() == one.depth().max(other.depth()) && third.lies_within(one) && third.lies_within(other)
}
