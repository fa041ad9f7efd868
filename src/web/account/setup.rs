//! Where the link leads that a server with no users prints: its holder becomes the first administrator.

use axum::response::Response;
use http::StatusCode;

use super::HOME;
use super::password::{new_password, password_fields};
use crate::identity::{Result, SetupLink};
use crate::telemetry::Reason;
use crate::web::Notice;
use crate::web::form::FormContext;
use crate::web::gate::conclude;
use crate::web::request::RequestContext;
use crate::web::ui::builder::{Block, PageBuilder};

pub async fn page(request: RequestContext) -> Response {
    let mut form_context = FormContext::new(request, false);
    conclude(respond(&mut form_context).await, form_context.locale)
}

async fn respond(form_context: &mut FormContext) -> Result<Response> {
    let token = form_context.query("token").unwrap_or_default();
    let link = match SetupLink::open(form_context.request.store(), token, form_context.request.now).await? {
        Ok(link) => link,
        Err(cause) => {
            let notice = Notice::new(StatusCode::GONE, "link-spent").because(Reason::new(cause));
            return Ok(notice.link("sign-in", form_context.address(HOME, &[])).show(form_context.locale));
        }
    };
    if form_context.action() == Some("create_admin")
        && let Some(password) = new_password(form_context)
    {
        let name = form_context.posted("username").trim();
        let outcome = form_context.users_as(name).add_first_admin(link, name, password).await;
        if let Some(proof) = form_context.note_refusal(outcome)?.flatten() {
            let welcome = form_context.done(HOME, &[], "welcome");
            return Ok(match form_context.request.open_session(proof, false).await? {
                Some(new_session) => new_session.set_cookies(&form_context.request, welcome),
                None => welcome,
            });
        }
    }
    let mut page = PageBuilder::new(form_context.locale, form_context.locale.say("setup-title"));
    page.text("setup-text");
    let name = form_context.field("username", "text", "admin").attributes("autocomplete=\"username\" required");
    page.add(Block::Form(form_context.form("create_admin", password_fields(form_context, name))));
    Ok(form_context.show(page))
}
