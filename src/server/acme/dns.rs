//! DNS-01: the operator's command publishes the challenge as a TXT record.

use std::io::{Read, Seek, SeekFrom};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use tokio::process::Command;
use tokio::time::timeout;

use crate::config::DnsCommand;

pub const COMMAND_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_COMPLAINT_BYTES: i64 = 300;

/// The TXT record that proves a host.
pub struct TxtRecord {
    name: String,
    value: String,
}

impl TxtRecord {
    /// RFC 8555 §8.4. A wildcard is proved at the name above it.
    pub fn new(host: &str, value: String) -> Self {
        Self { name: format!("_acme-challenge.{}.", host.strip_prefix("*.").unwrap_or(host)), value }
    }

    pub async fn present(&self, command: &DnsCommand) -> anyhow::Result<()> {
        self.run(command, "present").await?;
        tokio::time::sleep(command.wait).await;
        Ok(())
    }

    /// A record that is left behind harms nothing, so a failure is only logged.
    pub async fn clean_up(&self, command: &DnsCommand) {
        if let Err(cause) = self.run(command, "cleanup").await {
            tracing::warn!("{} may be left in DNS: {cause:#}", self.name);
        }
    }

    /// No shell is involved, so nothing in an argument is syntax.
    async fn run(&self, settings: &DnsCommand, action: &str) -> anyhow::Result<()> {
        let program = settings.program.display();
        let mut complaints = tempfile::tempfile().context("cannot make a file for the messages of dns_command")?;
        let mut command = Command::new(&settings.program);
        command.args(&settings.arguments).args([action, &self.name, &self.value]);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(complaints.try_clone()?);
        for name in &settings.hidden_variables {
            command.env_remove(name);
        }
        let mut child = command.kill_on_drop(true).spawn().with_context(|| format!("cannot run {program}"))?;
        let ended = timeout(COMMAND_TIMEOUT, child.wait()).await;
        let status = ended.map_err(|_| anyhow!("{program} {action} took more than {COMMAND_TIMEOUT:?}"))??;
        if status.success() {
            return Ok(());
        }
        complaints.seek(SeekFrom::End(-MAX_COMPLAINT_BYTES)).or_else(|_| complaints.seek(SeekFrom::Start(0)))?;
        let mut end = Vec::new();
        complaints.take(MAX_COMPLAINT_BYTES.cast_unsigned()).read_to_end(&mut end)?;
        let end = String::from_utf8_lossy(&end);
        bail!("{program} {action} ended with {status}: {}", end.trim().lines().last().unwrap_or("it said nothing"))
    }
}
