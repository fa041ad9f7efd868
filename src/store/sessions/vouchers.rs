//! A source's word for a sign-in, and what takes it back before the session is written.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sqlx::Row as _;

use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::store::{Connection, Result, SourceData, from_json, query};

/// Longer than a sign-in can wait for its second factor.
const LOGOUT_KEPT_FOR: Duration = Duration::from_secs(1200);

/// What a source confirmed at a sign-in. It is checked again as the session is written.
#[derive(Clone, Serialize, Deserialize)]
pub struct Voucher {
    pub password_stamp: String,
    /// The `sid` at the provider that the user came from.
    pub session: Option<String>,
    /// When the source was asked.
    pub at: Timestamp,
    /// For `use_sign_in_password`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sealed_login: Option<String>,
}

/// What a logout at a provider ended.
#[derive(Clone, Copy)]
pub(in crate::store) enum Ended<'a> {
    Session(&'a str),
    AllOf(&'a str),
}

impl Voucher {
    /// False after a new password, or a logout at the source. An earlier logout does not count: a `sid` may be used again.
    pub(in crate::store) async fn holds(&self, tx: &mut Connection, user_id: &str) -> Result<bool> {
        let account = query("SELECT source, source_id, given FROM outside_accounts WHERE user_id = $1").bind(user_id);
        let Some(row) = account.fetch_optional(&mut *tx).await? else { return Ok(false) };
        let source: String = row.try_get("source")?;
        let source_id: String = row.try_get("source_id")?;
        let given: SourceData = from_json(&row, "given")?;
        if given.password_stamp != self.password_stamp {
            return Ok(false);
        }
        let all = Ended::AllOf(&source_id);
        let logout = query("SELECT hash FROM used_assertions WHERE hash IN ($1, $2) AND expires_at >= $3")
            .bind(all.mark(&source).bytes())
            .bind(self.session.as_deref().map_or(all, Ended::Session).mark(&source).bytes())
            .bind((self.at + LOGOUT_KEPT_FOR).millis());
        Ok(logout.fetch_optional(tx).await?.is_none())
    }
}

impl Ended<'_> {
    pub async fn note(self, tx: &mut Connection, source: &str, now: Timestamp) -> Result<()> {
        let sql = "INSERT INTO used_assertions (hash, expires_at) VALUES ($1, $2)
                   ON CONFLICT (hash) DO UPDATE SET expires_at = $2 WHERE used_assertions.expires_at < $2";
        query(sql).bind(self.mark(source).bytes()).bind((now + LOGOUT_KEPT_FOR).millis()).execute(tx).await?;
        Ok(())
    }

    fn mark(self, source: &str) -> Digest {
        Digest::of(&match self {
            Self::Session(id) => format!("ended {source} {id}"),
            Self::AllOf(source_id) => format!("left {source} {source_id}"),
        })
    }
}
