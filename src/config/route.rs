//! `[[route]]`.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use http::Method;
use ipnet::IpNet;
use schemars::JsonSchema;
use serde::Deserialize;

use super::address::{Address, Origin, Pattern, PlainHttp};
use super::app_login::{FormLogin, FormLoginTable, PagePath};
use super::error::{Blame, Checked, Source};
use super::identity::{self, Encoding, Field, HeaderTable, Identity, Preset, fold_header_name};
use super::mount::{Mount, Replacements};
use super::spanned::Spanned;
use super::upstream::{AppAddress, Upstream, UpstreamHost};
use super::values::{OneOrMore, Size, Text, bytes_or, seconds_or, unwrap_all};
use crate::policy::{Access, Rule};

/// A checked `[[route]]`: which requests it takes, whom it lets in, and how its app is reached.
#[derive(Debug)]
pub struct Route {
    /// Its position among the routes of the file.
    pub index: usize,
    pub line: usize,
    /// `file:line`.
    pub place: String,
    pub from: Address,
    /// Absent when the operator's own proxy reaches the app.
    pub upstream: Option<Upstream>,
    /// What the account page calls it.
    pub name: Option<String>,
    pub access: Access,
    /// `file:line` of the key `allow`, and of each rule: those of `allow`, then those of `deny`.
    pub allow_place: String,
    rule_places: Vec<String>,
    pub require_mfa: bool,
    /// Empty means all.
    pub methods: Vec<Method>,
    /// Empty means all.
    pub networks: Vec<IpNet>,
    pub connect_timeout: Duration,
    pub timeout: Duration,
    pub websocket_timeout: Duration,
    pub websocket_origins: Vec<Origin>,
    pub max_body: u64,
    /// A request's body of unknown length is spooled, so that the app can be told its length.
    pub buffer_requests: bool,
    pub cors_preflight: bool,
    pub accept_tokens: bool,
    pub identity: Identity,
    pub form_login: Option<FormLogin>,
    /// The app's own pages that sign the user out of guichet too.
    pub logout_paths: Vec<PagePath>,
    /// The app's cookies that outlive the session: names, or prefixes that end in `*`.
    pub keep_cookies: Vec<String>,
    /// What a signed-in user is sent is kept out of shared caches, and out of the browser's after the session.
    pub private_responses: bool,
    pub mount: Mount,
    pub host_header: UpstreamHost,
    /// The app does not know its public address, so the URLs in headers are mapped.
    pub map_responses: bool,
    pub rewrite_body: bool,
    pub replacements: Option<Replacements>,
    pub request_headers: Vec<Field>,
    pub response_headers: Vec<Field>,
}

/// A `[[route]]` as it is written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RouteTable {
    pub(super) from: Spanned<Text<Pattern>>,
    pub(super) to: Option<Spanned<OneOrMore<AppAddress>>>,
    #[serde(default)]
    pub(super) forward_auth: bool,
    name: Option<String>,
    allow: Spanned<Vec<Spanned<Text<Rule>>>>,
    #[serde(default)]
    require_mfa: bool,
    #[serde(default)]
    deny: Vec<Spanned<Text<Rule>>>,
    methods: Option<Spanned<Vec<Text<Method>>>>,
    networks: Option<Spanned<Vec<Text<IpNet>>>>,
    connect_timeout: Option<Text<Duration>>,
    timeout: Option<Text<Duration>>,
    websocket_timeout: Option<Text<Duration>>,
    #[serde(default)]
    websocket_origins: Vec<Text<Origin>>,
    max_body: Option<Text<Size>>,
    #[serde(default)]
    buffer_requests: bool,
    #[serde(default)]
    cors_preflight: bool,
    #[serde(default)]
    accept_tokens: bool,

    #[schemars(with = "Option<bool>", extend("type" = ["boolean", "string"]))]
    pub(super) strip_prefix: Option<Spanned<toml::Value>>,
    #[serde(default)]
    host_header: UpstreamHost,
    map_responses: Option<bool>,
    #[serde(default)]
    pub(super) rewrite_body: bool,
    #[serde(default)]
    pub(super) replace_in_body: BTreeMap<String, Spanned<String>>,
    #[serde(default)]
    request_headers: HeaderTable,
    #[serde(default)]
    response_headers: HeaderTable,

    pub(super) ca_file: Option<Spanned<String>>,
    #[serde(default)]
    pub(super) insecure_expired_certificate: bool,
    pub(super) client_cert: Option<Spanned<String>>,
    pub(super) client_key: Option<Spanned<String>>,
    pub(super) tls_name: Option<Spanned<String>>,
    pub(super) health_check: Option<Spanned<String>>,
    pub(super) health_interval: Option<Text<Duration>>,

    #[serde(default)]
    pub(super) header_preset: Preset,
    #[serde(default)]
    pub(super) identity_headers: HeaderTable,
    #[serde(default)]
    pub(super) header_encoding: Encoding,
    pub(super) send_groups: Option<Vec<String>>,
    pub(super) group_separator: Option<Spanned<String>>,
    #[serde(default)]
    pub(super) assertion: bool,
    pub(super) credentials: Option<String>,
    pub(super) basic_user: Option<Spanned<String>>,
    pub(super) basic_password: Option<Spanned<String>>,
    pub(super) basic_password_file: Option<Spanned<String>>,
    pub(super) basic_password_env: Option<Spanned<String>>,

    pub(super) form_login: Option<FormLoginTable>,
    #[serde(default)]
    logout_paths: Vec<Text<PagePath>>,
    #[serde(default)]
    keep_cookies: Vec<String>,
    private_responses: Option<bool>,
}

impl Route {
    pub fn takes_method(&self, method: &Method) -> bool {
        self.methods.is_empty() || self.methods.contains(method)
    }

    pub fn takes_client(&self, client: IpAddr) -> bool {
        self.networks.is_empty() || self.networks.iter().any(|network| network.contains(&client))
    }

    /// Under forward auth the app is not known, so all such routes count as one.
    pub fn has_same_app_as(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|route| route.upstream.as_ref().map(|upstream| &upstream.endpoints));
        own == others
    }

    /// What `guichet credential` calls the app.
    pub fn app_name(&self) -> String {
        self.identity.credentials.clone().unwrap_or_else(|| self.from.to_string())
    }

    /// What a page calls the app.
    pub fn display_name(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("{}{}", self.from.origin.authority(), self.from.prefix.as_str()))
    }

    /// `file:line` of one of this route's own rules.
    pub fn place_of(&self, rule: &Rule) -> &str {
        let mut rules = self.access.allow.iter().chain(&self.access.deny).zip(&self.rule_places);
        rules.find(|(own, _)| std::ptr::eq(*own, rule)).map_or(&self.place, |(_, place)| place)
    }

    /// Whether this route takes every request that `later`, which has the same `from`, would take.
    pub(super) fn shadows(&self, later: &Self) -> bool {
        let covered = |inner: &IpNet| self.networks.iter().any(|outer| outer.contains(inner));
        let methods = self.methods.is_empty()
            || !later.methods.is_empty() && later.methods.iter().all(|method| self.methods.contains(method));
        let networks = self.networks.is_empty() || !later.networks.is_empty() && later.networks.iter().all(covered);
        methods && networks
    }
}

impl RouteTable {
    pub(super) fn check(mut self, index: usize, issuer: &str, source: &Source, plain: PlainHttp) -> Checked<Route> {
        let from = self.from.get_ref().0.0.clone();
        plain.check(&from.origin, &self.from)?;
        if self.require_mfa && self.allow.get_ref().iter().any(|rule| rule.get_ref().0 == Rule::Anyone) {
            return self
                .from
                .blame("a route that allows \"anyone\" cannot require a second factor; keep one of the two");
        }
        if self.forward_auth
            && let Some(key) = self.proxying_key()
        {
            return self.from.blame(format!("with forward_auth the traffic does not pass through guichet, so {key} would do nothing; set it in your own proxy"));
        }
        let mount = self.mount(&from.prefix, self.app_path()?)?;
        let replacements = self.replacements()?;
        let upstream = self.upstream(source)?;
        let identity = self.identity(issuer, source)?;
        for (name, value) in &self.request_headers {
            let same = |other: &[u8]| fold_header_name(other).eq(fold_header_name(name.as_bytes()));
            if identity.headers.iter().any(|(other, _)| same(other))
                || identity.injects_basic() && same(b"authorization")
            {
                return value
                    .blame(format!("{name} already carries the user's identity on this route; keep one of the two"));
            }
        }
        let mut methods = some_of(self.methods, "methods")?;
        // Apps answer HEAD with their GET handler.
        if methods.contains(&Method::GET) && !methods.contains(&Method::HEAD) {
            methods.push(Method::HEAD);
        }
        let start = self.from.span().start;
        let line = source.line(start);
        // Counted from this route's line, since counting from the top for each rule would slow a long file.
        let place = |at: usize| {
            let between = source.text.get(at.min(start)..at.max(start)).unwrap_or_default().matches('\n').count();
            format!("{}:{}", source.path.display(), if at < start { line - between } else { line + between })
        };
        Ok(Route {
            index,
            line,
            place: place(start),
            allow_place: place(self.allow.span().start),
            rule_places: self.allow.get_ref().iter().chain(&self.deny).map(|rule| place(rule.span().start)).collect(),
            from,
            upstream,
            access: access(self.allow.into_inner().into_iter().map(|rule| rule.into_inner().0).collect(), self.deny)?,
            name: self.name,
            require_mfa: self.require_mfa,
            methods,
            networks: some_of(self.networks, "networks")?,
            connect_timeout: seconds_or(self.connect_timeout, 5),
            timeout: seconds_or(self.timeout, 60),
            websocket_timeout: seconds_or(self.websocket_timeout, 86_400),
            websocket_origins: unwrap_all(self.websocket_origins),
            max_body: bytes_or(self.max_body, 64 << 30),
            buffer_requests: self.buffer_requests,
            cors_preflight: self.cors_preflight,
            accept_tokens: self.accept_tokens,
            identity,
            form_login: self.form_login.map(|table| table.check(&mount)),
            logout_paths: self.logout_paths.into_iter().map(|page| mount.in_app(page.0)).collect(),
            keep_cookies: self.keep_cookies,
            private_responses: self.private_responses.unwrap_or(true),
            mount,
            rewrite_body: self.rewrite_body,
            replacements,
            host_header: self.host_header,
            map_responses: self.map_responses.unwrap_or(true),
            request_headers: identity::fields(&self.request_headers)?,
            response_headers: identity::fields(&self.response_headers)?,
        })
    }

    /// A key that is set, and that only matters when guichet itself reaches the app.
    fn proxying_key(&self) -> Option<&'static str> {
        let keys = [
            ("strip_prefix", self.strip_prefix.is_some()),
            ("host_header", self.host_header != UpstreamHost::default()),
            ("map_responses", self.map_responses.is_some()),
            ("rewrite_body", self.rewrite_body),
            ("insecure_expired_certificate", self.insecure_expired_certificate),
            ("request_headers", !self.request_headers.is_empty()),
            ("response_headers", !self.response_headers.is_empty()),
            ("max_body", self.max_body.is_some()),
            ("buffer_requests", self.buffer_requests),
            ("form_login", self.form_login.is_some()),
            ("logout_paths", !self.logout_paths.is_empty()),
            ("keep_cookies", !self.keep_cookies.is_empty()),
            ("private_responses", self.private_responses.is_some()),
            ("a timeout", self.timeout.is_some() || self.connect_timeout.is_some() || self.websocket_timeout.is_some()),
            ("a health check", self.health_check.is_some() || self.health_interval.is_some()),
            (
                "a TLS setting",
                [&self.ca_file, &self.client_cert, &self.client_key, &self.tls_name].iter().any(|key| key.is_some()),
            ),
        ];
        keys.into_iter().find_map(|(key, is_set)| is_set.then_some(key))
    }
}

pub(super) fn access(allow: Vec<Rule>, deny: Vec<Spanned<Text<Rule>>>) -> Checked<Access> {
    if let Some(rule) = deny.iter().find(|rule| matches!(rule.get_ref().0, Rule::Anyone | Rule::Authenticated)) {
        return rule.blame("\"deny\" takes \"group:NAME\" and \"user:NAME\"; to let nobody in, write allow = []");
    }
    Ok(Access { allow, deny: deny.into_iter().map(|rule| rule.into_inner().0).collect() })
}

/// An empty list could be read as "all" or as "none", so it is refused.
fn some_of<T>(list: Option<Spanned<Vec<Text<T>>>>, key: &str) -> Checked<Vec<T>> {
    match list {
        Some(list) if list.get_ref().is_empty() => {
            list.blame(format!("{key:?} is empty; list some, or remove the key"))
        }
        Some(list) => Ok(unwrap_all(list.into_inner())),
        None => Ok(Vec::new()),
    }
}
