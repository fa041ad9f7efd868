//! Notices in an app's response that its session has ended.

use std::sync::OnceLock;

use http::StatusCode;
use memchr::memmem;
use url::Url;

use super::record::SignInRecord;
use crate::base::clock::Timestamp;
use crate::config::FormLogin;
use crate::gateway::access::guard::Forwarding;
use crate::gateway::app::http_auth::AppChallenge;
use crate::gateway::app::page::{HtmlPage, glance, is_html};
use crate::gateway::proxy::{Inspection, Inspector, MAX_INSPECTED_BYTES};
use crate::gateway::rewrite::gzip;
use crate::gateway::rewrite::set_cookie::SetCookie;
use crate::gateway::wire::response::ResponseHead;

/// A page that only leads on, by a script or a refresh, is no larger.
const MAX_PASSING_PAGE_BYTES: usize = 4096;

/// What shows that the app's session has ended.
#[derive(Clone, Copy)]
pub enum Symptom {
    RedirectsToLogin,
    /// Or the text of `signed_out`.
    ShowsForm,
    /// These two are for apps that go on serving their pages, as to an anonymous visitor.
    RemovesCookie,
    LinksToLogin,
    /// An app whose script sends the login tells that script so with a bare 401 or 403.
    Denies,
}

/// Looks at one response for a symptom.
pub struct SignedOutCheck<'a> {
    record: &'a SignInRecord,
    settings: &'a FormLogin,
    forwarding: &'a Forwarding,
    /// What was asked for. Most responses are judged without it.
    url: OnceLock<Option<Url>>,
    /// Where the response has sent the browser, if it is a redirect.
    destination: OnceLock<Url>,
    symptom: OnceLock<Symptom>,
}

impl<'a> SignedOutCheck<'a> {
    pub fn new(record: &'a SignInRecord, settings: &'a FormLogin, forwarding: &'a Forwarding) -> Self {
        Self {
            record,
            settings,
            forwarding,
            url: OnceLock::new(),
            destination: OnceLock::new(),
            symptom: OnceLock::new(),
        }
    }

    /// For the response to a request of guichet's own.
    pub fn at(self, url: Url) -> Self {
        Self { url: Some(url).into(), ..self }
    }

    pub fn destination(&self) -> Option<&Url> {
        self.destination.get()
    }

    pub fn symptom(&self) -> Option<Symptom> {
        self.symptom.get().copied()
    }

    /// Whether the page says in some way that nobody is signed in.
    fn symptom_in(&self, head: &ResponseHead, body: &[u8]) -> Option<Symptom> {
        let Self { record, settings, .. } = *self;
        let has_field = |name: &String| memmem::find(body, name.as_bytes()).is_some();
        let may_show_form = settings.password_field.as_ref().is_some_and(has_field) || glance::has_password_field(body);
        let signed_out = settings.signed_out.as_ref().filter(|text| glance::has_text(body, text));
        let may_lead_on = body.len() <= MAX_PASSING_PAGE_BYTES && self.may_name_login_page(body);
        let may_link = record.trusts_links && self.may_link_to_login(head, body);
        if !may_show_form && signed_out.is_none() && !may_lead_on && !may_link {
            return None;
        }

        let page = HtmlPage::parse(&head.fields, body);
        if settings.signed_in.as_ref().is_some_and(|text| page.says(body, text)) {
            return None;
        }
        if signed_out.is_some_and(|text| page.says(body, text)) || record.is_form_on(&page) {
            return Some(Symptom::ShowsForm);
        }
        let refresh = page.refresh.as_ref().and_then(|refresh| refresh.strip_prefix('0')?.split_once('='));
        let next = page.script_destination().or(refresh.map(|(_, url)| url.trim_matches(['\'', '"']).to_owned()));
        if next.is_some_and(|next| self.leads_to_login(&next)) {
            return Some(Symptom::RedirectsToLogin);
        }
        (may_link && record.is_linked_from(&page, self.url()?, &self.forwarding.mapping()))
            .then_some(Symptom::LinksToLogin)
    }

    fn url(&self) -> Option<&Url> {
        self.url.get_or_init(|| Url::parse(&self.forwarding.target.url()).ok()).as_ref()
    }

    fn found(&self, symptom: Symptom) -> Inspection {
        self.symptom.get_or_init(|| symptom);
        Inspection::Intercept
    }

    fn may_name_login_page(&self, body: &[u8]) -> bool {
        self.record.login_page().is_some_and(|login| glance::has_end_of(body, &login))
    }

    /// Every page may have the login page's path in its "Sign out". So those links alone are parsed first.
    fn may_link_to_login(&self, head: &ResponseHead, body: &[u8]) -> bool {
        let links = self.record.login_page().map(|login| glance::links_toward(body, &login)).unwrap_or_default();
        !links.is_empty()
            && self.url().is_some_and(|url| {
                self.record.has_link_in(&HtmlPage::parse(&head.fields, &links), url, &self.forwarding.mapping())
            })
    }

    fn leads_to_login(&self, location: &str) -> bool {
        let mapping = self.forwarding.mapping();
        let Some(url) = self.url().and_then(|url| mapping.resolve(location, url)) else { return false };
        self.record.is_login_url(self.destination.get_or_init(|| url), mapping.public)
    }

    /// Only the last word about a cookie counts: some apps remove one and set it again in the same response.
    fn removes_cookie(&self, head: &ResponseHead) -> bool {
        let lines: Vec<_> = head.fields.get_all("set-cookie").map(|line| SetCookie::parse(line.as_bytes())).collect();
        self.record.cookies.iter().any(|(name, _)| {
            let last = lines.iter().rfind(|cookie| cookie.name == name.as_bytes());
            last.is_some_and(|cookie| cookie.is_removal(Timestamp::now()))
        })
    }
}

impl Inspector for SignedOutCheck<'_> {
    fn inspect_head(&self, head: &ResponseHead) -> Inspection {
        let location = head.fields.get("location").filter(|_| head.status.is_redirection());
        if location.is_some_and(|location| self.leads_to_login(&String::from_utf8_lossy(location.as_bytes()))) {
            return self.found(Symptom::RedirectsToLogin);
        }
        if self.record.has_no_form() && AppChallenge::of(head).is_some_and(|challenge| challenge.can_be_answered()) {
            return self.found(Symptom::ShowsForm);
        }
        if self.removes_cookie(head) {
            return self.found(Symptom::RemovesCookie);
        }
        let is_denial = matches!(head.status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN);
        if is_denial && self.settings.action.is_some() && !self.record.expects_denials {
            return self.found(Symptom::Denies);
        }
        let may_be_login_page = is_denial || head.status == StatusCode::OK;
        // A wiki's page for a title that does not exist yet is a 404, with the same links as any other.
        let may_link_to_it = head.status == StatusCode::NOT_FOUND && self.record.trusts_links;
        let is_read = is_html(&head.fields)
            || (self.settings.signed_out.is_some() && head.fields.media_type() == "application/json");
        if (may_be_login_page || may_link_to_it) && is_read && !head.fields.is_download() {
            return Inspection::InspectBody;
        }
        Inspection::Pass
    }

    fn inspect_body(&self, head: &ResponseHead, start: &[u8]) -> Inspection {
        let body = gzip::decoded_start(&head.fields, start, MAX_INSPECTED_BYTES).unwrap_or_default();
        let symptom = if is_html(&head.fields) {
            self.symptom_in(head, &body)
        } else {
            let says = |text: &String| memmem::find(&body, text.as_bytes()).is_some();
            self.settings.signed_out.as_ref().is_some_and(says).then_some(Symptom::ShowsForm)
        };
        symptom.map_or(Inspection::Pass, |symptom| self.found(symptom))
    }
}
