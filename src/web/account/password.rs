//! Changing, adding or removing one's password.

use axum::response::Response;
use http::StatusCode;
use secrecy::SecretString;

use super::HOME;
use super::factors::codes_page;
use crate::identity::{Result, User};
use crate::web::form::{FormContext, Problem};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Block;
use crate::web::ui::form::Field;
use crate::web::ui::page::redirect;

pub async fn page(mut signed_in: SignedIn) -> Result<Response> {
    if signed_in.user().source.is_some() {
        return Ok(redirect(StatusCode::SEE_OTHER, &signed_in.address(HOME, &[])));
    }
    // With no old password to ask for, a recent sign-in stands in for it.
    let asks_old = signed_in.user().has_password && signed_in.action() != Some("remove_password");
    if !asks_old && !signed_in.is_fresh() {
        return Ok(signed_in.reauthenticate());
    }
    // Only a passkey that has signed the user in by itself is known to be enough.
    let may_remove = signed_in.user().has_password && !signed_in.session.amr.iter().any(|method| method == "pwd");
    // Recovery codes stand in for a second factor, so a user with a passkey alone has had no use for them.
    let needs_codes = signed_in.user().has_factors
        && !signed_in.user().has_password
        && signed_in.request.store().recovery_codes_left(&signed_in.user().id).await? == 0;
    let outcome = match signed_in.action() {
        Some("set_password") => match checked_password(&mut signed_in).await {
            Some(password) => {
                Some(signed_in.users().set_password(signed_in.user(), password, Some(&signed_in.session.id)).await)
            }
            None => None,
        },
        Some("remove_password") if may_remove && signed_in.posted("sure").is_empty() => {
            return Ok(confirm_removal(&signed_in));
        }
        Some("remove_password") if may_remove => {
            Some(signed_in.users().remove_password(signed_in.user(), &signed_in.session.id).await)
        }
        _ => None,
    };
    if let Some(outcome) = outcome
        && signed_in.note_refusal(outcome)?.is_some()
    {
        if !needs_codes {
            return Ok(signed_in.done(HOME, &[], "password"));
        }
        let mut page = codes_page(&signed_in, signed_in.users().first_recovery_codes(signed_in.user()).await?);
        page.blocks.insert(0, Block::Done(signed_in.locale.say("done-password")));
        return Ok(signed_in.show(page));
    }

    let mut page =
        signed_in.new_page(if signed_in.user().has_password { "password-title" } else { "password-add-title" });
    page.text("password-text");
    let mut fields = new_password_fields(&signed_in, signed_in.user());
    if signed_in.user().has_password {
        let old = signed_in.field("password", "password", "").attributes("autocomplete=\"current-password\" required");
        fields.insert(1, old);
    }
    page.add(Block::Form(signed_in.form("set_password", fields)));
    if may_remove {
        page.add(Block::Form(signed_in.form("remove_password", Vec::new()).styled("quiet")));
    }
    page.add(Block::Links(vec![signed_in.link("cancel", HOME, &[])]));
    Ok(signed_in.show(page))
}

fn confirm_removal(signed_in: &SignedIn) -> Response {
    let mut page = signed_in.new_page("password-remove-title");
    page.add(Block::Text(signed_in.locale.say_of("password-remove-text", &signed_in.user().name)));
    page.text("password-text");
    page.add(Block::Form(signed_in.form("remove_password", Vec::new()).with("sure", "yes").styled("danger")));
    page.add(Block::Links(vec![signed_in.link("cancel", HOME, &[])]));
    signed_in.show(page)
}

async fn checked_password(signed_in: &mut SignedIn) -> Option<SecretString> {
    if signed_in.user().has_password
        && let Err(denial) =
            signed_in.request.attempt().password(&signed_in.user().name, signed_in.posted("password").into()).await
    {
        let problem = Problem::of_denial(&denial, "password", "wrong-own-password", signed_in.locale);
        signed_in.set_problem(problem);
        return None;
    }
    new_password(signed_in)
}

/// The name is there for password managers.
pub fn new_password_fields(form_context: &FormContext, user: &User) -> Vec<Field> {
    let name = form_context.field("username", "text", &user.name).attributes("autocomplete=\"username\" readonly");
    password_fields(form_context, name)
}

pub fn password_fields(form_context: &FormContext, name: Field) -> Vec<Field> {
    let min_length = form_context.request.config().accounts.min_password_length.to_string();
    let new = |name| form_context.field(name, "password", "").attributes("autocomplete=\"new-password\" required");
    vec![name, new("new_password").hint(form_context.locale.say_of("password-hint", &min_length)), new("again")]
}

pub fn new_password(form_context: &mut FormContext) -> Option<SecretString> {
    if form_context.posted("new_password") != form_context.posted("again") {
        form_context.reject_field("again", "password-differs");
        return None;
    }
    Some(form_context.posted("new_password").into())
}
