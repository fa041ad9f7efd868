//! Changing, adding or removing one's password.

use axum::response::Response;
use http::StatusCode;
use secrecy::SecretString;

use super::HOME;
use crate::identity::{Result, User};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Field};
use crate::web::ui::form::{FormContext, Problem};
use crate::web::ui::page::redirect;

pub async fn page(mut member: SignedIn) -> Result<Response> {
    if member.user().source.is_some() {
        return Ok(redirect(StatusCode::SEE_OTHER, &member.address(HOME, &[])));
    }
    // With no old password to ask for, a recent sign-in stands in for it.
    let asks_old = member.user().has_password && member.action() != Some("remove_password");
    if let Some(sign_in) = member.unless_fresh().filter(|_| !asks_old) {
        return Ok(sign_in);
    }
    // Only a passkey that has signed the user in by itself is known to be enough.
    let may_remove = member.user().has_password && !member.session.amr.iter().any(|method| method == "pwd");
    let outcome = match member.action() {
        Some("set_password") => match checked_password(&mut member).await {
            Some(password) => {
                Some(member.users().set_password(member.user(), password, Some(&member.session.id)).await)
            }
            None => None,
        },
        Some("remove_password") if may_remove => {
            Some(member.users().remove_password(member.user(), &member.session.id).await)
        }
        _ => None,
    };
    if outcome.map(|outcome| member.settle(outcome)).transpose()?.flatten().is_some() {
        return Ok(member.done(HOME, &[], "password"));
    }

    let mut sheet = member.sheet(if member.user().has_password { "password-title" } else { "password-add-title" });
    sheet.text("password-text");
    let mut fields = new_password_fields(&member, member.user());
    if member.user().has_password {
        fields.insert(
            1,
            member.field("password", "password", "").attributes("autocomplete=\"current-password\" required"),
        );
    }
    sheet.add(Block::Form(member.form("set_password", fields)));
    sheet.blocks.extend(may_remove.then(|| Block::Form(member.form("remove_password", Vec::new()).styled("quiet"))));
    sheet.add(Block::Links(vec![member.link("cancel", HOME, &[])]));
    Ok(member.show(sheet))
}

async fn checked_password(member: &mut SignedIn) -> Option<SecretString> {
    if member.user().has_password
        && let Err(denial) =
            member.visit.attempt().password(&member.user().name, member.posted("password").into()).await
    {
        let problem = Problem::of_denial(&denial, "password", "wrong-own-password", member.locale);
        member.complain(problem);
        return None;
    }
    new_password(member)
}

/// The name is there for password managers.
pub fn new_password_fields(desk: &FormContext, user: &User) -> Vec<Field> {
    let least = desk.visit.provider().config.accounts.min_password_length.to_string();
    let new = |name| desk.field(name, "password", "").attributes("autocomplete=\"new-password\" required");
    let name = desk.field("username", "text", &user.name).attributes("autocomplete=\"username\" readonly");
    vec![name, new("new_password").hint(desk.locale.say_of("password-hint", &least)), new("again")]
}

pub fn new_password(desk: &mut FormContext) -> Option<SecretString> {
    if desk.posted("new_password") != desk.posted("again") {
        desk.complain_of("again", "password-differs");
        return None;
    }
    Some(desk.posted("new_password").into())
}
