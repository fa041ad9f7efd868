//! A form that met an expired session: kept while its sender signs in, then delivered once.
//!
//! The browser comes back to the form's own address with a GET and a short-lived cookie, and the kept POST goes to the
//! app in its place. So the app's answer lands at the address that it expects.

use std::time::Duration;

use axum::response::Response;
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use pingora_core::protocols::http::ServerSession as Downstream;
use serde::{Deserialize, Serialize};

use super::login::ReturnTo;
use crate::clock::Timestamp;
use crate::config::{GATEWAY_PATH, Origin, Route};
use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::oidc::Params;
use crate::session::Session;
use crate::store::{self, FormQuota, MasterKey, Purpose, SealedForm};
use crate::throttle::network_of;
use crate::token::{self, Digest, Token};
use crate::web::browser::{self, Provenance};
use crate::web::cookies::app_cookies;
use crate::web::ui::page::{add_header, redirect};
use crate::web::{Cookie, Locale, Notice, too_many_sign_ins};

/// The headers that describe the submission, rather than the request that comes to fetch its answer.
pub const KEPT_HEADERS: [&str; 10] = [
    "content-type",
    "content-encoding",
    "content-language",
    "cookie",
    "origin",
    "referer",
    "sec-fetch-dest",
    "sec-fetch-mode",
    "sec-fetch-site",
    "sec-fetch-user",
];

/// The cookie need only last from one redirect to the next, or until a reload when the app was down.
const COOKIE_LIFETIME: Duration = Duration::from_secs(300);
/// A large upload may take this many times the limit for a pause.
const UPLOAD_TIMEOUTS: u32 = 5;

/// Names a kept form inside a sealed `state`.
#[derive(Serialize, Deserialize)]
pub struct KeptFormRef {
    id: String,
    /// The user who was signed in last at this host, if the browser still knew.
    sender: Option<String>,
}

/// A kept form on its way to the app. It is no longer in the store.
pub struct Delivery {
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub body: Bytes,
    taken: (Digest, SealedForm),
}

impl Gateway {
    /// Keeps the POST that `downstream` is sending, and sends its user to sign in.
    pub(in crate::gateway) async fn keep_form(
        &self,
        downstream: &mut Downstream,
        target: &Target,
        route: &Route,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let (headers, limits) = (downstream.req_header().headers.clone(), &self.config().limits);
        let (origin, locale) = (&*target.origin, Locale::of(&headers));
        // Otherwise any site could have its form delivered with the cookie that SameSite kept from it.
        if browser::provenance(&headers, origin) != Provenance::SameOrigin {
            return Ok(not_sent(StatusCode::UNAUTHORIZED, "form-foreign", None, locale));
        }
        if !self.web.admit_sign_in(target.client, now) {
            return Ok(too_many_sign_ins(locale));
        }
        let mut errand = ReturnTo::new(target, route)?;
        let most = limits.kept_form_size.min(route.max_body.try_into().unwrap_or(usize::MAX));
        let full =
            || Ok(not_sent(StatusCode::TOO_MANY_REQUESTS, "form-not-kept", Some("too many forms are waiting"), locale));
        let (body, _share) = match self.read_body(downstream, most, limits.body_timeout * UPLOAD_TIMEOUTS).await {
            Ok(read) => read,
            Err(Refusal::Busy) => return full(),
            Err(Refusal::TooLarge) => {
                return Ok(not_sent(
                    StatusCode::PAYLOAD_TOO_LARGE,
                    "form-not-kept",
                    Some("the form is larger than can be kept"),
                    locale,
                ));
            }
            Err(other) => return Err(other),
        };
        let id = Token::generate();
        let sealed_request =
            self.master_key().seal(Purpose::KeptForm, &context(&id.digest(), target), &pack(&headers, &body))?;
        let form = SealedForm {
            client: network_of(target.client).to_string(),
            expires_at: now + limits.kept_form_lifetime,
            sealed_request,
        };
        if !self.store_form(&id.digest(), &form, now).await? {
            return full();
        }
        let last_user = Cookie::LastUser.read(&headers, origin);
        let sender =
            last_user.and_then(|sealed| self.master_key().open_text(Purpose::LastUser, origin.as_str(), sealed));
        errand.form = Some(KeptFormRef { id: id.expose().to_owned(), sender });
        self.start_sign_in(errand, target, &headers, now)
    }

    /// After the sign-in: on to the delivery, or to the page that asks.
    pub(in crate::gateway) async fn resume_form(
        &self,
        form: KeptFormRef,
        uri: String,
        session: &Session,
        origin: &Origin,
        locale: Locale,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        if !self.provider().store().has_form(&Digest::of(&form.id), now).await? {
            return Ok(gone(locale));
        }
        if form.sender.as_ref() == Some(&session.user.id) {
            return self.release(&form.id, &uri, session, origin);
        }
        let ticket = self.master_key().seal_text(
            Purpose::FormTicket,
            &ticket_context("ask", session, origin),
            &(form.id, uri),
        )?;
        Ok(redirect(StatusCode::SEE_OTHER, &format!("{origin}{GATEWAY_PATH}/form?ticket={ticket}")))
    }

    /// `/.guichet/form`. The ticket opens for one session only, so it also guards the answer against forgery.
    pub(in crate::gateway) async fn ask_about_form(
        &self,
        target: &Target,
        answer: Option<Params>,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let (origin, locale, store) = (&*target.origin, Locale::of(headers), self.provider().store());
        let Some((_, session)) = self.session(target, headers, now).await? else { return Ok(gone(locale)) };
        let query = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
        let ticket = query.get("ticket").unwrap_or_default();
        let opened = self.master_key().open_text::<(String, String)>(
            Purpose::FormTicket,
            &ticket_context("ask", &session, origin),
            ticket,
        );
        let Some((id, uri)) = opened else { return Ok(gone(locale)) };
        if !store.has_form(&Digest::of(&id), now).await? {
            return Ok(gone(locale));
        }
        let answer = answer.filter(|_| browser::provenance(headers, origin) != Provenance::Foreign);
        match answer.as_ref().and_then(|answer| answer.get("decision")) {
            Some("allow") => self.release(&id, &uri, &session, origin),
            Some("deny") => {
                store.take_form(&Digest::of(&id), now).await?;
                Ok(Notice::new(StatusCode::OK, "form-discarded").link("start-page", "/").show(locale))
            }
            _ => {
                let question = Notice::new(StatusCode::OK, "form-ask").about(format!("{}{uri}", origin.authority()));
                Ok(question.ask(&[("allow", "send"), ("deny", "discard")], Vec::new()).show(locale))
            }
        }
    }

    /// The kept form that this request has come to deliver, if it has.
    pub(in crate::gateway) async fn awaited_form(
        &self,
        target: &Target,
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Option<Digest>, Refusal> {
        let Some(sealed) = Cookie::Form.read(headers, &target.origin) else { return Ok(None) };
        if method != Method::GET || !browser::is_navigation(headers) || browser::is_prefetch(headers) {
            return Ok(None);
        }
        let Some((_, session)) = self.session(target, headers, now).await? else { return Ok(None) };
        let context = ticket_context(target.uri.as_str(), &session, &target.origin);
        Ok(self.master_key().open_text::<String>(Purpose::FormTicket, &context, sealed).map(|id| Digest::of(&id)))
    }

    pub(in crate::gateway) async fn take_form(
        &self,
        id: Digest,
        target: &Target,
        now: Timestamp,
    ) -> Result<Option<Delivery>, Refusal> {
        let Some(form) = self.provider().store().take_form(&id, now).await? else { return Ok(None) };
        let request = self.master_key().open(Purpose::KeptForm, &context(&id, target), &form.sealed_request);
        let (headers, body) = request.and_then(unpack).ok_or(store::Error::Unreadable("kept form"))?;
        Ok(Some(Delivery { headers, body, taken: (id, form) }))
    }

    /// For when the app could not be reached at all, so that a reload sends the form.
    pub(in crate::gateway) async fn put_back(&self, Delivery { taken: (id, form), .. }: Delivery, now: Timestamp) {
        if let Err(cause) = self.store_form(&id, &form, now).await {
            tracing::error!("{cause}");
        }
    }

    async fn store_form(&self, id: &Digest, form: &SealedForm, now: Timestamp) -> store::Result<bool> {
        let limits = &self.config().limits;
        let quota = FormQuota { per_client: limits.kept_forms_per_client, total: limits.kept_forms_total };
        self.provider().store().keep_form(id, form, quota, now).await
    }

    fn release(&self, id: &str, uri: &str, session: &Session, origin: &Origin) -> Result<Response, Refusal> {
        let cookie = self.master_key().seal_text(Purpose::FormTicket, &ticket_context(uri, session, origin), &id)?;
        let mut response = redirect(StatusCode::SEE_OTHER, &format!("{origin}{uri}"));
        Cookie::Form.set(&mut response, origin, &cookie, COOKIE_LIFETIME);
        Ok(response)
    }

    fn master_key(&self) -> &MasterKey {
        self.web.context.master_key()
    }
}

pub fn gone(locale: Locale) -> Response {
    Notice::new(StatusCode::GONE, "form-gone").link("start-page", "/").show(locale)
}

pub fn not_sent(status: StatusCode, key: &'static str, cause: Option<&str>, locale: Locale) -> Response {
    let notice = cause.into_iter().fold(Notice::new(status, key), Notice::detail);
    let mut response = notice.link("start-page", "/").show(locale);
    if status == StatusCode::UNAUTHORIZED {
        add_header(&mut response, http::header::WWW_AUTHENTICATE, "Session");
    }
    response
}

/// A form opens only at the address that it was posted to.
fn context(id: &Digest, target: &Target) -> String {
    format!("{} {}", id.text(), target.url())
}

fn ticket_context(usage: &str, session: &Session, origin: &Origin) -> String {
    format!("{} {origin} {usage}", session.id)
}

/// A line of `name:base64url` words, then the body.
fn pack(headers: &HeaderMap, body: &[u8]) -> Vec<u8> {
    let value = |name| {
        if name == "cookie" {
            app_cookies(headers)
        } else {
            headers.get(name).map(|value| value.as_bytes().to_vec()).unwrap_or_default()
        }
    };
    let present = KEPT_HEADERS.into_iter().map(|name| (name, value(name))).filter(|(_, value)| !value.is_empty());
    let words: Vec<String> = present.map(|(name, value)| format!("{name}:{}", token::encode(value))).collect();
    [words.join(" ").as_bytes(), b"\n", body].concat()
}

fn unpack(request: Vec<u8>) -> Option<(Vec<(HeaderName, HeaderValue)>, Bytes)> {
    let mut head = Bytes::from(request);
    let body = head.split_off(head.iter().position(|byte| *byte == b'\n')? + 1);
    let header = |word: &str| {
        let (name, value) = word.split_once(':')?;
        Some((name.parse().ok()?, HeaderValue::from_bytes(&token::decode(value)?).ok()?))
    };
    Some((std::str::from_utf8(&head).ok()?.split_ascii_whitespace().map(header).collect::<Option<_>>()?, body))
}
