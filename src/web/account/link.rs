//! Where an invitation or a reset link leads.

use axum::response::Response;
use http::StatusCode;

use super::HOME;
use super::password::{new_password, new_password_fields};
use crate::base::token::Digest;
use crate::identity::{Passkeys, Result, User, Verified};
use crate::telemetry::Reason;
use crate::web::Notice;
use crate::web::form::FormContext;
use crate::web::gate::conclude;
use crate::web::request::RequestContext;
use crate::web::ui::builder::{Block, PageBuilder};
use crate::web::ui::form::Form;

/// What a request did with the link.
enum LinkUse {
    /// No form was posted, or it was refused.
    Unspent,
    /// The link is spent, and its user has yet to sign in.
    Spent,
    /// The link is spent, and that was proof enough to sign its user in.
    SignsIn(Verified),
}

pub async fn page(request: RequestContext) -> Response {
    let mut form_context = FormContext::new(request, false);
    conclude(respond(&mut form_context).await, form_context.locale)
}

async fn respond(form_context: &mut FormContext) -> Result<Response> {
    let link = Digest::of(form_context.query("token").unwrap_or_default());
    let Some(user) = form_context.request.store().link_holder(&link, form_context.request.now).await? else {
        let reason = why_dead(&form_context.request, &link).await?;
        return Ok(offer_sign_in(form_context, StatusCode::GONE, "link-spent")
            .because(reason)
            .show(form_context.locale));
    };
    match spend(form_context, &user, link).await? {
        LinkUse::Unspent => Ok(show_forms(form_context, &user)),
        LinkUse::Spent => Ok(offer_sign_in(form_context, StatusCode::OK, "link-done").show(form_context.locale)),
        LinkUse::SignsIn(proof) => {
            let welcome = form_context.done(HOME, &[], "welcome");
            match form_context.request.open_session(proof, false).await? {
                Some(new_session) => Ok(new_session.set_cookies(&form_context.request, welcome)),
                None => Ok(welcome),
            }
        }
    }
}

async fn why_dead(request: &RequestContext, link: &Digest) -> Result<Reason> {
    Ok(match request.store().link_owner(link).await? {
        Some(user) if user.has_expired(request.now) => Reason::of(&user.name, "the account has expired"),
        Some(user) if user.disabled => Reason::of(&user.name, "the user is disabled"),
        Some(user) => Reason::of(&user.name, "the link has expired"),
        None => Reason::new("there is no such link: it is cut short, or was used, replaced, withdrawn or swept away"),
    })
}

fn offer_sign_in(form_context: &FormContext, status: StatusCode, key: &'static str) -> Notice {
    Notice::new(status, key).link("sign-in", form_context.address(HOME, &[]))
}

fn show_forms(form_context: &FormContext, user: &User) -> Response {
    let locale = form_context.locale;
    let is_new = !user.has_password && !user.has_factors;
    let title = if is_new { "link-welcome-title" } else { "link-reset-title" };
    let mut page = PageBuilder::new(locale, locale.say(title));
    page.text(if is_new { "link-welcome-text" } else { "link-reset-text" });
    page.add(Block::Form(form_context.form("set_password", new_password_fields(form_context, user))));
    let ask = |passkeys: Passkeys| passkeys.ask_to_create(user, &[], true, form_context.request.now);
    if !user.has_factors
        && let Some(prompt) = form_context.request.passkey_prompt("create", locale.say("passkey-instead"), ask)
    {
        let form = form_context.form("add_passkey", Vec::new()).styled("quiet");
        page.add(Block::Form(Form { button: None, passkey: Some(prompt), ..form }));
    }
    form_context.show(page)
}

async fn spend(form_context: &mut FormContext, user: &User, link: Digest) -> Result<LinkUse> {
    let outcome = match form_context.action() {
        Some("set_password") => {
            let Some(password) = new_password(form_context) else { return Ok(LinkUse::Unspent) };
            let outcome = form_context.users_as(&user.name).use_link(user, link, password).await;
            outcome.map(|proof| proof.map_or(LinkUse::Spent, LinkUse::SignsIn))
        }
        Some("add_passkey") => {
            let Some(passkey) = form_context.request.posted_passkey(user, form_context.locale.say("kind-passkey"))
            else {
                form_context.reject_field("", "wrong-passkey");
                return Ok(LinkUse::Unspent);
            };
            form_context.users_as(&user.name).use_link_for_passkey(user, link, &passkey).await.map(LinkUse::SignsIn)
        }
        _ => return Ok(LinkUse::Unspent),
    };
    Ok(form_context.note_refusal(outcome)?.unwrap_or(LinkUse::Unspent))
}
