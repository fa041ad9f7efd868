//! Making a personal token.

use std::time::Duration;

use axum::response::Response;

use super::HOME;
use crate::config::{Address, Config};
use crate::identity::{NewToken, Result, User};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Link};

const DAYS: [u64; 4] = [7, 30, 90, 365];

/// Where `user` could use one.
pub fn addresses<'a>(config: &'a Config, user: &'a User) -> impl Iterator<Item = &'a Address> {
    let open = config.routes.iter().filter(|route| route.accept_tokens && route.access.admits(user.principal()));
    open.map(|route| &route.from).filter(|from| !from.origin.is_wildcard())
}

pub async fn page(mut member: SignedIn) -> Result<Response> {
    let config = member.visit.provider().config.clone();
    let mut sheet = member.sheet("token-title");
    if member.action() == Some("create_token") {
        let days = DAYS.into_iter().find(|days| days.to_string() == member.posted("days")).unwrap_or(30);
        let new = NewToken {
            urls: Vec::from_iter(
                addresses(&config, member.user()).find(|url| url.to_string() == member.posted("url")).cloned(),
            ),
            label: member.posted("label").trim().to_owned(),
            lifetime: Duration::from_secs(days * 86_400),
            read_only: !member.posted("read_only").is_empty(),
            multi_factor: member.session.is_multi_factor(),
        };
        let outcome = member.users().create_token(member.user(), new, &config).await;
        if let Some(token) = member.settle(outcome)? {
            sheet.text("token-made");
            sheet.add(Block::Secrets(vec![token]));
            sheet.add(Block::Links(vec![Link { marked: true, ..member.link("continue", HOME, &[]) }]));
            return Ok(member.show(sheet));
        }
    }
    let mut urls: Vec<_> = addresses(&config, member.user()).map(|url| (url.to_string(), url.to_string())).collect();
    urls.sort();
    urls.dedup();
    let lifetimes = DAYS.map(|days| (days.to_string(), member.locale.say_of("days", &days.to_string())));
    let fields = vec![
        member.field("label", "text", "").attributes("autocomplete=\"off\""),
        member.field("url", "select", "").choices(urls),
        member.field("days", "select", "30").choices(lifetimes.into()),
        member.field("read_only", "checkbox", ""),
    ];
    sheet.text("token-text");
    sheet.add(Block::Form(member.form("create_token", fields)));
    sheet.add(Block::Links(vec![member.link("cancel", HOME, &[])]));
    Ok(member.show(sheet))
}
