//! Changes to a user, and the access that each withdraws.

use sqlx::AssertSqlSafe;

use super::names;
use super::users::{select_users, user, write_profile};
use crate::clock::Timestamp;
use crate::store::{
    Change, Connection, Factor, LockScope, Refused, Result, Store, User, feed, query, query_scalar, sessions,
};
use crate::token::Digest;

/// A change to one user.
pub enum Edit<'a> {
    /// The function's error cancels the change.
    Profile(&'a (dyn Fn(&mut User) -> std::result::Result<(), Refused> + Sync)),
    Password(NewPassword<'a>),
    /// With the name, and its folded form.
    Rename(&'a str, &'a str),
    Disable,
    Enable,
    SignOut,
    EndSession(&'a str),
    ResetFactors,
    Remove,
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

impl Store {
    /// Gives the number of sessions that the edit ended, or `None` when there is no such user.
    ///
    /// An edit is refused if it would leave the group `admin_group` with no member who can sign in.
    pub async fn edit_user(
        &self,
        id: &str,
        edit: Edit<'_>,
        admin_group: Option<&str>,
        now: Timestamp,
    ) -> Result<Option<std::result::Result<usize, Refused>>> {
        let mut tx = self.begin_for(LockScope::User(id)).await?;
        let row = query(select_users!("WHERE u.id = $1")).bind(id).fetch_optional(&mut *tx).await?;
        let Some(user) = row.as_ref().map(user).transpose()? else { return Ok(None) };
        let admin_group = admin_group.filter(|group| user.groups.iter().any(|own| own == group));
        if admin_group.is_some() {
            tx.widen(LockScope::Administrators).await?;
        }
        let outcome = self.apply(&mut *tx, user, edit, now).await?;
        if let Some(group) = admin_group
            && !has_active_member(&mut *tx, group).await?
        {
            return Ok(Some(Err(Refused::new("last_admin", "this is the last administrator"))));
        }
        if outcome.is_ok() {
            feed::append(&mut *tx, Change::User(id.to_owned()), now).await?;
            tx.commit().await?;
        }
        Ok(Some(outcome))
    }

    async fn apply(
        &self,
        tx: &mut Connection,
        mut user: User,
        edit: Edit<'_>,
        now: Timestamp,
    ) -> Result<std::result::Result<usize, Refused>> {
        let id = user.id.clone();
        let (ended, statements): (usize, &[&'static str]) = match edit {
            Edit::Profile(change) => {
                if let Err(refused) = change(&mut user) {
                    return Ok(Err(refused));
                }
                write_profile(tx, &User { updated_at: now, ..user }).await?;
                (0, &[])
            }
            Edit::Password(new) => {
                if let Err(refused) = user.require_local() {
                    return Ok(Err(refused));
                }
                if let Err(refused) = self.set_password(tx, &id, &new, now).await? {
                    return Ok(Err(refused));
                }
                (withdraw(tx, &id, new.own_session, now).await?, &[DROP_TOKENS, DROP_LINK])
            }
            Edit::Rename(name, folded_name) => {
                if let Err(refused) = names::rename(tx, user, name, folded_name, now).await? {
                    return Ok(Err(refused));
                }
                (withdraw(tx, &id, None, now).await?, &[])
            }
            Edit::Disable => (
                withdraw(tx, &id, None, now).await?,
                &["UPDATE users SET disabled = disabled | 1 WHERE id = $1", DROP_TOKENS, DROP_LINK],
            ),
            Edit::Enable => (0, &["UPDATE users SET disabled = disabled & 2 WHERE id = $1"]),
            Edit::SignOut => (withdraw(tx, &id, None, now).await?, &[]),
            Edit::EndSession(session) => {
                let own =
                    query_scalar("SELECT id FROM sessions WHERE user_id = $1 AND id = $2").bind(&id).bind(session);
                let own = own.fetch_all(&mut *tx).await?;
                query("DELETE FROM grants WHERE user_id = $1 AND session_id = $2")
                    .bind(&id)
                    .bind(session)
                    .execute(&mut *tx)
                    .await?;
                (sessions::end(tx, own, now).await?.len(), &[])
            }
            Edit::ResetFactors => (
                withdraw(tx, &id, None, now).await?,
                &[
                    "DELETE FROM factors WHERE user_id = $1",
                    "DELETE FROM recovery_codes WHERE user_id = $1",
                    DROP_TOKENS,
                ],
            ),
            Edit::Remove => (withdraw(tx, &id, None, now).await?, &["DELETE FROM users WHERE id = $1"]),
        };
        for statement in statements {
            query(*statement).bind(&id).execute(&mut *tx).await?;
        }
        Ok(Ok(ended))
    }

    async fn set_password(
        &self,
        tx: &mut Connection,
        id: &str,
        new: &NewPassword<'_>,
        now: Timestamp,
    ) -> Result<std::result::Result<(), Refused>> {
        if let Some(link) = &new.link {
            let spend = query("DELETE FROM links WHERE user_id = $1 AND hash = $2 AND expires_at > $3")
                .bind(id)
                .bind(link.bytes());
            if spend.bind(now.millis()).execute(&mut *tx).await?.rows_affected() == 0 {
                return Ok(Err(Refused::new("link", "the link was used, replaced or has expired")));
            }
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

pub(in crate::store) const DROP_TOKENS: &str = "DELETE FROM personal_tokens WHERE user_id = $1";
const DROP_LINK: &str = "DELETE FROM links WHERE user_id = $1";

/// Ends every session but `spared`, and every grant that is not that session's, offline ones too.
pub(in crate::store) async fn withdraw(
    tx: &mut Connection,
    user_id: &str,
    spared: Option<&str>,
    now: Timestamp,
) -> Result<usize> {
    let spared = spared.unwrap_or_default();
    let sql = "SELECT id FROM sessions WHERE user_id = $1 AND id <> $2
               UNION SELECT session_id FROM lapsed_sessions WHERE user_id = $1";
    let ids = query_scalar(sql).bind(user_id).bind(spared);
    let ids = ids.fetch_all(&mut *tx).await?;
    let ended = sessions::end(tx, ids, now).await?;
    query("DELETE FROM grants WHERE user_id = $1 AND session_id <> $2").bind(user_id).bind(spared).execute(tx).await?;
    Ok(ended.iter().filter(|session| session.user_id.is_some()).count())
}

const CAN_SIGN_IN: &str = "(u.password_hash IS NOT NULL OR EXISTS (SELECT 1 FROM outside_accounts WHERE user_id = u.id)
    OR EXISTS (SELECT 1 FROM factors WHERE user_id = u.id AND kind = 'passkey'))";

pub(in crate::store) async fn can_sign_in(tx: &mut Connection, user_id: &str) -> Result<bool> {
    let sql = format!("SELECT u.id FROM users u WHERE u.id = $1 AND {CAN_SIGN_IN}");
    Ok(query(AssertSqlSafe(sql)).bind(user_id).fetch_optional(tx).await?.is_some())
}

async fn has_active_member(tx: &mut Connection, group: &str) -> Result<bool> {
    let sql = format!(
        "SELECT u.id FROM memberships m JOIN users u ON u.id = m.user_id
         WHERE m.group_name = $1 AND u.disabled = 0 AND {CAN_SIGN_IN} LIMIT 1"
    );
    Ok(query(AssertSqlSafe(sql)).bind(group).fetch_optional(tx).await?.is_some())
}
