//! Inviting a user. The link is always shown, so no mail server is needed.

use axum::response::Response;

use super::fields::{posted_email, posted_future_end, posted_groups, shared_address_warning};
use super::{USER, USERS, console_page};
use crate::identity::{IssuedLink, LinkDelivery, ProfileChange, Result, User};
use crate::web::gate::SignedIn;
use crate::web::link_address;
use crate::web::ui::builder::{Block, Link, PageBuilder};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    if !admin.is_fresh() {
        return Ok(admin.reauthenticate());
    }
    if admin.action() == Some("invite") {
        let outcome = add_user(&admin).await;
        if let Some(user) = admin.note_refusal(outcome)? {
            let mut page = link_page(&admin, &user, &admin.users().create_link(&user, LinkDelivery::ByMail).await?);
            page.blocks.splice(..0, shared_address_warning(&admin, &user).await?.map(Block::from));
            return Ok(admin.show(page));
        }
    }
    let field = |name, kind| admin.field(name, kind, "").attributes("autocomplete=\"off\"");
    let fields = vec![
        field("username", "text").attributes("autocomplete=\"off\" autocapitalize=\"none\" required"),
        field("name", "text"),
        field("email", "email"),
        field("groups", "text").hint(admin.locale.say("groups-hint")),
        field("expires", "date").hint(admin.locale.say_of("expires-hint", &admin.zone().to_string())),
    ];
    let mut page = console_page(&admin, admin.locale.say("invite-title"), USERS);
    page.half_heading("profile-heading");
    page.text(if admin.request.config().accounts.sends_mail { "invite-text-mail" } else { "invite-text" });
    page.add(Block::Form(admin.form("invite", fields)));
    Ok(admin.show(page))
}

async fn add_user(admin: &SignedIn) -> Result<User> {
    let claims = [("name", admin.posted("name").trim().to_owned()), ("email", posted_email(admin)?)];
    let claims = claims.map(|(name, value)| (name.to_owned(), value));
    let end = posted_future_end(admin, "expires")?;
    let profile = ProfileChange {
        add_groups: posted_groups(admin).await?,
        claims: claims.into_iter().filter(|(_, value)| !value.is_empty()).collect(),
        expires: end.map(Some),
        ..ProfileChange::default()
    };
    admin.users().add(admin.posted("username").trim(), None, &profile).await
}

pub fn link_page(admin: &SignedIn, user: &User, link: &IssuedLink) -> PageBuilder {
    let mut page = console_page(admin, user.name.clone(), USERS);
    if let Some(address) = &link.mailed_to {
        page.add(Block::Done(admin.locale.say_of("link-mailed", address)));
    }
    page.heading(if link.mailed_to.is_some() { "link-also-title" } else { "link-title" });
    page.add(Block::Text(admin.locale.say_of("link-text", &user.name)));
    page.add(Block::Secrets(vec![link_address(&admin.request.config().issuer, link.token.expose())]));
    page.add(Block::Text(admin.say_when("expires-at", link.expires_at)));
    page.add(Block::Links(vec![Link { marked: true, ..admin.link("continue", USER, &[("name", &user.name)]) }]));
    page
}
