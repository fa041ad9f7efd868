//! Checks what the sign-in pages post, and gives the browser its session.

use std::time::Duration;

use axum::response::Response;
use serde_json::Value;

use crate::identity::{Attempt, Ceremony, Denial, Passkeys, PendingMfa, Proof, Verified};
use crate::oidc::Params;
use crate::store::Purpose;
use crate::telemetry::{METRICS, SignIn};
use crate::token::Token;
use crate::web::Cookie;
use crate::web::request::RequestContext;
use crate::web::ui::brand;
use crate::web::ui::builder::PasskeyPrompt;

pub const HALFWAY_LIFETIME: Duration = Duration::from_secs(600);
const KNOWN_FOR: Duration = Duration::from_secs(365 * 86_400);
const MAX_KNOWN_USERS: usize = 8;

/// A session that the browser has yet to be told of.
pub struct Entry {
    pub cookie: Token,
    pub session_id: String,
    /// The user signed in, rather than added a factor to a session.
    pub is_sign_in: bool,
    user_id: String,
}

impl RequestContext {
    pub fn attempt(&self) -> Attempt<'_> {
        let (store, passwords) = (self.provider().store(), &self.web.throttles.passwords);
        let sources = &self.web.sources;
        Attempt { store, passwords, sources, client: self.client, known_users: self.known_users(), now: self.now }
    }

    pub fn passkeys(&self) -> Option<Passkeys> {
        Passkeys::at(self.origin(), &self.site_name())
    }

    /// What authenticators call this provider.
    pub fn site_name(&self) -> String {
        brand::current().name.clone().unwrap_or_else(|| self.origin().host_name())
    }

    pub fn passkey_prompt(
        &self,
        verb: &'static str,
        label: String,
        ask: impl FnOnce(Passkeys) -> Option<(Value, Ceremony)>,
    ) -> Option<PasskeyPrompt> {
        let (options, ceremony) = ask(self.passkeys()?)?;
        let sealed_ceremony = self.seal_field("ceremony", &ceremony, ceremony.expires_at()).ok()?;
        Some(PasskeyPrompt { verb, options: options.to_string(), sealed_ceremony, label })
    }

    /// Checks the password, code or passkey in `form`. `halfway` is the user who owes a second factor.
    pub async fn prove(&self, form: &Params, halfway: Option<PendingMfa>) -> Result<Proof, Denial> {
        self.check_proof(form, halfway).await.inspect_err(count_denial)
    }

    async fn check_proof(&self, form: &Params, halfway: Option<PendingMfa>) -> Result<Proof, Denial> {
        if !self.web.admit_sign_in(self.client, self.now) {
            return Err(Denial::Throttled(Duration::from_secs(60)));
        }
        let (attempt, field) = (self.attempt(), |name| form.get(name).unwrap_or_default());
        match (form.get("credential"), halfway) {
            (Some(answer), halfway) => {
                let (passkeys, ceremony) = self.passkeys().zip(self.open_field("ceremony")).ok_or(Denial::Wrong)?;
                attempt.passkey(&passkeys, ceremony, answer, halfway).await.map(Proof::Full)
            }
            (None, Some(halfway)) => attempt.code(halfway, field("code")).await.map(Proof::Full),
            (None, None) => attempt.password(field("username"), field("password").into()).await,
        }
    }

    /// `None` when the user, their password or their session changed since it was checked.
    pub async fn enter(&self, who: Verified) -> crate::store::Result<Option<Entry>> {
        let (user_id, is_sign_in) = (who.user_id().to_owned(), who.strengthens().is_none());
        let entered = self.provider().sessions.sign_in(who, &self.visitor(), self.now).await;
        match entered {
            Ok(Some(_)) if is_sign_in => METRICS.sign_ins.count(SignIn::Success),
            Ok(_) => {}
            Err(_) => METRICS.sign_ins.count(SignIn::Failure),
        }
        Ok(entered?.map(|(cookie, session_id)| Entry { cookie, session_id, is_sign_in, user_id }))
    }

    fn known_users(&self) -> Vec<String> {
        let sealed = Cookie::KnownUsers.read(&self.headers, self.origin());
        sealed
            .and_then(|sealed| self.provider().store().master_key().open_text(Purpose::KnownUsers, "", sealed))
            .unwrap_or_default()
    }
}

impl Entry {
    pub fn announce(&self, visit: &RequestContext, mut response: Response) -> Response {
        let provider = visit.provider();
        Cookie::SingleSignOn.set(&mut response, visit.origin(), self.cookie.expose(), provider.config.session.lifetime);
        let others = visit.known_users().into_iter().filter(|known| *known != self.user_id);
        let known: Vec<String> = [self.user_id.clone()].into_iter().chain(others).take(MAX_KNOWN_USERS).collect();
        if let Ok(sealed) = provider.store().master_key().seal_text(Purpose::KnownUsers, "", &known) {
            Cookie::KnownUsers.set(&mut response, visit.origin(), &sealed, KNOWN_FOR);
        }
        response
    }
}

pub fn count_denial(denial: &Denial) {
    METRICS.sign_ins.count(match denial {
        Denial::Wrong | Denial::NotAllowed | Denial::NameTaken => SignIn::Wrong,
        Denial::Throttled(_) => SignIn::Throttled,
        Denial::Busy | Denial::Unreachable | Denial::Failed => SignIn::Failure,
    });
}
