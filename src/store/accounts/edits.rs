//! Changes to a user, and the access that each withdraws.

use super::admins::can_sign_in;
use super::users::{DISABLED_BY_HAND, ScimData, read_user, write_profile};
use super::withdrawal::{DROP_TOKENS, end_tokens_and_links, withdraw};
use super::{expiry, links, names, scim};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::store::{
    AdminRules, Change, Connection, Factor, LockScope, Record, Refused, Result, Store, User, feed, query, query_scalar,
    sessions,
};

/// A change to one user.
pub enum UserEdit<'a> {
    /// The function's error cancels the change.
    Profile(&'a (dyn Fn(&mut User) -> std::result::Result<(), Refused> + Sync)),
    Password(NewPassword<'a>),
    /// With the name, and its folded form.
    Rename(&'a str, &'a str),
    Scim(&'a ScimData),
    Disable(Authority),
    Enable(Authority),
    SignOut,
    EndSession(&'a str),
    ResetFactors,
    Remove,
}

/// Who disables or enables a user. A SCIM client cannot undo what an administrator has disabled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Authority {
    Administrator,
    Scim,
}

/// A new password, or its removal, and what goes with that change.
#[derive(Default)]
pub struct NewPassword<'a> {
    /// With none, the user is left with passkeys alone.
    pub hash: Option<&'a str>,
    /// The session that makes the change, and stays.
    pub own_session: Option<&'a str>,
    /// The link that allows the change, and is used up by it.
    pub link: Option<Digest>,
    /// A first factor to add with it.
    pub passkey: Option<&'a Factor>,
}

/// What one edit came to.
enum Applied {
    /// All was as the edit wants it already.
    Unchanged,
    /// With the number of sessions that ended.
    Changed(usize),
    Refused(Refused),
}

impl Store {
    /// Makes all the edits or none, each with its record if it changes anything.
    ///
    /// Gives the number of sessions that ended, or `None` when there is no such user.
    pub async fn edit_user(
        &self,
        id: &str,
        edits: Vec<(UserEdit<'_>, Record)>,
        admins: AdminRules<'_>,
        now: Timestamp,
    ) -> Result<Option<std::result::Result<usize, Refused>>> {
        let mut tx = self.begin_for(LockScope::User(id)).await?;
        let Some(stored) = read_user(&mut *tx, id).await? else { return Ok(None) };
        let keeps_last_admin = admins.keeps_last && admins.is_admin(&stored);
        if keeps_last_admin {
            tx.widen(LockScope::Administrators).await?;
        }

        // An end that has come is acted on first, so that a later end date brings no session back.
        let mut record = Record::default();
        let mut ended = 0;
        if edits.is_empty() || stored.next_expiry().is_some_and(|end| end <= now) {
            (record, ended) = expiry::settle(&mut *tx, &stored, now).await?;
        }
        let before = stored.at_time(now);
        let mut current = Some(before.clone());
        for (edit, its_record) in edits {
            let Some(user) = current.clone() else { break };
            if !admins.may_grant && admins.is_admin(&user) && hands_over(&mut *tx, &user, &edit).await? {
                return Ok(Some(Err(AdminRules::no_grant())));
            }
            match self.apply(&mut *tx, user, edit, now).await? {
                Applied::Unchanged => continue,
                Applied::Changed(sessions) => ended += sessions,
                Applied::Refused(refused) => return Ok(Some(Err(refused))),
            }
            record.append(its_record);
            current = read_user(&mut *tx, id).await?;
        }
        if let Some(after) = &current
            && after.next_expiry().is_some_and(|end| end <= now)
        {
            let (expired, sessions) = expiry::settle(&mut *tx, after, now).await?;
            record.append(expired);
            ended += sessions;
        }

        if !admins.may_grant && current.as_ref().is_some_and(|after| admins.is_grant(&before, after)) {
            return Ok(Some(Err(AdminRules::no_grant())));
        }
        if keeps_last_admin && !record.is_empty() {
            let gets_an_end = admins.is_lasting(&before)
                && current.as_ref().is_some_and(|after| admins.is_admin(after) && !admins.is_lasting(after));
            if let Some(refused) = admins.require_one(&mut *tx, gets_an_end, now).await? {
                return Ok(Some(Err(refused)));
            }
        }
        if !record.is_empty() {
            feed::append(&mut *tx, Change::User(id.to_owned()), now).await?;
        }
        self.commit(tx, &record).await?;
        Ok(Some(Ok(ended)))
    }

    async fn apply(&self, tx: &mut Connection, user: User, edit: UserEdit<'_>, now: Timestamp) -> Result<Applied> {
        let id = &user.id.clone();
        Ok(match edit {
            UserEdit::Profile(change) => {
                let mut changed = user.clone();
                if let Err(refused) = change(&mut changed) {
                    return Ok(Applied::Refused(refused));
                }
                if changed == user {
                    return Ok(Applied::Unchanged);
                }
                if changed.email != user.email || changed.claim("email_verified") != user.claim("email_verified") {
                    links::remove_mailed(tx, id).await?;
                }
                write_profile(tx, &User { updated_at: now, ..changed }).await?;
                Applied::Changed(0)
            }
            UserEdit::Password(new) => {
                if let Err(refused) = user.require_local() {
                    return Ok(Applied::Refused(refused));
                }
                if let Err(refused) = self.set_password(tx, id, &new, now).await? {
                    return Ok(Applied::Refused(refused));
                }
                end_tokens_and_links(tx, id).await?;
                Applied::Changed(withdraw(tx, id, new.own_session, now).await?)
            }
            UserEdit::Rename(name, _) if name == user.name => Applied::Unchanged,
            UserEdit::Rename(name, folded_name) => match names::rename(tx, user, name, folded_name, now).await? {
                Ok(()) => Applied::Changed(withdraw(tx, id, None, now).await?),
                Err(refused) => Applied::Refused(refused),
            },
            UserEdit::Scim(data) if scim::read(tx, id).await? == *data => Applied::Unchanged,
            UserEdit::Scim(data) => {
                scim::write(tx, id, data, now).await?;
                Applied::Changed(0)
            }
            UserEdit::Disable(authority) => {
                let sql = "UPDATE users SET disabled = disabled | $2, is_held = is_held | $3
                           WHERE id = $1 AND ((disabled & $2) = 0 OR is_held < $3)";
                let update = query(sql).bind(id).bind(DISABLED_BY_HAND).bind(i64::from(authority != Authority::Scim));
                if update.execute(&mut *tx).await?.rows_affected() == 0 {
                    return Ok(Applied::Unchanged);
                }
                end_tokens_and_links(tx, id).await?;
                Applied::Changed(withdraw(tx, id, None, now).await?)
            }
            UserEdit::Enable(_) if !user.disabled_by_hand => Applied::Unchanged,
            UserEdit::Enable(Authority::Scim) if user.is_held => {
                tracing::info!(
                    user = user.name,
                    "SCIM says that the user is active, but an administrator has disabled them"
                );
                Applied::Unchanged
            }
            UserEdit::Enable(_) => {
                let sql = "UPDATE users SET disabled = disabled & $2, is_held = 0 WHERE id = $1";
                query(sql).bind(id).bind(!DISABLED_BY_HAND).execute(tx).await?;
                Applied::Changed(0)
            }
            UserEdit::SignOut => {
                let sql = "SELECT user_id FROM sessions WHERE user_id = $1 UNION ALL SELECT user_id FROM grants WHERE user_id = $1
                           UNION ALL SELECT user_id FROM lapsed_sessions WHERE user_id = $1
                           UNION ALL SELECT user_id FROM opened_hosts WHERE user_id = $1 AND cookie_tag IS NOT NULL LIMIT 1";
                if query(sql).bind(id).fetch_optional(&mut *tx).await?.is_none() {
                    return Ok(Applied::Unchanged);
                }
                Applied::Changed(withdraw(tx, id, None, now).await?)
            }
            UserEdit::EndSession(session) => end_session(tx, id, session, now).await?,
            UserEdit::ResetFactors => {
                for sql in ["DELETE FROM factors WHERE user_id = $1", "DELETE FROM recovery_codes WHERE user_id = $1"] {
                    query(sql).bind(id).execute(&mut *tx).await?;
                }
                query(DROP_TOKENS).bind(id).execute(&mut *tx).await?;
                Applied::Changed(withdraw(tx, id, None, now).await?)
            }
            UserEdit::Remove => {
                let ended = withdraw(tx, id, None, now).await?;
                query("DELETE FROM last_openings WHERE user_id = $1").bind(id).execute(&mut *tx).await?;
                query("DELETE FROM users WHERE id = $1").bind(id).execute(tx).await?;
                Applied::Changed(ended)
            }
        })
    }

    async fn set_password(
        &self,
        tx: &mut Connection,
        id: &str,
        new: &NewPassword<'_>,
        now: Timestamp,
    ) -> Result<std::result::Result<(), Refused>> {
        if let Some(link) = &new.link
            && !links::is_held_by(tx, link, id, now).await?
        {
            return Ok(Err(Refused::new("link", "the link was used, replaced or has expired")));
        }
        if let Some(passkey) = new.passkey
            && !self.insert_factor(tx, passkey, true).await?
        {
            return Ok(Err(Refused::new("factor", "the passkey cannot be added")));
        }
        query("UPDATE users SET password_hash = $2 WHERE id = $1").bind(id).bind(new.hash).execute(&mut *tx).await?;
        if !can_sign_in(tx, id).await? {
            return Ok(Err(Refused::new("last_way_in", "the user would have no way to sign in")));
        }
        Ok(Ok(()))
    }
}

/// Whether `edit` decides who can sign in as `user`, in a way that the user's profile does not show.
async fn hands_over(tx: &mut Connection, user: &User, edit: &UserEdit<'_>) -> Result<bool> {
    Ok(match edit {
        UserEdit::Password(_) | UserEdit::ResetFactors => true,
        // The next user to be given this name would get what `user:` rules grant.
        UserEdit::Remove => true,
        // An account with no way in goes to whoever signs in at a provider with this id.
        UserEdit::Scim(data) if !user.has_password && !user.has_factors && user.source.is_none() => {
            scim::read(tx, &user.id).await?.external_id != data.external_id
        }
        _ => false,
    })
}

async fn end_session(tx: &mut Connection, user_id: &str, session: &str, now: Timestamp) -> Result<Applied> {
    let own = query_scalar("SELECT id FROM sessions WHERE user_id = $1 AND id = $2").bind(user_id).bind(session);
    let own: Vec<String> = own.fetch_all(&mut *tx).await?;
    let grants = query("DELETE FROM grants WHERE user_id = $1 AND session_id = $2").bind(user_id).bind(session);
    if grants.execute(&mut *tx).await?.rows_affected() == 0 && own.is_empty() {
        return Ok(Applied::Unchanged);
    }
    Ok(Applied::Changed(sessions::end(tx, own, now).await?.len()))
}
