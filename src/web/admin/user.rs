//! One user, and all that an administrator can do to them.

use axum::response::Response;
use serde_json::Value;

use super::{AUDIT, USER, USERS, invite, sheet};
use crate::identity::{ProfileChange, Result, User};
use crate::web::account::{session_item, token_item};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Field, Item, PageBuilder};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    let user = admin.users().named(admin.query("name").unwrap_or_default()).await?;
    // Only what takes access away is spared: anything else could give it to an accomplice.
    let withdraws =
        |action| matches!(action, "remove_user" | "disable" | "end_sessions" | "end_session" | "revoke_token");
    if let Some(sign_in) = admin.unless_fresh().filter(|_| !admin.action().is_none_or(withdraws)) {
        return Ok(sign_in);
    }
    let (users, id) = (admin.users(), admin.posted("id"));
    let outcome = match admin.action() {
        Some("create_link") => {
            let outcome = users.create_link(&user).await;
            return match admin.settle(outcome)? {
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
    match admin.settle(outcome)? {
        Some("removed") => Ok(admin.done(USERS, &[], "removed")),
        Some(key) => Ok(admin.done(USER, &[("name", &user.name)], key)),
        None => show(&admin, &user).await,
    }
}

/// Groups and claims change one at a time, so a page that was left open cannot bring back what another has removed.
fn profile_change(admin: &SignedIn, user: &User) -> Option<ProfileChange> {
    let (posted, mut change) = (|name| admin.posted(name).trim().to_owned(), ProfileChange::default());
    match admin.action()? {
        "save" => {
            let fields = [("name", &user.display_name), ("email", &user.email)].into_iter();
            let changed = fields.filter(|(name, old)| old.as_deref().unwrap_or_default() != posted(name));
            change.claims = changed.map(|(name, _)| (name.to_owned(), posted(name))).collect();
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
    let store = admin.visit.provider().store();
    let mut sheet = PageBuilder { title: user.name.clone(), ..sheet(admin, "users-title", USERS) };
    let badges = badges(admin, user);
    sheet.blocks.extend((!badges.is_empty()).then(|| Block::Text(badges.join(" · "))));
    let text = |name, kind, value: &Option<String>| {
        admin.field(name, kind, value.as_deref().unwrap_or_default()).attributes("autocomplete=\"off\"")
    };
    sheet.add(Block::Form(
        admin
            .form("save", vec![text("name", "text", &user.display_name), text("email", "email", &user.email)])
            .styled("row"),
    ));

    let removable = |action, title: &String, lines| Item {
        title: title.clone(),
        lines,
        form: Some(admin.form(action, Vec::new()).with("id", title)),
        ..Item::default()
    };
    sheet.heading("groups-title");
    sheet.items(user.groups.iter().map(|group| removable("remove_group", group, Vec::new())).collect(), "none");
    sheet.add(Block::Form(admin.form("add_group", vec![group_field(admin)]).styled("row")));

    sheet.heading("claims-heading");
    let shown =
        |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned).chars().take(200).collect();
    sheet.items(
        user.claims.iter().map(|(name, value)| removable("remove_claim", name, vec![shown(value)])).collect(),
        "none",
    );
    let fields =
        ["claims", "value"].map(|name| admin.field(name, "text", "").attributes("autocomplete=\"off\" required"));
    sheet.add(Block::Form(admin.form("set_claim", fields.into()).styled("row")));

    sheet.heading("sessions-heading");
    let sessions = store.user_sessions(&user.id).await?;
    sheet.items(sessions.iter().filter_map(|session| session_item(admin, session)).collect(), "sessions-none");
    let tokens = store.personal_tokens(Some(&user.id), admin.visit.now).await?;
    if !tokens.is_empty() {
        sheet.heading("tokens-heading");
        sheet.add(Block::Items(tokens.iter().map(|(_, token)| token_item(admin, token)).collect()));
    }

    sheet.heading("access-heading");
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
    sheet.add(Block::Items(actions.into_iter().filter(|(_, offered)| *offered).map(item).collect()));
    sheet.add(Block::Links(vec![admin.link("audit-title", AUDIT, &[("q", &user.name)])]));
    Ok(admin.show(sheet))
}

fn confirm(admin: &SignedIn, user: &User, action: &str) -> Response {
    let action = if action == "remove_user" { "remove_user" } else { "reset_factors" };
    let mut sheet = PageBuilder {
        title: admin.locale.say_of(&format!("confirm-{action}"), &user.name),
        ..admin.sheet("users-title")
    };
    sheet.text(&format!("explain-{action}"));
    sheet.add(Block::Form(admin.form(action, Vec::new()).with("sure", "yes").styled("danger")));
    sheet.add(Block::Links(vec![admin.link("cancel", USER, &[("name", &user.name)])]));
    admin.show(sheet)
}

pub fn badges(admin: &SignedIn, user: &User) -> Vec<String> {
    let states = [
        (user.disabled, "state-disabled"),
        (!user.has_first_factor() && !user.has_factors, "state-invited"),
        (user.has_factors, "two-factors"),
    ];
    let states = states.into_iter().filter(|(holds, _)| *holds).map(|(_, key)| admin.locale.say(key));
    admin.visit.web.sources.label_of(user).map(str::to_owned).into_iter().chain(states).collect()
}

pub fn group_field(admin: &SignedIn) -> Field {
    Field {
        label: admin.locale.say("field-group"),
        ..admin.field("groups", "text", "").attributes("autocomplete=\"off\" required")
    }
}
