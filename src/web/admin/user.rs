//! All that an administrator can do to one user.
//!
//! A page may stay open while its user is changed, or removed and their name given to another. So its forms name the
//! account by its id, and change only what was edited in them.

use axum::response::Response;
use http::StatusCode;

use super::invite::{self, posted_end};
use super::user_page::show;
use super::{USER, USERS};
use crate::identity::{Error, LinkDelivery, ProfileChange, Refused, Result, User};
use crate::web::Notice;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, PageBuilder};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    let Some(action) = admin.action().map(str::to_owned) else {
        return show(&admin, &admin.users().named(admin.query("name").unwrap_or_default()).await?).await;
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
    let users = admin.users();
    let id = admin.posted("id");
    let outcome = match action.as_str() {
        "create_link" => {
            let outcome = users.create_link(&user, LinkDelivery::ByHand).await;
            return match admin.note_refusal(outcome)? {
                Some(link) => Ok(invite::show_link(&admin, &user, &link)),
                None => show(&admin, &user).await,
            };
        }
        "remove_user" | "reset_factors" if admin.posted("sure").is_empty() => {
            return Ok(confirm(&admin, &user, &action));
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
        _ => match profile_change(&admin, &action) {
            Ok(change) => users.change(&user, &change).await.map(|()| "saved"),
            Err(refused) => Err(refused.into()),
        },
    };
    match admin.note_refusal(outcome)? {
        Some("removed") => Ok(admin.done(USERS, &[], "removed")),
        Some(key) => Ok(admin.done(USER, &[("name", &admin.users().with_id(&user.id).await?.name)], key)),
        None => show(&admin, &user).await,
    }
}

/// Taking access away needs no recent sign-in. Anything else could give access to an accomplice: even leaving a group
/// can lift a `deny`.
pub fn may_grant_access(action: &str) -> bool {
    !["remove_user", "disable", "end_sessions", "end_session", "revoke_token"].contains(&action)
}

fn profile_change(admin: &SignedIn, action: &str) -> std::result::Result<ProfileChange, Refused> {
    let posted = |name: &str| admin.posted(name).trim().to_owned();
    let is_edited = |name: &str| posted(name) != posted(&format!("was_{name}"));
    let mut change = ProfileChange::default();
    match action {
        "save" => {
            let edited = ["name", "email"].into_iter().filter(|name| is_edited(name));
            change.claims = edited.map(|name| (name.to_owned(), posted(name))).collect();
            if is_edited("expires") {
                change.expires = Some(posted_end(admin, "expires")?);
            }
        }
        "add_group" => {
            change.add_groups.push(posted("groups"));
            change.until = posted_end(admin, "until")?;
        }
        "remove_group" => change.remove_groups.push(posted("id")),
        "set_claim" => change.claims.push((posted("claims"), posted("value"))),
        "remove_claim" => change.claims.push((posted("id"), String::new())),
        _ => {}
    }
    Ok(change)
}

fn confirm(admin: &SignedIn, user: &User, action: &str) -> Response {
    let action = if action == "remove_user" { "remove_user" } else { "reset_factors" };
    let title = admin.locale.say_of(&format!("confirm-{action}"), &user.name);
    let mut page = PageBuilder { title, ..admin.new_page("users-title") };
    page.text(&format!("explain-{action}"));
    page.add(Block::Form(admin.form(action, Vec::new()).with("user", &user.id).with("sure", "yes").styled("danger")));
    page.add(Block::Links(vec![admin.link("cancel", USER, &[("name", &user.name)])]));
    admin.show(page)
}
