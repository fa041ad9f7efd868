//! Where an invitation or a reset link leads.

use axum::response::Response;
use http::StatusCode;

use super::HOME;
use super::password::{new_password, new_password_fields};
use crate::identity::{Passkeys, Result, User, Verified};
use crate::token::Digest;
use crate::web::Notice;
use crate::web::gate::conclude;
use crate::web::request::RequestContext;
use crate::web::ui::builder::{Block, Form, PageBuilder};
use crate::web::ui::form::FormContext;

pub async fn page(visit: RequestContext) -> Response {
    let mut desk = FormContext::new(visit, false);
    conclude(answer(&mut desk).await, desk.locale)
}

async fn answer(desk: &mut FormContext) -> Result<Response> {
    let (link, locale, now) = (Digest::of(desk.query("token").unwrap_or_default()), desk.locale, desk.visit.now);
    let Some(user) = desk.visit.provider().store().link_holder(&link, now).await? else {
        return Ok(Notice::new(StatusCode::GONE, "link-spent").link("sign-in", desk.address(HOME, &[])).show(locale));
    };
    match spend(desk, &user, link).await? {
        Some(Some(proof)) => {
            let welcome = desk.done(HOME, &[], "welcome");
            return Ok(match desk.visit.enter(proof).await? {
                Some(entry) => entry.announce(&desk.visit, welcome),
                None => welcome,
            });
        }
        Some(None) => {
            return Ok(Notice::new(StatusCode::OK, "link-done").link("sign-in", desk.address(HOME, &[])).show(locale));
        }
        None => {}
    }
    let is_new = !user.has_password && !user.has_factors;
    let mut sheet =
        PageBuilder::new(locale, locale.say(if is_new { "link-welcome-title" } else { "link-reset-title" }));
    sheet.text(if is_new { "link-welcome-text" } else { "link-reset-text" });
    sheet.add(Block::Form(desk.form("set_password", new_password_fields(desk, &user))));
    let ask = |passkeys: Passkeys| passkeys.ask_to_create(&user, &[], true, now).filter(|_| !user.has_factors);
    if let Some(prompt) = desk.visit.passkey_prompt("create", locale.say("passkey-instead"), ask) {
        sheet.add(Block::Form(Form {
            button: None,
            passkey: Some(prompt),
            ..desk.form("add_passkey", Vec::new()).styled("quiet")
        }));
    }
    Ok(desk.show(sheet))
}

/// `None` while the link is unspent. Within, the proof that signs its user in, if it is enough for that.
async fn spend(desk: &mut FormContext, user: &User, link: Digest) -> Result<Option<Option<Verified>>> {
    let outcome = match desk.action() {
        Some("set_password") => {
            let Some(password) = new_password(desk) else { return Ok(None) };
            desk.users_as(&user.name).use_link(user, link, password).await
        }
        Some("add_passkey") => {
            let begun = desk.visit.passkeys().zip(desk.visit.open_field("ceremony"));
            let (answer, label) = (desk.posted("credential"), desk.locale.say("kind-passkey"));
            let Some(passkey) =
                begun.and_then(|(passkeys, ceremony)| passkeys.create(ceremony, answer, user, label, desk.visit.now))
            else {
                desk.complain_of("", "wrong-passkey");
                return Ok(None);
            };
            desk.users_as(&user.name).use_link_for_passkey(user, link, &passkey).await.map(Some)
        }
        _ => return Ok(None),
    };
    desk.settle(outcome)
}
