//! Routes as people think of them: several routes can be parts of one app.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Config, Route};

impl Config {
    /// The route that stands for the app of `route`.
    pub fn app_of<'a>(&'a self, route: &'a Route) -> &'a Route {
        self.apps.get(route.index).and_then(|index| self.routes.get(*index)).map_or(route, |app| app)
    }
}

/// For each route, the index of the one that stands for its app.
///
/// That is the widest one above it that leads to the same place, unless a route with a `name` comes between.
pub(super) fn apps_of(routes: &[Arc<Route>]) -> Vec<usize> {
    let mut by_address: HashMap<(&str, &str), Vec<&Route>> = HashMap::new();
    for route in routes.iter().filter(|route| !route.from.path.is_exact() && !route.from.path.has_star()) {
        by_address.entry((route.from.origin.as_str(), route.from.prefix.as_str())).or_default().push(route);
    }
    let mut apps = Vec::new();
    for route in routes {
        let mut app: &Route = route;
        let mut path = Some(route.from.prefix.as_str());
        while let Some(prefix) = path
            && app.name.is_none()
        {
            let above = by_address.get(&(route.from.origin.as_str(), prefix)).into_iter().flatten();
            app = above.copied().find(|other| route.has_same_app_as(other)).unwrap_or(app);
            path = prefix.rsplit_once('/').map(|(parent, _)| parent);
        }
        apps.push(app.index);
    }
    apps
}

impl Route {
    /// Its address, and its name if it has one.
    pub fn label(&self) -> String {
        match &self.name {
            Some(name) => format!("{} ({name})", self.from),
            None => self.from.to_string(),
        }
    }
}
