//! The guard's decision about the resources that `Destination` and `If` name.

use std::sync::Arc;

use http::{HeaderMap, Method};

use super::Guard;
use crate::clock::Timestamp;
use crate::config::{Place, Route};
use crate::gateway::access::named::{self, DESTINATION, MappedHeader, Part};
use crate::gateway::access::route::select;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::{Target, parse_uri};

/// A request whose target the guard has allowed.
pub struct NamingRequest<'a> {
    pub guard: &'a Guard,
    pub target: &'a Target,
    pub route: &'a Route,
    pub method: &'a Method,
    pub headers: &'a HeaderMap,
    pub now: Timestamp,
}

impl NamingRequest<'_> {
    /// Allows the request only if it would be allowed at each resource too. Returns the headers for the app.
    pub async fn judge(&self) -> Result<Vec<MappedHeader>, Refusal> {
        let sites = &self.guard.context.config.sites;
        let takes_folder = named::copies_or_moves(self.method);
        if takes_folder {
            self.judge_below(self.target, false).await?;
        }
        let mut all = Vec::new();
        for header in named::read(sites, self.target, self.method, self.headers)? {
            let is_written_to = header.name == DESTINATION;
            let mut mapped = MappedHeader::new(header.name);
            for part in &header.parts {
                let resource = match part {
                    Part::Text(text) => {
                        mapped.push_text(text);
                        continue;
                    }
                    Part::Resource(resource) => resource,
                };
                let route = self.judge_at(&resource.target, resource.routes, is_written_to).await?;
                if !route.has_same_app_as(self.route) {
                    return Err(Refusal::Forbidden("Destination or If names a resource outside this app"));
                }
                if takes_folder && is_written_to {
                    self.judge_below(&resource.target, true).await?;
                }
                mapped.push_resource(resource, route)?;
            }
            all.push(mapped);
        }
        Ok(all)
    }

    /// Returns the route that takes the request's method there.
    async fn judge_at<'r>(
        &self,
        target: &Target,
        routes: &'r [Arc<Route>],
        is_written_to: bool,
    ) -> Result<&'r Route, Refusal> {
        let route = select(routes, target, self.method)?;
        self.guard.judge(route, target, self.method, self.headers, self.now).await?;
        // A rule about who may write is often given for PUT alone.
        if is_written_to
            && let Ok(for_put) = select(routes, target, &Method::PUT)
            && !Arc::ptr_eq(for_put, route)
        {
            self.guard.judge(for_put, target, &Method::PUT, self.headers, self.now).await?;
        }
        Ok(route)
    }

    /// A folder is copied, moved or overwritten with all that is in it, and other routes may guard some of that.
    async fn judge_below(&self, folder: &Target, is_written_to: bool) -> Result<(), Refusal> {
        let site = self.guard.context.config.sites.at(&folder.origin).ok_or(Refusal::NotFound)?;
        for (prefix, place) in site.places.below(folder.uri.path()).map_err(Refusal::Path)? {
            if let Place::Routes(routes) = place
                && routes.iter().any(|route| route.has_same_app_as(self.route))
            {
                let inner = Target { uri: parse_uri(prefix.as_str().as_bytes())?, ..folder.clone() };
                self.judge_at(&inner, routes, is_written_to).await?;
            }
        }
        Ok(())
    }
}
