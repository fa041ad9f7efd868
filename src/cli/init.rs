//! `guichet init`.

use std::io::Write;

use anyhow::{Context, ensure};
use clap::Args;
use secrecy::SecretString;

use super::ConfigFile;
use super::context::CommandContext;
use super::terminal::{PasswordInput, generate_password, say};
use crate::config::{Address, Config, Scheme};
use crate::identity::ProfileChange;
use crate::store::create_private;

const STARTER: &str = include_str!("starter.toml");
const CERTIFICATE: &str = "[[certificate]]\ncert = \"tls/fullchain.pem\"\nkey = \"tls/privkey.pem\"\n";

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
        let text = self.starter();
        let config = Config::parse(path, &text).context("these addresses make no valid configuration")?;
        let given = self.password_stdin.then(|| PasswordInput { password_stdin: true }.read()).transpose()?;

        // The file comes last, so that a refused name or password leaves init free to run again.
        let has_certificates = !config.certificates.is_empty();
        let admin =
            CommandContext::run_with(path, config.into(), async |context| self.create_admin(context, given).await)
                .await?;
        let written = create_private(path).and_then(|mut file| file.write_all(text.as_bytes()));
        say(admin)?;
        written.with_context(|| format!("cannot write {}", path.display()))?;
        let first = if !has_certificates {
            ""
        } else {
            "put your certificate and its key where the file says or turn on [acme] there, "
        };
        say(format_args!(
            "Wrote {0}. Next: {first}run `guichet serve --config {0}`, and open {1}",
            path.display(),
            self.from
        ))
    }

    fn starter(&self) -> String {
        let issuer = self.issuer.as_ref().map_or_else(|| format!("{}/auth", self.from.origin), ToString::to_string);
        let uses_tls = self.from.origin.scheme == Scheme::Https || issuer.starts_with("https:");
        let certificate = CERTIFICATE.lines().map(|line| format!("{}{line}", if uses_tls { "" } else { "# " }));
        let quoted = |text: &str| toml::Value::from(text).to_string();
        STARTER
            .replace("{certificate}", &certificate.collect::<Vec<_>>().join("\n"))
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
