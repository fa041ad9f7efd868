//! The account at a glance, with a button for all that can be ended.

use axum::response::Response;
use http::Method;

use super::HOME;
use crate::config::{Config, Route};
use crate::identity::{ProfileChange, Result, User, is_multi_factor};
use crate::store::{FactorKind, PersonalToken, SessionRecord};
use crate::web::gate::SignedIn;
use crate::web::sign_in::steps::describe;
use crate::web::ui::builder::{Block, Item, PageBuilder};

pub async fn page(mut member: SignedIn) -> Result<Response> {
    let (users, user, id) = (member.users(), member.user(), member.posted("id"));
    let outcome = match member.action() {
        Some("save") => {
            let claims = vec![("name".to_owned(), member.posted("name").trim().to_owned())];
            users.change(user, &ProfileChange { claims, ..ProfileChange::default() }).await.map(|()| "saved")
        }
        Some("end_session") => users.end_sessions(user, Some(id)).await.map(|_| "ended"),
        Some("revoke_token") => users.revoke_token(user, id).await.map(|_| "revoked"),
        Some("revoke_consent") => users.revoke_consent(user, id).await.map(|()| "revoked"),
        _ => return show(&member).await,
    };
    match member.settle(outcome)? {
        Some(key) => Ok(member.done(HOME, &[], key)),
        None => show(&member).await,
    }
}

async fn show(member: &SignedIn) -> Result<Response> {
    let (provider, user, locale, now) = (member.visit.provider(), member.user(), member.locale, member.visit.now);
    let (config, store) = (&provider.config, provider.store());
    let admin = user.groups.contains(&config.accounts.admin_group).then_some(("tab-admin", "/admin"));
    let tabs: Vec<_> =
        [Some(("tab-account", HOME)), admin, Some(("sign-out", "/logout"))].into_iter().flatten().collect();
    let mut sheet = member.tabbed_sheet("account-title", &tabs, HOME);
    sheet.add(Block::Text(locale.say_of("signed-in-as", &user.name)));

    sheet.heading("apps-heading");
    sheet.items(apps(config, user), "apps-none");

    sheet.heading("profile-heading");
    let facts = [
        ("field-email", user.email.clone()),
        ("field-groups", Some(user.groups.join(", ")).filter(|all| !all.is_empty())),
    ];
    sheet.add(Block::Facts(
        facts.map(|(key, value)| (locale.say(key), value.unwrap_or_else(|| locale.say("none")))).into(),
    ));
    let name = member
        .field("name", "text", user.display_name.as_deref().unwrap_or_default())
        .attributes("autocomplete=\"name\"");
    sheet.blocks.extend(user.source.is_none().then(|| Block::Form(member.form("save", vec![name]).styled("row"))));

    ways_in(member, &mut sheet).await?;

    let tokens = store.personal_tokens(Some(&user.id), now).await?;
    let may_create = super::token::addresses(config, user).next().is_some();
    if may_create || !tokens.is_empty() {
        sheet.heading("tokens-heading");
        sheet.items(tokens.iter().map(|(_, token)| token_item(member, token)).collect(), "tokens-none");
        sheet.blocks.extend(may_create.then(|| Block::Links(vec![member.link("token-title", "/account/token", &[])])));
    }

    sheet.heading("consents-heading");
    let consents = store.consents(&user.id).await?;
    let consent = |group: &[(String, String)]| {
        let (id, _) = group.first()?;
        Some(Item {
            title: config.clients.get(id).map_or(id, |client| &client.name).clone(),
            lines: vec![locale.say_of(
                "consent-may",
                &group.iter().map(|(_, item)| describe(item, locale)).collect::<Vec<_>>().join("; "),
            )],
            form: Some(member.form("revoke_consent", Vec::new()).with("id", id)),
            ..Item::default()
        })
    };
    sheet.items(consents.chunk_by(|one, other| one.0 == other.0).filter_map(consent).collect(), "consents-none");

    sheet.heading("sessions-heading");
    let sessions = store.user_sessions(&user.id).await?;
    sheet.items(sessions.iter().filter_map(|session| session_item(member, session)).collect(), "sessions-none");
    Ok(member.show(sheet))
}

async fn ways_in(member: &SignedIn, sheet: &mut PageBuilder) -> Result<()> {
    let (store, user, locale) = (member.visit.provider().store(), member.user(), member.locale);
    let item = |title, line, link| Item { title, lines: vec![line], link: Some(link), ..Item::default() };
    let (state, verb) = if user.has_password { ("password-set", "change") } else { ("password-unset", "add") };
    let mut items = vec![match member.visit.web.sources.label_of(user) {
        Some(label) => Item { title: label.to_owned(), lines: vec![locale.say("source-line")], ..Item::default() },
        None => item(locale.say("password"), locale.say(state), member.link(verb, "/account/password", &[])),
    }];
    for factor in store.factors(&user.id).await? {
        let line = factor
            .used_at
            .map_or_else(|| member.say_when("added-at", factor.created_at), |at| member.say_when("used-at", at));
        let kind = locale.say(if factor.kind == FactorKind::Totp { "kind-totp" } else { "kind-passkey" });
        let badges = Vec::from_iter((kind != factor.label).then_some(kind));
        items.push(Item {
            badges,
            ..item(factor.label, line, member.link("remove", "/account/factor", &[("id", &factor.id)]))
        });
    }
    if user.has_factors && user.has_first_factor() {
        let left = locale.say_of("recovery-left", &store.recovery_codes_left(&user.id).await?.to_string());
        items.push(item(locale.say("recovery-title"), left, member.link("replace", "/account/recovery", &[])));
    }
    sheet.heading("ways-in-heading");
    sheet.add(Block::Items(items));
    sheet.add(Block::Links(super::factors::offers(member)));
    Ok(())
}

/// Absent for one that has expired.
pub fn session_item(member: &SignedIn, session: &SessionRecord) -> Option<Item> {
    let (locale, settings) = (member.locale, member.visit.provider().sessions.settings);
    let is_own = session.id == member.session.id;
    let amr: Vec<String> = session.amr.split(' ').map(str::to_owned).collect();
    let badges = [(is_own, "this-browser"), (is_multi_factor(&amr), "two-factors")];
    (is_own || member.visit.now < settings.end(session.created_at, session.last_seen_at).min(session.ends_at)).then(
        || Item {
            title: browser_name(&session.user_agent).unwrap_or_else(|| locale.say("unknown-browser")),
            badges: badges.into_iter().filter(|(holds, _)| *holds).map(|(_, key)| locale.say(key)).collect(),
            lines: vec![format!("{} · {}", session.address, member.say_when("used-at", session.last_seen_at))],
            form: Some(member.form("end_session", Vec::new()).with("id", &session.id)),
            ..Item::default()
        },
    )
}

pub fn token_item(member: &SignedIn, token: &PersonalToken) -> Item {
    Item {
        title: if token.label.is_empty() { member.locale.say("token-unnamed") } else { token.label.clone() },
        badges: Vec::from_iter(token.read_only.then(|| member.locale.say("field-read_only"))),
        lines: vec![token.urls.join(", "), member.say_when("expires-at", token.expires_at)],
        form: Some(member.form("revoke_token", Vec::new()).with("id", &token.id)),
        ..Item::default()
    }
}

/// The addresses that are open to `user`, less those that lie within another and have no name of their own.
fn apps(config: &Config, user: &User) -> Vec<Item> {
    let opens = |route: &&Route| {
        route.access.admits(user.principal()) && route.takes_method(&Method::GET) && !route.from.origin.is_wildcard()
    };
    let open: Vec<&Route> = config.routes.iter().map(|route| &**route).filter(opens).collect();
    let covers = |outer: &Route, inner: &Route| {
        let rest =
            outer.from.prefix.strip(inner.from.prefix.as_str()).filter(|_| outer.from.origin == inner.from.origin);
        rest.is_some_and(|rest| !rest.is_empty() || outer.index < inner.index)
    };
    let routes = open.iter().filter(|route| route.name.is_some() || !open.iter().any(|outer| covers(outer, route)));
    let routes = routes.map(|route| (route.name.clone(), format!("{}/", route.from)));
    let clients = config.clients.values().filter(|client| client.access.admits(user.principal()));
    let clients = clients.filter_map(|client| Some((Some(client.name.clone()), client.home_url.as_ref()?.to_string())));
    let item = |(name, address): (Option<String>, String)| {
        let place = address.split_once("://").map_or("", |(_, place)| place).trim_end_matches('/').to_owned();
        let lines = Vec::from_iter(name.is_some().then(|| place.clone()));
        Item { title: name.unwrap_or(place), address: Some(address), lines, ..Item::default() }
    };
    let mut items: Vec<Item> = routes.chain(clients).map(item).collect();
    items.sort_by_key(|item| item.title.to_lowercase());
    items
}

/// Enough to tell one's devices apart. Each browser names those that it descends from, so the order matters.
fn browser_name(user_agent: &str) -> Option<String> {
    let first = |names: &[(&str, &'static str)]| {
        names.iter().find(|(mark, _)| user_agent.contains(mark)).map(|(_, name)| *name)
    };
    let browser = first(&[
        ("Edg", "Edge"),
        ("OPR/", "Opera"),
        ("Firefox/", "Firefox"),
        ("FxiOS", "Firefox"),
        ("Chrome/", "Chrome"),
        ("CriOS", "Chrome"),
        ("Safari/", "Safari"),
    ]);
    let system = first(&[
        ("Android", "Android"),
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Windows", "Windows"),
        ("Mac OS", "macOS"),
        ("CrOS", "ChromeOS"),
        ("Linux", "Linux"),
    ]);
    match (browser, system) {
        (Some(browser), Some(system)) => Some(format!("{browser}, {system}")),
        _ => Some(user_agent.chars().take(60).collect()).filter(|text: &String| !text.is_empty()),
    }
}
