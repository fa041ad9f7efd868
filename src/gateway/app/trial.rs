//! Tries a login against an app with no browser, for `guichet credential test`.

use std::net::Ipv4Addr;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use http::HeaderMap;
use url::Url;

use super::basic;
use super::client::AppClient;
use super::error::SignInError;
use super::form::sign_in::FormSignIn;
use crate::config::{Config, Origin, Route};
use crate::gateway::Upstreams;
use crate::gateway::access::guard::Forwarding;
use crate::gateway::access::identity_headers::{assemble, basic_header};
use crate::gateway::access::route::RouteMatch;
use crate::gateway::downstream::{ConnectionInfo, ListenerKind};
use crate::gateway::request::target::Target;
use crate::gateway::rewrite::scrub::Scrubber;
use crate::identity::User;
use crate::store::Credential;

/// What happened at each step, with no secret in it, and how it came out.
pub struct LoginTrial {
    pub steps: Vec<String>,
    pub outcome: Result<String, SignInError>,
}

pub async fn try_login(
    config: &Config,
    route: &Arc<Route>,
    user: Option<&User>,
    credential: &Credential,
) -> anyhow::Result<LoginTrial> {
    let upstreams = Upstreams::new(config)?;
    let pool = upstreams.of(route).context("guichet does not reach the app of a forward_auth route")?;
    let url = Url::parse(&format!("{}/", route.from.start()).replacen('*', "test", 1))?;
    let origin = Arc::new(Origin::of(&url).context("the route has no origin")?);
    let target = Target { origin, uri: url.path().parse()?, client: Ipv4Addr::LOCALHOST.into(), own_path: None };

    let headers = HeaderMap::new();
    let matched = RouteMatch::of(route, target.client);
    let mut forwarding = Forwarding::anonymous(&matched, &target, &headers);
    let basic = route.identity.injects_basic().then(|| basic_header(credential));
    let identity =
        |basic| assemble(route, user, None, basic).map(Some).map_err(|refusal| anyhow!(refusal.reason().text));
    let without_login = Forwarding { identity: identity(None)?, ..Forwarding::anonymous(&matched, &target, &headers) };
    forwarding.identity = identity(basic)?;
    let client = AppClient {
        pool,
        scrubber: &Scrubber::new(&config.routes),
        connection: &ConnectionInfo::new(ListenerKind::Plain, target.client),
        forwarding: &forwarding,
        browser_headers: &headers,
    };

    let Some(settings) = &route.form_login else {
        let steps = vec![format!("GET {} with HTTP Basic, as {:?}", url.path(), credential.login)];
        // An app with a form takes no notice of the header, which would look like success.
        if route.identity.ldap_client.is_some()
            && let Ok(status) = basic::try_login(&AppClient { forwarding: &without_login, ..client }, &url).await
        {
            let cause =
                format!("it responds with {} and asks for no login; if it has a form, add form_login", status.as_str());
            let steps = vec![format!("GET {} with no login", url.path())];
            return Ok(LoginTrial { steps, outcome: Err(SignInError::Unusable(cause)) });
        }
        let outcome = basic::try_login(&client, &url).await;
        let outcome = outcome.map(|status| format!("it responds with {}, and not with 401", status.as_str()));
        return Ok(LoginTrial { steps, outcome });
    };
    let mut sign_in = FormSignIn::new(&client, settings);
    let outcome = sign_in.run(credential).await.map(|session| session.reason.to_owned());
    Ok(LoginTrial { steps: sign_in.into_steps(), outcome })
}
