//! Routes as people think of them: several routes can be parts of one app.

use std::collections::HashMap;

use super::{Config, Route};

impl Config {
    /// For each route, by its index, the route that stands for its app.
    ///
    /// That is the widest one above it that leads to the same place, unless a route with a `name` comes between.
    pub fn apps_of_routes(&self) -> Vec<&Route> {
        let mut by_address: HashMap<(&str, &str), Vec<&Route>> = HashMap::new();
        for route in self.routes.iter().filter(|route| !route.from.path.is_exact() && !route.from.path.has_star()) {
            by_address.entry((route.from.origin.as_str(), route.from.prefix.as_str())).or_default().push(route);
        }
        let mut apps = Vec::new();
        for route in &self.routes {
            let mut app: &Route = route;
            let mut path = Some(route.from.prefix.as_str());
            while let Some(prefix) = path
                && app.name.is_none()
            {
                let above = by_address.get(&(route.from.origin.as_str(), prefix)).into_iter().flatten();
                app = above.copied().find(|other| leads_to_same_place(route, other)).unwrap_or(app);
                path = prefix.rsplit_once('/').map(|(parent, _)| parent);
            }
            apps.push(app);
        }
        apps
    }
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

fn leads_to_same_place(one: &Route, other: &Route) -> bool {
    one.upstream.as_ref().map(|app| &app.endpoints) == other.upstream.as_ref().map(|app| &app.endpoints)
}
