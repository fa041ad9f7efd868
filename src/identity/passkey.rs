//! Passkeys (WebAuthn). Each verifies its user, by a PIN or a fingerprint, and so counts as two factors.

use std::time::Duration;

use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use webauthn_rs::prelude::{
    DiscoverableAuthentication, Passkey, PasskeyRegistration, PublicKeyCredential, Uuid, WebauthnError,
};
use webauthn_rs::{Webauthn, WebauthnBuilder};

use super::User;
use crate::base::clock::Timestamp;
use crate::base::token::{self, Digest};
use crate::config::Origin;
use crate::store::{Factor, FactorKind};

/// As long as the page that holds it.
const CEREMONY_LIFETIME: Duration = Duration::from_secs(3600);

/// The WebAuthn relying party: it starts and finishes ceremonies for the issuer's host.
pub struct Passkeys(Webauthn);

/// Why a passkey was refused, or could not be asked for. The text repeats nothing that a browser sent, so it is safe
/// to log.
#[derive(Debug, thiserror::Error)]
pub enum PasskeyError {
    #[error("the issuer is an IP address, where browsers offer no passkeys")]
    NoHostName,
    #[error("the issuer is not a URL: {0}")]
    Issuer(#[from] url::ParseError),
    #[error("the user's id is not a UUID: {0}")]
    UserId(String),
    #[error("a credential is malformed ({:?} error in its JSON, at column {})", .0.classify(), .0.column())]
    Json(#[from] serde_json::Error),
    #[error(transparent)]
    Webauthn(#[from] WebauthnError),
    #[error("the challenge is for another kind of ceremony")]
    WrongCeremony,
    #[error("it belongs to another user")]
    WrongUser,
    #[error("it is not a registered passkey")]
    NotRegistered,
    #[error("its challenge has been used before")]
    Replayed,
    #[error("it was used on another origin than the issuer's")]
    WrongOrigin,
    #[error("the authenticator did not verify its user")]
    UserNotVerified,
}

type Result<T> = std::result::Result<T, PasskeyError>;

/// A challenge that was sent to a browser. The browser carries it back, sealed.
#[derive(Serialize, Deserialize)]
pub struct Ceremony {
    pub(super) id: String,
    pub(super) expires_at: Timestamp,
    state: State,
}

#[derive(Serialize, Deserialize)]
enum State {
    Registration(String, PasskeyRegistration),
    Authentication(DiscoverableAuthentication),
}

impl Passkeys {
    pub fn at(origin: &Origin, name: &str) -> Result<Self> {
        if !matches!(origin.host, url::Host::Domain(_)) {
            return Err(PasskeyError::NoHostName);
        }
        let host = origin.host_name();
        let url = origin.as_str().parse()?;
        let webauthn = WebauthnBuilder::new(&host, &url)?.rp_name(name).build()?;
        Ok(Self(webauthn))
    }

    /// The options for `navigator.credentials.create`.
    ///
    /// A passkey that will be the user's only way to sign in `must_be_discoverable`: the browser has to find it
    /// without being told who the user is.
    pub fn ask_to_create(
        &self,
        user: &User,
        factors: &[Factor],
        must_be_discoverable: bool,
        now: Timestamp,
    ) -> Result<(Value, Ceremony)> {
        let known = passkeys_among(factors).map(|passkey| passkey.cred_id().clone()).collect();
        let display_name = user.display_name.as_ref().unwrap_or(&user.name);
        let (challenge, state) =
            self.0.start_passkey_registration(handle_of(&user.id)?, &user.name, display_name, Some(known))?;
        let selection = json!({
            "residentKey": if must_be_discoverable { "required" } else { "preferred" },
            "requireResidentKey": must_be_discoverable,
            "userVerification": "required",
        });
        let options = with_member(&challenge.public_key, "authenticatorSelection", selection)?;
        Ok((options, Ceremony::new(State::Registration(user.id.clone(), state), now)))
    }

    /// Checks the `credential` that the browser created, and makes a factor of it.
    pub fn create(
        &self,
        ceremony: Ceremony,
        credential: &str,
        user: &User,
        label: String,
        now: Timestamp,
    ) -> Result<Factor> {
        let State::Registration(user_id, state) = ceremony.state else { return Err(PasskeyError::WrongCeremony) };
        if user_id != user.id {
            return Err(PasskeyError::WrongUser);
        }
        let passkey = self.0.finish_passkey_registration(&serde_json::from_str(credential)?, &state)?;
        Ok(Factor {
            id: factor_id(passkey.cred_id()),
            user_id,
            kind: FactorKind::Passkey,
            label,
            material: serde_json::to_vec(&passkey)?.into(),
            last_step: 0,
            created_at: now,
            used_at: None,
        })
    }

    /// The options for `navigator.credentials.get`. With no `factors`, the browser offers the passkeys that it finds.
    pub fn ask_to_sign(&self, factors: &[Factor], now: Timestamp) -> Result<(Value, Ceremony)> {
        let (challenge, state) = self.0.start_discoverable_authentication()?;
        let allowed = passkeys_among(factors)
            .map(|passkey| json!({ "type": "public-key", "id": token::encode(passkey.cred_id()) }))
            .collect();
        let options = with_member(&challenge.public_key, "allowCredentials", allowed)?;
        Ok((options, Ceremony::new(State::Authentication(state), now)))
    }

    /// The id of the factor that `credential` claims to come from. Nothing is verified yet.
    pub(super) fn factor_id_in(credential: &str) -> Result<String> {
        let credential: PublicKeyCredential = serde_json::from_str(credential)?;
        Ok(factor_id(&credential.raw_id))
    }

    /// Checks the signature in `credential`, and returns the factor with its new counter.
    pub(super) fn verify(&self, ceremony: Ceremony, credential: &str, factor: Factor) -> Result<Factor> {
        let State::Authentication(state) = ceremony.state else { return Err(PasskeyError::WrongCeremony) };
        let mut passkey = read(&factor)?;
        let credential: PublicKeyCredential = serde_json::from_str(credential)?;
        // WebAuthn §7.2, step 6: if the response names a user, it must be the owner of the passkey.
        let owner = handle_of(&factor.user_id)?;
        if credential.get_user_unique_id().is_some_and(|handle| handle != owner.as_bytes()) {
            return Err(PasskeyError::WrongUser);
        }
        if is_backup_eligible(&credential) {
            passkey = as_backup_eligible(&passkey)?;
        }
        let result = match self.0.finish_discoverable_authentication_v2(&credential, state, &passkey) {
            Err(WebauthnError::InvalidRPOrigin | WebauthnError::InvalidRPIDHash) => {
                return Err(PasskeyError::WrongOrigin);
            }
            result => result?,
        };
        if !result.user_verified() {
            return Err(PasskeyError::UserNotVerified);
        }
        passkey.update_credential(&result).ok_or(PasskeyError::NotRegistered)?;
        Ok(Factor { material: serde_json::to_vec(&passkey)?.into(), ..factor })
    }
}

impl Ceremony {
    fn new(state: State, now: Timestamp) -> Self {
        Self { id: token::random_id(), expires_at: now + CEREMONY_LIFETIME, state }
    }

    pub fn expires_at(&self) -> Timestamp {
        self.expires_at
    }
}

fn read(factor: &Factor) -> Result<Passkey> {
    if factor.kind != FactorKind::Passkey {
        return Err(PasskeyError::NotRegistered);
    }
    Ok(serde_json::from_slice(factor.material.expose_secret())?)
}

/// WebAuthn §6.1: the flags follow the 32 bytes of the relying party's hash. The signature covers them.
fn is_backup_eligible(credential: &PublicKeyCredential) -> bool {
    credential.response.authenticator_data.get(32).is_some_and(|flags| flags & 0x08 != 0)
}

/// A passkey can become a synced one, as when its device is updated. The library would refuse it from then on.
fn as_backup_eligible(passkey: &Passkey) -> Result<Passkey> {
    let mut fields = serde_json::to_value(passkey)?;
    if let Some(flag) = fields.pointer_mut("/cred/backup_eligible") {
        *flag = true.into();
    }
    Ok(serde_json::from_value(fields)?)
}

/// Leaves out other kinds of factor, and any passkey that cannot be read.
fn passkeys_among(factors: &[Factor]) -> impl Iterator<Item = Passkey> {
    factors.iter().flat_map(read)
}

/// `options` as a JSON object, with the member `name` set to `value`.
fn with_member(options: &impl Serialize, name: &str, value: Value) -> Result<Value> {
    let mut object: serde_json::Map<String, Value> = serde_json::from_value(serde_json::to_value(options)?)?;
    object.insert(name.to_owned(), value);
    Ok(object.into())
}

fn factor_id(credential_id: &[u8]) -> String {
    Digest::of(&token::encode(credential_id)).text()
}

fn handle_of(user_id: &str) -> Result<Uuid> {
    Uuid::try_parse(user_id).map_err(|cause| PasskeyError::UserId(cause.to_string()))
}
