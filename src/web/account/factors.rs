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
use crate::store::{self, Factor, FactorKind};
use crate::web::Cookie;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Link, PageBuilder};
use crate::web::ui::form::{Field, Form};
use crate::web::ui::page::redirect;

const SEED_LIFETIME: Duration = Duration::from_secs(3600);

/// Links to the pages that add each kind of factor.
pub fn offers(signed_in: &SignedIn) -> Vec<Link> {
    let query = [("next", signed_in.query("next").unwrap_or_default())];
    let mut links = Vec::new();
    if signed_in.request.passkeys().is_some() {
        links.push(signed_in.link("passkey-title", "/account/passkey", &query));
    }
    links.push(signed_in.link("totp-title", "/account/totp", &query));
    links
}

pub async fn choose(signed_in: SignedIn) -> Result<Response> {
    let mut page = signed_in.new_page("protect-title");
    page.add(Block::Text(signed_in.locale.say_of("protect-text", &signed_in.user().name)));
    page.add(Block::Links(offers(&signed_in)));
    Ok(signed_in.show(page))
}

pub async fn totp(mut signed_in: SignedIn) -> Result<Response> {
    // Neither a mistyped code nor a reload may replace the key that the user has just scanned.
    let factors = signed_in.request.store().factors(&signed_in.user().id).await?;
    let is_pending = |(session_id, seed): &(String, Seed)| {
        *session_id == signed_in.session.id && factors.iter().all(|factor| factor.id != seed.id)
    };
    let posted =
        signed_in.request.open_field::<(String, Seed)>("seed").filter(|(owner, _)| *owner == signed_in.user().id);
    let shown_before = signed_in.request.sealed_in(Cookie::Seed).filter(is_pending);
    let seed = posted.or(shown_before).map_or_else(Seed::generate, |(_, seed)| seed);
    if signed_in.action() == Some("add_totp") {
        let factor = signed_in.users().confirm_seed(
            signed_in.user(),
            &seed,
            signed_in.posted("code"),
            label(&signed_in, "kind-totp"),
        );
        if let Some(mut response) = enrol(&mut signed_in, factor, "code", "wrong-code").await? {
            Cookie::Seed.clear(&mut response, signed_in.request.origin());
            return Ok(response);
        }
    }
    let uri = seed.uri(&signed_in.request.site_name(), &signed_in.user().name);
    let code = QrCode::new(&uri).or(Err(store::Error::Internal("draw a QR code")))?;
    let picture = format!("data:image/svg+xml;base64,{}", BASE64_STANDARD.encode(code.render::<svg::Color>().build()));
    let spaced: Vec<String> =
        seed.text().as_bytes().chunks(4).map(|four| String::from_utf8_lossy(four).into_owned()).collect();
    let sealed =
        signed_in.request.seal_field("seed", &(&signed_in.user().id, &seed), signed_in.request.now + SEED_LIFETIME)?;
    let code_field =
        signed_in.field("code", "text", "").attributes("autocomplete=\"one-time-code\" inputmode=\"numeric\" required");

    let mut page = signed_in.new_page("totp-title");
    if factors.iter().any(|factor| factor.kind == FactorKind::Totp) {
        page.text("totp-another");
    }
    page.add(Block::Text(signed_in.locale.say_of("totp-text", &signed_in.user().name)));
    page.add(Block::Picture(picture, signed_in.locale.say("totp-picture")));
    page.add(Block::Secrets(vec![spaced.join(" ")]));
    page.add(Block::Links(vec![Link { text: signed_in.locale.say("totp-open"), address: uri, marked: false }]));
    page.add(Block::Form(signed_in.form("add_totp", vec![code_field, label_field(&signed_in)]).with("seed", sealed)));
    page.add(Block::Links(vec![cancel_link(&signed_in)]));
    let mut response = signed_in.show(page);
    signed_in.request.set_sealed(Cookie::Seed, &(&signed_in.session.id, &seed), SEED_LIFETIME, &mut response);
    Ok(response)
}

pub async fn passkey(mut signed_in: SignedIn) -> Result<Response> {
    let now = signed_in.request.now;
    if signed_in.action() == Some("add_passkey") {
        let factor = signed_in.request.posted_passkey(signed_in.user(), label(&signed_in, "kind-passkey"));
        if let Some(response) = enrol(&mut signed_in, factor, "", "wrong-passkey").await? {
            return Ok(response);
        }
    }
    let user = signed_in.user();
    let locale = signed_in.locale;
    let factors = signed_in.request.store().factors(&user.id).await?;
    let ask = |passkeys: Passkeys| passkeys.ask_to_create(user, &factors, !user.has_first_factor(), now);
    let mut page = signed_in.new_page("passkey-title");
    match signed_in.request.passkey_prompt("create", locale.say("do-add_passkey"), ask) {
        Some(prompt) => {
            page.text("passkey-text");
            page.add(Block::Form(Form {
                button: None,
                passkey: Some(prompt),
                ..signed_in.form("add_passkey", vec![label_field(&signed_in)])
            }));
        }
        None => page.text("passkey-needs-name"),
    }
    page.add(Block::Links(vec![cancel_link(&signed_in)]));
    Ok(signed_in.show(page))
}

pub async fn remove(mut signed_in: SignedIn) -> Result<Response> {
    let factors = signed_in.request.store().factors(&signed_in.user().id).await?;
    let Some(factor) = factors.iter().find(|factor| Some(factor.id.as_str()) == signed_in.query("id")) else {
        return Ok(redirect(StatusCode::SEE_OTHER, &signed_in.address(HOME, &[])));
    };
    if signed_in.action() == Some("remove_factor") {
        let outcome = signed_in.users().remove_factor(signed_in.user(), factor, &signed_in.session.id).await;
        if signed_in.note_refusal(outcome)?.is_some() {
            return Ok(signed_in.done(HOME, &[], "removed"));
        }
    }
    let mut page = signed_in.new_page("factor-remove-title");
    let question = if factors.len() == 1 { "factor-remove-last" } else { "factor-remove-text" };
    page.add(Block::Text(signed_in.locale.say_of(question, &factor.label)));
    page.text("factor-remove-ends");
    page.add(Block::Form(signed_in.form("remove_factor", Vec::new()).styled("danger")));
    page.add(Block::Links(vec![cancel_link(&signed_in)]));
    Ok(signed_in.show(page))
}

pub async fn recovery(signed_in: SignedIn) -> Result<Response> {
    if !signed_in.user().has_factors {
        return Ok(redirect(StatusCode::SEE_OTHER, &signed_in.address(HOME, &[])));
    }
    if signed_in.action() == Some("new_codes") {
        return Ok(show_codes(&signed_in, signed_in.users().new_recovery_codes(signed_in.user()).await?));
    }
    let mut page = signed_in.new_page("recovery-title");
    page.text("recovery-replace");
    page.add(Block::Form(signed_in.form("new_codes", Vec::new())));
    page.add(Block::Links(vec![cancel_link(&signed_in)]));
    Ok(signed_in.show(page))
}

/// Adds `factor` to the account. Without one, the page is shown again with the message `wrong` beside `field`.
async fn enrol(
    signed_in: &mut SignedIn,
    factor: Option<Factor>,
    field: &'static str,
    wrong: &str,
) -> Result<Option<Response>> {
    let Some(factor) = factor else {
        signed_in.reject_field(field, wrong);
        return Ok(None);
    };
    let outcome =
        signed_in.users().add_factor(signed_in.user(), &signed_in.session.id, &signed_in.session.amr, &factor).await;
    let Some(Enrolment { proof, recovery_codes }) = signed_in.note_refusal(outcome)? else { return Ok(None) };
    let response = match (recovery_codes.is_empty(), signed_in.query("next")) {
        (false, _) => show_codes(signed_in, recovery_codes),
        (true, Some(_)) => redirect(StatusCode::SEE_OTHER, &continue_link(signed_in).address),
        (true, None) => signed_in.done(HOME, &[], "saved"),
    };
    match signed_in.request.open_session(proof, signed_in.session.is_remembered).await? {
        Some(new_session) => Ok(Some(new_session.set_cookies(&signed_in.request, response))),
        None => Ok(Some(response)),
    }
}

pub fn codes_page(signed_in: &SignedIn, codes: Vec<String>) -> PageBuilder {
    let mut page = signed_in.new_page("recovery-title");
    page.add(Block::Text(signed_in.locale.say_of("recovery-text", &signed_in.user().name)));
    page.add(Block::Secrets(codes));
    page.add(Block::Links(vec![continue_link(signed_in)]));
    page
}

fn show_codes(signed_in: &SignedIn, codes: Vec<String>) -> Response {
    signed_in.show(codes_page(signed_in, codes))
}

fn continue_link(signed_in: &SignedIn) -> Link {
    let link = match signed_in.query("next") {
        Some(flow) => signed_in.link("continue", "/authorize", &[("flow", flow)]),
        None => signed_in.link("continue", HOME, &[]),
    };
    Link { marked: true, ..link }
}

fn cancel_link(signed_in: &SignedIn) -> Link {
    match signed_in.query("next") {
        Some(flow) => signed_in.link("cancel", "/account/protect", &[("next", flow)]),
        None => signed_in.link("cancel", HOME, &[]),
    }
}

fn label_field(signed_in: &SignedIn) -> Field {
    signed_in.field("label", "text", "").hint(signed_in.locale.say("label-hint")).attributes("autocomplete=\"off\"")
}

fn label(signed_in: &SignedIn, default: &str) -> String {
    match signed_in.posted("label").trim() {
        "" => signed_in.locale.say(default),
        label => label.to_owned(),
    }
}
