//! Pushed authorization requests (RFC 9126).

use std::time::Duration;

use serde_json::{Value, json};

use super::ErrorCode::{InvalidRequest, TemporarilyUnavailable};
use super::error::require;
use super::redirect::{RegisteredRedirect, mismatch};
use super::request::{PUSHED_URI_PREFIX, check_request};
use super::{Authorization, Call, Error, Provider, Result, Unanswerable, request_object};
use crate::base::clock::Timestamp;
use crate::base::token::{Digest, Token};
use crate::config::Client;
use crate::sign_in::{Flow, Goal};
use crate::telemetry::Reason;

const LIFETIME: Duration = Duration::from_secs(90);

impl Provider {
    pub async fn push_request(&self, call: Call, now: Timestamp) -> Result<Value> {
        let client = self.authenticate(&call, now).await?;
        require(call.params.get("request_uri").is_none(), InvalidRequest, "a pushed request cannot hold request_uri")?;
        let mut params = call.params;
        // §3: beside a request object there is only the client's authentication.
        if params.get("request").is_some() {
            params.keep_only(&["request", "client_id"]);
        }
        let (params, unpacked) = request_object::unpack(params, &client, &self.config.issuer.id, now);
        unpacked?;
        let redirect = RegisteredRedirect::of(&client, &params);
        let redirect = redirect.ok_or_else(|| {
            let cause = Reason::new(mismatch("redirect_uri", params.get("redirect_uri"), &client.redirect_uris));
            InvalidRequest.because("redirect_uri is missing or not registered").caused_by(cause)
        })?;
        let mut flow = check_request(&client, &params, redirect, Some(self))?;
        flow.goal.pushed_at = Some(now);
        let reference = Token::generate();
        let kept = self.store().push_request(&reference.digest(), &client.id, &flow, now + LIFETIME, now).await?;
        require(kept, TemporarilyUnavailable, "this client has too many pushed requests waiting")?;
        Ok(
            json!({ "request_uri": format!("{PUSHED_URI_PREFIX}{}", reference.expose()), "expires_in": LIFETIME.as_secs() }),
        )
    }

    /// RFC 9126 §4: a reference is used once, by the client that pushed it.
    pub(super) async fn take_pushed(
        &self,
        client: &Client,
        reference: &str,
        now: Timestamp,
    ) -> std::result::Result<Flow<Authorization>, Unanswerable> {
        let flow: Option<Flow<Authorization>> =
            self.store().take_request(&Digest::of(reference), &client.id, now).await.map_err(Error::from)?;
        flow.filter(|flow| flow.goal.is_possible(&self.config, &client.app, now))
            .ok_or(Unanswerable::UnknownPushedRequest)
    }
}
