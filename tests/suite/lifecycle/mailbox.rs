//! aiosmtpd, and what it has received.

use std::process::Command;

use serde_json::Value;

use crate::harness::{Process, Site, eventually, free_port, repository};

pub struct Mailbox {
    pub port: u16,
    process: Option<Process>,
    read: usize,
}

pub struct Message(pub Value);

impl Mailbox {
    /// Writes its certificate and `mail-ca.pem` into the site's folder. Nothing listens yet.
    pub fn new(site: &Site) -> Self {
        site.authority.issue(&site.path(""), "mail", &["localhost"]);
        site.write("mail-ca.pem", &site.authority.pem());
        Self { port: free_port(), process: None, read: 0 }
    }

    /// `mode` is `plain`, `starttls` or `tls`.
    pub async fn start(&mut self, site: &Site, mode: &str) {
        self.process = None;
        let mut command = Command::new(repository().join("target/venv/bin/python"));
        command
            .arg(repository().join("tests/peers/mail_server.py"))
            .args([&self.port.to_string(), mode])
            .current_dir(site.path(""));
        self.process = Some(Process::serving(&mut command, self.port).await);
        self.read = 0;
    }

    /// The `[smtp]` table for STARTTLS and a password.
    pub fn table(&self) -> String {
        let url = format!("smtp://guichet:hunter2%2Fmail@localhost:{}", self.port);
        format!("[smtp]\nurl = '{url}'\nfrom = 'Acme <sign-in@example.com>'\nca_file = 'mail-ca.pem'\n")
    }

    /// Waits for the first message that has not been read.
    pub async fn next(&mut self) -> Message {
        eventually("a message arrives", async || self.received().len() > self.read).await;
        self.read += 1;
        self.received().remove(self.read - 1)
    }

    pub fn received(&self) -> Vec<Message> {
        let log = self.process.as_ref().unwrap().log();
        log.lines().filter_map(|line| serde_json::from_str(line).ok()).map(Message).collect()
    }
}

impl Message {
    pub fn header(&self, name: &str) -> &str {
        self.0["headers"][name].as_str().unwrap_or_default()
    }

    pub fn text(&self) -> &str {
        self.0["text"].as_str().unwrap()
    }

    pub fn link(&self) -> String {
        self.text()
            .lines()
            .find(|line| line.contains("token="))
            .unwrap_or_else(|| panic!("no link in {}", self.0))
            .trim()
            .to_owned()
    }
}
