//! How an OpenID Connect flow ends in the browser.

use axum::response::Response;
use http::StatusCode;

use super::reply::{by_post, by_redirect};
use crate::config::Application;
use crate::oidc::{Ending, Reply, ResponseMode};
use crate::telemetry::Reason;
use crate::web::Notice;
use crate::web::request::RequestContext;
use crate::web::ui::page::Locale;

pub fn show(request: &RequestContext, ending: Ending, app: &Application, locale: Locale) -> Response {
    match ending {
        Ending::Reply(reply) => send_reply(request, &reply, locale),
        Ending::DeviceGranted => Notice::new(StatusCode::OK, "device-granted").show(locale),
        Ending::DeviceRefused(error) => {
            let notice = Notice::new(StatusCode::OK, "device-refused").detail(error.description);
            notice.because(error.reason().at_client(&app.id)).show(locale)
        }
    }
}

/// Has the browser carry `reply` to its client.
pub fn send_reply(request: &RequestContext, reply: &Reply, locale: Locale) -> Response {
    let response = match reply.mode {
        ResponseMode::Query => by_redirect(request, &reply.location()),
        _ => by_post(&reply.uri, &reply.params, locale),
    };
    Reason::attach(reply.reason.clone(), response)
}
