//! `/.guichet/logout`.

use axum::response::Response;
use http::{HeaderMap, Method, StatusCode};
use url::Url;

use crate::clock::Timestamp;
use crate::config::{Origin, Sites};
use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::oidc::{Logout, Params};
use crate::web::browser::{self, Provenance};
use crate::web::ui::page::redirect;
use crate::web::{Cookie, Locale, Notice};

impl Gateway {
    pub(in crate::gateway) async fn logout(
        &self,
        target: &Target,
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let (origin, provider) = (&*target.origin, self.provider());
        let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
        let logout = Logout::toward(
            params.get("return_to").and_then(|wanted| own_address(&self.config().sites, origin, wanted)),
        );

        // Neither another site, nor an image in a comment, nor a prefetch may sign a user out.
        let embedded = browser::text(headers, "sec-fetch-dest").is_some_and(|kind| kind != "document");
        let unmeant = method != Method::POST && (embedded || browser::is_prefetch(headers));
        let meant = !unmeant && browser::provenance(headers, origin) != Provenance::Foreign;
        let Some((_, session)) = self.session(target, headers, now).await?.filter(|_| meant) else {
            // The provider asks first. It also knows of a sign-in that never reached this host.
            return Ok(redirect(StatusCode::SEE_OTHER, &provider.logout_address(&logout)?));
        };
        let farewell = provider.log_out(logout, Some(&session), target.client, now).await?;
        let mut response = Notice::new(StatusCode::OK, "logout-done")
            .link("sign-in-again", "/")
            .farewell(farewell, Locale::of(headers));
        Cookie::Session.clear(&mut response, origin);
        Cookie::LastUser.clear(&mut response, origin);
        Ok(response)
    }
}

/// The one validator of addresses that a visitor names. It resolves `wanted` as a browser would, and gives that reading.
pub fn own_address(sites: &Sites, base: &Origin, wanted: &str) -> Option<String> {
    let url = Url::parse(base.as_str()).ok()?.join(wanted).ok()?;
    let plain = url.username().is_empty() && url.password().is_none() && !url.host_str()?.contains('*');
    (plain && sites.at(&Origin::of(&url)?).is_some()).then(|| url.into())
}
