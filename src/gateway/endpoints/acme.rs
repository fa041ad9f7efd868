//! Answers an authority's HTTP-01 challenge (RFC 8555 §8.3). An app's own challenges pass on to it.

use axum::response::Response;
use http::Method;

use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::{RawTarget, split_authority};
use crate::store::AcmeSubject;
use crate::web::ui::page::private;

pub const CHALLENGE_PATH: &str = "/.well-known/acme-challenge/";

impl Gateway {
    pub(in crate::gateway) async fn answer_challenge(
        &self,
        method: &Method,
        raw: &RawTarget<'_>,
    ) -> Result<Option<Response>, Refusal> {
        let token = raw.uri.path().strip_prefix(CHALLENGE_PATH).filter(|_| method == Method::GET);
        let (Some(acme), Some(token), Some((host, _))) = (&self.config().acme, token, split_authority(raw.authority))
        else {
            return Ok(None);
        };
        if !acme.hosts.contains(&*host) {
            return Ok(None);
        }
        let subject = AcmeSubject { directory: &acme.directory_url, host: &host };
        Ok(self.provider().store().acme_answer(subject, token).await?.map(private))
    }
}
