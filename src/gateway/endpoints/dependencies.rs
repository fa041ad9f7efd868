//! `depends_on`: after a sign-in, the browser passes through the hosts that the app's pages call.
//!
//! Each has a session cookie of its own, which only that host can set, and a script cannot follow a sign-in's redirects.

use axum::response::Response;
use http::header::LOCATION;

use super::return_to::Onward;
use crate::config::Origin;
use crate::context::Context;
use crate::gateway::refusal::Refusal;
use crate::store::Purpose;
use crate::web::browser;

/// Has `response`, which ends a sign-in at `origin`, lead through the dependencies of that host first.
pub fn pass_through(context: &Context, origin: &Origin, response: &mut Response) -> Result<(), Refusal> {
    let Some(site) = context.config.sites.at(origin) else { return Ok(()) };
    let Some(url) = browser::text(response.headers(), LOCATION) else { return Ok(()) };
    let origins = site.depends_on.iter().rev().map(Origin::to_string).collect();
    let next = next_url(context, Onward { origins, url: url.to_owned() })?;
    response.headers_mut().insert(LOCATION, next.try_into().or(Err(Refusal::Failure))?);
    Ok(())
}

/// The sign-in of the next host, or else the end of the way.
pub fn next_url(context: &Context, mut onward: Onward) -> Result<String, Refusal> {
    let sites = &context.config.sites;
    while let Some(next) = onward.origins.pop() {
        if let Some(origin) = Origin::of_uri(&next)
            && sites.at(&origin).is_some_and(|site| site.is_guarded())
        {
            let ticket = context.master_key().seal_text(Purpose::GatewayState, &ticket_context(&origin), &onward)?;
            return Ok(format!("{origin}{}/login?onward={ticket}", sites.guichet_path(&origin)));
        }
    }
    Ok(onward.url)
}

pub fn open_ticket(context: &Context, origin: &Origin, ticket: &str) -> Option<Onward> {
    context.master_key().open_text(Purpose::GatewayState, &ticket_context(origin), ticket)
}

fn ticket_context(origin: &Origin) -> String {
    format!("onward {origin}")
}
