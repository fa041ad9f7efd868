//! Estimates how many guesses a password would take.
//!
//! The estimator builds word lists of about 10 MB at its first use, and never frees them. So a server has each estimate
//! made by a short-lived copy of itself.

use std::io::{self, Write};
use std::process::Stdio;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::process::Command;

/// The hidden command that runs [`estimate_for_parent`].
pub const COMMAND: &str = "estimate-password";

/// It leads to the running program even after an upgrade has replaced its file.
const OWN_PROGRAM: &str = "/proc/self/exe";
const TIMEOUT: Duration = Duration::from_secs(20);

/// `context` holds the words that a guesser would try first.
pub fn estimate(password: &str, context: &[String]) -> u64 {
    let context: Vec<&str> = context.iter().map(String::as_str).collect();
    zxcvbn::zxcvbn(password, &context).guesses()
}

/// The password goes through a pipe, since other users can read a process's arguments.
pub async fn estimate_in_child(password: &str, context: &[String]) -> io::Result<u64> {
    let mut command = Command::new(OWN_PROGRAM);
    command.arg(COMMAND).env_clear().stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.kill_on_drop(true).spawn()?;
    let exchange = async {
        let mut input = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(&serde_json::to_vec(&(password, context))?).await?;
        drop(input);
        let output = child.wait_with_output().await?;
        Ok(serde_json::from_slice(&output.stdout)?)
    };
    tokio::time::timeout(TIMEOUT, exchange).await?
}

pub fn estimate_for_parent() -> io::Result<()> {
    let (password, context): (String, Vec<String>) = serde_json::from_reader(io::stdin().lock())?;
    writeln!(io::stdout(), "{}", estimate(&password, &context))
}
