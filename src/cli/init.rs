//! `guichet init`.

use std::io::{IsTerminal, Write};

use anyhow::{Context, ensure};
use clap::Args;
use secrecy::SecretString;

use super::ConfigFile;
use super::context::CommandContext;
use super::init_tls::{NOT_NEEDED, Tls};
use super::terminal::{PasswordInput, generate_password, say};
use crate::config::{Address, Config, Scheme};
use crate::identity::ProfileChange;
use crate::store::create_private;

const STARTER: &str = include_str!("starter.toml");

/// The arguments of `guichet init`.
#[derive(Args)]
pub struct Init {
    #[command(flatten)]
    config: ConfigFile,
    /// The public address of the first app
    #[arg(long, value_name = "URL", default_value = "http://localhost:8080", value_parser = Address::parse)]
    from: Address,
    /// The address that the app listens on
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:3000")]
    to: String,
    /// Where users sign in [default: /auth on the app's host]
    #[arg(long, value_name = "URL", value_parser = Address::parse)]
    issuer: Option<Address>,
    /// Where the certificates for an https:// address come from [default: asked at a terminal, else files]
    #[arg(long, value_name = "HOW")]
    tls: Option<Tls>,
    /// For acme-dns: the program that sets and removes TXT records
    #[arg(long, value_name = "PROGRAM")]
    dns_command: Option<String>,
    /// Accept an http:// address beyond this machine, although passwords then travel unencrypted
    #[arg(long)]
    insecure_http: bool,
    /// The first administrator's name
    #[arg(long, value_name = "NAME", default_value = "admin")]
    admin: String,
    /// Read their password from standard input rather than generating one
    #[arg(long)]
    password_stdin: bool,
}

impl Init {
    pub async fn run(self) -> anyhow::Result<()> {
        let path = &self.config.path;
        ensure!(
            !path.exists(),
            "{} exists already, and is left as it is; name another file with --config",
            path.display()
        );
        let tls = self.choose_tls()?;
        let text = self.starter(tls);
        let config = Config::parse(path, &text).context("these addresses make no valid configuration")?;
        let given = self.password_stdin.then(|| PasswordInput { password_stdin: true }.read()).transpose()?;

        // The file comes last, so that a refused name or password leaves init free to run again.
        let admin =
            CommandContext::run_with(path, config.into(), async |context| self.create_admin(context, given).await)
                .await?;
        let written = create_private(path).and_then(|mut file| file.write_all(text.as_bytes()));
        say(admin)?;
        written.with_context(|| format!("cannot write {}", path.display()))?;
        let first = tls.map_or("", Tls::first_step);
        say(format_args!(
            "Wrote {0}. Next: {first}run `guichet serve --config {0}`, and open {1}\n\
             For an app that has a login of its own, `guichet add` finds how to sign users in, and writes its route.",
            path.display(),
            self.from
        ))
    }

    /// `None` when no address needs a certificate.
    fn choose_tls(&self) -> anyhow::Result<Option<Tls>> {
        let origins = || [Some(&self.from), self.issuer.as_ref()].into_iter().flatten().map(|address| &address.origin);
        if let Some(plain) = origins().find(|origin| origin.scheme == Scheme::Http && !origin.is_loopback()) {
            ensure!(
                self.insecure_http,
                "{plain} would carry passwords and sessions unencrypted. Write https://{} and add --tls internal, which \
                 needs no public DNS; or add --insecure-http",
                plain.authority()
            );
        }
        if origins().all(|origin| origin.scheme == Scheme::Http) {
            ensure!(self.tls.is_none(), "--tls is for an https:// address; give one with --from");
            return Ok(None);
        }
        let tls = match self.tls {
            Some(tls) => tls,
            None if self.dns_command.is_some() => Tls::AcmeDns,
            None if std::io::stdin().is_terminal() && !self.password_stdin => Tls::ask()?,
            None => Tls::Files,
        };
        ensure!((tls == Tls::AcmeDns) == self.dns_command.is_some(), "--tls acme-dns and --dns-command go together");
        Ok(Some(tls))
    }

    fn starter(&self, tls: Option<Tls>) -> String {
        let issuer = self.issuer.as_ref().map_or_else(|| format!("{}/auth", self.from.origin), ToString::to_string);
        let quoted = |text: &str| toml::Value::from(text).to_string();
        let table = tls.map(|tls| tls.table(&quoted(self.dns_command.as_deref().unwrap_or_default())));
        let insecure = if self.insecure_http { "insecure_http = true\n\n" } else { "" };
        STARTER
            .replace("{tls}", &format!("{insecure}{}", table.as_deref().unwrap_or(NOT_NEEDED)))
            .replace("{issuer}", &quoted(&issuer))
            .replace("{from}", &quoted(&self.from.to_string()))
            .replace("{admin_area}", &quoted(&format!("{}/admin", self.from)))
            .replace("{to}", &quoted(&self.to))
    }

    async fn create_admin(&self, context: &CommandContext, given: Option<SecretString>) -> anyhow::Result<String> {
        if context.store.has_users().await? {
            return Ok("The store has users already, so no administrator was created.".to_owned());
        }
        let generated = given.is_none().then(generate_password);
        let password = given.unwrap_or_else(|| generated.clone().unwrap_or_default().into());
        let profile = ProfileChange { add_groups: vec!["admins".to_owned()], ..ProfileChange::default() };
        context.users().add(&self.admin, Some(password), &profile).await?;
        let shown = generated.map(|password| format!("\n\n  user:     {}\n  password: {password}\n", self.admin));
        Ok(format!("Created {}, in the group admins.{}", self.admin, shown.unwrap_or_default()))
    }
}
