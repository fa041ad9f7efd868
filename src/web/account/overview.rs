//! The account at a glance, with a button for all that can be ended.

use axum::response::Response;

use super::{HOME, launcher};
use crate::config::{Config, Route};
use crate::identity::{ProfileChange, Result, groups_text, is_multi_factor};
use crate::store::{Factor, FactorKind, LoginStatus, PersonalToken, SessionRecord};
use crate::web::gate::SignedIn;
use crate::web::own_page_url;
use crate::web::paths::OVERVIEW;
use crate::web::sign_in::steps::describe;
use crate::web::ui::builder::{Block, Item, Link, PageBuilder, Shell};
use crate::web::ui::icons;
use crate::web::ui::table::Tone;

pub async fn page(mut signed_in: SignedIn) -> Result<Response> {
    let users = signed_in.users();
    let user = signed_in.user();
    let id = signed_in.posted("id");
    let outcome = match signed_in.action() {
        Some("save") => {
            let name = signed_in.posted("name").trim();
            let claims =
                Vec::from_iter((name != signed_in.posted("was_name")).then(|| ("name".to_owned(), name.to_owned())));
            users.change(user, &ProfileChange { claims, ..ProfileChange::default() }).await.map(|()| "saved")
        }
        Some("end_session") => users.end_sessions(user, Some(id)).await.map(|_| "ended"),
        Some("revoke_token") => users.revoke_token(user, id).await.map(|_| "revoked"),
        Some("revoke_consent") => users.revoke_consent(user, id).await.map(|_| "revoked"),
        Some("forget_login") => users.forget_app_login(user, id).await.map(|_| "removed"),
        _ => return show(&signed_in).await,
    };
    match signed_in.note_refusal(outcome)? {
        Some(key) => Ok(signed_in.done(HOME, &[], key)),
        None => show(&signed_in).await,
    }
}

async fn show(signed_in: &SignedIn) -> Result<Response> {
    let config = signed_in.request.config();
    let user = signed_in.user();
    let mut entries = vec![("tab-account", HOME, icons::HOME)];
    if user.groups.contains(&config.accounts.admin_group) {
        entries.push(("tab-admin", OVERVIEW, icons::OVERVIEW));
    }
    entries.push(("sign-out", "/logout", icons::LEAVE));
    let mut page = signed_in.new_page("account-title");
    page.shell = Some(Shell { style: "top-bar", tabs: signed_in.tabs(&entries, HOME) });
    page.add(Block::Text(signed_in.locale.say_of("signed-in-as", &user.name)));

    let tiles = launcher::tiles(config, user, signed_in.request.client);
    page.add(Block::Heading(signed_in.locale.say("apps-heading"), "launcher"));
    if tiles.is_empty() {
        page.text("apps-none");
    } else {
        page.add(Block::Tiles(tiles));
    }

    add_profile(signed_in, &mut page);
    add_sign_in_methods(signed_in, &mut page).await?;
    add_app_logins(signed_in, &mut page).await?;
    add_tokens(signed_in, &mut page).await?;
    add_consents(signed_in, &mut page).await?;

    page.half_heading("sessions-heading");
    let sessions = signed_in.request.store().user_sessions(&user.id).await?;
    page.items(sessions.iter().filter_map(|session| session_item(signed_in, session)).collect(), "sessions-none");
    Ok(signed_in.show(page))
}

fn add_profile(signed_in: &SignedIn, page: &mut PageBuilder) {
    let user = signed_in.user();
    let locale = signed_in.locale;
    let email = user.email.clone().unwrap_or_else(|| locale.say("no-email"));
    let groups = if user.groups.is_empty() { locale.say("none") } else { groups_text(&user.groups) };
    page.half_heading("profile-heading");
    let mut facts = vec![(locale.say("field-email"), email), (locale.say("field-groups"), groups)];
    facts.extend(user.expires_at.map(|end| (locale.say("field-expires"), signed_in.zone().time_text(end))));
    page.add(Block::Facts(facts));
    if user.source.is_none() {
        let name = signed_in.field("name", "text", user.display_name.as_deref().unwrap_or_default());
        let form = signed_in.edit_form("save", vec![name.attributes("autocomplete=\"name\"")]);
        page.add(Block::Form(form.styled("row")));
    }
}

async fn add_sign_in_methods(signed_in: &SignedIn, page: &mut PageBuilder) -> Result<()> {
    let store = signed_in.request.store();
    let user = signed_in.user();
    let locale = signed_in.locale;
    let item = |title, line, link| Item { title, lines: vec![line], link: Some(link), ..Item::default() };
    let (state, verb) = if user.has_password { ("password-set", "change") } else { ("password-unset", "add") };
    let first_factor = match signed_in.request.web.sources.label_of(user) {
        Some(label) => Item { title: label.to_owned(), lines: vec![locale.say("source-line")], ..Item::default() },
        None => item(locale.say("password"), locale.say(state), signed_in.link(verb, "/account/password", &[])),
    };
    let mut items = vec![first_factor];
    for factor in store.factors(&user.id).await? {
        let remove = signed_in.link("remove", "/account/factor", &[("id", &factor.id)]);
        items.push(Item { link: Some(remove), ..factor_item(signed_in, &factor) });
    }
    if user.has_factors && user.has_first_factor() {
        let left = locale.say_of("recovery-left", &store.recovery_codes_left(&user.id).await?.to_string());
        items.push(item(locale.say("recovery-title"), left, signed_in.link("replace", "/account/recovery", &[])));
    }
    page.half_heading("ways-in-heading");
    page.add(Block::Items(items));
    page.add(Block::Links(super::factors::offers(signed_in)));
    Ok(())
}

async fn add_app_logins(signed_in: &SignedIn, page: &mut PageBuilder) -> Result<()> {
    let locale = signed_in.locale;
    let user = signed_in.user();
    let mut items = Vec::new();
    for login in signed_in.request.store().app_logins(Some(&user.id)).await? {
        let route = signed_in.request.config().routes.iter().find(|route| {
            let is_reachable = route.upstream.is_some() && route.from.link().is_some();
            route.identity.credentials.as_ref() == Some(&login.app)
                && is_reachable
                && route.app.admits(user.principal(), Some(signed_in.request.client))
        });
        // The page that tries a new login is on the app's own host.
        let change = route.map(|route| Link {
            text: locale.say("change"),
            address: app_login_url(signed_in.request.config(), route),
            marked: false,
        });
        items.push(Item {
            title: route.and_then(|route| route.app.name.clone()).unwrap_or_else(|| login.app.clone()),
            form: Some(signed_in.form("forget_login", Vec::new()).with("id", &login.app)),
            link: change,
            ..login_item(signed_in, &login)
        });
    }
    if !items.is_empty() {
        page.half_heading("app-logins-heading");
        page.add(Block::Items(items));
    }
    Ok(())
}

async fn add_tokens(signed_in: &SignedIn, page: &mut PageBuilder) -> Result<()> {
    let user = signed_in.user();
    let tokens = signed_in.request.store().personal_tokens(Some(&user.id), signed_in.request.now).await?;
    let (app_passwords, tokens): (Vec<_>, Vec<_>) = tokens.into_iter().partition(|(_, token)| token.app_id.is_some());
    let may_create = !super::app_password::clients(signed_in.request.config(), user).is_empty();
    if may_create || !app_passwords.is_empty() {
        page.half_heading("app-passwords-heading");
        page.items(app_passwords.iter().map(|(_, token)| token_item(signed_in, token)).collect(), "app-passwords-none");
    }
    if may_create {
        page.add(Block::Links(vec![signed_in.link("app-password-title", "/account/app-password", &[])]));
    }

    let may_create = super::token::addresses(signed_in).next().is_some();
    if may_create || !tokens.is_empty() {
        page.half_heading("tokens-heading");
        page.items(tokens.iter().map(|(_, token)| token_item(signed_in, token)).collect(), "tokens-none");
    }
    if may_create {
        page.add(Block::Links(vec![signed_in.link("token-title", "/account/token", &[])]));
    }
    Ok(())
}

async fn add_consents(signed_in: &SignedIn, page: &mut PageBuilder) -> Result<()> {
    let locale = signed_in.locale;
    let consents = signed_in.request.store().consents(&signed_in.user().id).await?;
    let mut items = Vec::new();
    for of_one_client in consents.chunk_by(|(one, _), (other, _)| one == other) {
        let Some((client_id, _)) = of_one_client.first() else { continue };
        let client = signed_in.request.config().clients.get(client_id);
        let granted: Vec<String> = of_one_client.iter().map(|(_, item)| describe(item, locale)).collect();
        items.push(Item {
            title: client.map_or(client_id.as_str(), |client| client.app.title()).to_owned(),
            lines: vec![locale.say_of("consent-may", &granted.join("; "))],
            form: Some(signed_in.form("revoke_consent", Vec::new()).with("id", client_id)),
            ..Item::default()
        });
    }
    page.half_heading("consents-heading");
    page.items(items, "consents-none");
    Ok(())
}

pub fn login_item(signed_in: &SignedIn, login: &LoginStatus) -> Item {
    let locale = signed_in.locale;
    let last_use = login.used_at.map(|at| signed_in.say_when("used-at", at));
    Item {
        title: login.app.clone(),
        badges: Vec::from_iter(login.refused_at.map(|_| Tone::Bad.badge(locale.say("app-login-badge")))),
        lines: [locale.say_of("app-login-line", &login.login)].into_iter().chain(last_use).collect(),
        ..Item::default()
    }
}

pub fn factor_item(signed_in: &SignedIn, factor: &Factor) -> Item {
    let line = match factor.used_at {
        Some(used_at) => signed_in.say_when("used-at", used_at),
        None => signed_in.say_when("added-at", factor.created_at),
    };
    let kind = signed_in.locale.say(if factor.kind == FactorKind::Totp { "kind-totp" } else { "kind-passkey" });
    let badges = if kind == factor.label { Vec::new() } else { vec![Tone::Plain.badge(kind)] };
    Item { title: factor.label.clone(), badges, lines: vec![line], ..Item::default() }
}

/// `None` for a session that has expired.
pub fn session_item(signed_in: &SignedIn, session: &SessionRecord) -> Option<Item> {
    let locale = signed_in.locale;
    let is_own = session.id == signed_in.session.id;
    let settings = signed_in.request.sessions().settings;
    let ends_at = settings.end(session.created_at, session.last_seen_at).min(session.ends_at);
    if !is_own && signed_in.request.now >= ends_at {
        return None;
    }
    let amr: Vec<String> = session.amr.split(' ').map(str::to_owned).collect();
    let mut badges = Vec::new();
    if is_own {
        badges.push(Tone::Good.badge(locale.say("this-browser")));
    }
    if is_multi_factor(&amr) {
        badges.push(Tone::Plain.badge(locale.say("two-factors")));
    }
    Some(Item {
        title: browser_name(&session.user_agent).unwrap_or_else(|| locale.say("unknown-browser")),
        badges,
        lines: vec![format!("{} · {}", session.address, signed_in.say_when("used-at", session.last_seen_at))],
        form: Some(signed_in.form("end_session", Vec::new()).with("id", &session.id)),
        ..Item::default()
    })
}

/// For a personal token or an app password.
pub fn token_item(signed_in: &SignedIn, token: &PersonalToken) -> Item {
    let (unnamed, counts_at) = match &token.app_id {
        Some(id) => {
            let title = signed_in.request.config().application(id).map_or(id.as_str(), |app| app.title());
            ("app-password-unnamed", signed_in.locale.say_of("app-password-line", title))
        }
        None => ("token-unnamed", token.urls.join(", ")),
    };
    Item {
        title: if token.label.is_empty() { signed_in.locale.say(unnamed) } else { token.label.clone() },
        badges: Vec::from_iter(token.read_only.then(|| Tone::Plain.badge(signed_in.locale.say("field-read_only")))),
        lines: vec![counts_at, signed_in.say_when("expires-at", token.expires_at)],
        form: Some(signed_in.form("revoke_token", Vec::new()).with("id", &token.id)),
        ..Item::default()
    }
}

fn app_login_url(config: &Config, route: &Route) -> String {
    let origin = &route.from.origin;
    let url = route.from.link().unwrap_or_default();
    let path = url.strip_prefix(origin.as_str()).unwrap_or("/");
    own_page_url(origin.as_str(), config.sites.guichet_path(origin), "app-login", path)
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
        _ if user_agent.is_empty() => None,
        _ => Some(user_agent.chars().take(60).collect()),
    }
}
