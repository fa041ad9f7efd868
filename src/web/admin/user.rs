//! All that an administrator can do to one user.
//!
//! A page may stay open while its user is changed, or removed and their name given to another. So its forms name the
//! account by its id, and change only what was edited in them.

use axum::response::Response;
use http::StatusCode;

use super::confirm::Confirmation;
use super::fields::{posted_email, posted_end, posted_future_end, required_groups, shared_address_warning};
use super::user_page::show;
use super::{USER, USERS, invite};
use crate::identity::{Error, LinkDelivery, ProfileChange, Refused, Result, User};
use crate::policy::fold_name;
use crate::web::Notice;
use crate::web::form::Report;
use crate::web::gate::SignedIn;

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    let Some(action) = admin.action().map(str::to_owned) else {
        // A link from before a rename still leads to its user.
        let name = admin.query("name").unwrap_or_default();
        let user = admin.request.store().user_once_named(&fold_name(name)).await?;
        return show(&admin, &user.ok_or_else(|| Error::Unknown(name.to_owned()))?.at_time(admin.request.now)).await;
    };
    let user = match admin.users().with_id(admin.posted("user")).await {
        Err(Error::Unknown(_)) => {
            return Ok(Notice::new(StatusCode::CONFLICT, "user-gone")
                .link("users-title", admin.address(USERS, &[]))
                .show(admin.locale));
        }
        found => found?,
    };
    if may_grant_access(&action) && !admin.is_fresh() {
        return Ok(admin.reauthenticate());
    }
    let cancel = admin.link("cancel", USER, &[("name", &user.name)]);
    if let Some(question) = confirmation(&admin, &user, &action).and_then(|question| question.ask(&admin, cancel)) {
        return Ok(question);
    }
    let users = admin.users();
    let id = admin.posted("id");
    let outcome = match action.as_str() {
        "create_link" => {
            let outcome = users.create_link(&user, LinkDelivery::ByHand).await;
            return match admin.note_refusal(outcome)? {
                Some(link) => Ok(admin.show(invite::link_page(&admin, &user, &link))),
                None => show(&admin, &user).await,
            };
        }
        "mail_link" if users.mail_address(&user).is_none() => {
            Err(Refused::new("no_address", "the user has no verified address").into())
        }
        "mail_link" => users.create_link(&user, LinkDelivery::ByMail).await.map(|_| "mailed"),
        "remove_user" => users.remove(&user).await.map(|_| "removed"),
        "reset_factors" => users.reset_factors(&user).await.map(|_| "saved"),
        "rename" if admin.posted("username").trim() == admin.posted("was_username") => Ok("saved"),
        "rename" => users.rename(&user, admin.posted("username").trim()).await.map(|_| "saved"),
        "disable" => users.disable(&user).await.map(|_| "saved"),
        "enable" => users.enable(&user).await.map(|()| "saved"),
        // It must not let in a user who was disabled while the page was open.
        "unlock" => users.forgive_guesses(&user).await.map(|()| "saved"),
        "end_sessions" => users.end_sessions(&user, None).await.map(|_| "ended"),
        "end_session" => users.end_sessions(&user, Some(id)).await.map(|_| "ended"),
        "revoke_token" => users.revoke_token(&user, id).await.map(|_| "revoked"),
        _ => match profile_change(&admin, &action).await {
            Ok(change) => users.change(&user, &change).await.map(|()| "saved"),
            Err(error) => Err(error),
        },
    };
    match admin.note_refusal(outcome)? {
        Some("removed") => Ok(admin.done(USERS, &[], "removed")),
        Some(key) => report(&admin, &user, &action, key).await,
        None => show(&admin, &user).await,
    }
}

/// Leads back to the user's page, which says what was done, and what did not follow from it.
async fn report(admin: &SignedIn, before: &User, action: &str, key: &str) -> Result<Response> {
    let user = admin.users().with_id(&before.id).await?;
    let mut reports = vec![Report::Done(admin.locale.say(&format!("done-{key}")))];
    if action == "enable" && user.disabled {
        let why = if user.has_expired(admin.request.now) { "unchanged-expired" } else { "unchanged-outside" };
        reports = vec![Report::Warning(admin.locale.say_of(why, &user.name))];
    }
    if user.email != before.email {
        reports.extend(shared_address_warning(admin, &user).await?);
    }
    Ok(admin.done_saying(USER, &[("name", &user.name)], reports))
}

/// Taking access away needs no recent sign-in. Anything else could give access to an accomplice: even leaving a group
/// can lift a `deny`.
pub fn may_grant_access(action: &str) -> bool {
    !["remove_user", "disable", "end_sessions", "end_session", "revoke_token"].contains(&action)
}

async fn profile_change(admin: &SignedIn, action: &str) -> Result<ProfileChange> {
    let posted = |name: &str| admin.posted(name).trim().to_owned();
    let is_edited = |name: &str| posted(name) != posted(&format!("was_{name}"));
    let mut change = ProfileChange::default();
    match action {
        "save" => {
            if is_edited("name") {
                change.claims.push(("name".to_owned(), posted("name")));
            }
            if is_edited("email") {
                change.claims.push(("email".to_owned(), posted_email(admin)?));
            }
            if is_edited("expires") {
                change.expires = Some(posted_end(admin, "expires")?);
            }
        }
        "add_group" => {
            change.add_groups = required_groups(admin).await?;
            change.until = posted_future_end(admin, "until")?;
        }
        "remove_group" => change.remove_groups.push(posted("id")),
        "set_claim" => change.claims.push((posted("claims"), posted("value"))),
        "remove_claim" => change.claims.push((posted("id"), String::new())),
        _ => {}
    }
    Ok(change)
}

/// What is to be asked before `action`, if anything.
fn confirmation(admin: &SignedIn, user: &User, action: &str) -> Option<Confirmation> {
    let about_user = |kind: &str, button: String| Confirmation {
        title: admin.locale.say_of(&format!("confirm-{kind}"), &user.name),
        lines: vec![admin.locale.say(&format!("explain-{kind}"))],
        button,
    };
    let is_own = user.id == admin.user().id;
    let has_ended = || posted_end(admin, "expires").is_ok_and(|end| end.is_some_and(|end| end <= admin.request.now));
    match action {
        "remove_user" | "reset_factors" => Some(about_user(action, format!("do-{action}"))),
        "disable" if is_own => Some(Confirmation::of_own_loss(admin)),
        "remove_group" if is_own && admin.posted("id") == admin.request.config().accounts.admin_group => {
            Some(Confirmation::of_own_loss(admin))
        }
        "save"
            if admin.posted("expires") != admin.posted("was_expires")
                && has_ended()
                && !user.has_expired(admin.request.now) =>
        {
            Some(about_user("past-end", "do-anyway".to_owned()))
        }
        _ => None,
    }
}
