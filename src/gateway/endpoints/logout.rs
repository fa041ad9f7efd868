//! `/.guichet/logout`, and what a logout at another host asks of this one.

use axum::response::{Html, Response};
use http::{HeaderMap, Method, StatusCode};

use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::gateway::access::guard::Guard;
use crate::gateway::last_user::LastUser;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::gateway::request::url::own_address;
use crate::gateway::sign_out::{SignOut, clear_host, clear_site_data, is_meant};
use crate::sign_in::Logout;
use crate::web::browser::{self, Provenance};
use crate::web::tour::Tour;
use crate::web::ui::page::{private, redirect};
use crate::web::{Locale, Web};

pub async fn respond(
    web: &Web,
    guard: &Guard,
    target: &Target,
    method: &Method,
    headers: &HeaderMap,
    now: Timestamp,
) -> Result<Response, Refusal> {
    let origin = &*target.origin;
    let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
    let destination = params.get("return_to").and_then(|wanted| own_address(&web.context.config.sites, origin, wanted));

    match guard.session(target, headers, now).await? {
        Some(session) if is_meant(method, headers, origin) => {
            SignOut { web, target, headers, now }.carry_out(destination, Some(&session)).await
        }
        // The provider asks first. It also knows of a sign-in that never reached this host.
        _ => {
            let start_page = Some(target.start_page(&web.context.config, headers));
            let logout = Logout { start_page, ..Logout::toward(destination) };
            Ok(redirect(StatusCode::SEE_OTHER, &logout.address(&web.context)?))
        }
    }
}

/// `/.guichet/forget`: this host's part in a [`Tour`].
pub async fn forget(web: &Web, target: &Target, headers: &HeaderMap) -> Result<Response, Refusal> {
    let context = &web.context;
    let origin = &*target.origin;
    let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
    let tour = Tour::open(context, &params).ok_or(Refusal::Malformed("this link is cut short"))?;
    let leaver = context.store.leaver_of(&tour.browser_id, origin.as_str()).await?;
    // Anyone can get a ticket for a browser of their own. It must not destroy another user's drafts.
    let is_leavers =
        LastUser::read(context, headers, origin).is_some_and(|last| Some(&last.user_id) == leaver.as_ref());
    let is_in_frame = tour.destination.is_none();
    match leaver {
        // A frame on another site gets none of the host's cookies, and can clear nothing.
        Some(_) if is_in_frame && !is_leavers => {
            context.store.mark_host_reachable(&tour.browser_id, origin.as_str()).await?
        }
        Some(_) => context.store.mark_host_cleared(&tour.browser_id, origin.as_str()).await?,
        None => {}
    }

    let mut response = if is_in_frame { private(Html("")) } else { tour.go_on(context, Locale::of(headers)).await? };
    if is_leavers {
        clear_host(&mut response, &context.config, target, headers);
    } else {
        let is_own_page = browser::provenance(headers, origin) == Provenance::SameOrigin;
        clear_site_data(&mut response, if is_in_frame { is_own_page } else { leaver.is_some() }, false);
    }
    Ok(response)
}
