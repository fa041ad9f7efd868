//! `form_login`: signs a user in to the app's own form on the server, and again whenever the app's session has ended.
//!
//! The app's cookies go to the browser with the next response, beside a [`SignInRecord`] that says how to tell that
//! the session has ended. So any node can serve the next request, and a request that is signed in does no SQL.

mod jar;
mod outcome;
pub mod posted;
mod posting;
pub mod record;
pub mod sessions;
pub mod sign_in;
pub mod signed_out;
pub mod submission;
pub mod walk;

use std::time::Duration;

use axum::response::Response;
use http::header::SET_COOKIE;
use http::{Method, StatusCode};

use super::client::AppClient;
use super::{AppRequest, Served, Stop};
use crate::base::clock::Timestamp;
use crate::config::FormLogin;
use crate::gateway::access::caller::Caller;
use crate::gateway::proxy::{Inspection, Inspector};
use crate::gateway::request::url::own_address;
use crate::gateway::rewrite::cookies::AppCookies;
use crate::gateway::wire::response::ResponseHead;
use crate::web::ui::page::redirect;
use record::SignInRecord;
use sessions::AppSessions;
use sign_in::AppSession;
use signed_out::{SignedOutCheck, Symptom};

/// When a new sign-in has not helped, the next is at least this much later.
const PAUSE: Duration = Duration::from_secs(60);

/// One request on a route with `form_login`.
struct FormRequest<'x, 'a> {
    request: &'x mut AppRequest<'a>,
    sessions: AppSessions<'a>,
    settings: &'a FormLogin,
    cookies: AppCookies<'a>,
}

pub(super) async fn serve<'a>(
    request: &mut AppRequest<'a>,
    settings: &'a FormLogin,
    caller: &'a Caller,
    cookies: AppCookies<'a>,
) -> Result<Served, Stop> {
    let sessions = AppSessions::new(&request.backend.shared.sessions, request.permit, settings, caller);
    FormRequest { request, sessions, settings, cookies }.serve().await
}

/// Keeps the cookies of a response to a token's request, before another inspector has its say.
struct CookieKeeper<'a> {
    sessions: &'a AppSessions<'a>,
    record: &'a SignInRecord,
    next: Option<&'a dyn Inspector>,
}

impl Inspector for CookieKeeper<'_> {
    fn inspect_head(&self, head: &ResponseHead) -> Inspection {
        if head.fields.get("set-cookie").is_some() {
            self.sessions.follow_cookies(self.record, &head.fields);
        }
        self.next.map_or(Inspection::Pass, |next| next.inspect_head(head))
    }

    fn inspect_body(&self, head: &ResponseHead, start: &[u8]) -> Inspection {
        self.next.map_or(Inspection::Pass, |next| next.inspect_body(head, start))
    }
}

impl FormRequest<'_, '_> {
    async fn serve(&mut self) -> Result<Served, Stop> {
        let permit = self.request.permit;
        let header = &self.request.downstream.request.header;
        let in_browser = SignInRecord::read(&header.headers, self.request.owner(), permit);
        // Only a request that is safe to send twice can be sent again after a new sign-in.
        let can_repeat = header.method == Method::GET && self.request.downstream.request.length.is_empty();

        let changes_something = !header.method.is_safe();
        let redirected_form = if can_repeat { self.take_redirected_form() } else { None };

        let (mut record, mut new_session, was_signed_in) = match in_browser {
            Some(record) if record.may_be_alive(self.cookies.header(), permit.target()) => (record, None, true),
            ended => {
                let (record, new_session) = self.sign_in(ended.as_ref()).await?;
                (record, new_session, false)
            }
        };
        if changes_something {
            return Box::pin(self.post(record, !was_signed_in)).await;
        }
        // It ends after two turns at most: one with a session that another request opened, and one with a new one.
        while can_repeat && record.paused_until <= Timestamp::now() {
            if let Some(session) = &new_session
                && record.is_login_page(permit.target())
            {
                return Ok(Served::Instead(self.leave_login_page(session)));
            }
            let check = SignedOutCheck::new(&record, self.settings, permit.forwarding());
            let is_intercepted = self.relay(&record, Some(&check)).await?;
            let (true, Some(symptom)) = (is_intercepted, check.symptom()) else { return Ok(Served::ByApp) };
            match &mut new_session {
                Some(session) => {
                    self.learn(session, symptom);
                    break;
                }
                None => {
                    if let Some(form) = &redirected_form
                        && let Some(response) = Box::pin(self.offer_redirected_again(form, &record)).await?
                    {
                        return Ok(Served::Afterwards(response));
                    }
                    (record, new_session) = self.sign_in(Some(&record)).await?;
                }
            }
        }
        self.relay(&record, None).await?;
        Ok(Served::ByApp)
    }

    /// True when `inspector` has kept the response from the client.
    async fn relay(&mut self, record: &SignInRecord, inspector: Option<&dyn Inspector>) -> Result<bool, Stop> {
        let keeper = CookieKeeper { sessions: &self.sessions, record, next: inspector };
        let is_token = matches!(self.request.permit.caller(), Some(Caller::Token(_)));
        Ok(self.request.relay(&self.cookies, if is_token { Some(&keeper) } else { inspector }).await?)
    }

    /// Gets a session at the app other than the one that has `ended`. It is returned too if it was opened just now.
    async fn sign_in(&mut self, ended: Option<&SignInRecord>) -> Result<(SignInRecord, Option<AppSession>), Stop> {
        let AppRequest { backend, connection, permit, downstream, .. } = &*self.request;
        let client = AppClient::new(backend, connection, permit, &downstream.request.header.headers);
        let (mut session, is_new) = Box::pin(self.sessions.get(&client, ended)).await?;
        session.record.follows_another = ended.is_some();
        self.adopt(&session);
        Ok((session.record.clone(), is_new.then_some(session)))
    }

    /// Has the app get the session's cookies with this request, and the browser with its response.
    fn adopt(&mut self, session: &AppSession) {
        let permit = self.request.permit;
        self.cookies.replace_header(session.jar.merged_with(self.cookies.header(), permit.target().uri.path()));
        if let Some(record) = session.record.set_cookie(self.request.owner(), permit) {
            self.cookies.handed_over = session.jar.lines().chain([record]).collect();
        }
    }

    /// The app shows `symptom` although the user has just signed in, so it does not mean what it seemed to.
    fn learn(&mut self, session: &mut AppSession, symptom: Symptom) {
        match symptom {
            Symptom::LinksToLogin => session.record.trusts_links = false,
            Symptom::RemovesCookie => session.record.cookies.clear(),
            Symptom::Denies => session.record.expects_denials = true,
            Symptom::RedirectsToLogin | Symptom::ShowsForm => {
                let place = &self.request.permit.route().app.place;
                tracing::warn!(
                    "{place}: the app asks for a login right after guichet has signed in; \
                     unless it keeps this page from the user, run `guichet credential test`, and check logout_paths"
                );
                session.record.paused_until = Timestamp::now() + PAUSE;
            }
        }
        self.sessions.keep(session.clone());
        self.adopt(session);
    }

    /// Many apps show their form there even to a user who is signed in. A parameter often says where to go next.
    fn leave_login_page(&self, session: &AppSession) -> Response {
        let target = self.request.permit.target();
        let gateway = self.request.current.load();
        let sites = &gateway.config().sites;
        let parameters = form_urlencoded::parse(target.uri.query().unwrap_or_default().as_bytes());
        let mut urls =
            parameters.map(|(_, value)| value).filter(|value| value.starts_with('/') || value.contains("://"));
        let mapping = self.request.permit.forwarding().mapping();
        let next = urls.find_map(|url| own_address(sites, &target.origin, &mapping.public_form(&url)));

        self.with_cookies(redirect(StatusCode::FOUND, next.as_deref().unwrap_or(session.landing.as_str())))
    }

    /// Gives the browser what a sign-in has set, with a response of guichet's own.
    fn with_cookies(&self, mut response: Response) -> Response {
        for line in self.cookies.for_browser(&[]) {
            response.headers_mut().append(SET_COOKIE, line);
        }
        response
    }
}
