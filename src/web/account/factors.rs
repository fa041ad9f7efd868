//! Adding and removing second factors. `next` is the sealed flow of a sign-in that is waiting for one.

use std::time::Duration;

use axum::response::Response;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::StatusCode;
use qrcode::QrCode;
use qrcode::render::svg;

use super::HOME;
use crate::identity::{Enrolment, Passkeys, Result, Seed};
use crate::store::{self, Factor};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Field, Form, Link};
use crate::web::ui::page::redirect;

const SEED_LIFETIME: Duration = Duration::from_secs(3600);

pub fn offers(member: &SignedIn) -> Vec<Link> {
    let passkey = member.visit.passkeys().map(|_| ("passkey-title", "/account/passkey"));
    let link = |(key, path)| member.link(key, path, &[("next", member.query("next").unwrap_or_default())]);
    passkey.into_iter().chain([("totp-title", "/account/totp")]).map(link).collect()
}

pub async fn choose(member: SignedIn) -> Result<Response> {
    let mut sheet = member.sheet("protect-title");
    sheet.add(Block::Text(member.locale.say_of("protect-text", &member.user().name)));
    sheet.add(Block::Links(offers(&member)));
    Ok(member.show(sheet))
}

pub async fn totp(mut member: SignedIn) -> Result<Response> {
    // A mistyped code must not mean scanning again.
    let known = member.visit.open_field::<(String, Seed)>("seed").filter(|(owner, _)| *owner == member.user().id);
    let seed = known.map_or_else(Seed::generate, |(_, seed)| seed);
    if member.action() == Some("add_totp") {
        let factor =
            member.users().confirm_seed(member.user(), &seed, member.posted("code"), label(&member, "kind-totp"));
        if let Some(response) = enrol(&mut member, factor, "code", "wrong-code").await? {
            return Ok(response);
        }
    }
    let code = QrCode::new(seed.uri(&member.visit.site_name(), &member.user().name))
        .or(Err(store::Error::Internal("draw a QR code")))?;
    let picture = format!("data:image/svg+xml;base64,{}", BASE64_STANDARD.encode(code.render::<svg::Color>().build()));
    let spaced: Vec<String> =
        seed.text().as_bytes().chunks(4).map(|four| String::from_utf8_lossy(four).into_owned()).collect();
    let sealed = member.visit.seal_field("seed", &(&member.user().id, &seed), member.visit.now + SEED_LIFETIME)?;
    let code_field =
        member.field("code", "text", "").attributes("autocomplete=\"one-time-code\" inputmode=\"numeric\" required");

    let mut sheet = member.sheet("totp-title");
    sheet.text("totp-text");
    sheet.add(Block::Picture(picture, member.locale.say("totp-picture")));
    sheet.add(Block::Secrets(vec![spaced.join(" ")]));
    sheet.add(Block::Form(member.form("add_totp", vec![code_field, label_field(&member)]).with("seed", sealed)));
    sheet.add(Block::Links(vec![way_back(&member)]));
    Ok(member.show(sheet))
}

pub async fn passkey(mut member: SignedIn) -> Result<Response> {
    let now = member.visit.now;
    if member.action() == Some("add_passkey") {
        let begun = member.visit.passkeys().zip(member.visit.open_field("ceremony"));
        let (answer, label) = (member.posted("credential"), label(&member, "kind-passkey"));
        let factor =
            begun.and_then(|(passkeys, ceremony)| passkeys.create(ceremony, answer, member.user(), label, now));
        if let Some(response) = enrol(&mut member, factor, "", "wrong-passkey").await? {
            return Ok(response);
        }
    }
    let (user, locale) = (member.user(), member.locale);
    let factors = member.visit.provider().store().factors(&user.id).await?;
    let ask = |passkeys: Passkeys| passkeys.ask_to_create(user, &factors, !user.has_first_factor(), now);
    let mut sheet = member.sheet("passkey-title");
    match member.visit.passkey_prompt("create", locale.say("do-add_passkey"), ask) {
        Some(prompt) => {
            sheet.text("passkey-text");
            sheet.add(Block::Form(Form {
                button: None,
                passkey: Some(prompt),
                ..member.form("add_passkey", vec![label_field(&member)])
            }));
        }
        None => sheet.text("passkey-needs-name"),
    }
    sheet.add(Block::Links(vec![way_back(&member)]));
    Ok(member.show(sheet))
}

pub async fn remove(mut member: SignedIn) -> Result<Response> {
    let factors = member.visit.provider().store().factors(&member.user().id).await?;
    let Some(factor) = factors.iter().find(|factor| Some(factor.id.as_str()) == member.query("id")) else {
        return Ok(redirect(StatusCode::SEE_OTHER, &member.address(HOME, &[])));
    };
    if member.action() == Some("remove_factor") {
        let outcome = member.users().remove_factor(member.user(), factor).await;
        if member.settle(outcome)?.is_some() {
            return Ok(member.done(HOME, &[], "removed"));
        }
    }
    let mut sheet = member.sheet("factor-remove-title");
    sheet.add(Block::Text(
        member
            .locale
            .say_of(if factors.len() == 1 { "factor-remove-last" } else { "factor-remove-text" }, &factor.label),
    ));
    sheet.add(Block::Form(member.form("remove_factor", Vec::new()).styled("danger")));
    sheet.add(Block::Links(vec![way_back(&member)]));
    Ok(member.show(sheet))
}

pub async fn recovery(member: SignedIn) -> Result<Response> {
    if !member.user().has_factors {
        return Ok(redirect(StatusCode::SEE_OTHER, &member.address(HOME, &[])));
    }
    if member.action() == Some("new_codes") {
        return Ok(show_codes(&member, member.users().new_recovery_codes(member.user()).await?));
    }
    let mut sheet = member.sheet("recovery-title");
    sheet.text("recovery-replace");
    sheet.add(Block::Form(member.form("new_codes", Vec::new())));
    sheet.add(Block::Links(vec![way_back(&member)]));
    Ok(member.show(sheet))
}

/// With no factor, the page comes back with the message `wrong` beside `field`.
async fn enrol(
    member: &mut SignedIn,
    factor: Option<Factor>,
    field: &'static str,
    wrong: &str,
) -> Result<Option<Response>> {
    let Some(factor) = factor else {
        member.complain_of(field, wrong);
        return Ok(None);
    };
    let outcome = member.users().add_factor(member.user(), &member.session.id, &member.session.amr, &factor).await;
    let Some(Enrolment { proof, recovery_codes }) = member.settle(outcome)? else { return Ok(None) };
    let response = match recovery_codes.is_empty() {
        true => redirect(StatusCode::SEE_OTHER, &onward(member).address),
        false => show_codes(member, recovery_codes),
    };
    Ok(Some(match member.visit.enter(proof).await? {
        Some(entry) => entry.announce(&member.visit, response),
        None => response,
    }))
}

fn show_codes(member: &SignedIn, codes: Vec<String>) -> Response {
    let mut sheet = member.sheet("recovery-title");
    sheet.text("recovery-text");
    sheet.add(Block::Secrets(codes));
    sheet.add(Block::Links(vec![onward(member)]));
    member.show(sheet)
}

fn onward(member: &SignedIn) -> Link {
    let link = match member.query("next") {
        Some(flow) => member.link("continue", "/authorize", &[("flow", flow)]),
        None => member.link("continue", HOME, &[("done", "saved")]),
    };
    Link { marked: true, ..link }
}

fn way_back(member: &SignedIn) -> Link {
    match member.query("next") {
        Some(flow) => member.link("cancel", "/account/protect", &[("next", flow)]),
        None => member.link("cancel", HOME, &[]),
    }
}

fn label_field(member: &SignedIn) -> Field {
    member.field("label", "text", "").hint(member.locale.say("label-hint")).attributes("autocomplete=\"off\"")
}

fn label(member: &SignedIn, default: &str) -> String {
    Some(member.posted("label").trim())
        .filter(|label| !label.is_empty())
        .map_or_else(|| member.locale.say(default), str::to_owned)
}
