//! The SCIM tokens and links that one administrator has made, and the offer to revoke them.

use axum::response::Response;
use http::StatusCode;

use super::{ISSUED, USERS, console_page};
use crate::identity::Result;
use crate::store::Maker;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Item, PageBuilder};
use crate::web::ui::page::redirect;
use crate::web::ui::table::Tone;

pub async fn page(admin: SignedIn) -> Result<Response> {
    let store = admin.request.store();
    let makers = store.makers(admin.request.now).await?;
    let Some(maker) = makers.iter().find(|maker| Some(maker.id.as_str()) == admin.query("by")) else {
        return Ok(redirect(StatusCode::SEE_OTHER, &admin.address(USERS, &[])));
    };
    if admin.action() == Some("revoke_issued") {
        admin.users().revoke_issued(maker).await?;
        return Ok(admin.done(USERS, &[], "revoked"));
    }

    let issued = store.issued_by(&maker.id, admin.request.now).await?;
    let locale = admin.locale;
    let token = |name| Item { title: name, lines: vec![locale.say("issued-scim-token")], ..Item::default() };
    let mut items: Vec<Item> = issued.scim_tokens.into_iter().map(token).collect();
    if issued.link_count > 0 {
        let has_more = issued.link_count > issued.link_holders.len() as i64;
        let holders = issued.link_holders.join(", ") + if has_more { ", …" } else { "" };
        let title = locale.say_of("issued-links", &issued.link_count.to_string());
        items.push(Item { title, lines: vec![holders], ..Item::default() });
    }
    let mut page = console_page(&admin, locale.say_of("issued-title", &maker.name), USERS);
    page.text("issued-text");
    page.add(Block::Items(items));
    page.add(Block::Form(admin.form("revoke_issued", Vec::new()).styled("danger")));
    Ok(admin.show(page))
}

/// One warning for each former administrator whose tokens or links still work.
pub async fn warnings(admin: &SignedIn) -> Result<Vec<Item>> {
    let warning = |maker: &Maker| Item {
        title: admin.locale.say_of("issued-warning", &maker.name),
        badges: vec![Tone::Warning.badge(admin.locale.say("issued-badge"))],
        link: Some(admin.link("issued-review", ISSUED, &[("by", &maker.id)])),
        ..Item::default()
    };
    Ok(admin.users().former_admins().await?.iter().map(warning).collect())
}

/// For the pages that an administrator sees after demoting, disabling or deleting another.
pub async fn add_warnings(admin: &SignedIn, page: &mut PageBuilder) -> Result<()> {
    let items = warnings(admin).await?;
    if !items.is_empty() {
        page.add(Block::Items(items));
    }
    Ok(())
}
