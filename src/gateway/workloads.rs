//! What `benches/hot_path.rs` measures, set up from the real parts.

use std::path::Path;
use std::sync::Arc;

use http::header::COOKIE;
use http::{HeaderMap, Method};

use super::access::route::match_route;
use super::request::target::{RawTarget, Target};
use crate::audit::Actor;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::{Config, Scheme, SitePart};
use crate::identity::{Attempt, Passwords, ProfileChange, Proof, Sources, Users};
use crate::session::{Cache, Sessions, Visitor};
use crate::store::Store;
use crate::web::Cookie;
use crate::web::cookies::app_cookies;

const ORIGIN: &str = "https://app0.test";
const PASSWORD: &str = "lamp gravel otter";

/// Finds the last of `routes` routes, ten to a host. Gives whether it did.
pub fn routing(routes: usize) -> anyhow::Result<impl Fn() -> bool> {
    let config = config(Path::new(""), routes)?;
    let last = routes - 1;
    let authority = format!("app{}.test", last / 10);
    let uri: http::uri::PathAndQuery = format!("/part{}/pages/start?q=1", last % 10).parse()?;
    Ok(move || {
        let raw =
            RawTarget { scheme: Scheme::Https, authority: &authority, uri: uri.clone(), client: [192, 0, 2, 1].into() };
        let Ok((target, SitePart::Routes(routes))) = Target::locate(&config.sites, raw) else { return false };
        match_route(&routes, &target, &Method::GET).is_ok_and(|matched| matched.route().index == last)
    })
}

/// Finds the session's cookie after `others` of the app's, and joins those for the app.
pub fn cookies(others: usize) -> anyhow::Result<impl Fn() -> bool> {
    let origin = config(Path::new(""), 1)?.issuer.address.origin;
    let theirs: String = (0..others).map(|number| format!("preference{number}={}; ", "x".repeat(40))).collect();
    let headers =
        HeaderMap::from_iter([(COOKIE, format!("{theirs}__Host-guichet_session={}", "A".repeat(43)).parse()?)]);
    Ok(move || Cookie::Session.read(&headers, &origin).is_some() && app_cookies(&headers).len() <= theirs.len())
}

/// Goes from a cookie to its cached session, and counts that as activity. The store is kept in `folder`.
pub async fn session_lookup(folder: &Path) -> anyhow::Result<impl AsyncFn() -> bool + use<>> {
    let config = config(folder, 1)?;
    let passwords = Passwords::default();
    let now = Timestamp::now();
    let store = Store::open(&config.store, now).await?;
    let address = [192, 0, 2, 1].into();
    let users = Users::new(&store, &passwords, &config.accounts, Actor::server(), now);
    users.add("user", Some(PASSWORD.into()), &ProfileChange::default()).await?;
    let sources = &Sources::default();
    let attempt = Attempt {
        store: &store,
        passwords: &passwords,
        sources,
        client: address,
        is_shared_address: false,
        known_users: Vec::new(),
        now,
    };
    let Ok(Proof::Full(verified)) = attempt.password("user", PASSWORD.into()).await else {
        anyhow::bail!("no sign-in")
    };

    let sessions = Sessions { store, cache: Arc::new(Cache::new(now)), settings: config.session };
    let cookie = async {
        let visitor = Visitor { address, user_agent: "", language: "", cookie: None, browser_id: None };
        let (_, id) = sessions.sign_in(verified, &visitor, true, now).await.ok()??;
        sessions.open_host(&sessions.by_id(&id, now).await.ok()??, ORIGIN, now).await.ok()?.map(|(cookie, _)| cookie)
    };
    let Some(cookie) = cookie.await else { anyhow::bail!("no session") };
    Ok(async move || {
        let found = sessions.on_host(Digest::of(cookie.expose()), ORIGIN, now).await.ok().flatten();
        found.inspect(|session| sessions.touch(session, now)).is_some()
    })
}

fn config(folder: &Path, routes: usize) -> anyhow::Result<Config> {
    let route = |number: usize| {
        let from = format!("https://app{}.test/part{}", number / 10, number % 10);
        format!("[[route]]\nfrom = '{from}'\nto = 'http://127.0.0.1:3000'\nallow = ['authenticated']\n")
    };
    let text = format!("issuer = 'https://auth.test'\n{}", (0..routes).map(route).collect::<String>());
    Ok(Config::parse(&folder.join("guichet.toml"), &text)?)
}
