//! The tokens with which other systems manage users through SCIM.

use axum::response::Response;

use super::{PROVISIONING, audit, console_page};
use crate::identity::{NewScimToken, Result};
use crate::store::ScimToken;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Item};
use crate::web::ui::form::Field;
use crate::web::ui::table::Tone;

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    let mut secret = None;
    match admin.action() {
        Some("create_token") if !admin.is_fresh() => return Ok(admin.reauthenticate()),
        Some("create_token") => {
            let is_ticked = |name| !admin.posted(name).is_empty();
            let name = admin.posted("label").trim();
            let new = NewScimToken {
                name,
                manages_admins: is_ticked("manages_admins"),
                invites: is_ticked("invites"),
                lifetime: None,
            };
            let outcome = admin.users().create_scim_token(new).await;
            secret = admin.note_refusal(outcome)?;
        }
        Some("revoke_token") => {
            admin.users().revoke_scim_token(admin.posted("id")).await?;
            return Ok(admin.done(PROVISIONING, &[], "revoked"));
        }
        _ => {}
    }

    let config = admin.request.config();
    let mut page = console_page(&admin, admin.locale.say("provisioning-title"), PROVISIONING);
    if let Some(secret) = secret {
        page.heading("new-token-heading");
        page.text("token-made");
        page.add(Block::Secrets(vec![secret]));
    }
    page.heading("scim-heading");
    page.text("scim-text");
    page.add(Block::Secrets(vec![config.issuer.url(crate::scim::PATH)]));
    page.half_heading("scim-tokens-heading");
    page.items(
        admin.request.store().scim_tokens().await?.into_iter().map(|token| item(&admin, token)).collect(),
        "none",
    );

    let name = admin.field("label", "text", "").attributes("autocomplete=\"off\" required");
    let mut fields =
        vec![Field { label: admin.locale.say("field-system"), ..name }, admin.field("manages_admins", "checkbox", "")];
    if config.accounts.sends_mail {
        fields.push(admin.field("invites", "checkbox", ""));
    }
    page.half_heading("token-title");
    page.add(Block::Form(admin.form("create_token", fields)));
    Ok(admin.show(page))
}

fn item(admin: &SignedIn, token: ScimToken) -> Item {
    let powers = [(token.manages_admins, Tone::Warning, "scim-admins"), (token.invites, Tone::Plain, "scim-invites")];
    let times = [Some(("added-at", token.created_at)), token.expires_at.map(|end| ("expires-at", end))];
    let mut lines: Vec<String> = times.into_iter().flatten().map(|(key, time)| admin.say_when(key, time)).collect();
    lines.extend(token.maker.map(|maker| admin.locale.say_of("issued-title", &audit::actor(admin.locale, &maker))));
    Item {
        badges: powers
            .into_iter()
            .filter(|(has, ..)| *has)
            .map(|(_, tone, key)| tone.badge(admin.locale.say(key)))
            .collect(),
        lines,
        form: Some(admin.form("revoke_token", Vec::new()).with("id", &token.name)),
        title: token.name,
        ..Item::default()
    }
}
