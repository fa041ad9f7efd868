//! A request that changes something, at an app whose session may have ended.
//!
//! It is never sent twice unasked. Nor is the app's login page ever passed off as its result: guichet would sign in
//! there and show the home page, which looks like success.

use std::sync::LazyLock;
use std::time::Duration;

use axum::response::Response;
use bytes::Bytes;
use http::header::{CONTENT_TYPE, REFERER};
use http::{HeaderMap, Method, StatusCode};
use moka::sync::Cache;
use url::{Position, Url};

use super::posted::PostedForm;
use super::record::SignInRecord;
use super::signed_out::SignedOutCheck;
use super::{FormRequest, Served, Stop};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::decision::RouteDecision;
use crate::gateway::access::route::match_route;
use crate::gateway::app::client::{AppClient, OwnRequest};
use crate::gateway::app::page::{HtmlPage, is_html};
use crate::gateway::buffered_body::BufferedBody;
use crate::gateway::proxy::delivery::Unsaved;
use crate::gateway::proxy::{Inspection, Inspector, MAX_INSPECTED_BYTES};
use crate::gateway::request::target::Target;
use crate::gateway::rewrite::gzip;
use crate::gateway::sign_out::is_logout_path;
use crate::gateway::wire::response::ResponseHead;
use crate::session::Session;
use crate::telemetry::Reason;
use crate::web::browser::{self, Provenance};
use crate::web::ui::page::private;

/// A larger form streams to the app, as any upload does, unless the app's session is known to have ended.
const MAX_HELD_BYTES: usize = 1 << 20;
const MAX_REDIRECTED_BYTES: u64 = 16 << 20;
/// A browser follows a redirect well within this.
const REDIRECTED_KEPT: Duration = Duration::from_secs(10);
const MAX_PROBE_REDIRECTS: usize = 3;
/// With these, frameworks refuse a form whose token is of another session. 419 is Laravel's.
const REFUSALS: [u16; 4] = [400, 403, 419, 422];

/// Forms that an app has answered with a redirect, by session and destination. Some apps ask for a login only there.
static REDIRECTED: LazyLock<Cache<Digest, SentForm>> = LazyLock::new(|| {
    let weigh = |_: &_, form: &SentForm| form.bytes().try_into().unwrap_or(u32::MAX);
    Cache::builder().max_capacity(MAX_REDIRECTED_BYTES).weigher(weigh).time_to_live(REDIRECTED_KEPT).build()
});

/// A form that has gone to the app.
#[derive(Clone)]
pub(super) struct SentForm {
    target: Target,
    headers: HeaderMap,
    /// `None` if it was too large to hold, or came from another site.
    body: Option<Bytes>,
}

/// Looks at the response to a request that cannot be sent again.
struct PostCheck<'a> {
    signed_out: SignedOutCheck<'a>,
    /// The form, if it may have been filled in under an earlier session at the app.
    suspect: Option<&'a PostedForm>,
    /// It is remembered under this session's id, if the app redirects.
    form: Option<(&'a Session, &'a SentForm)>,
}

impl Inspector for PostCheck<'_> {
    fn inspect_head(&self, head: &ResponseHead) -> Inspection {
        let inspection = self.signed_out.inspect_head(head);
        if self.refused_suspect(head).is_some() && inspection != Inspection::Intercept {
            return if is_html(&head.fields) { Inspection::InspectBody } else { Inspection::Intercept };
        }
        // This must come before the browser has the redirect.
        if let (Inspection::Pass, Some((session, form)), Some(url)) =
            (&inspection, self.form, self.signed_out.destination())
        {
            REDIRECTED.insert(key_of(session, &url[..Position::AfterQuery]), form.clone());
        }
        inspection
    }

    fn inspect_body(&self, head: &ResponseHead, start: &[u8]) -> Inspection {
        let inspection = self.signed_out.inspect_body(head, start);
        let Some(form) = self.refused_suspect(head) else { return inspection };
        // An app that finds fault with a field shows the form again, and then the user has lost nothing.
        let html = gzip::decoded_start(&head.fields, start, MAX_INSPECTED_BYTES).unwrap_or_default();
        if form.is_on(&HtmlPage::parse(&head.fields, &html)) { inspection } else { Inspection::Intercept }
    }
}

impl PostCheck<'_> {
    fn refused_suspect(&self, head: &ResponseHead) -> Option<&PostedForm> {
        self.suspect.filter(|_| REFUSALS.contains(&head.status.as_u16()))
    }
}

impl SentForm {
    fn bytes(&self) -> usize {
        let headers: usize = self.headers.iter().map(|(name, value)| 64 + name.as_str().len() + value.len()).sum();
        256 + self.target.uri.as_str().len() + headers + self.body.as_ref().map_or(0, Bytes::len)
    }
}

impl<'a> FormRequest<'_, 'a> {
    /// `is_new` says that guichet has signed in for this very request.
    pub(super) async fn post(&mut self, record: SignInRecord, is_new: bool) -> Result<Served, Stop> {
        if record.paused_until > Timestamp::now() || record.is_login_page(self.request.permit.target()) {
            self.relay(&record, None).await?;
            return Ok(Served::ByApp);
        }
        let header = &self.request.downstream.request.header;
        if header.method == Method::POST && browser::is_navigation(&header.headers) {
            return self.post_form(record, is_new).await;
        }
        // A script's request is seldom answered with a whole page, and may well end the session on purpose.
        let judged_by = record.without_hints();
        let check = SignedOutCheck::new(&judged_by, self.settings, self.request.permit.forwarding());
        if !self.relay(&record, Some(&check)).await? {
            return Ok(Served::ByApp);
        }
        let response = self.tell_script(&record).await?;
        Ok(self.not_relayed(response))
    }

    async fn post_form(&mut self, mut record: SignInRecord, mut is_new: bool) -> Result<Served, Stop> {
        let permit = self.request.permit;
        let headers = self.request.downstream.request.header.headers.clone();
        let provenance = browser::provenance(&headers, &permit.target().origin);
        // A form from another site must not be offered again under guichet's name, nor be given a good token.
        let is_own = provenance != Provenance::Foreign;
        let mut held = if is_own { self.hold(MAX_HELD_BYTES).await? } else { None };
        let is_large = is_own && self.request.body.is_none();
        let is_sent_again = record.unsaved.is_some();
        // A kept form has waited, and a large one cannot be offered again. Each is worth a request that asks first.
        if (self.request.delivery.is_some() || is_large) && !is_new && self.has_ended(&record).await {
            (record, _) = self.sign_in(Some(&record)).await?;
            is_new = true;
        }
        if is_large && is_new && record.follows_another {
            held = self.hold(usize::MAX).await?;
        }
        let is_same_origin = provenance == Provenance::SameOrigin;
        if is_same_origin && (is_new || is_sent_again) {
            self.renew_tokens(&headers).await;
        }

        // When a form with new tokens is refused once more, the app has a reason of its own, which the user must see.
        let may_be_outdated = is_same_origin && record.follows_another && !is_sent_again;
        let mut suspect = None;
        if is_new || may_be_outdated {
            let posted = PostedForm::read(&headers, self.request.body.clone().unwrap_or_default()).await;
            suspect = Some(posted).filter(|posted| is_new || posted.has_tokens());
        }
        let form =
            SentForm { target: permit.target().clone(), headers, body: self.request.body.clone().filter(|_| is_own) };
        let check = PostCheck {
            signed_out: SignedOutCheck::new(&record, self.settings, permit.forwarding()),
            suspect: suspect.as_ref(),
            form: self.session().map(|session| (session, &form)),
        };
        if !self.relay(&record, Some(&check)).await? {
            return Ok(Served::ByApp);
        }
        drop(held);

        let cause = match check.signed_out.symptom() {
            Some(_) => Unsaved::AskedForLogin,
            None if is_new => Unsaved::Refused,
            None => Unsaved::Outdated,
        };
        let response = match self.session() {
            Some(session) => self.offer_again(cause, &form, &record, session).await?,
            None => self.tell_script(&record).await?,
        };
        Ok(self.not_relayed(response))
    }

    /// Signs in again, so that the script's next try works.
    async fn tell_script(&mut self, ended: &SignInRecord) -> Result<Response, Stop> {
        self.sign_in(Some(ended)).await?;
        let text = "Not saved: the app's session had ended. You are signed in to it again, so send the request again. \
                    If it carries a token from a page, load that page again first.\n";
        let response = private((StatusCode::CONFLICT, [(CONTENT_TYPE, "text/plain; charset=utf-8")], text));
        Ok(Reason::new("the app's session had ended, and it has not acted on the request").given_for(response))
    }

    /// The client gets `response` in place of the app's. Its body may not have been read to its end.
    fn not_relayed(&mut self, response: Response) -> Served {
        self.request.downstream.responder.close_afterwards();
        Served::Afterwards(self.with_cookies(response))
    }

    /// Reads the request's body, if that is still to come and is small enough. It counts as held until the result is dropped.
    async fn hold(&mut self, max_bytes: usize) -> Result<Option<BufferedBody>, Stop> {
        if self.request.body.is_some() {
            return Ok(None);
        }
        let kept_forms = self.request.current.load().endpoints.kept_forms.clone();
        let held = kept_forms.hold(self.request.downstream, max_bytes).await.map_err(Stop::Refused)?;
        self.request.body = held.as_ref().map(|body| body.bytes.clone());
        Ok(held)
    }

    /// The form whose redirect this request follows, if there is one. It is given once.
    pub(super) fn take_redirected_form(&self) -> Option<SentForm> {
        let session =
            self.session().filter(|_| browser::is_navigation(&self.request.downstream.request.header.headers))?;
        REDIRECTED.remove(&key_of(session, &self.request.permit.target().url()))
    }

    /// For a page that shows the app's session to have ended, right after `form` was posted.
    pub(super) async fn offer_redirected_again(
        &self,
        form: &SentForm,
        record: &SignInRecord,
    ) -> Result<Option<Response>, Stop> {
        match self.session() {
            Some(session) => self.offer_again(Unsaved::AskedForLogin, form, record, session).await.map(Some),
            None => Ok(None),
        }
    }

    async fn offer_again(
        &self,
        cause: Unsaved,
        form: &SentForm,
        record: &SignInRecord,
        session: &Session,
    ) -> Result<Response, Stop> {
        let marked = record.noted_in(cause, &form.headers, self.request.owner(), self.request.permit);
        let headers = marked.as_ref().unwrap_or(&form.headers);
        let kept_forms = self.request.current.load().endpoints.kept_forms.clone();
        kept_forms.offer_again(cause, headers, form.body.as_ref(), &form.target, session).await.map_err(Stop::Refused)
    }

    fn session(&self) -> Option<&'a Session> {
        match self.request.permit.caller()? {
            Caller::Session { session, .. } => Some(session),
            Caller::Token(_) => None,
        }
    }

    /// Asks for the page that the sign-in led to. The form's own page is not asked, since that may give out a new token.
    async fn has_ended(&self, record: &SignInRecord) -> bool {
        let permit = self.request.permit;
        let page = match &record.landing {
            Some(path) => format!("{}{path}", permit.target().origin),
            None => permit.target().start_page(self.request.current.load().config(), &HeaderMap::new()),
        };
        let mut next = Url::parse(&page).ok();
        for _ in 0..MAX_PROBE_REDIRECTS {
            let Some(url) = next.take() else { break };
            let Some((head, body)) = self.fetch_own(&url).await else { break };
            let check = SignedOutCheck::new(record, self.settings, permit.forwarding()).at(url);
            if check.inspect_head(&head) == Inspection::InspectBody {
                check.inspect_body(&head, &body);
            }
            if check.symptom().is_some() {
                return true;
            }
            next = check.destination().cloned();
        }
        false
    }

    /// Gives the form the tokens that its page has in the new session.
    async fn renew_tokens(&mut self, headers: &HeaderMap) {
        let Some(body) = self.request.body.clone() else { return };
        let form = PostedForm::read(headers, body).await;
        let Some(url) =
            browser::text(headers, REFERER).filter(|_| form.has_tokens()).and_then(|url| Url::parse(url).ok())
        else {
            return;
        };
        if let Some((head, page)) = self.fetch_own(&url).await
            && head.status == StatusCode::OK
        {
            self.request.body = Some(form.with_tokens_of(&HtmlPage::parse(&head.fields, &page)));
        }
    }

    /// `None` on any failure, and for a URL that this request's own route does not take.
    async fn fetch_own(&self, url: &Url) -> Option<(ResponseHead, Vec<u8>)> {
        let request = &*self.request;
        let permit = request.permit;
        let gateway = request.current.load_full();
        let uri = url[..Position::AfterQuery].strip_prefix(permit.target().origin.as_str())?;
        let (target, routes) = permit.target().beside(&gateway.config().sites, uri).ok()?;
        let matched = match_route(&routes, &target, &Method::GET).ok()?;
        let headers = &request.downstream.request.header.headers;
        let is_same_app =
            matched.route().leads_to_same_paths_as(permit.route()) && !is_logout_path(matched.route(), &target);
        // A kept form brings the cookies of its old session, so they do not say who the user is.
        let ruling = matched.decide(permit.caller().map(|caller| caller.subject(Timestamp::now())));
        if !is_same_app || !matches!(ruling.decision, RouteDecision::Allow(_)) {
            return None;
        }
        let client = AppClient::new(request.backend, request.connection, permit, headers);
        let (mut head, body) = client.fetch(OwnRequest::get(url, self.cookies.header())).await.ok()?;
        // The body has been uncompressed.
        head.fields.remove("content-encoding");
        Some((head, body))
    }
}

fn key_of(session: &Session, url: &str) -> Digest {
    Digest::of(&format!("{} {url}", session.id))
}
