//! Making an app password.

use std::time::Duration;

use axum::response::Response;

use super::HOME;
use crate::config::{Config, LdapClient};
use crate::identity::{NewAppPassword, Refused, Result, User};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Link};

const DAYS: [u64; 4] = [30, 90, 365, 1825];
const USUAL_DAYS: u64 = 365;

/// The clients at which `user` could use an app password.
pub fn clients<'a>(config: &'a Config, user: &User) -> Vec<&'a LdapClient> {
    let all = config.ldap_clients.values().map(|client| &**client);
    all.filter(|client| client.app_passwords && client.app.admits(user.principal(), None)).collect()
}

pub async fn page(mut signed_in: SignedIn) -> Result<Response> {
    let config = signed_in.request.config().clone();
    let clients = clients(&config, signed_in.user());
    let mut page = signed_in.new_page("app-password-title");
    if signed_in.action() == Some("create_app_password") {
        let client = clients.iter().find(|client| client.id == signed_in.posted("client"));
        if client.is_some_and(|client| client.requires_mfa()) && !signed_in.session.is_multi_factor() {
            return Ok(signed_in.ask_for_second_factor());
        }
        let outcome = match client {
            Some(client) => create(&signed_in, client).await,
            None => Err(Refused::new("client", "no such client takes an app password of this user's").into()),
        };
        if let Some(password) = signed_in.note_refusal(outcome)? {
            let app = client.map_or("", |client| client.app.title());
            page.add(Block::Facts(vec![(signed_in.locale.say("field-client"), app.to_owned())]));
            page.add(Block::Text(signed_in.locale.say_of("app-password-made", &signed_in.user().name)));
            page.add(Block::Secrets(vec![password]));
            page.add(Block::Links(vec![Link { marked: true, ..signed_in.link("continue", HOME, &[]) }]));
            return Ok(signed_in.show(page));
        }
    }
    if clients.is_empty() {
        page.text("app-password-nowhere");
    } else {
        let apps = clients.iter().map(|client| (client.id.clone(), client.app.title().to_owned()));
        let lifetimes = DAYS.map(|days| (days.to_string(), signed_in.locale.say_of("days", &days.to_string())));
        let fields = vec![
            signed_in.field("client", "select", "").choices(apps.collect()),
            signed_in.field("label", "text", "").attributes("autocomplete=\"off\""),
            signed_in.field("days", "select", &USUAL_DAYS.to_string()).choices(lifetimes.into()),
        ];
        page.text("app-password-text");
        page.add(Block::Form(signed_in.form("create_app_password", fields)));
    }
    page.add(Block::Links(vec![signed_in.link("cancel", HOME, &[])]));
    Ok(signed_in.show(page))
}

async fn create(signed_in: &SignedIn, client: &LdapClient) -> Result<String> {
    let days = DAYS.into_iter().find(|days| days.to_string() == signed_in.posted("days")).unwrap_or(USUAL_DAYS);
    let new = NewAppPassword {
        client,
        label: signed_in.posted("label").trim().to_owned(),
        lifetime: Duration::from_secs(days * 86_400),
        multi_factor: signed_in.session.is_multi_factor(),
        session_id: Some(signed_in.session.id.clone()),
    };
    signed_in.users().create_app_password(signed_in.user(), new).await
}
