//! Users' passwords at apps that take HTTP Basic, sealed since they must be read back.

use secrecy::{ExposeSecret, SecretString};

use crate::clock::Timestamp;
use crate::store::{Change, Error, LockScope, Purpose, Result, Store, feed, query, query_as};

/// A user's login and password at one app.
pub struct Credential {
    pub login: String,
    pub password: SecretString,
}

impl Store {
    pub async fn app_credential(&self, user_id: &str, app: &str) -> Result<Option<Credential>> {
        let sql = "SELECT login, sealed_password FROM credentials WHERE user_id = $1 AND app = $2";
        let row: Option<(String, Vec<u8>)> = query_as(sql).bind(user_id).bind(app).fetch_optional(&self.reader).await?;
        let Some((login, sealed)) = row else { return Ok(None) };
        let password = self.master_key.open(Purpose::Credential, &format!("{user_id} {app}"), &sealed);
        let password =
            password.and_then(|bytes| String::from_utf8(bytes).ok()).ok_or(Error::Unreadable("credential"))?;
        Ok(Some(Credential { login, password: password.into() }))
    }

    /// The app, the user's name and the login of each.
    pub async fn credentials_listing(&self) -> Result<Vec<(String, String, String)>> {
        let sql = "SELECT c.app, u.name, c.login FROM credentials c JOIN users u ON u.id = c.user_id ORDER BY c.app, u.folded_name";
        Ok(query_as(sql).fetch_all(&self.reader).await?)
    }

    /// Sets or removes a credential. Tells whether there was one before.
    pub async fn replace_credential(
        &self,
        user_id: &str,
        app: &str,
        new: Option<&Credential>,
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
        feed::append(&mut tx, Change::User(user_id.to_owned()), now).await?;
        tx.commit().await?;
        Ok(removed.rows_affected() > 0)
    }
}
