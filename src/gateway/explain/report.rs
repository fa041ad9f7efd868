//! What would become of a request, down to the headers that its app would get. It signs nothing and writes nothing.

use std::fmt::Write;

use anyhow::anyhow;
use http::HeaderMap;
use pingora_http::RequestHeader;

use super::dry_run::{DryRun, Question, dry_run};
use crate::config::{Config, Endpoint, Outcome, Route};
use crate::gateway::access::guard::Forwarding;
use crate::gateway::access::identity_headers;
use crate::gateway::downstream::{ConnectionInfo, ListenerKind, Request};
use crate::gateway::refusal::Refusal;
use crate::gateway::rewrite::request::RequestRewriter;
use crate::gateway::rewrite::scrub::Scrubber;
use crate::gateway::wire::BodyLength;
use crate::gateway::wire::writer::Head;
use crate::identity::User;
use crate::session::Headers;
use crate::store::Store;
use crate::telemetry::RequestId;

const AN_ID: &str = "(a new id for each request)";

/// What `guichet explain` prints.
pub struct Explanation<'a> {
    pub route: Option<&'a Route>,
    pub outcome: Outcome,
    pub reason: String,
    /// The path and query that the app would get, when guichet itself would send them.
    pub target: Option<String>,
    /// A description stands for each value that is, or may be, a secret.
    pub headers: Vec<(String, String)>,
}

pub async fn explain<'a>(
    config: &'a Config,
    question: &Question<'_>,
    user: Option<(&User, &Store)>,
) -> anyhow::Result<Explanation<'a>> {
    let active = user.filter(|(user, _)| !user.disabled);
    let DryRun { outcome, reason, route, target, has_identity, .. } =
        dry_run(config, question, active.map(|(user, _)| user.principal()));
    let mut explanation =
        Explanation { route: route.map(|route| &**route), outcome, reason, target: None, headers: Vec::new() };
    if let Some((user, _)) = user
        && user.disabled
    {
        explanation.reason =
            format!("{} is disabled or expired and has no session, and {}", user.name, explanation.reason);
        if outcome == Outcome::Login {
            explanation.outcome = Outcome::Deny;
        }
    }
    let (Some(route), Some((target, selection)), Outcome::Allow) = (route, target, outcome) else {
        return Ok(explanation);
    };

    let mut forwarding = Forwarding::anonymous(&selection, &target, &HeaderMap::new());
    if let Some((user, store)) = active
        && has_identity
    {
        forwarding.identity = match described_identity(route, user, store).await {
            Ok(headers) => Some(headers),
            Err(Refusal::Failure) => return Err(anyhow!("the request would fail with 503, for the cause above")),
            Err(refusal) => {
                let reason = format!("{}, but {}", explanation.reason, refusal.reason().text);
                return Ok(Explanation { outcome: Outcome::Deny, reason, ..explanation });
            }
        };
    }
    let head = match route.upstream.as_ref().and_then(|upstream| upstream.endpoints.first()) {
        Some(endpoint) => proxied_head(config, question, &forwarding, endpoint)?,
        None => forward_auth_fields(&forwarding),
    };
    let head = legible(head.as_bytes());
    let mut lines = head.lines();
    if route.upstream.is_some() {
        explanation.target = lines.next().and_then(|line| line.split(' ').nth(1)).map(str::to_owned);
    }
    for (name, value) in lines.filter_map(|line| line.split_once(": ")) {
        // They often hold a key to the app.
        let is_static = route.request_headers.iter().any(|field| field.spelled == name);
        let shown = if is_static { "(as in request_headers)" } else { value };
        explanation.headers.push((name.to_owned(), shown.to_owned()));
    }
    Ok(explanation)
}

fn proxied_head(
    config: &Config,
    question: &Question,
    forwarding: &Forwarding,
    endpoint: &Endpoint,
) -> anyhow::Result<Head> {
    let header = RequestHeader::build(question.method, b"/", None)?;
    let rewriter = RequestRewriter {
        request: &Request { header, raw_query: None, length: BodyLength::Absent },
        forwarding,
        connection: &ConnectionInfo::new(ListenerKind::Plain, question.from),
        scrubber: &Scrubber::new(&config.routes),
        cookies: b"",
        withholds_range: false,
        withholds_gzip: false,
        id: AN_ID,
    };
    let mut head = Head::default();
    rewriter.write_head(endpoint, &mut head);
    Ok(head)
}

fn forward_auth_fields(forwarding: &Forwarding) -> Head {
    let mut head = Head::default();
    head.field(RequestId::HEADER, AN_ID);
    for (name, value) in forwarding.identity.as_deref().unwrap_or_default() {
        head.field(name, value);
    }
    head
}

async fn described_identity(route: &Route, user: &User, store: &Store) -> Result<Headers, Refusal> {
    let assertion = route.identity.assertion.then_some("(a signed JWT)");
    let login =
        identity_headers::basic_credentials(store, &route.identity, user).await?.map(|credential| credential.login);
    let basic = login.map(|login| format!("Basic (the login {login:?} and its password)"));
    identity_headers::assemble(route, Some(user), assertion, basic)
}

/// Bytes that are not UTF-8, as under `latin-1`, are shown as `\xEB`.
fn legible(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02X}");
        }
    }
    text
}
