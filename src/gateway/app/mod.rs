//! The app's own idea of who is signed in: its login form, its HTTP Basic and its "Sign out".
//!
//! Every permitted request comes through here. On a route with none of these it goes straight to the pipeline.

pub mod basic;
pub mod client;
pub mod form;
mod logout;
pub mod trial;

use std::pin::pin;

use axum::response::Response;

use super::access::caller::Caller;
use super::access::guard::Permit;
use super::access::watchdog::AccessWatchdog;
use super::access_log::RequestRecord;
use super::downstream::{ConnectionInfo, Downstream};
use super::endpoints::kept_form::Delivery;
use super::error::ProxyError;
use super::proxy::{Exchange, Inspector, Relayed};
use super::rewrite::cookies::{AppCookies, Owner};
use super::{CurrentGateway, Gateway};

/// A permitted request, from the guard's yes until its response.
pub struct AppRequest<'a, 'r> {
    pub current: &'a CurrentGateway,
    pub gateway: &'a Gateway,
    pub connection: &'a ConnectionInfo,
    pub permit: &'a Permit,
    /// A kept form, which goes to the app in the request's place.
    pub delivery: Option<&'a Delivery>,
    pub downstream: &'a mut Downstream,
    pub record: &'a mut RequestRecord<'r>,
}

/// How a request to an app ended, short of a failure.
pub enum Served {
    /// The client has the app's response, or as much of it as came before its access ended.
    ByApp,
    /// The client is to get this response. The app has not acted on the request.
    Instead(Response),
    /// The client is to get this response, and the app has seen the request.
    Afterwards(Response),
}

impl<'a> AppRequest<'a, '_> {
    pub async fn serve(&mut self) -> Result<Served, ProxyError> {
        let permit = self.permit;
        let route = permit.route();
        let cookies = AppCookies::read(&self.downstream.request.header.headers, self.owner(), permit.target(), route);
        if logout::is_logout_path(permit) {
            return Box::pin(logout::serve(self, &cookies)).await;
        }
        if let Some(caller) = permit.caller() {
            if let Some(settings) = &route.form_login {
                return Box::pin(form::serve(self, settings, caller, cookies)).await;
            }
            if route.identity.injects_basic() {
                return Box::pin(basic::serve(self, caller, &cookies)).await;
            }
        }
        self.relay(&cookies, None).await?;
        Ok(Served::ByApp)
    }

    /// Forwards the request and relays the response, for as long as the permit holds. True when `inspector` has kept
    /// the response from the client.
    async fn relay(&mut self, cookies: &AppCookies<'_>, inspector: Option<&dyn Inspector>) -> Result<bool, ProxyError> {
        let exchange = self.exchange(cookies);
        let relaying = pin!(exchange.relay(self.downstream, self.record, inspector));
        match (AccessWatchdog { current: self.current, permit: self.permit }).watch(relaying).await {
            Some(relayed) => Ok(matches!(relayed?, Relayed::Intercepted)),
            None => Ok(false),
        }
    }

    fn exchange<'e>(&self, cookies: &'e AppCookies<'e>) -> Exchange<'e>
    where
        'a: 'e,
    {
        Exchange {
            gateway: self.gateway,
            connection: self.connection,
            permit: self.permit,
            cookies,
            delivery: self.delivery,
        }
    }

    fn owner(&self) -> Owner<'a> {
        match self.permit.caller() {
            Some(Caller::Session { session, .. }) if self.delivery.is_some() => Owner::AnySessionOf(session),
            Some(Caller::Session { session, .. }) => Owner::Session(session),
            Some(Caller::Token(_)) | None => Owner::Nobody,
        }
    }
}
