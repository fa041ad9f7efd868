//! What people change in a user. The commands, the admin console and the account page all come here, and are audited.

use secrecy::SecretString;
use unicode_normalization::UnicodeNormalization;

use crate::clock::Timestamp;
use crate::config::AccountSettings;
use crate::identity::sign_in::lockout::counters_of;
use crate::identity::{Actor, Error, Passwords, ProfileChange, Proof, Refused, Result, User, Verified};
use crate::policy::{fold_name, is_user_name};
use crate::store::{Edit, Factor, NewPassword, Store};
use crate::token::{self, Digest, Token};

const MAX_NAME_CHARACTERS: usize = 128;

/// Changes users on behalf of one actor, and audits each change.
pub struct Users<'a> {
    pub store: &'a Store,
    pub passwords: &'a Passwords,
    pub settings: &'a AccountSettings,
    /// An actor with an IP address came through a page, and may not remove the last administrator.
    pub actor: Actor,
    pub now: Timestamp,
}

impl Users<'_> {
    pub async fn named(&self, name: &str) -> Result<User> {
        self.store.user_named(&fold_name(name)).await?.ok_or_else(|| Error::Unknown(name.to_owned()))
    }

    /// With no password, the user needs a link before they can sign in.
    pub async fn add(&self, name: &str, password: Option<SecretString>, profile: &ProfileChange) -> Result<User> {
        let mut user = User { has_password: password.is_some(), ..blank_user(name, self.now)? };
        profile.apply(&mut user)?;
        let hash = match password {
            Some(password) => Some(self.hash(&user, password).await?),
            None => None,
        };
        if !self.store.insert_user(&user, hash.as_deref()).await? {
            let message = match self.store.name_holder(&user.folded_name).await? {
                Some(holder) if holder.is_former => former_name(&user.name, &holder.name),
                _ => format!("there is already a user named {:?} (letter case does not tell names apart)", user.name),
            };
            return Err(Refused::new("taken", message).into());
        }
        self.audit("user_added", &user, &profile.to_string()).await;
        Ok(user)
    }

    pub async fn change(&self, user: &User, profile: &ProfileChange) -> Result<()> {
        if let Some((account, source)) = self.store.external_account_of(&user.id).await?.zip(user.source.as_ref()) {
            let mut groups = profile.remove_groups.iter().filter(|group| account.given.groups.contains(group));
            let mut claims =
                profile.claims.iter().map(|(name, _)| name).filter(|name| account.given.claim_names.contains(name));
            if let Some(given) = groups.next().or(claims.next()) {
                return Err(Refused::new("outside", format!("{given:?} comes from {source}; change it there")).into());
            }
        }
        self.edit(user, Edit::Profile(&|user| profile.apply(user)), "user_changed", &profile.to_string())
            .await
            .map(drop)
    }

    /// Their sessions end, since apps were told the old name. Returns how many did.
    pub async fn rename(&self, user: &User, name: &str) -> Result<usize> {
        let renamed = blank_user(name, self.now)?;
        if let Some(holder) = self.store.name_holder(&renamed.folded_name).await?
            && holder.is_former
            && holder.name != user.name
        {
            return Err(Refused::new("taken", former_name(name, &holder.name)).into());
        }
        self.edit(user, Edit::Rename(&renamed.name, &renamed.folded_name), "user_renamed", &renamed.name).await
    }

    pub async fn free_name(&self, name: &str) -> Result<()> {
        if !self.store.free_name(&fold_name(name)).await? {
            return Err(Refused::new("username", format!("no renamed user had the name {name:?}")).into());
        }
        self.store.audit("name_freed", &self.actor, name, "", self.now).await;
        Ok(())
    }

    /// Ends every session but `own_session`. Like the methods below, returns the number of sessions that ended.
    pub async fn set_password(&self, user: &User, password: SecretString, own_session: Option<&str>) -> Result<usize> {
        let hash = self.hash(user, password).await?;
        let new = NewPassword { hash: Some(&hash), own_session, ..NewPassword::default() };
        let ended = self.edit(user, Edit::Password(new), "password_changed", "").await?;
        self.unlock(user).await?;
        Ok(ended)
    }

    pub async fn remove_password(&self, user: &User, own_session: &str) -> Result<usize> {
        let new = NewPassword { own_session: Some(own_session), ..NewPassword::default() };
        self.edit(user, Edit::Password(new), "password_removed", "").await
    }

    pub async fn disable(&self, user: &User) -> Result<usize> {
        self.edit(user, Edit::Disable, "user_disabled", "").await
    }

    /// Also forgives their wrong guesses.
    pub async fn enable(&self, user: &User) -> Result<()> {
        self.edit(user, Edit::Enable, "user_enabled", "").await?;
        self.unlock(user).await
    }

    pub async fn remove(&self, user: &User) -> Result<usize> {
        self.edit(user, Edit::Remove, "user_removed", "").await
    }

    /// Ends one session, or all.
    pub async fn end_sessions(&self, user: &User, only: Option<&str>) -> Result<usize> {
        match only {
            Some(id) => self.edit(user, Edit::EndSession(id), "sessions_ended", "one").await,
            None => self.edit(user, Edit::SignOut, "sessions_ended", "all").await,
        }
    }

    pub async fn reset_factors(&self, user: &User) -> Result<usize> {
        self.edit(user, Edit::ResetFactors, "factors_reset", "").await
    }

    pub async fn revoke_consent(&self, user: &User, client_id: &str) -> Result<()> {
        self.store.revoke_consent(&user.id, client_id).await?;
        self.audit("consent_revoked", user, client_id).await;
        Ok(())
    }

    /// An invitation for a user who has no way in yet, and a reset link for any other. It replaces their earlier one.
    pub async fn create_link(&self, user: &User) -> Result<(Token, Timestamp)> {
        user.require_local()?;
        if user.disabled {
            return Err(Refused::new("disabled", format!("{} is disabled", user.name)).into());
        }
        let (kind, lifetime) = if user.has_password || user.has_factors {
            ("reset", self.settings.reset_lifetime)
        } else {
            ("invitation", self.settings.invitation_lifetime)
        };
        let link = Token::generate();
        self.store.replace_link(&user.id, &link.digest(), self.now + lifetime).await?;
        self.audit("link_created", user, kind).await;
        Ok((link, self.now + lifetime))
    }

    /// Spends a link on a password. That signs the user in, unless they have a second factor to give.
    pub async fn use_link(&self, user: &User, link: Digest, password: SecretString) -> Result<Option<Verified>> {
        let hash = self.hash(user, password).await?;
        let new = NewPassword { hash: Some(&hash), link: Some(link), ..NewPassword::default() };
        self.edit(user, Edit::Password(new), "link_used", "password").await?;
        self.unlock(user).await?;
        Ok(Proof::by_password(user, hash).full())
    }

    /// Spends a link on a passkey, which is then the user's only way in. A link never replaces a second factor.
    pub async fn use_link_for_passkey(&self, user: &User, link: Digest, passkey: &Factor) -> Result<Verified> {
        let new = NewPassword { link: Some(link), passkey: Some(passkey), ..NewPassword::default() };
        self.edit(user, Edit::Password(new), "link_used", "passkey").await?;
        Ok(Verified::by_passkey(user))
    }

    /// False when the user had no login stored for `app`.
    pub async fn forget_app_login(&self, user: &User, app: &str) -> Result<bool> {
        let had_one = self.store.replace_credential(&user.id, app, None, self.now).await?;
        if had_one {
            self.audit("credential_removed", user, app).await;
        }
        Ok(had_one)
    }

    pub async fn audit(&self, event: &str, user: &User, detail: &str) {
        self.store.audit(event, &self.actor, &user.name, detail, self.now).await;
    }

    async fn edit(&self, user: &User, edit: Edit<'_>, event: &str, detail: &str) -> Result<usize> {
        let is_from_page = self.actor.address.is_some();
        let admin_group = is_from_page.then_some(self.settings.admin_group.as_str());
        let outcome = self.store.edit_user(&user.id, edit, admin_group, self.now).await?;
        let ended = outcome.ok_or_else(|| Error::Unknown(user.name.clone()))??;
        self.audit(event, user, detail).await;
        Ok(ended)
    }

    pub(super) async fn hash(&self, user: &User, password: SecretString) -> Result<String> {
        let own_words = [Some(&user.name), user.email.as_ref(), user.display_name.as_ref()]
            .into_iter()
            .flatten()
            .cloned()
            .collect();
        Ok(self.passwords.hash(password, self.settings.min_password_length, own_words).await?)
    }

    /// When wrong guesses next let the user try, if they do not now.
    pub async fn locked_until(&self, user: &User) -> Result<Option<Timestamp>> {
        let mut longest = std::time::Duration::ZERO;
        for counter in counters_of(user) {
            longest = longest.max(self.store.guess_wait(&counter, self.now).await?);
        }
        Ok((!longest.is_zero()).then(|| self.now + longest))
    }

    async fn unlock(&self, user: &User) -> Result<()> {
        for counter in counters_of(user) {
            self.store.forgive_guesses(&counter).await?;
        }
        Ok(())
    }
}

/// A local user with nothing but a name, who is not stored yet.
pub(in crate::identity) fn blank_user(name: &str, now: Timestamp) -> std::result::Result<User, Refused> {
    let name: String = name.nfc().collect();
    check_name(&name)?;
    Ok(user_named(name, now))
}

fn former_name(name: &str, holder: &str) -> String {
    format!("apps may still know {holder} as {name:?}; if none does, run `guichet user free-name {name}`")
}

/// The same, for a name that is known to be good.
pub(in crate::identity) fn user_named(name: String, now: Timestamp) -> User {
    User {
        id: token::random_id(),
        folded_name: fold_name(&name),
        name,
        source: None,
        disabled: false,
        email: None,
        display_name: None,
        claims: serde_json::Map::new(),
        groups: Vec::new(),
        has_password: false,
        has_factors: false,
        updated_at: now,
    }
}

/// The name becomes `Remote-User`, so it holds nothing that an app could take for syntax.
pub(in crate::identity) fn check_name(name: &str) -> std::result::Result<(), Refused> {
    if !is_user_name(name) || name.chars().count() > MAX_NAME_CHARACTERS {
        let rule = format!(
            "use 1 to {MAX_NAME_CHARACTERS} letters, digits and . _ - @ +, starting with a letter, a digit or _"
        );
        return Err(Refused::new("username", format!("{name:?} is not a user name: {rule}")));
    }
    Ok(())
}
