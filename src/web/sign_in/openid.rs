//! How an OpenID Connect flow ends in the browser.

use askama::Template;
use axum::response::Response;
use http::header::REFERRER_POLICY;
use http::{HeaderValue, Method, StatusCode};

use crate::config::{Application, Origin};
use crate::oidc::{Ending, Reply, ResponseMode};
use crate::telemetry::Reason;
use crate::web::Notice;
use crate::web::receipt::Repeat;
use crate::web::request::RequestContext;
use crate::web::ui::notice::source_of;
use crate::web::ui::page::{self, Allowances, Locale, SUBMIT_SCRIPT};

#[derive(Template)]
#[template(path = "form_post.html")]
struct FormPostPage<'a> {
    locale: Locale,
    title: String,
    action: &'a str,
    hidden: &'a [(String, String)],
}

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
    let mut response = carry(request, reply, locale);
    response.extensions_mut().insert(Repeat::Anew);
    Reason::attach(reply.reason.clone(), response)
}

fn carry(request: &RequestContext, reply: &Reply, locale: Locale) -> Response {
    if reply.mode == ResponseMode::Query {
        // RFC 9700 §4.12: 303, so that no browser posts the password on.
        let status = if request.method == Method::POST { StatusCode::SEE_OTHER } else { StatusCode::FOUND };
        return page::redirect(status, &reply.location());
    }
    let page = FormPostPage { locale, title: locale.say("returning-title"), action: &reply.uri, hidden: &reply.params };
    // A client may ask with prompt=none from a frame of its own.
    let framed_by = Origin::of_uri(&reply.uri).as_ref().map(source_of);
    let mut response = page::render(
        StatusCode::OK,
        &page,
        &Allowances { script: Some(SUBMIT_SCRIPT), framed_by, ..Allowances::default() },
    );
    response.headers_mut().insert(REFERRER_POLICY, HeaderValue::from_static("strict-origin"));
    response
}
