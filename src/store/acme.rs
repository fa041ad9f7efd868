//! ACME accounts and certificates, by the authority's directory. Any node may answer a challenge that another began.

use std::collections::HashMap;

use secrecy::SecretSlice;
use sqlx::Row as _;

use super::{Purpose, Result, Row, Store, optional_time, query, query_scalar, time};
use crate::base::clock::Timestamp;

/// Where one host stands.
#[derive(Clone, Copy)]
pub struct Schedule {
    /// When its certificate came, if it has one.
    pub obtained_at: Option<Timestamp>,
    pub due_at: Timestamp,
    /// Since the last success.
    pub failures: i64,
}

/// One host at one authority.
#[derive(Clone, Copy)]
pub struct AcmeSubject<'a> {
    pub directory: &'a str,
    pub host: &'a str,
}

impl Store {
    /// A damaged one counts as none, since another can be made.
    pub async fn acme_account(&self, directory: &str) -> Result<Option<SecretSlice<u8>>> {
        let found = query_scalar("SELECT sealed_credentials FROM acme_accounts WHERE directory = $1").bind(directory);
        let sealed: Option<Vec<u8>> = found.fetch_optional(&self.reader).await?;
        Ok(sealed.and_then(|sealed| self.open_acme(directory, &sealed)))
    }

    pub async fn save_acme_account(&self, directory: &str, credentials: &[u8]) -> Result<()> {
        let sql = "INSERT INTO acme_accounts (directory, sealed_credentials) VALUES ($1, $2)
                   ON CONFLICT (directory) DO UPDATE SET sealed_credentials = $2";
        let sealed = self.master_key.seal(Purpose::Acme, directory, credentials)?;
        query(sql).bind(directory).bind(sealed).execute(&self.writer).await?;
        Ok(())
    }

    /// By host.
    pub async fn acme_schedules(&self, directory: &str) -> Result<HashMap<String, Schedule>> {
        let sql = "SELECT host, obtained_at, due_at, failures FROM acme_certificates WHERE directory = $1";
        let schedule = |row: &Row| {
            let obtained_at = optional_time(row, "obtained_at")?;
            let due_at = time(row, "due_at")?;
            Ok((row.try_get("host")?, Schedule { obtained_at, due_at, failures: row.try_get("failures")? }))
        };
        query(sql).bind(directory).fetch_all(&self.reader).await?.iter().map(schedule).collect()
    }

    /// The key and the chain, as PEM, unless they are damaged.
    pub async fn acme_certificate(&self, subject: AcmeSubject<'_>) -> Result<Option<SecretSlice<u8>>> {
        let sql =
            "SELECT sealed_pem FROM acme_certificates WHERE directory = $1 AND host = $2 AND sealed_pem IS NOT NULL";
        let sealed = query_scalar(sql).bind(subject.directory).bind(subject.host).fetch_optional(&self.reader);
        Ok(sealed.await?.and_then(|sealed: Vec<u8>| self.open_acme(&subject.context(), &sealed)))
    }

    /// True for one caller once the host is due. Should that one die, the host is due again at `until`.
    pub async fn claim_acme_order(&self, subject: AcmeSubject<'_>, until: Timestamp, now: Timestamp) -> Result<bool> {
        let sql = "INSERT INTO acme_certificates (directory, host, due_at, failures, ordering) VALUES ($1, $2, $3, 0, 1)
                   ON CONFLICT (directory, host) DO UPDATE SET due_at = $3, ordering = 1 WHERE acme_certificates.due_at <= $4";
        let claim = query(sql).bind(subject.directory).bind(subject.host).bind(until.millis()).bind(now.millis());
        Ok(claim.execute(&self.writer).await?.rows_affected() > 0)
    }

    pub async fn post_acme_challenge(&self, subject: AcmeSubject<'_>, token: &str, answer: &str) -> Result<()> {
        let sql = "UPDATE acme_certificates SET challenge = $3, answer = $4 WHERE directory = $1 AND host = $2";
        query(sql).bind(subject.directory).bind(subject.host).bind(token).bind(answer).execute(&self.writer).await?;
        Ok(())
    }

    pub async fn acme_answer(&self, subject: AcmeSubject<'_>, token: &str) -> Result<Option<String>> {
        let sql = "SELECT answer FROM acme_certificates WHERE directory = $1 AND host = $2 AND challenge = $3";
        Ok(query_scalar(sql)
            .bind(subject.directory)
            .bind(subject.host)
            .bind(token)
            .fetch_optional(&self.reader)
            .await?)
    }

    pub async fn save_acme_certificate(
        &self,
        subject: AcmeSubject<'_>,
        pem: &[u8],
        due_at: Timestamp,
        now: Timestamp,
    ) -> Result<()> {
        let sql =
            "UPDATE acme_certificates SET sealed_pem = $3, obtained_at = $4, due_at = $5, failures = 0, ordering = 0,
                   challenge = NULL, answer = NULL WHERE directory = $1 AND host = $2";
        let sealed = self.master_key.seal(Purpose::Acme, &subject.context(), pem)?;
        let update = query(sql).bind(subject.directory).bind(subject.host).bind(sealed);
        update.bind(now.millis()).bind(due_at.millis()).execute(&self.writer).await?;
        Ok(())
    }

    /// `not_before` is what the authority has asked for, which no reload shortens.
    pub async fn record_acme_failure(
        &self,
        subject: AcmeSubject<'_>,
        due_at: Timestamp,
        not_before: Option<Timestamp>,
    ) -> Result<()> {
        let sql = "UPDATE acme_certificates SET due_at = $3, failures = failures + 1, ordering = 0, challenge = NULL,
                   answer = NULL, not_before = $4 WHERE directory = $1 AND host = $2";
        let update = query(sql).bind(subject.directory).bind(subject.host).bind(due_at.millis());
        update.bind(not_before.map_or(0, Timestamp::millis)).execute(&self.writer).await?;
        Ok(())
    }

    /// Makes the hosts that are waiting after a failure due as soon as the authority allows.
    pub async fn retry_acme_failures(&self, now: Timestamp) -> Result<()> {
        let sql = "UPDATE acme_certificates SET due_at = CASE WHEN not_before > $1 THEN not_before ELSE $1 END
                   WHERE failures > 0 AND ordering = 0";
        query(sql).bind(now.millis()).execute(&self.writer).await?;
        Ok(())
    }

    /// Makes the certificate from `obtained_at` due at `due_at`, unless its renewal has been tried already.
    pub async fn plan_acme_renewal(
        &self,
        subject: AcmeSubject<'_>,
        obtained_at: Timestamp,
        due_at: Timestamp,
    ) -> Result<()> {
        let sql = "UPDATE acme_certificates SET due_at = $4
                   WHERE directory = $1 AND host = $2 AND obtained_at = $3 AND failures = 0 AND ordering = 0";
        let update = query(sql).bind(subject.directory).bind(subject.host).bind(obtained_at.millis());
        update.bind(due_at.millis()).execute(&self.writer).await?;
        Ok(())
    }

    fn open_acme(&self, context: &str, sealed: &[u8]) -> Option<SecretSlice<u8>> {
        self.master_key.open(Purpose::Acme, context, sealed).map(Into::into)
    }
}

impl AcmeSubject<'_> {
    fn context(&self) -> String {
        format!("{} {}", self.directory, self.host)
    }
}
