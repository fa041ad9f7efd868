//! `/.guichet/app-login`: asks a user for their login at an app, tries it against the app, and stores it sealed.

use axum::response::Response;
use http::header::SET_COOKIE;
use http::{HeaderMap, Method, StatusCode};
use url::Url;

use super::return_to::ReturnTo;
use crate::audit::{Actor, Event};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::config::Candidates;
use crate::gateway::Gateway;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::guard::Permit;
use crate::gateway::access::route::match_route;
use crate::gateway::app::basic;
use crate::gateway::app::client::AppClient;
use crate::gateway::app::error::SignInError;
use crate::gateway::app::form::record::SignInRecord;
use crate::gateway::app::form::sessions::AppSessions;
use crate::gateway::downstream::ConnectionInfo;
use crate::gateway::error::ProxyError;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::session::Session;
use crate::store::{Credential, Purpose, Record};
use crate::telemetry::Reason;
use crate::web::app_login::{AppLoginPage, LoginProblem};
use crate::web::browser::{self, Provenance};
use crate::web::ui::page::redirect;
use crate::web::{Locale, too_many_sign_ins};

/// One request to the page.
pub struct AppLogin<'a> {
    pub gateway: &'a Gateway,
    pub connection: &'a ConnectionInfo,
    pub target: &'a Target,
    pub headers: &'a HeaderMap,
    /// The form of a POST.
    pub posted: Option<Params>,
    pub now: Timestamp,
}

impl AppLogin<'_> {
    pub async fn respond(&self) -> Result<Response, Refusal> {
        let Gateway { context, guard, endpoints, .. } = self.gateway;
        let (wanted, routes) = self.wanted()?;
        let matched = match_route(&routes, &wanted, &Method::GET)?;
        let route = matched.route();
        let (Some(app), Some(_)) = (&route.identity.credentials, &route.upstream) else {
            return Err(Refusal::NotFound);
        };

        // A script of the app's could otherwise read the ticket, and store a login of its choice.
        if browser::text(self.headers, "sec-fetch-mode").is_some_and(|mode| mode != "navigate") {
            return Err(Refusal::Forbidden("a script asked for the page that stores logins"));
        }
        let mut permit = match guard.admit(&wanted, &routes, &Method::GET, self.headers, self.now).await {
            Ok(permit) if permit.caller().is_some() => permit,
            // Another sign-in would end here again.
            Ok(_) if guard.session(self.target, self.headers, self.now).await?.is_some() => {
                return Ok(redirect(StatusCode::SEE_OTHER, &self.target.own_url("login", wanted.uri.as_str())));
            }
            Ok(_) | Err(Refusal::SignIn(_)) => {
                let return_to = ReturnTo::new(self.target, matched.demands())?;
                return endpoints.login.start(return_to, self.target, self.headers, self.now);
            }
            Err(refusal) => return Err(refusal),
        };
        let Some(Caller::Session { session, .. }) = permit.caller().cloned() else {
            return Err(Refusal::Forbidden("a token cannot store a login"));
        };

        let stored = context.store.app_credential(&session.user.id, app).await?;
        let mut page = AppLoginPage {
            locale: Locale::of(self.headers),
            app: route.app.title().to_owned(),
            login: stored.as_ref().map_or(&session.user.name, |stored| &stored.credential.login).clone(),
            ticket: context.master_key().seal_text(Purpose::FormTicket, &self.ticket_context(&session), &())?,
            problem: stored.is_some_and(|stored| stored.is_refused).then_some(LoginProblem::NoLongerWorks),
        };
        let Some(posted) = &self.posted else { return Ok(page.show()) };

        page.login = posted.get("login").unwrap_or_default().trim().to_owned();
        let credential =
            Credential { login: page.login.clone(), password: posted.get("password").unwrap_or_default().into() };
        let (problem, reason) = if !self.is_from_our_page(posted, &session) {
            (LoginProblem::StaleForm, "the form is stale, or from another site".to_owned())
        } else if let Err(cause) = credential.check(route.identity.injects_basic()) {
            (LoginProblem::Unusable, cause)
        } else if !self.gateway.web.admit_sign_in(self.target.client, self.now) {
            return Ok(too_many_sign_ins(page.locale));
        } else {
            guard.identify(&mut permit, Some(&credential), self.now).await?;
            match self.try_login(&permit, &credential).await {
                Ok(()) => return self.store_and_go_on(&permit, &session, app, &credential).await,
                Err(error @ SignInError::Refused(_)) => {
                    (LoginProblem::Refused, format!("{}: {error}", route.app.place))
                }
                Err(error) => (LoginProblem::AppFailed, format!("{}: {error}", route.app.place)),
            }
        };
        page.problem = Some(problem);
        Ok(Reason::of(&session.user.name, reason).given_for(page.show()))
    }

    /// What the user was about to open. It says which app the login is for.
    fn wanted(&self) -> Result<(Target, Candidates<'_>), Refusal> {
        let query = Params::parse(self.target.uri.query().unwrap_or_default().as_bytes());
        self.target.beside(&self.gateway.config().sites, query.get("return_to").unwrap_or("/"))
    }

    fn ticket_context(&self, session: &Session) -> String {
        format!("{} {} app login", session.id, self.target.origin)
    }

    fn is_from_our_page(&self, posted: &Params, session: &Session) -> bool {
        let ticket = posted.get("ticket").unwrap_or_default();
        let opened = self.gateway.context.master_key().open_text::<()>(
            Purpose::FormTicket,
            &self.ticket_context(session),
            ticket,
        );
        opened.is_some() && browser::provenance(self.headers, &self.target.origin) != Provenance::Foreign
    }

    async fn try_login(&self, permit: &Permit, credential: &Credential) -> Result<(), SignInError> {
        let backend = self.gateway.backends.of(permit.route()).ok_or(ProxyError::NoAddress)?;
        let client = AppClient::new(&backend, self.connection, permit, self.headers);
        let (Some(settings), Some(caller)) = (&permit.route().form_login, permit.caller()) else {
            let url = Url::parse(&permit.target().url()).map_err(|cause| SignInError::Unusable(cause.to_string()))?;
            // The URL goes to the app as this parser has spelled it, so it must be the one that was authorized.
            if url.path() != permit.target().uri.path() {
                return Err(SignInError::Unusable("the path to try the login at has an unusual spelling".to_owned()));
            }
            return basic::try_login(&client, &url).await.map(drop);
        };
        AppSessions::new(&self.gateway.context.sessions, permit, settings, caller)
            .open(&client, credential)
            .await
            .map(drop)
    }

    async fn store_and_go_on(
        &self,
        permit: &Permit,
        session: &Session,
        app: &str,
        credential: &Credential,
    ) -> Result<Response, Refusal> {
        let context = &self.gateway.context;
        let user = &session.user;
        let record = Record::of(
            Event::CredentialSet { app: app.to_owned() },
            &Actor::user(self.target.client, user),
            user.into(),
            self.now,
        );
        context.store.replace_credential(&user.id, app, Some(credential), &record, self.now).await?;
        // The feed would bring this in a moment, but the browser's next request comes sooner.
        context.sessions.cache.forget_user(&user.id);

        let mut response = redirect(StatusCode::SEE_OTHER, &permit.target().url());
        if permit.route().form_login.is_some()
            && let Some(removal) = SignInRecord::remove_cookie(permit)
        {
            response.headers_mut().append(SET_COOKIE, removal);
        }
        Ok(response)
    }
}
