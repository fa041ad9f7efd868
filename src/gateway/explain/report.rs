//! What would become of a request, down to the headers that its app would get. It signs nothing and writes nothing.

use std::fmt::Write;

use anyhow::anyhow;
use http::HeaderMap;
use pingora_http::RequestHeader;

use super::dry_run::{DryRun, Question, dry_run};
use crate::config::{Config, Outcome, Route, UpstreamHost};
use crate::gateway::access::guard::Permit;
use crate::gateway::access::identity_headers;
use crate::gateway::access::watchdog::{ConnectionInfo, ListenerKind};
use crate::gateway::refusal::Refusal;
use crate::gateway::rewrite::request;
use crate::gateway::rewrite::scrub::Scrubber;
use crate::identity::User;
use crate::session::Headers;
use crate::store::Store;
use crate::telemetry::RequestId;

const AN_ID: &str = "(a new id for each request)";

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
    let DryRun { outcome, reason, route, target } = dry_run(config, question, active.map(|(user, _)| user.principal()));
    let mut told =
        Explanation { route: route.map(|route| &**route), outcome, reason, target: None, headers: Vec::new() };
    if let Some((user, _)) = user.filter(|(user, _)| user.disabled) {
        told.reason = format!("{} is disabled and has no session, and {}", user.name, told.reason);
        told.outcome = if outcome == Outcome::Login { Outcome::Deny } else { outcome };
    }
    let (Some(route), Some((target, routes)), Outcome::Allow) = (route, target, outcome) else { return Ok(told) };

    let mut permit = Permit::anonymous(route, routes, &target, question.method.clone(), &HeaderMap::new());
    if let Some((user, store)) = active {
        permit.identity = match described_identity(route, user, store).await {
            Ok(headers) => Some(headers),
            Err(Refusal::Failure) => return Err(anyhow!("the request would fail with 503, for the cause above")),
            Err(refusal) => {
                let reason = format!("{}, but {}", told.reason, refusal.reason().text);
                return Ok(Explanation { outcome: Outcome::Deny, reason, ..told });
            }
        };
    }
    let mut request = RequestHeader::build(question.method, b"/", None)?;
    match &route.upstream {
        Some(upstream) => {
            let endpoint = upstream.endpoints.first().filter(|_| route.host_header == UpstreamHost::Upstream);
            let host = endpoint.map_or(target.origin.authority(), |endpoint| endpoint.authority());
            let (connection, scrubber) =
                (ConnectionInfo::new(ListenerKind::Plain, question.from), Scrubber::new(&config.routes));
            request = request::Outbound {
                request: &request,
                permit: &permit,
                connection: &connection,
                scrubber: &scrubber,
                host,
                id: AN_ID,
            }
            .to_header()?;
            // They often hold a key to the app.
            for field in route.request_headers.iter().filter(|field| field.value.is_some()) {
                request.insert_header(field.spelled.clone(), "(as in request_headers)")?;
            }
            told.target = Some(request.uri.to_string());
        }
        None => {
            request.append_header(RequestId::HEADER, AN_ID)?;
            for (name, value) in permit.identity.iter().flat_map(|identity| identity.iter()) {
                request.append_header(name.clone(), value)?;
            }
        }
    }
    let mut wire = Vec::new();
    request.header_to_h1_wire(&mut wire);
    let field = |line: &str| line.split_once(": ").map(|(name, value)| (name.to_owned(), value.to_owned()));
    told.headers = legible(&wire).lines().filter_map(field).collect();
    Ok(told)
}

async fn described_identity(route: &Route, user: &User, store: &Store) -> Result<Headers, Refusal> {
    let assertion = route.identity.assertion.then_some("(a signed JWT)");
    let login = identity_headers::basic_credentials(store, &route.identity, user).await?.map(|(login, _)| login);
    let basic = login.map(|login| format!("Basic (the login {login:?} and its password)"));
    identity_headers::assemble(route, user, assertion, basic)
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
