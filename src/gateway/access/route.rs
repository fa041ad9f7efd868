//! Chooses among the routes that share a `from`.

use std::sync::Arc;

use http::Method;

use crate::config::Route;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::policy::{PathError, starts_like_host};

/// The first of `routes` that takes the request's client and method. It never falls back to a shorter prefix.
pub fn select<'a>(routes: &'a [Arc<Route>], target: &Target, method: &Method) -> Result<&'a Arc<Route>, Refusal> {
    if method == Method::TRACE {
        return Err(Refusal::Forbidden("TRACE would show the client the credentials that the app is sent"));
    }
    let reachable = || routes.iter().filter(|route| route.takes_client(target.client));
    let Some(route) = reachable().find(|route| route.takes_method(method)) else {
        let methods: Vec<Method> = reachable().flat_map(|route| route.methods.clone()).collect();
        if methods.is_empty() {
            return Err(Refusal::Forbidden("this address is not open to your network"));
        }
        return Err(Refusal::Method(methods));
    };
    // What is left after a stripped prefix is a new path, which an app could read in new ways.
    let strips_prefix = !route.mount.added_prefix().is_empty();
    if strips_prefix && route.mount.public.strip(target.uri.path()).is_some_and(starts_like_host) {
        return Err(Refusal::Path(PathError::Ambiguous));
    }
    Ok(route)
}
