//! Users' passwords at apps that have a login form or take HTTP Basic, sealed since they must be read back.

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use sqlx::Row as _;

use crate::base::clock::Timestamp;
use crate::store::db::conditions::Conditions;
use crate::store::{
    Change, Connection, Error, LockScope, Purpose, Record, Result, Row, Store, feed, optional_time, query, query_as,
    query_scalar,
};

const MAX_BYTES: usize = 1024;

/// A user's login and password at one app.
pub struct Credential {
    pub login: String,
    pub password: SecretString,
}

/// A credential as the store holds it.
pub struct StoredCredential {
    pub credential: Credential,
    /// The app has refused it, so it is not tried again.
    pub is_refused: bool,
}

/// What may be shown of a stored credential.
pub struct LoginStatus {
    pub app: String,
    pub user_name: String,
    pub login: String,
    pub refused_at: Option<Timestamp>,
    /// To the hour.
    pub used_at: Option<Timestamp>,
}

/// Tells one login from another, and says nothing of either without the master key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LoginMark(u64);

impl LoginStatus {
    pub fn state(&self) -> &'static str {
        match (self.refused_at, self.used_at) {
            (Some(_), _) => "refused",
            (None, Some(_)) => "in use",
            (None, None) => "unused",
        }
    }

    /// In one line, for an operator.
    pub fn describe(&self) -> String {
        let refusal = self.refused_at.map(|at| format!(", refused by the app at {at}")).unwrap_or_default();
        let last_use = self.used_at.map_or_else(|| "no use on record".to_owned(), |at| format!("last used {at}"));
        format!("{:?} at {}{refusal}, {last_use}", self.login, self.app)
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "app": self.app,
            "user": self.user_name,
            "login": self.login,
            "state": self.state(),
            "refused_at": self.refused_at.map(|at| at.to_string()),
            "used_at": self.used_at.map(|at| at.to_string()),
        })
    }
}

impl Credential {
    pub fn mark(&self, store: &Store) -> LoginMark {
        let text = format!("login {}\n{}", self.login, self.password.expose_secret());
        LoginMark(store.master_key.fingerprint(&text).first_chunk().copied().map_or(0, u64::from_be_bytes))
    }

    /// Says why it cannot be sent to an app, if it cannot.
    pub fn check(&self, is_for_basic: bool) -> std::result::Result<(), String> {
        // RFC 7617 §2.
        if is_for_basic && self.login.contains(':') {
            return Err("a login holds no colon".to_owned());
        }
        check_credential_text("login", &self.login)?;
        check_credential_text("password", self.password.expose_secret())
    }

    fn fingerprint(&self, store: &Store) -> Vec<u8> {
        store.master_key.fingerprint(&format!("shared login {}\n{}", self.login, self.password.expose_secret()))
    }
}

/// The limits on a login, a password and an app's name alike.
pub fn check_credential_text(what: &str, text: &str) -> std::result::Result<(), String> {
    if !(1..=MAX_BYTES).contains(&text.len()) || text.contains(char::is_control) {
        return Err(format!("the {what} takes 1 to {MAX_BYTES} bytes, with no control character"));
    }
    Ok(())
}

impl Store {
    pub async fn app_credential(&self, user_id: &str, app: &str) -> Result<Option<StoredCredential>> {
        let sql = "SELECT login, sealed_password, refused_at FROM credentials WHERE user_id = $1 AND app = $2";
        let row: Option<(String, Vec<u8>, Option<i64>)> =
            query_as(sql).bind(user_id).bind(app).fetch_optional(&self.reader).await?;
        let Some((login, sealed, refused_at)) = row else { return Ok(None) };
        let password = self.master_key.open(Purpose::Credential, &format!("{user_id} {app}"), &sealed);
        let password =
            password.and_then(|bytes| String::from_utf8(bytes).ok()).ok_or(Error::Unreadable("credential"))?;
        let credential = Credential { login, password: password.into() };
        Ok(Some(StoredCredential { credential, is_refused: refused_at.is_some() }))
    }

    /// Those of one user, or of all.
    pub async fn app_logins(&self, user_id: Option<&str>) -> Result<Vec<LoginStatus>> {
        let mut conditions = Conditions::default();
        if let Some(id) = user_id {
            conditions.compare("c.user_id = ?", id);
        }
        let sql = format!(
            "SELECT c.app, u.name, c.login, c.refused_at, c.used_at FROM credentials c JOIN users u ON u.id = c.user_id
             WHERE {} ORDER BY c.app, u.folded_name",
            conditions.text()
        );
        let status = |row: &Row| {
            Ok(LoginStatus {
                app: row.try_get("app")?,
                user_name: row.try_get("name")?,
                login: row.try_get("login")?,
                refused_at: optional_time(row, "refused_at")?,
                used_at: optional_time(row, "used_at")?,
            })
        };
        conditions.into_query(sql).fetch_all(&self.reader).await?.iter().map(status).collect()
    }

    pub async fn note_credential_used(&self, user_id: &str, app: &str, now: Timestamp) -> Result<()> {
        let sql = "UPDATE credentials SET used_at = $3 WHERE user_id = $1 AND app = $2 AND refused_at IS NULL";
        query(sql).bind(user_id).bind(app).bind(now.millis()).execute(&self.writer).await?;
        Ok(())
    }

    /// Marks every login of the user's that has the password which an app has refused. Each stays so until it is replaced.
    ///
    /// Apps often ask one directory, which would lock the account if each of them were sent an old password once.
    pub async fn mark_password_refused(&self, user_id: &str, password: &SecretString, now: Timestamp) -> Result<()> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let is_same = |other: &SecretString| other.expose_secret() == password.expose_secret();
        self.suspend_logins(&mut *tx, user_id, &is_same, now).await?;
        feed::append(&mut *tx, Change::User(user_id.to_owned()), now).await?;
        Ok(tx.commit().await?)
    }

    /// 16 bits tell two passwords apart, and are too few to find one, even with the master key.
    pub fn password_bits(&self, user_id: &str, password: &SecretString) -> u16 {
        self.short_fingerprint(&format!("password {user_id} {}", password.expose_secret()))
    }

    pub(in crate::store) async fn suspend_logins(
        &self,
        tx: &mut Connection,
        user_id: &str,
        is_outdated: &(dyn Fn(&SecretString) -> bool + Sync),
        now: Timestamp,
    ) -> Result<()> {
        let sql = "SELECT app, sealed_password FROM credentials WHERE user_id = $1 AND refused_at IS NULL";
        let stored: Vec<(String, Vec<u8>)> = query_as(sql).bind(user_id).fetch_all(&mut *tx).await?;
        for (app, sealed) in stored {
            let opened = self.master_key.open(Purpose::Credential, &format!("{user_id} {app}"), &sealed);
            if opened.and_then(|bytes| String::from_utf8(bytes).ok()).is_some_and(|text| is_outdated(&text.into())) {
                let sql = "UPDATE credentials SET refused_at = $3 WHERE user_id = $1 AND app = $2";
                query(sql).bind(user_id).bind(app).bind(now.millis()).execute(&mut *tx).await?;
            }
        }
        self.drop_sign_in_logins(tx, user_id, is_outdated).await
    }

    pub async fn is_shared_login_refused(&self, app: &str, shared: &Credential) -> Result<bool> {
        let sql = "SELECT refused_at FROM refused_shared_logins WHERE app = $1 AND fingerprint = $2";
        let refused_at: Option<i64> =
            query_scalar(sql).bind(app).bind(shared.fingerprint(self)).fetch_optional(&self.reader).await?;
        Ok(refused_at.is_some())
    }

    pub async fn mark_shared_login_refused(&self, app: &str, shared: &Credential, now: Timestamp) -> Result<()> {
        let sql = "INSERT INTO refused_shared_logins (app, fingerprint, refused_at) VALUES ($1, $2, $3)
                   ON CONFLICT (app) DO UPDATE SET fingerprint = $2, refused_at = $3";
        query(sql).bind(app).bind(shared.fingerprint(self)).bind(now.millis()).execute(&self.writer).await?;
        Ok(())
    }

    pub async fn forget_shared_login_refusal(&self, app: &str) -> Result<()> {
        query("DELETE FROM refused_shared_logins WHERE app = $1").bind(app).execute(&self.writer).await?;
        Ok(())
    }

    /// Sets or removes a credential. Tells whether there was one before.
    pub async fn replace_credential(
        &self,
        user_id: &str,
        app: &str,
        new: Option<&Credential>,
        record: &Record,
        now: Timestamp,
    ) -> Result<bool> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let sql = "DELETE FROM credentials WHERE user_id = $1 AND app = $2";
        let removed = query(sql).bind(user_id).bind(app).execute(&mut *tx).await?;
        if let Some(Credential { login, password }) = new {
            let sealed = self.master_key.seal(
                Purpose::Credential,
                &format!("{user_id} {app}"),
                password.expose_secret().as_bytes(),
            )?;
            let sql = "INSERT INTO credentials (user_id, app, login, sealed_password) VALUES ($1, $2, $3, $4)";
            query(sql).bind(user_id).bind(app).bind(login).bind(sealed).execute(&mut *tx).await?;
        }
        if new.is_some() || removed.rows_affected() > 0 {
            feed::append(&mut *tx, Change::User(user_id.to_owned()), now).await?;
            self.commit(tx, record).await?;
        }
        Ok(removed.rows_affected() > 0)
    }
}
