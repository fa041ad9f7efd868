//! Making a personal token.

use std::time::Duration;

use axum::response::Response;

use super::HOME;
use crate::config::Address;
use crate::identity::{NewPersonalToken, Result};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Link};

const DAYS: [u64; 4] = [7, 30, 90, 365];

/// The URLs at which the user could use a personal token.
pub fn addresses(signed_in: &SignedIn) -> impl Iterator<Item = Address> {
    let request = &signed_in.request;
    let user = signed_in.user().principal();
    let open = request
        .config()
        .routes
        .iter()
        .filter(move |route| route.accept_tokens && route.app.admits(user, Some(request.client)));
    open.map(|route| route.from.start()).filter(|from| !from.origin.is_wildcard())
}

/// A token counts there only if its sign-in had one.
fn needs_second_factor(signed_in: &SignedIn, url: &Address) -> bool {
    let request = &signed_in.request;
    let there = request.config().routes.iter().filter(|route| route.accept_tokens);
    let mut there = there.filter(|route| route.from.start().to_string() == url.to_string());
    there.any(|route| route.app.needs_second_factor(signed_in.user().principal(), Some(request.client)))
}

pub async fn page(mut signed_in: SignedIn) -> Result<Response> {
    let config = signed_in.request.config().clone();
    let mut page = signed_in.new_page("token-title");
    if signed_in.action() == Some("create_token") {
        let days = DAYS.into_iter().find(|days| days.to_string() == signed_in.posted("days")).unwrap_or(30);
        let url = addresses(&signed_in).find(|url| url.to_string() == signed_in.posted("url"));
        if !signed_in.session.is_multi_factor() && url.as_ref().is_some_and(|url| needs_second_factor(&signed_in, url))
        {
            return Ok(signed_in.ask_for_second_factor());
        }
        let new = NewPersonalToken {
            urls: Vec::from_iter(url),
            label: signed_in.posted("label").trim().to_owned(),
            lifetime: Duration::from_secs(days * 86_400),
            read_only: !signed_in.posted("read_only").is_empty(),
            multi_factor: signed_in.session.is_multi_factor(),
            session_id: Some(signed_in.session.id.clone()),
        };
        let outcome = signed_in.users().create_token(signed_in.user(), new, &config).await;
        if let Some(token) = signed_in.note_refusal(outcome)? {
            page.text("token-made");
            page.add(Block::Secrets(vec![token]));
            page.add(Block::Links(vec![Link { marked: true, ..signed_in.link("continue", HOME, &[]) }]));
            return Ok(signed_in.show(page));
        }
    }
    let mut urls: Vec<_> = addresses(&signed_in).map(|url| (url.to_string(), url.to_string())).collect();
    urls.sort();
    urls.dedup();
    let lifetimes = DAYS.map(|days| (days.to_string(), signed_in.locale.say_of("days", &days.to_string())));
    let fields = vec![
        signed_in.field("label", "text", "").attributes("autocomplete=\"off\""),
        signed_in.field("url", "select", "").choices(urls),
        signed_in.field("days", "select", "30").choices(lifetimes.into()),
        signed_in.field("read_only", "checkbox", ""),
    ];
    page.text("token-text");
    page.add(Block::Form(signed_in.form("create_token", fields)));
    page.add(Block::Links(vec![signed_in.link("cancel", HOME, &[])]));
    Ok(signed_in.show(page))
}
