//! One user, and all that an administrator can do to them.

use axum::response::Response;
use serde_json::Value;

use super::{AUDIT, USER, USERS, console_page, invite};
use crate::identity::{ProfileChange, Result, User};
use crate::web::account::{session_item, token_item};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Field, Item, PageBuilder};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    let user = admin.users().named(admin.query("name").unwrap_or_default()).await?;
    // Viewing the page and taking access away need no recent sign-in. Anything else could give access to an accomplice.
    let may_grant_access = !matches!(
        admin.action(),
        None | Some("remove_user" | "disable" | "end_sessions" | "end_session" | "revoke_token")
    );
    if may_grant_access && !admin.is_fresh() {
        return Ok(admin.reauthenticate());
    }
    let users = admin.users();
    let id = admin.posted("id");
    let outcome = match admin.action() {
        Some("create_link") => {
            let outcome = users.create_link(&user).await;
            return match admin.note_refusal(outcome)? {
                Some(link) => Ok(invite::show_link(&admin, &user, link)),
                None => show(&admin, &user).await,
            };
        }
        Some(action @ ("remove_user" | "reset_factors")) if admin.posted("sure").is_empty() => {
            return Ok(confirm(&admin, &user, action));
        }
        Some("remove_user") => users.remove(&user).await.map(|_| "removed"),
        Some("reset_factors") => users.reset_factors(&user).await.map(|_| "saved"),
        Some("disable") => users.disable(&user).await.map(|_| "saved"),
        Some("enable") => users.enable(&user).await.map(|()| "saved"),
        Some("end_sessions") => users.end_sessions(&user, None).await.map(|_| "ended"),
        Some("end_session") => users.end_sessions(&user, Some(id)).await.map(|_| "ended"),
        Some("revoke_token") => users.revoke_token(&user, id).await.map(|_| "revoked"),
        _ => match profile_change(&admin, &user) {
            Some(change) => users.change(&user, &change).await.map(|()| "saved"),
            None => return show(&admin, &user).await,
        },
    };
    match admin.note_refusal(outcome)? {
        Some("removed") => Ok(admin.done(USERS, &[], "removed")),
        Some(key) => Ok(admin.done(USER, &[("name", &user.name)], key)),
        None => show(&admin, &user).await,
    }
}

/// Groups and claims change one at a time, so a page that was left open cannot bring back what another has removed.
fn profile_change(admin: &SignedIn, user: &User) -> Option<ProfileChange> {
    let posted = |name| admin.posted(name).trim().to_owned();
    let mut change = ProfileChange::default();
    match admin.action()? {
        "save" => {
            for (name, old) in [("name", &user.display_name), ("email", &user.email)] {
                let new = posted(name);
                if new != old.as_deref().unwrap_or_default() {
                    change.claims.push((name.to_owned(), new));
                }
            }
        }
        "add_group" => change.add_groups.push(posted("groups")),
        "remove_group" => change.remove_groups.push(posted("id")),
        "set_claim" => change.claims.push((posted("claims"), posted("value"))),
        "remove_claim" => change.claims.push((posted("id"), String::new())),
        _ => return None,
    }
    Some(change)
}

async fn show(admin: &SignedIn, user: &User) -> Result<Response> {
    let store = admin.request.store();
    let mut page = PageBuilder { title: user.name.clone(), ..console_page(admin, "users-title", USERS) };
    let badges = badges(admin, user);
    if !badges.is_empty() {
        page.add(Block::Text(badges.join(" · ")));
    }
    let text = |name, kind, value: &Option<String>| {
        admin.field(name, kind, value.as_deref().unwrap_or_default()).attributes("autocomplete=\"off\"")
    };
    let fields = vec![text("name", "text", &user.display_name), text("email", "email", &user.email)];
    page.add(Block::Form(admin.form("save", fields).styled("row")));

    let removable = |action, title: &String, lines| Item {
        title: title.clone(),
        lines,
        form: Some(admin.form(action, Vec::new()).with("id", title)),
        ..Item::default()
    };
    page.heading("groups-title");
    page.items(user.groups.iter().map(|group| removable("remove_group", group, Vec::new())).collect(), "none");
    page.add(Block::Form(admin.form("add_group", vec![group_field(admin)]).styled("row")));

    page.heading("claims-heading");
    let shown =
        |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned).chars().take(200).collect();
    page.items(
        user.claims.iter().map(|(name, value)| removable("remove_claim", name, vec![shown(value)])).collect(),
        "none",
    );
    let fields =
        ["claims", "value"].map(|name| admin.field(name, "text", "").attributes("autocomplete=\"off\" required"));
    page.add(Block::Form(admin.form("set_claim", fields.into()).styled("row")));

    page.heading("sessions-heading");
    let sessions = store.user_sessions(&user.id).await?;
    page.items(sessions.iter().filter_map(|session| session_item(admin, session)).collect(), "sessions-none");
    let tokens = store.personal_tokens(Some(&user.id), admin.request.now).await?;
    if !tokens.is_empty() {
        page.heading("tokens-heading");
        page.add(Block::Items(tokens.iter().map(|(_, token)| token_item(admin, token)).collect()));
    }

    page.heading("access-heading");
    let actions = [
        ("create_link", !user.disabled && user.source.is_none()),
        ("end_sessions", true),
        ("reset_factors", user.has_factors),
        ("disable", !user.disabled),
        ("enable", user.disabled),
        ("remove_user", true),
    ];
    let item = |(action, _): (&'static str, bool)| Item {
        title: admin.locale.say(&format!("about-{action}")),
        lines: vec![admin.locale.say(&format!("explain-{action}"))],
        form: Some(admin.form(action, Vec::new()).styled(if action == "remove_user" { "danger" } else { "" })),
        ..Item::default()
    };
    page.add(Block::Items(actions.into_iter().filter(|(_, offered)| *offered).map(item).collect()));
    page.add(Block::Links(vec![admin.link("audit-title", AUDIT, &[("q", &user.name)])]));
    Ok(admin.show(page))
}

fn confirm(admin: &SignedIn, user: &User, action: &str) -> Response {
    let action = if action == "remove_user" { "remove_user" } else { "reset_factors" };
    let mut page = PageBuilder {
        title: admin.locale.say_of(&format!("confirm-{action}"), &user.name),
        ..admin.new_page("users-title")
    };
    page.text(&format!("explain-{action}"));
    page.add(Block::Form(admin.form(action, Vec::new()).with("sure", "yes").styled("danger")));
    page.add(Block::Links(vec![admin.link("cancel", USER, &[("name", &user.name)])]));
    admin.show(page)
}

pub fn badges(admin: &SignedIn, user: &User) -> Vec<String> {
    let mut badges = Vec::new();
    if let Some(source) = admin.request.web.sources.label_of(user) {
        badges.push(source.to_owned());
    }
    if user.disabled {
        badges.push(admin.locale.say("state-disabled"));
    }
    if user.has_factors {
        badges.push(admin.locale.say("two-factors"));
    } else if !user.has_first_factor() {
        badges.push(admin.locale.say("state-invited"));
    }
    badges
}

pub fn group_field(admin: &SignedIn) -> Field {
    Field {
        label: admin.locale.say("field-group"),
        ..admin.field("groups", "text", "").attributes("autocomplete=\"off\" required")
    }
}
