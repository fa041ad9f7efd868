//! Answers an authority's HTTP-01 challenge (RFC 8555 §8.3). An app's own challenges pass on to it.

use axum::response::Response;
use http::Method;

use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::{Asked, split_authority};
use crate::store::Subject;
use crate::web::ui::page::private;

pub const CHALLENGE_PATH: &str = "/.well-known/acme-challenge/";

impl Gateway {
    pub(in crate::gateway) async fn answer_challenge(
        &self,
        method: &Method,
        asked: &Asked<'_>,
    ) -> Result<Option<Response>, Refusal> {
        let token = asked.uri.path().strip_prefix(CHALLENGE_PATH).filter(|_| method == Method::GET);
        let (Some(acme), Some(token), Some((host, _))) = (&self.config().acme, token, split_authority(asked.authority))
        else {
            return Ok(None);
        };
        if !acme.hosts.contains(&*host) {
            return Ok(None);
        }
        let subject = Subject { directory: &acme.directory_url, host: &host };
        Ok(self.provider().store().acme_answer(subject, token).await?.map(private))
    }
}
