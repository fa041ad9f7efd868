//! Adding and removing second factors. The pages make sure first that the sign-in is fresh.

use crate::audit::Event;
use crate::base::token;
use crate::identity::profile::short_text;
use crate::identity::totp::tidy_code;
use crate::identity::{PendingMfa, Refused, Result, Seed, User, Users, Verified, is_multi_factor};
use crate::store::{Factor, FactorKind, MailKind, Record};

const RECOVERY_CODES: usize = 10;
/// Sixteen of these make 79 bits.
const RECOVERY_ALPHABET: &[u8] = token::LEGIBLE;

/// What a user gets from adding a second factor.
pub struct Enrolment {
    /// Adding a factor proves it, so the session that did so gains it.
    pub proof: Verified,
    /// Made with a user's first factor.
    pub recovery_codes: Vec<String>,
}

impl Users<'_> {
    /// The factor for `seed`, once `code` shows that an app has it. That code is spent.
    pub fn confirm_seed(&self, user: &User, seed: &Seed, code: &str, label: String) -> Option<Factor> {
        let last_step = seed.step_of(&tidy_code(code), self.now)?;
        Some(Factor {
            id: seed.id.clone(),
            user_id: user.id.clone(),
            kind: FactorKind::Totp,
            label,
            material: seed.bytes.clone().into(),
            last_step,
            created_at: self.now,
            used_at: None,
        })
    }

    pub async fn add_factor(
        &self,
        user: &User,
        session_id: &str,
        amr: &[String],
        factor: &Factor,
    ) -> Result<Enrolment> {
        short_text("a label", &factor.label).map_err(|message| Refused::new("label", message))?;
        // A session without a second factor may add only the user's first. The store checks that, since another
        // session may be adding one at this moment.
        let must_be_first = !is_multi_factor(amr);
        let event = Event::FactorAdded { kind: factor.kind.as_str().to_owned(), label: factor.label.clone() };
        let record = self.record_and_tell(event, user, MailKind::FactorAdded).await?;
        if !self.store.add_factor(factor, must_be_first, &record).await? {
            let message = format!("this factor exists, or the user has {} already", Factor::MAX_PER_USER);
            return Err(Refused::new("factor", message).into());
        }
        let recovery_codes = if user.has_factors || !user.has_first_factor() {
            Vec::new()
        } else {
            self.first_recovery_codes(user).await?
        };
        Ok(Enrolment {
            proof: PendingMfa::in_session(session_id, user, amr).completed_by(user, factor.kind, &factor.id),
            recovery_codes,
        })
    }

    /// Ends what it has opened, but for `own_session`.
    pub async fn remove_factor(&self, user: &User, factor: &Factor, own_session: &str) -> Result<()> {
        let event = Event::FactorRemoved { kind: factor.kind.as_str().to_owned(), label: factor.label.clone() };
        let record = self.record_and_tell(event, user, MailKind::FactorRemoved).await?;
        if !self.store.remove_factor(factor, own_session, &record, self.now).await? {
            return Err(Refused::new("last_way_in", "the user would have no way to sign in").into());
        }
        Ok(())
    }

    /// For a user who has none, so that no mail says that they were replaced.
    pub async fn first_recovery_codes(&self, user: &User) -> Result<Vec<String>> {
        self.store_recovery_codes(user, &self.record(Event::RecoveryCodesCreated, user)).await
    }

    /// Replaces the user's codes, and gives the new ones, this once.
    pub async fn new_recovery_codes(&self, user: &User) -> Result<Vec<String>> {
        let record = self.record_and_tell(Event::RecoveryCodesCreated, user, MailKind::RecoveryCodesReplaced).await?;
        self.store_recovery_codes(user, &record).await
    }

    async fn store_recovery_codes(&self, user: &User, record: &Record) -> Result<Vec<String>> {
        let code = || [(); 4].map(|()| token::random_text(RECOVERY_ALPHABET, 4)).join("-");
        let codes: Vec<String> = std::iter::repeat_with(code).take(RECOVERY_CODES).collect();
        let tidied: Vec<String> = codes.iter().map(|code| tidy_code(code)).collect();
        self.store.replace_recovery_codes(&user.id, &tidied, record).await?;
        Ok(codes)
    }
}
