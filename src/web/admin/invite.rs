//! Inviting a user. The link is always shown, so no mail server is needed.

use axum::response::Response;

use super::{USER, USERS, console_page};
use crate::base::clock::Timestamp;
use crate::identity::{IssuedLink, LinkDelivery, ProfileChange, Refused, Result, User};
use crate::web::gate::SignedIn;
use crate::web::link_address;
use crate::web::ui::builder::{Block, Link};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    if !admin.is_fresh() {
        return Ok(admin.reauthenticate());
    }
    if admin.action() == Some("invite") {
        let outcome = add_user(&admin).await;
        if let Some(user) = admin.note_refusal(outcome)? {
            return Ok(show_link(&admin, &user, &admin.users().create_link(&user, LinkDelivery::ByMail).await?));
        }
    }
    let field = |name, kind| admin.field(name, kind, "").attributes("autocomplete=\"off\"");
    let fields = vec![
        field("username", "text").attributes("autocomplete=\"off\" autocapitalize=\"none\" required"),
        field("name", "text"),
        field("email", "email"),
        field("groups", "text").hint(admin.locale.say("groups-hint")),
        field("expires", "date").hint(admin.locale.say("expires-hint")),
    ];
    let mut page = console_page(&admin, admin.locale.say("invite-title"), USERS);
    page.half_heading("profile-heading");
    page.text(if admin.request.config().accounts.sends_mail { "invite-text-mail" } else { "invite-text" });
    page.add(Block::Form(admin.form("invite", fields)));
    Ok(admin.show(page))
}

async fn add_user(admin: &SignedIn) -> Result<User> {
    let claims = ["name", "email"].map(|name| (name.to_owned(), admin.posted(name).trim().to_owned()));
    let groups = admin.posted("groups").split(',').map(str::trim).filter(|group| !group.is_empty());
    let end = posted_end(admin, "expires")?;
    if end.is_some_and(|end| end <= admin.request.now) {
        return Err(crate::identity::Refused::new("expires", "the end date has passed").into());
    }
    let profile = ProfileChange {
        add_groups: groups.map(str::to_owned).collect(),
        claims: claims.into_iter().filter(|(_, value)| !value.is_empty()).collect(),
        expires: end.map(Some),
        ..ProfileChange::default()
    };
    admin.users().add(admin.posted("username").trim(), None, &profile).await
}

pub fn show_link(admin: &SignedIn, user: &User, link: &IssuedLink) -> Response {
    let mut page = console_page(admin, user.name.clone(), USERS);
    if let Some(address) = &link.mailed_to {
        page.add(Block::Done(admin.locale.say_of("link-mailed", address)));
    }
    page.heading(if link.mailed_to.is_some() { "link-also-title" } else { "link-title" });
    page.add(Block::Text(admin.locale.say_of("link-text", &user.name)));
    page.add(Block::Secrets(vec![link_address(&admin.request.config().issuer, link.token.expose())]));
    page.add(Block::Text(admin.say_when("expires-at", link.expires_at)));
    page.add(Block::Links(vec![Link { marked: true, ..admin.link("continue", USER, &[("name", &user.name)]) }]));
    admin.show(page)
}

/// The end that is typed in the field `name`, if any.
pub fn posted_end(admin: &SignedIn, name: &'static str) -> std::result::Result<Option<Timestamp>, Refused> {
    Timestamp::parse_end(admin.posted(name), admin.request.now).map_err(|cause| Refused::new(name, cause))
}
