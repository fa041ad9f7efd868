//! Invitation and reset links: making them, mailing them, and using them.

use std::time::Duration;

use secrecy::SecretString;

use crate::audit::{Actor, Event};
use crate::base::clock::Timestamp;
use crate::base::token::{Digest, Token};
use crate::identity::sign_in::lockout::password_counters_of;
use crate::identity::{Proof, Refused, Result, User, Users, Verified};
use crate::policy::fold_name;
use crate::store::{Counter, Factor, Mail, MailKind, NewLink, NewPassword, UserEdit};

/// Anyone can have such a link sent, so it is short-lived whatever `reset_lifetime` says.
const MAX_SELF_SERVICE_LIFETIME: Duration = Duration::from_secs(3600);
/// One user is sent so many at once, and then one for each step.
const RESETS_AT_ONCE: u32 = 3;
const RESET_STEP: Duration = Duration::from_secs(20 * 60);

/// How a link reaches its user.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkDelivery {
    ByHand,
    /// By hand all the same, when there is no `[smtp]` or the user has no address.
    ByMail,
}

/// A link that was just made.
pub struct IssuedLink {
    pub token: Token,
    pub expires_at: Timestamp,
    pub mailed_to: Option<String>,
}

impl Users<'_> {
    /// An invitation for a user who has no way in yet, and a reset link for any other. It replaces their earlier ones.
    pub async fn create_link(&self, user: &User, delivery: LinkDelivery) -> Result<IssuedLink> {
        user.require_local()?;
        let (kind, lifetime) = if user.has_password || user.has_factors {
            (MailKind::Reset, self.settings.reset_lifetime)
        } else {
            (MailKind::Invitation, self.settings.invitation_lifetime)
        };
        let mail = if delivery == LinkDelivery::ByMail { self.mail(user, kind).await? } else { None };
        let (issued, link, mail) = issue(&self.actor, mail, self.now + lifetime);
        let event = Event::LinkCreated { kind: kind.as_str().to_owned(), by_mail: mail.is_some() };
        let record = self.record(event, user).with_mail(mail);
        if user.disabled || !self.store.add_link(&user.id, &link, true, &record).await? {
            return Err(Refused::new("disabled", format!("{} is disabled, or has expired", user.name)).into());
        }
        Ok(issued)
    }

    /// Mails a reset link to whoever has `typed` as their name or address. What came of it is for the log alone.
    pub async fn request_reset(&self, typed: &str) -> Result<()> {
        let users = self.store.users_known_as(&fold_name(typed)).await?;
        if users.is_empty() {
            tracing::info!("sent no reset link: no user has this name or e-mail address");
        }
        for user in users {
            let user = user.at_time(self.now);
            if let Err(cause) = self.mail_reset_link(&user).await? {
                tracing::info!(user = user.name, "sent no reset link: {cause}");
            }
        }
        Ok(())
    }

    /// Spends a link on a password. That signs the user in, unless they have a second factor to give.
    pub async fn use_link(&self, user: &User, link: Digest, password: SecretString) -> Result<Option<Verified>> {
        let hash = self.hash(user, password).await?;
        let new = NewPassword { hash: Some(&hash), link: Some(link), ..NewPassword::default() };
        let notice = self.notice_of_reset(user, MailKind::PasswordChanged).await?;
        let record = self.record(Event::LinkUsed { to_set: "password".to_owned() }, user).with_mail(notice);
        self.edit(user, UserEdit::Password(new), record).await?;
        // Wrong codes stay counted, or whoever holds the mailbox could go on guessing them.
        self.forgive(password_counters_of(user)).await?;
        Ok(Proof::by_password(user, hash).full())
    }

    /// Spends a link on a passkey, which is then the user's only way in. A link never replaces a second factor.
    pub async fn use_link_for_passkey(&self, user: &User, link: Digest, passkey: &Factor) -> Result<Verified> {
        let new = NewPassword { link: Some(link), passkey: Some(passkey), ..NewPassword::default() };
        let notice = self.notice_of_reset(user, MailKind::FactorAdded).await?;
        let record = self.record(Event::LinkUsed { to_set: "passkey".to_owned() }, user).with_mail(notice);
        self.edit(user, UserEdit::Password(new), record).await?;
        Ok(Verified::by_passkey(user, &passkey.id))
    }

    /// Taking up an invitation is no news.
    async fn notice_of_reset(&self, user: &User, kind: MailKind) -> Result<Option<Mail>> {
        if user.has_password || user.has_factors { self.mail(user, kind).await } else { Ok(None) }
    }

    /// The error within is why none was sent.
    async fn mail_reset_link(&self, user: &User) -> Result<std::result::Result<(), &'static str>> {
        if user.source.is_some() {
            return Ok(Err("the user signs in through a directory or a provider"));
        }
        if user.disabled {
            return Ok(Err("the user is disabled"));
        }
        // The account may be meant for a script, or for a provider that has yet to see its user.
        if !user.has_password && !user.has_factors {
            return Ok(Err("the user has never had a way to sign in, and needs an invitation"));
        }
        let Some(mail) = self.mail(user, MailKind::Reset).await? else {
            return Ok(Err("the user has no verified e-mail address"));
        };
        let sent = Counter { key: format!("reset {}", user.id), burst: RESETS_AT_ONCE, step: RESET_STEP };
        if !self.store.count_guess(&sent, self.now).await? {
            return Ok(Err("the user has been sent three within the hour"));
        }
        let (_, link, mail) =
            issue(&self.actor, Some(mail), self.now + self.settings.reset_lifetime.min(MAX_SELF_SERVICE_LIFETIME));
        // Earlier links stay, since whoever asks may be anyone.
        let record = self.record(Event::ResetRequested, user).with_mail(mail);
        if !self.store.add_link(&user.id, &link, false, &record).await? {
            return Ok(Err("the user was changed just now"));
        }
        Ok(Ok(()))
    }
}

/// A new link in its three forms: to show, to store, and in `mail` if there is one.
pub(super) fn issue(maker: &Actor, mail: Option<Mail>, expires_at: Timestamp) -> (IssuedLink, NewLink, Option<Mail>) {
    let token = Token::generate();
    let recipient = mail.as_ref().map(|mail| mail.recipient.clone());
    let link = NewLink { hash: token.digest(), expires_at, recipient: recipient.clone(), maker: maker.clone() };
    let mail = mail.map(|mail| Mail { link: Some(token.expose().into()), expires_at, ..mail });
    (IssuedLink { token, expires_at, mailed_to: recipient }, link, mail)
}
