//! `/.guichet/app-login`: asks a user for their login at an app, tries it against the app, and stores it sealed.

use axum::response::Response;
use http::header::SET_COOKIE;
use http::{HeaderMap, Method, StatusCode};
use url::Url;

use super::return_to::ReturnTo;
use crate::audit::{Actor, Event};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::config::{Candidates, Route};
use crate::gateway::Gateway;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::guard::Permit;
use crate::gateway::access::logins::{Login, LoginOwner};
use crate::gateway::access::route::match_route;
use crate::gateway::app::attempts::Attempts;
use crate::gateway::app::client::AppClient;
use crate::gateway::app::error::SignInError;
use crate::gateway::app::form::record::SignInRecord;
use crate::gateway::app::form::sessions::AppSessions;
use crate::gateway::app::http_auth::AppChallenge;
use crate::gateway::app::http_auth::trial::{GuardedPage, find_guarded};
use crate::gateway::downstream::ConnectionInfo;
use crate::gateway::error::ProxyError;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::session::Session;
use crate::store::{Credential, Purpose, Record, SignInLogin};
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
        if route.upstream.is_none() || (route.identity.credentials.is_none() && !route.identity.uses_sign_in_password) {
            return Err(Refusal::NotFound);
        }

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

        let (login, is_refused) = self.present_login(route, &session).await?;
        let mut page = AppLoginPage {
            locale: Locale::of(self.headers),
            app: route.app.title().to_owned(),
            login,
            is_for_session: route.identity.uses_sign_in_password,
            ticket: context.master_key().seal_text(Purpose::FormTicket, &self.ticket_context(&session), &())?,
            problem: is_refused.then_some(LoginProblem::NoLongerWorks),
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
            guard.identify(&mut permit, false, self.now).await?;
            match self.try_login(&permit, &credential).await {
                Ok(()) => return self.store_and_go_on(&permit, &session, &credential).await,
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

    /// The name to offer, and whether the app has refused the login that guichet has.
    async fn present_login(&self, route: &Route, session: &Session) -> Result<(String, bool), Refusal> {
        let store = &self.gateway.context.store;
        let user = &session.user;
        if let Some(app) = &route.identity.credentials {
            let stored = store.app_credential(&user.id, app).await?;
            return Ok(stored.map_or((user.name.clone(), false), |stored| (stored.credential.login, stored.is_refused)));
        }
        let name = self.gateway.web.sources.name_in_directory(user);
        let given = store.sign_in_login(&user.id, &session.id).await?;
        Ok((name.to_owned(), matches!(given, SignInLogin::Refused)))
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
        let sessions = &self.gateway.context.sessions;
        let caller = permit.caller().ok_or(SignInError::Unusable("nobody is signed in".to_owned()))?;
        let attempts = Attempts { sessions, route: permit.route(), caller };
        match &permit.route().form_login {
            // Only the app's own script can try it, which is the next thing that happens.
            Some(settings) if settings.in_browser => {}
            Some(settings) => AppSessions::new(sessions, permit, settings, caller).open(&client, credential).await?,
            None => try_by_http(&client, credential).await?,
        }
        let typed = Credential { login: credential.login.clone(), password: credential.password.clone() };
        attempts.end_rest(&Login { credential: typed, owner: LoginOwner::User });
        Ok(())
    }

    async fn store_and_go_on(
        &self,
        permit: &Permit,
        session: &Session,
        credential: &Credential,
    ) -> Result<Response, Refusal> {
        let context = &self.gateway.context;
        let user = &session.user;
        match permit.route().identity.credentials.clone() {
            Some(app) => {
                let actor = Actor::user(self.target.client, user);
                let record = Record::of(Event::CredentialSet { app: app.clone() }, &actor, user.into(), self.now);
                context.store.replace_credential(&user.id, &app, Some(credential), &record, self.now).await?;
            }
            None => context.store.give_sign_in_login(&user.id, &session.id, credential, self.now).await?,
        }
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

/// At the page that the user has asked for.
async fn try_by_http(client: &AppClient<'_>, credential: &Credential) -> Result<(), SignInError> {
    let wanted = &client.forwarding.target;
    // The URL goes to the app as this parser has spelled it, so it must be the one that was authorized.
    let url = Url::parse(&wanted.url()).ok().filter(|url| url.path() == wanted.uri.path());
    let url = url.ok_or(SignInError::Unusable("the path to try the login at has an unusual spelling".to_owned()))?;
    let guarded = find_guarded(client, std::slice::from_ref(&url)).await?;
    // An app may read the header without ever asking for it.
    let mut page = guarded.unwrap_or(GuardedPage { url, challenge: AppChallenge::Basic });
    page.try_login(client, credential).await.map(drop)
}
