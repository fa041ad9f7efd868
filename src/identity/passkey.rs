//! Passkeys (WebAuthn). Each verifies its user, by a PIN or a fingerprint, and so counts as two factors.

use std::time::Duration;

use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use webauthn_rs::prelude::{DiscoverableAuthentication, Passkey, PasskeyRegistration, PublicKeyCredential, Uuid};
use webauthn_rs::{Webauthn, WebauthnBuilder};

use super::User;
use crate::clock::Timestamp;
use crate::config::Origin;
use crate::store::{Factor, FactorKind};
use crate::token::{self, Digest};

/// As long as the page that holds it.
const CEREMONY_LIFETIME: Duration = Duration::from_secs(3600);

pub struct Passkeys(Webauthn);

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
    /// Absent for an issuer at an IP address, where browsers offer none.
    pub fn at(origin: &Origin, name: &str) -> Option<Self> {
        let (host, url) = (origin.host_name(), origin.as_str().parse().ok()?);
        matches!(origin.host, url::Host::Domain(_)).then_some(())?;
        WebauthnBuilder::new(&host, &url).ok()?.rp_name(name).build().ok().map(Self)
    }

    /// The options for `navigator.credentials.create`. A user's only way in must be one that a browser finds unaided.
    pub fn ask_to_create(
        &self,
        user: &User,
        factors: &[Factor],
        must_be_discoverable: bool,
        now: Timestamp,
    ) -> Option<(Value, Ceremony)> {
        let known = factors.iter().filter_map(read).map(|passkey| passkey.cred_id().clone()).collect();
        let display_name = user.display_name.as_ref().unwrap_or(&user.name);
        let (options, state) =
            self.0.start_passkey_registration(handle_of(&user.id)?, &user.name, display_name, Some(known)).ok()?;
        let mut options = serde_json::to_value(options.public_key).ok()?;
        let resident = if must_be_discoverable { "required" } else { "preferred" };
        let selection = json!({ "residentKey": resident, "requireResidentKey": must_be_discoverable, "userVerification": "required" });
        options.as_object_mut()?.insert("authenticatorSelection".to_owned(), selection);
        Some((options, Ceremony::new(State::Registration(user.id.clone(), state), now)))
    }

    pub fn create(
        &self,
        ceremony: Ceremony,
        answer: &str,
        user: &User,
        label: String,
        now: Timestamp,
    ) -> Option<Factor> {
        let State::Registration(user_id, state) = ceremony.state else { return None };
        let passkey = self.0.finish_passkey_registration(&serde_json::from_str(answer).ok()?, &state).ok()?;
        let (id, material) = (factor_id(passkey.cred_id()), serde_json::to_vec(&passkey).ok()?.into());
        (user_id == user.id).then_some(Factor {
            id,
            user_id,
            kind: FactorKind::Passkey,
            label,
            material,
            last_step: 0,
            created_at: now,
            used_at: None,
        })
    }

    /// The options for `navigator.credentials.get`. With no `factors`, the browser offers the passkeys that it finds.
    pub fn ask_to_sign(&self, factors: &[Factor], now: Timestamp) -> Option<(Value, Ceremony)> {
        let (options, state) = self.0.start_discoverable_authentication().ok()?;
        let mut options = serde_json::to_value(options.public_key).ok()?;
        let allowed = factors
            .iter()
            .filter_map(read)
            .map(|passkey| json!({ "type": "public-key", "id": token::encode(passkey.cred_id()) }));
        options.as_object_mut()?.insert("allowCredentials".to_owned(), allowed.collect());
        Some((options, Ceremony::new(State::Authentication(state), now)))
    }

    pub(super) fn factor_id_in(answer: &str) -> Option<String> {
        Some(factor_id(&serde_json::from_str::<PublicKeyCredential>(answer).ok()?.raw_id))
    }

    /// Gives the factor with its new counter.
    pub(super) fn verify(&self, ceremony: Ceremony, answer: &str, factor: Factor) -> Option<Factor> {
        let State::Authentication(state) = ceremony.state else { return None };
        let (mut passkey, answer) = (read(&factor)?, serde_json::from_str::<PublicKeyCredential>(answer).ok()?);
        // WebAuthn §7.2, step 6.
        let owner = handle_of(&factor.user_id)?;
        answer.get_user_unique_id().is_none_or(|handle| handle == owner.as_bytes()).then_some(())?;
        let result = self.0.finish_discoverable_authentication_v2(&answer, state, &passkey).ok()?;
        passkey.update_credential(&result).filter(|_| result.user_verified())?;
        Some(Factor { material: serde_json::to_vec(&passkey).ok()?.into(), ..factor })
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

fn read(factor: &Factor) -> Option<Passkey> {
    serde_json::from_slice(factor.material.expose_secret()).ok().filter(|_| factor.kind == FactorKind::Passkey)
}

fn factor_id(credential_id: &[u8]) -> String {
    Digest::of(&token::encode(credential_id)).text()
}

fn handle_of(user_id: &str) -> Option<Uuid> {
    Uuid::try_parse(user_id).ok()
}
