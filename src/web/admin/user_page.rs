//! The page of one user: their profile, groups, factors, sessions and history.

use axum::response::Response;
use serde_json::Value;

use super::fields::group_field;
use super::{AUDIT, USERS, audit, console_page, issued, users};
use crate::identity::{Result, User};
use crate::store::Paging;
use crate::web::account::{factor_item, login_item, session_item, token_item};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Item, PageBuilder};
use crate::web::ui::table::Tone;

const HISTORY_SHOWN: usize = 12;
const SESSIONS_SHOWN: usize = 20;
const MAX_CLAIM_CHARACTERS: usize = 200;

pub async fn show(admin: &SignedIn, user: &User) -> Result<Response> {
    let mut page = console_page(admin, user.name.clone(), USERS);
    page.hidden.push(("user", user.id.clone()));
    page.badges = users::badges(admin, user);
    issued::add_warnings(admin, &mut page).await?;
    add_profile(admin, user, &mut page);
    add_sign_in(admin, user, &mut page).await?;
    add_groups(admin, user, &mut page);
    add_sessions(admin, user, &mut page).await?;
    add_claims(admin, user, &mut page);
    add_actions(admin, user, &mut page).await?;

    let store = admin.request.store();
    let logins = store.app_logins(Some(&user.id)).await?;
    if !logins.is_empty() {
        page.half_heading("stored-logins-heading");
        page.add(Block::Items(logins.iter().map(|login| login_item(admin, login)).collect()));
    }
    let paging = Paging { size: HISTORY_SHOWN, ..Paging::default() };
    let history = store.audit_entries(&store.history_filter(user).await?, &paging).await?;
    page.heading("history-heading");
    page.table(audit::table(admin, "history-heading", &history.items), "none");
    page.add(Block::Links(vec![
        admin.link("history-all", AUDIT, &[("user", &user.name)]),
        admin.link("history-by", AUDIT, &[("by", &user.name)]),
    ]));
    Ok(admin.show(page))
}

fn add_profile(admin: &SignedIn, user: &User, page: &mut PageBuilder) {
    let field = |name, kind, value: Option<String>| {
        admin.field(name, kind, &value.unwrap_or_default()).attributes("autocomplete=\"off\"")
    };
    let fields = vec![
        field("name", "text", user.display_name.clone()),
        field("email", "email", user.email.clone()),
        field("expires", "date", user.expires_at.map(|end| admin.zone().date_text(end)))
            .hint(admin.locale.say_of("expires-hint", &admin.zone().to_string())),
    ];
    page.half_heading("profile-heading");
    page.add(Block::Form(admin.edit_form("save", fields)));
}

async fn add_sign_in(admin: &SignedIn, user: &User, page: &mut PageBuilder) -> Result<()> {
    let store = admin.request.store();
    let locale = admin.locale;
    let (created_at, signed_in_at) = store.user_times(user).await?;
    let way_in = match admin.request.web.sources.label_of(user) {
        Some(source) => source.to_owned(),
        None if user.has_password => locale.say("password"),
        None if user.has_factors => locale.say("kind-passkey"),
        None => locale.say("nothing-yet"),
    };
    let mut facts = vec![
        (locale.say("fact-way-in"), way_in),
        (
            locale.say("column-signed-in"),
            signed_in_at.map_or_else(|| locale.say("never"), |at| admin.zone().time_text(at)),
        ),
        (locale.say("column-added"), admin.zone().time_text(created_at)),
        (locale.say("fact-id"), user.id.clone()),
    ];
    if user.has_factors {
        facts.push((locale.say("recovery-title"), store.recovery_codes_left(&user.id).await?.to_string()));
    }
    page.half_heading("ways-in-heading");
    page.add(Block::Facts(facts));
    page.items(
        store.factors(&user.id).await?.iter().map(|factor| factor_item(admin, factor)).collect(),
        "factors-none",
    );

    let name =
        admin.field("username", "text", &user.name).attributes("autocomplete=\"off\" autocapitalize=\"none\" required");
    page.add(Block::Form(admin.edit_form("rename", vec![name.hint(locale.say("rename-hint"))]).styled("row")));
    Ok(())
}

fn add_groups(admin: &SignedIn, user: &User, page: &mut PageBuilder) {
    let item = |group: &String| Item {
        title: group.clone(),
        address: Some(admin.address(USERS, &[("group", group)])),
        badges: Vec::from_iter(
            user.group_ends.get(group).map(|end| Tone::Warning.badge(admin.say_when("until", *end))),
        ),
        form: Some(admin.form("remove_group", Vec::new()).with("id", group)),
        ..Item::default()
    };
    page.half_heading("groups-title");
    page.items(user.groups.iter().map(item).collect(), "none");
    page.add(Block::Form(
        admin.form("add_group", vec![group_field(admin), admin.field("until", "date", "")]).styled("row"),
    ));
}

async fn add_sessions(admin: &SignedIn, user: &User, page: &mut PageBuilder) -> Result<()> {
    let store = admin.request.store();
    let sessions = store.user_sessions(&user.id).await?;
    let mut items: Vec<Item> =
        sessions.iter().filter_map(|session| session_item(admin, session)).take(SESSIONS_SHOWN).collect();
    let tokens = store.personal_tokens(Some(&user.id), admin.request.now).await?;
    items.extend(tokens.iter().map(|(_, token)| token_item(admin, token)));
    page.half_heading(if tokens.is_empty() { "sessions-heading" } else { "sessions-and-tokens-heading" });
    page.items(items, "sessions-none");
    Ok(())
}

fn add_claims(admin: &SignedIn, user: &User, page: &mut PageBuilder) {
    let item = |(name, value): (&String, &Value)| Item {
        title: name.clone(),
        lines: vec![
            value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned)
                .chars()
                .take(MAX_CLAIM_CHARACTERS)
                .collect(),
        ],
        form: Some(admin.form("remove_claim", Vec::new()).with("id", name)),
        ..Item::default()
    };
    let fields =
        ["claims", "value"].map(|name| admin.field(name, "text", "").attributes("autocomplete=\"off\" required"));
    page.half_heading("claims-heading");
    page.items(user.claims.iter().map(item).collect(), "claims-none");
    page.add(Block::Form(admin.form("set_claim", fields.into()).styled("row")));
}

async fn add_actions(admin: &SignedIn, user: &User, page: &mut PageBuilder) -> Result<()> {
    let users = admin.users();
    let takes_links = !user.disabled && user.source.is_none();
    let actions = [
        ("unlock", users.locked_until(user).await?.is_some()),
        ("mail_link", takes_links && users.mail_address(user).is_some()),
        ("create_link", takes_links),
        ("end_sessions", true),
        ("reset_factors", user.has_factors),
        ("disable", !user.disabled_by_hand),
        ("enable", user.disabled_by_hand),
        ("remove_user", true),
    ];
    let item = |(action, _): (&'static str, bool)| Item {
        title: admin.locale.say(&format!("about-{action}")),
        lines: vec![admin.locale.say(&format!("explain-{action}"))],
        form: Some(admin.form(action, Vec::new()).styled(if action == "remove_user" { "danger" } else { "" })),
        ..Item::default()
    };
    page.half_heading("access-heading");
    page.add(Block::Items(actions.into_iter().filter(|(_, is_offered)| *is_offered).map(item).collect()));
    Ok(())
}
