//! Inviting a user. The link is shown to be passed on by hand, so no mail server is needed.

use axum::response::Response;

use super::{USER, USERS};
use crate::clock::Timestamp;
use crate::identity::{ProfileChange, Result, User};
use crate::token::Token;
use crate::web::gate::SignedIn;
use crate::web::link_address;
use crate::web::ui::builder::{Block, Link};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    if !admin.is_fresh() {
        return Ok(admin.reauthenticate());
    }
    if admin.action() == Some("invite") {
        let claims = ["name", "email"].map(|name| (name.to_owned(), admin.posted(name).trim().to_owned()));
        let groups = admin.posted("groups").split(',').map(str::trim).filter(|group| !group.is_empty());
        let claims = claims.into_iter().filter(|(_, value)| !value.is_empty()).collect();
        let profile =
            ProfileChange { add_groups: groups.map(str::to_owned).collect(), claims, ..ProfileChange::default() };
        let outcome = admin.users().add(admin.posted("username").trim(), None, &profile).await;
        if let Some(user) = admin.note_refusal(outcome)? {
            return Ok(show_link(&admin, &user, admin.users().create_link(&user).await?));
        }
    }
    let field = |name, kind| admin.field(name, kind, "").attributes("autocomplete=\"off\"");
    let name = field("username", "text").attributes("autocomplete=\"off\" autocapitalize=\"none\" required");
    let fields = vec![
        name,
        field("name", "text"),
        field("email", "email"),
        field("groups", "text").hint(admin.locale.say("groups-hint")),
    ];
    let mut page = admin.new_page("invite-title");
    page.text("invite-text");
    page.add(Block::Form(admin.form("invite", fields)));
    page.add(Block::Links(vec![admin.link("cancel", USERS, &[])]));
    Ok(admin.show(page))
}

pub fn show_link(admin: &SignedIn, user: &User, (link, expires_at): (Token, Timestamp)) -> Response {
    let mut page = admin.new_page("link-title");
    page.add(Block::Text(admin.locale.say_of("link-text", &user.name)));
    page.add(Block::Secrets(vec![link_address(&admin.request.config().issuer, &link)]));
    page.add(Block::Text(admin.say_when("expires-at", expires_at)));
    page.add(Block::Links(vec![Link { marked: true, ..admin.link("continue", USER, &[("name", &user.name)]) }]));
    admin.show(page)
}
