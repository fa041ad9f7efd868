//! "Forgot your password?". Neither the page nor its timing tells whether an account exists.

use axum::response::Response;
use http::StatusCode;
use percent_encoding::{CONTROLS, utf8_percent_encode};

use super::HOME;
use crate::telemetry::{Reason, RequestId};
use crate::web::form::FormContext;
use crate::web::gate::conclude;
use crate::web::paths::offers_password_reset;
use crate::web::request::RequestContext;
use crate::web::ui::builder::{Block, PageBuilder};
use crate::web::ui::form::Field;
use crate::web::ui::page::add_header;
use crate::web::{Cookie, Notice};

/// From one network within [`WINDOW`].
const MAX_REQUESTS: u32 = 20;
pub const WINDOW: std::time::Duration = std::time::Duration::from_secs(600);

pub async fn page(request: RequestContext) -> Response {
    let form_context = FormContext::new(request, false);
    let locale = form_context.locale;
    conclude(Ok(respond(form_context)), locale)
}

fn respond(form_context: FormContext) -> Response {
    let request = &form_context.request;
    let locale = form_context.locale;
    if !offers_password_reset(request.config()) {
        return Notice::new(StatusCode::NOT_FOUND, "not-found").show(locale);
    }
    // Signing in leads on to the app that the user wanted.
    let back = match form_context.query("flow") {
        Some(flow) => form_context.link("back-to-sign-in", "/authorize", &[("flow", flow)]),
        None => form_context.link("back-to-sign-in", HOME, &[]),
    };
    if form_context.action() != Some("send_reset") {
        let name = form_context
            .field("username", "text", "")
            .attributes("autocomplete=\"username\" autocapitalize=\"none\" required autofocus");
        let mut page = PageBuilder::new(locale, locale.say("forgot-title"));
        page.text("forgot-text");
        page.carries_fragment = true;
        let form = form_context.form("send_reset", vec![Field { label: locale.say("name-or-email"), ..name }]);
        page.add(Block::Form(form.with("fragment", "")));
        page.add(Block::Links(vec![back]));
        return form_context.show(page);
    }
    if !request.web.throttles.reset_requests.admit(request.client, MAX_REQUESTS, request.now) {
        let reason = Reason::new("this address has asked for too many reset links");
        let mut response = Notice::new(StatusCode::TOO_MANY_REQUESTS, "too-many-resets").because(reason).show(locale);
        add_header(&mut response, http::header::RETRY_AFTER, &WINDOW.as_secs().to_string());
        return response;
    }

    let notice = Notice::new(StatusCode::OK, "forgot-sent").link("back-to-sign-in", &back.address).carrying_fragment();
    let mut response = notice.show(locale);
    if form_context.query("flow").is_some() {
        let fragment = utf8_percent_encode(form_context.posted("fragment"), CONTROLS).to_string();
        let errand = if fragment.is_empty() { back.address } else { format!("{}#{fragment}", back.address) };
        request.set_sealed(Cookie::Errand, &errand, request.config().accounts.reset_lifetime, &mut response);
    }

    // The work depends on the account, so the response does not wait for it.
    let id = RequestId::current().unwrap_or_else(RequestId::generate);
    tokio::spawn(async move {
        let work = async {
            if let Err(cause) = form_context.users_as("").request_reset(form_context.posted("username")).await {
                tracing::error!("cannot send a reset link: {cause}");
            }
        };
        id.scope(std::pin::pin!(work)).await;
    });
    response
}
