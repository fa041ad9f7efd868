//! The device grant (RFC 8628).

use std::net::IpAddr;
use std::time::Duration;

use serde_json::{Value, json};

use super::ErrorCode::{
    AccessDenied, AuthorizationPending, ExpiredToken, InvalidGrant, InvalidRequest, SlowDown, TemporarilyUnavailable,
};
use super::authorization::{Authorization, Channel};
use super::claims::requested_terms;
use super::client_auth::AuthenticatedClient;
use super::error::require;
use super::live_grant::Needs;
use super::token::TokenOrder;
use super::{Call, Error, Provider, Result};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::base::throttle::{Throttle, network_of};
use crate::base::token::{self, Digest, Token};
use crate::config::GrantType;
use crate::sign_in::Flow;
use crate::store::{Counter, DeviceAnswer, DeviceRequest, Grant};

pub const GUESS_WINDOW: Duration = Duration::from_secs(300);

const MAX_WRONG_GUESSES: u32 = 10;
const POLL_STEP: Duration = Duration::from_secs(5);
/// A device that keeps its interval may still arrive a little early.
const POLL_JITTER: Duration = Duration::from_secs(1);
/// §6.1: no vowels, so no words, and nothing that looks like a digit.
const ALPHABET: &[u8] = b"BCDFGHJKLMNPQRSTVWXZ";

/// Why a user code that was typed is not accepted.
pub enum CodeRefusal {
    Unknown,
    TooManyGuesses,
}

impl Provider {
    pub async fn start_device(&self, call: Call, now: Timestamp) -> Result<Value> {
        let client = self.authenticate(&call, now).await?;
        client.require_grant(GrantType::DeviceCode)?;
        let (terms, subject) = requested_terms(&client, &call.params)?;
        require(subject.is_none(), InvalidRequest, "a device cannot ask for one sub")?;
        let lifetime = self.config.tokens.device_lifetime;
        let request = DeviceRequest {
            client_id: client.id.clone(),
            terms,
            answer: DeviceAnswer::Pending,
            poll_interval: POLL_STEP,
            polled_at: None,
            expires_at: now + lifetime,
        };
        let device_code = Token::generate();
        let user_code = tidy(&token::random_text(ALPHABET, 8));
        let kept =
            self.store().insert_device_request(&device_code.digest(), &Digest::of(&user_code), &request, now).await?;
        require(kept, TemporarilyUnavailable, "this client has too many devices waiting")?;
        let page = self.config.issuer.url("/device");
        Ok(json!({
            "device_code": device_code.expose(),
            "user_code": user_code,
            "verification_uri": page,
            "verification_uri_complete": format!("{page}?user_code={user_code}"),
            "expires_in": lifetime.as_secs(),
            "interval": POLL_STEP.as_secs(),
        }))
    }

    /// The flow that lets a user answer the device whose code they typed. §5.1: guesses are limited.
    pub async fn device_flow(
        &self,
        typed: &str,
        guesses: &Throttle,
        from: IpAddr,
        now: Timestamp,
    ) -> Result<std::result::Result<Flow<Authorization>, CodeRefusal>> {
        // The store's count holds across nodes. This process's own keeps a flood away from the store.
        let key = format!("device {}", network_of(from));
        let counter = Counter { key, burst: MAX_WRONG_GUESSES, step: GUESS_WINDOW / MAX_WRONG_GUESSES };
        if !guesses.admit(from, MAX_WRONG_GUESSES, now) || !self.store().count_guess(&counter, now).await? {
            return Ok(Err(CodeRefusal::TooManyGuesses));
        }
        let user_code = tidy(typed);
        let request = self.store().pending_device_request(&Digest::of(&user_code), now).await?;
        let found = request.and_then(|request| Some((self.config.clients.get(&request.client_id)?, request.terms)));
        let Some((client, terms)) = found else { return Ok(Err(CodeRefusal::Unknown)) };
        guesses.refund(from);
        self.store().refund_guess(&counter).await?;
        Ok(Ok(Flow::new(&client.id, Authorization::new(Channel::Device { user_code }, terms))))
    }

    pub(super) async fn answer_device(
        &self,
        user_code: &str,
        client_id: &str,
        grant: Option<&Grant>,
        now: Timestamp,
    ) -> Result<()> {
        let answered = self.store().answer_device_request(&Digest::of(user_code), client_id, grant, now).await?;
        require(answered, ExpiredToken, "the code has expired or was answered already")
    }

    /// §3.5.
    pub(super) async fn poll_device(
        &self,
        client: &AuthenticatedClient<'_>,
        params: &Params,
        now: Timestamp,
    ) -> Result<Value> {
        const UNKNOWN: Error = InvalidGrant.because("the device code is unknown, used or another client's");
        const REFUSED: Error = AccessDenied.because("the user refused, or no longer has access");
        client.require_grant(GrantType::DeviceCode)?;
        let hash = Digest::of(params.required("device_code", "device_code is missing")?);
        let request = self.store().device_request(&hash).await?.filter(|request| request.client_id == client.id);
        let request = request.ok_or(UNKNOWN)?;
        require(now < request.expires_at, ExpiredToken, "the device code has expired")?;
        let grant = match &request.answer {
            DeviceAnswer::Granted(grant_id) => self.store().grant(grant_id).await?.ok_or(REFUSED)?,
            DeviceAnswer::Denied => return Err(REFUSED),
            DeviceAnswer::Pending => {
                let hasty = request.polled_at.is_some_and(|last| now.since(last) + POLL_JITTER < request.poll_interval);
                let interval = request.poll_interval + if hasty { POLL_STEP } else { Duration::ZERO };
                self.store().record_device_poll(&hash, interval, now).await?;
                require(!hasty, SlowDown, "wait five seconds longer between requests")?;
                return Err(AuthorizationPending.because("the user has not answered yet"));
            }
        };
        let holder = self.store().holder_of(&grant).await?;
        let live_grant = self.live_grant(&grant, holder, Needs::Session, now).map_err(|it| REFUSED.caused_by(it))?;
        let minted = self.mint(client, TokenOrder::of(&grant, live_grant.user.as_ref(), params), now)?;
        if !self.store().spend_device_code(&hash, &grant, &minted.records, now).await? {
            return Err(UNKNOWN);
        }
        Ok(minted.response)
    }
}

/// `XXXX-XXXX`, whatever the case, spaces and dashes that it was typed with.
fn tidy(typed: &str) -> String {
    let mut letters = typed.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_uppercase());
    format!("{}-{}", letters.by_ref().take(4).collect::<String>(), letters.take(5).collect::<String>())
}
