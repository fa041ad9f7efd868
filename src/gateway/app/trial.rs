//! Visits an app with no browser and no running server, for `credential test`, `add` and `doctor`.

use std::net::Ipv4Addr;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use http::HeaderMap;
use secrecy::ExposeSecret;
use url::Url;

use super::client::AppClient;
use super::error::SignInError;
use super::form::sign_in::FormSignIn;
use super::http_auth::AppChallenge;
use super::http_auth::trial::{GuardedPage, find_guarded};
use super::leak;
use crate::config::{Config, Origin, Route};
use crate::gateway::Upstreams;
use crate::gateway::access::guard::Forwarding;
use crate::gateway::access::identity_headers::assemble;
use crate::gateway::access::route::RouteMatch;
use crate::gateway::downstream::{ConnectionInfo, ListenerKind};
use crate::gateway::request::target::Target;
use crate::gateway::rewrite::scrub::Scrubber;
use crate::gateway::upstream::pool::AppPool;
use crate::identity::User;
use crate::store::Credential;

/// What it takes to reach the apps of one configuration.
pub struct AppVisitor {
    upstreams: Upstreams,
    scrubber: Scrubber,
    connection: ConnectionInfo,
    headers: HeaderMap,
}

/// A visit to one route's app.
pub struct AppVisit<'a> {
    visitor: &'a AppVisitor,
    pool: &'a AppPool,
    forwarding: Forwarding,
    /// The route's public address.
    pub(super) start: Url,
}

/// What happened at each step, with no secret in it, and how it came out.
pub struct LoginTrial {
    pub steps: Vec<String>,
    pub outcome: Result<String, SignInError>,
}

impl AppVisitor {
    pub fn new(config: &Config) -> anyhow::Result<Self> {
        Ok(Self {
            upstreams: Upstreams::new(config)?,
            scrubber: Scrubber::new(&config.routes),
            connection: ConnectionInfo::new(ListenerKind::Plain, Ipv4Addr::LOCALHOST.into()),
            headers: HeaderMap::new(),
        })
    }

    /// The app gets the identity headers of `user`, if there is one.
    pub fn visit(&self, route: &Arc<Route>, user: Option<&User>) -> anyhow::Result<AppVisit<'_>> {
        let pool = self.upstreams.of(route).context("guichet does not reach the app of a forward_auth route")?;
        let start = Url::parse(&format!("{}/", route.from.start()).replacen('*', "test", 1))?;
        let origin = Arc::new(Origin::of(&start).context("the route has no origin")?);
        let target = Target { origin, uri: start.path().parse()?, client: self.connection.peer, own_path: None };

        let mut forwarding = Forwarding::anonymous(&RouteMatch::of(route, target.client), &target, &self.headers);
        forwarding.identity =
            Some(assemble(route, user, None, None).map_err(|refusal| anyhow!(refusal.reason().text))?);
        Ok(AppVisit { visitor: self, pool, forwarding, start })
    }
}

impl AppVisit<'_> {
    pub(super) fn client(&self) -> AppClient<'_> {
        let AppVisitor { scrubber, connection, headers, .. } = self.visitor;
        AppClient { pool: self.pool, scrubber, connection, forwarding: &self.forwarding, browser_headers: headers }
    }

    pub async fn try_login(&self, credential: &Credential) -> LoginTrial {
        let client = self.client();
        let mut steps = Vec::new();
        let outcome = match &client.route().form_login {
            Some(settings) => {
                let mut sign_in = FormSignIn::new(&client, settings);
                let outcome = sign_in.run(credential).await.map(|session| session.reason.to_owned());
                steps = sign_in.walk.steps;
                outcome
            }
            None => self.try_by_http(credential, &mut steps).await,
        };
        LoginTrial { steps: without_password(steps, credential), outcome }
    }

    async fn try_by_http(&self, credential: &Credential, steps: &mut Vec<String>) -> Result<String, SignInError> {
        let client = self.client();
        let path = self.start.path();
        let guarded = find_guarded(&client, std::slice::from_ref(&self.start)).await?;
        let asked = guarded.as_ref().map_or_else(|| "no login".to_owned(), |page| page.challenge.to_string());
        steps.push(format!("GET {path} with no login: it asks for {asked}"));
        // An app with a form takes no notice of the header, which would look like success.
        if guarded.is_none() && client.route().identity.ldap_client.is_some() {
            return Err(SignInError::Unusable("it asks for no login; if it has a form, add form_login".to_owned()));
        }
        let unasked = GuardedPage { url: self.start.clone(), challenge: AppChallenge::Basic };
        let mut page = guarded.unwrap_or(unasked);
        steps.push(format!("GET {path} with {}, as {:?}", page.challenge, credential.login));
        let status = page.try_login(&client, credential).await?;
        Ok(format!("it responds with {}, and not with 401", status.as_str()))
    }
}

/// An app may put the password in the query of a redirect.
pub(super) fn without_password(mut steps: Vec<String>, credential: &Credential) -> Vec<String> {
    for step in &mut steps {
        if let Some((before, query)) = step.split_once('?')
            && leak::holds_password(query.as_bytes(), credential.password.expose_secret())
        {
            *step = format!("{before}?[...]");
        }
    }
    steps
}
