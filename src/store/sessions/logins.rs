//! The directory password that a user has given for one session, for `use_sign_in_password`. It goes with the session's row.

use secrecy::{ExposeSecret, SecretString};

use crate::base::clock::Timestamp;
use crate::store::{
    Change, Connection, Credential, Error, LockScope, Purpose, Result, Store, feed, query, query_as, query_scalar,
};

/// What a session holds.
pub enum SignInLogin {
    /// The user came by a passkey, or has no directory.
    Absent,
    Given(Credential),
    Refused,
}

impl Store {
    pub fn seal_sign_in_login(&self, user_id: &str, credential: &Credential) -> Result<String> {
        let pair = (&credential.login, credential.password.expose_secret());
        self.master_key.seal_text(Purpose::SignInLogin, user_id, &pair)
    }

    pub async fn sign_in_login(&self, user_id: &str, session_id: &str) -> Result<SignInLogin> {
        let sealed = query_scalar("SELECT sealed_login FROM sessions WHERE id = $1 AND sealed_login IS NOT NULL");
        let sealed: Option<String> = sealed.bind(session_id).fetch_optional(&self.reader).await?;
        Ok(match sealed.as_deref() {
            None => SignInLogin::Absent,
            Some("") => SignInLogin::Refused,
            Some(sealed) => SignInLogin::Given(self.open_sign_in_login(user_id, sealed)?),
        })
    }

    pub async fn give_sign_in_login(
        &self,
        user_id: &str,
        session_id: &str,
        credential: &Credential,
        now: Timestamp,
    ) -> Result<()> {
        let sealed = self.seal_sign_in_login(user_id, credential)?;
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let sql = "UPDATE sessions SET sealed_login = $3 WHERE id = $1 AND user_id = $2";
        query(sql).bind(session_id).bind(user_id).bind(sealed).execute(&mut *tx).await?;
        feed::append(&mut *tx, Change::User(user_id.to_owned()), now).await?;
        Ok(tx.commit().await?)
    }

    /// In all of the user's sessions.
    pub(in crate::store) async fn drop_sign_in_logins(
        &self,
        tx: &mut Connection,
        user_id: &str,
        is_outdated: &(dyn Fn(&SecretString) -> bool + Sync),
    ) -> Result<()> {
        let sql = "SELECT id, sealed_login FROM sessions WHERE user_id = $1 AND sealed_login <> ''";
        let held: Vec<(String, String)> = query_as(sql).bind(user_id).fetch_all(&mut *tx).await?;
        for (id, sealed) in held {
            if self.open_sign_in_login(user_id, &sealed).is_ok_and(|login| is_outdated(&login.password)) {
                query("UPDATE sessions SET sealed_login = '' WHERE id = $1").bind(id).execute(&mut *tx).await?;
            }
        }
        Ok(())
    }

    fn open_sign_in_login(&self, user_id: &str, sealed: &str) -> Result<Credential> {
        let pair: Option<(String, String)> = self.master_key.open_text(Purpose::SignInLogin, user_id, sealed);
        let (login, password) = pair.ok_or(Error::Unreadable("sign-in password"))?;
        Ok(Credential { login, password: password.into() })
    }
}
