//! The addresses that guichet answers itself: the provider's, and the gateway's on each guarded host.

use axum::Json;
use axum::response::Response;
use http::{HeaderMap, Method};
use pingora_core::protocols::http::ServerSession as Downstream;

use crate::clock::Timestamp;
use crate::config::GATEWAY_PATH;
use crate::gateway::Gateway;
use crate::gateway::access::assertion;
use crate::gateway::refusal::{Challenge, Refusal};
use crate::gateway::request::target::{Target, parse_uri};
use crate::oidc::Params;
use crate::web::MAX_FORM_BYTES;
use crate::web::ui::page::private;

impl Gateway {
    pub(in crate::gateway) async fn ask_provider(
        &self,
        downstream: &mut Downstream,
        target: &Target,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let (body, _share) = self.read_body(downstream, MAX_FORM_BYTES, self.config().limits.body_timeout).await?;
        let below = target.uri.as_str().strip_prefix(self.config().issuer.address.prefix.as_str()).unwrap_or_default();
        let below = if below.starts_with('/') { below.to_owned() } else { format!("/{below}") };
        let mut parts = downstream.req_header().as_owned_parts();
        parts.uri = parse_uri(below.as_bytes())?.into();
        // The body may have taken its time.
        let now = now.max(Timestamp::now());
        Ok(self.web.answer(http::Request::from_parts(parts, body.into()), target.client, now).await)
    }

    pub(in crate::gateway) async fn own_page(
        &self,
        downstream: &mut Downstream,
        target: &Target,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let (body, _share) = self.read_body(downstream, MAX_FORM_BYTES, self.config().limits.body_timeout).await?;
        let now = now.max(Timestamp::now());
        let (method, headers) = (&downstream.req_header().method, &downstream.req_header().headers);
        match (target.uri.path().strip_prefix(GATEWAY_PATH).unwrap_or_default(), method) {
            ("/callback", &Method::GET) => self.callback(target, headers, now).await,
            ("/logout", &Method::GET | &Method::POST) => self.logout(target, method, headers, now).await,
            ("/form", &Method::GET) => self.ask_about_form(target, None, headers, now).await,
            ("/form", &Method::POST) => self.ask_about_form(target, Some(Params::parse(&body)), headers, now).await,
            ("/me", &Method::GET | &Method::HEAD) => self.me(target, headers, now).await,
            ("/callback" | "/me", _) => Err(Refusal::Method(vec![Method::GET])),
            ("/logout" | "/form", _) => Err(Refusal::Method(vec![Method::GET, Method::POST])),
            _ => Err(Refusal::NotFound),
        }
    }

    /// The app's scripts can read this, so it names no group that all of the host's routes keep from the app.
    async fn me(&self, target: &Target, headers: &HeaderMap, now: Timestamp) -> Result<Response, Refusal> {
        let (_, session) = self.session(target, headers, now).await?.ok_or(Refusal::SignIn(Challenge::Session))?;
        let site = self.config().sites.at(&target.origin).ok_or(Refusal::NotFound)?;
        let routes: Vec<_> = self.config().routes.iter().filter(|route| route.from.origin == *site.origin).collect();
        let mut identity =
            assertion::summary(&session.user, |group| routes.iter().any(|route| route.identity.sends_group(group)));
        identity.insert("user".to_owned(), session.user.name.clone().into());
        Ok(private(Json(identity)))
    }
}
