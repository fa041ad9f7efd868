//! Sends the mail that waits in the store. Every node does, and each message is taken by one.

mod connection;
mod message;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use lettre::transport::smtp::client::AsyncSmtpConnection;
use tokio::time::timeout;

use crate::audit::{Actor, Event, Subject};
use crate::base::clock::Timestamp;
use crate::config::{Config, SmtpSettings};
use crate::store::{DueMail, Record, Result, Store};

/// For connecting, and then for each message.
const TIMEOUT: Duration = Duration::from_secs(30);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(600);
/// Many servers close a connection after about so many messages.
const MESSAGES_PER_CONNECTION: usize = 20;
/// RFC 4954 §6: these speak of our sign-in, which the operator can fix, and not of the message.
const SIGN_IN_REFUSALS: [u16; 4] = [530, 534, 535, 538];

/// Why a message was not sent.
enum Failure {
    Passing(anyhow::Error),
    Final(anyhow::Error),
}

/// One round of sending, over one connection.
struct Round<'a> {
    config: &'a Config,
    settings: &'a SmtpSettings,
    connection: Option<AsyncSmtpConnection>,
}

/// Sends what is due, and stops at the first failure that may pass.
pub async fn send_due(config: Arc<Config>, store: Store) -> Result<()> {
    let Some(settings) = &config.smtp else { return Ok(()) };
    let mut round = Round { config: &config, settings, connection: None };
    for _ in 0..MESSAGES_PER_CONNECTION {
        let Some(due) = store.claim_mail(Timestamp::now()).await? else { break };
        let DueMail { mail, user_name: user, attempts } = &due;
        let kind = mail.kind.as_str();
        match round.send(&due).await {
            Ok(()) => {
                tracing::info!(user, kind, "sent a message");
                store.remove_mail(mail, &Record::default()).await?;
            }
            Err(Failure::Final(cause)) => {
                tracing::error!(user, kind, "gave up a message: {cause:#}");
                let event = Event::MailFailed { kind: kind.to_owned(), cause: format!("{cause:#}") };
                let record = Record::of(event, &Actor::server(), Subject::new(&mail.user_id, user), Timestamp::now());
                store.remove_mail(mail, &record).await?;
            }
            Err(Failure::Passing(cause)) => {
                let pause = FIRST_PAUSE.saturating_mul(2_u32.saturating_pow(attempts - 1)).min(LONGEST_PAUSE);
                tracing::warn!(
                    user,
                    kind,
                    "cannot send mail through {}, and will try again: {cause:#}",
                    settings.address()
                );
                store.postpone_mail(&mail.id, Timestamp::now() + pause).await?;
                break;
            }
        }
    }
    if let Some(mut connection) = round.connection {
        let _ = timeout(TIMEOUT, connection.quit()).await;
    }
    Ok(())
}

/// For `guichet doctor`. It connects and signs in, and sends nothing.
pub async fn probe(config: &Config) -> anyhow::Result<String> {
    let settings = config.smtp.as_ref().context("there is no [smtp]")?;
    let opened = connection::open(settings, &config.issuer.address.origin).await;
    opened.map_err(|cause| anyhow!("{cause:#}; check [smtp]"))?.quit().await?;
    Ok(if settings.login.is_some() { "takes the username and password" } else { "takes connections" }.to_owned())
}

impl Round<'_> {
    async fn send(&mut self, due: &DueMail) -> std::result::Result<(), Failure> {
        if due.mail.expires_at <= Timestamp::now() {
            return Err(Failure::Final(anyhow!("it could not be sent in time")));
        }
        let message = message::compose(due, self.config, self.settings).map_err(Failure::Final)?;
        let silence = |_| Failure::Passing(anyhow!("no response within {TIMEOUT:?}"));
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => {
                let opening = connection::open(self.settings, &self.config.issuer.address.origin);
                timeout(TIMEOUT, opening).await.map_err(silence)?.map_err(Failure::Passing)?
            }
        };
        match timeout(TIMEOUT, connection.send(message.envelope(), &message.formatted())).await.map_err(silence)? {
            Ok(_) => {
                self.connection = Some(connection);
                Ok(())
            }
            Err(cause) if cause.status().is_some_and(|code| SIGN_IN_REFUSALS.contains(&code.into())) => {
                Err(Failure::Passing(cause.into()))
            }
            Err(cause) if cause.is_permanent() || cause.is_client() => Err(Failure::Final(cause.into())),
            Err(cause) => Err(Failure::Passing(cause.into())),
        }
    }
}
