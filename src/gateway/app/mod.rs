//! The app's own idea of who is signed in: its login form, its HTTP Basic and its "Sign out".
//!
//! Every permitted request comes through here. On a route with none of these it goes straight to the pipeline.

pub mod basic;
pub mod client;
pub mod error;
pub mod form;
mod logout;
pub mod trial;

use std::pin::pin;

use axum::response::Response;
use bytes::Bytes;

use super::CurrentGateway;
use super::access::caller::Caller;
use super::access::guard::Permit;
use super::access::watchdog::AccessWatchdog;
use super::access_log::RequestRecord;
use super::backend::RouteBackend;
use super::downstream::{ConnectionInfo, Downstream};
use super::error::ProxyError;
use super::proxy::delivery::FormDelivery;
use super::proxy::{Exchange, Inspector, Relayed};
use super::rewrite::cookies::{AppCookies, Owner};
use super::sign_out;
use crate::web::Cookie;

/// A permitted request, from the guard's yes until its response.
pub struct AppRequest<'a> {
    pub current: &'a CurrentGateway,
    pub backend: &'a RouteBackend,
    pub connection: &'a ConnectionInfo,
    pub permit: &'a Permit,
    /// A kept form, which goes to the app in the request's place.
    pub delivery: Option<&'a FormDelivery>,
    /// The request's whole body, if it has been read already or is that form's.
    pub body: Option<Bytes>,
    pub downstream: &'a mut Downstream,
    pub record: &'a mut RequestRecord,
}

/// How a request to an app ended, short of a failure.
enum Served {
    /// The client has the app's response, or as much of it as came before its access ended.
    ByApp,
    /// The client is to get this response. The app has not acted on the request.
    Instead(Response),
    /// The client is to get this response, and the app has seen the request.
    Afterwards(Response),
}

impl<'a> AppRequest<'a> {
    /// Returns the response to send, unless the client has had the app's or has gone.
    pub async fn forward(&mut self) -> Option<Response> {
        self.record.permitted(self.permit);
        if let Some(delivery) = self.delivery {
            delivery.restore(&mut self.downstream.request.header);
        }
        let (mut response, has_app_acted) = match self.serve().await {
            Ok(Served::ByApp) => (None, true),
            Ok(Served::Instead(response)) => (Some(response), false),
            Ok(Served::Afterwards(response)) => (Some(response), true),
            Err(error) => (Box::pin(self.fail(&error)).await, !error.is_before_connecting()),
        };
        match (self.delivery, &mut response) {
            // A reload of the error page then sends the form.
            (Some(delivery), _) if !has_app_acted => {
                let kept_forms = self.current.load().endpoints.kept_forms.clone();
                Box::pin(kept_forms.put_back(delivery)).await;
            }
            (Some(_), Some(response)) => Cookie::Form.clear(response, &self.permit.target().origin),
            _ => {}
        }
        response
    }

    async fn fail(&mut self, error: &ProxyError) -> Option<Response> {
        let refusal = error.refusal()?;
        self.record.exchange_failed(self.permit.route(), error);
        let Downstream { request, responder, .. } = &mut *self.downstream;
        responder.close_afterwards();
        if responder.has_started() {
            // The client gets what came of the response, and then sees that it is cut short.
            let _ = responder.flush().await;
            return None;
        }
        Some(refusal.respond_about(Some(&self.backend.standing_route.app), &request.header.headers))
    }

    async fn serve(&mut self) -> Result<Served, ProxyError> {
        let permit = self.permit;
        let route = permit.route();
        let cookies = AppCookies::read(&self.downstream.request.header.headers, self.owner(), permit.target(), route);
        if sign_out::is_logout_path(route, permit.target()) {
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
        let body = self.body.clone();
        let exchange = self.exchange(cookies, body.as_ref());
        let relaying = pin!(exchange.relay(self.downstream, self.record, inspector));
        match (AccessWatchdog { current: self.current, permit: self.permit }).watch(relaying).await {
            Some(relayed) => Ok(matches!(relayed?, Relayed::Intercepted)),
            None => Ok(false),
        }
    }

    fn exchange<'e>(&self, cookies: &'e AppCookies<'e>, body: Option<&'e Bytes>) -> Exchange<'e>
    where
        'a: 'e,
    {
        Exchange {
            current: self.current,
            backend: self.backend,
            connection: self.connection,
            permit: self.permit,
            cookies,
            delivery: self.delivery,
            body,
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
