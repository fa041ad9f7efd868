//! The commands.

mod credential;
mod demo;
mod init;
mod key;
mod session;
mod terminal;
mod token;
mod user;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::clock::Timestamp;
use crate::config::{Config, SessionSettings};
use crate::identity::{self, User};
use crate::policy::fold_name;
use crate::server::{self, Server, Vetted};
use crate::store::Store;
use terminal::{count, say};

/// An OpenID Connect provider and an authenticating reverse proxy.
#[derive(Parser)]
#[command(name = "guichet", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the gateway before a small app, and print where to sign in
    Demo(demo::Demo),
    /// Write a starter configuration and create the first administrator
    Init(init::Init),
    /// Run in the foreground; SIGHUP reloads, SIGTERM drains
    Serve(ConfigFile),
    /// Validate the configuration and run its [[test]] entries
    Check(ConfigFile),
    /// Manage local users
    User(Managing<user::Command>),
    /// Show and end sessions
    Session(Managing<session::Command>),
    /// Manage the personal tokens that scripts use
    Token(Managing<token::Command>),
    /// Manage users' passwords at apps that take HTTP Basic
    Credential(Managing<credential::Command>),
    /// Manage the keys that sign tokens
    Key(Managing<key::Command>),
}

#[derive(Args)]
struct ConfigFile {
    /// The configuration
    #[arg(long = "config", value_name = "FILE", default_value = "guichet.toml", global = true)]
    path: PathBuf,
}

#[derive(Args)]
struct Managing<C: Subcommand> {
    #[command(flatten)]
    config: ConfigFile,
    #[command(subcommand)]
    command: C,
}

/// What a command that manages the store works with.
struct Workplace {
    config: PathBuf,
    store: Store,
    sessions: SessionSettings,
    now: Timestamp,
}

pub fn main() -> ExitCode {
    // Two providers are linked in, and rustls will not choose.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    let command = Cli::parse().command;
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).log_internal_errors(false).init();
    match run(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            terminal::complain(&cause);
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Demo(demo) => server::runtime(1)?.block_on(demo.run()),
        Command::Init(init) => server::runtime(1)?.block_on(init.run()),
        Command::Serve(ConfigFile { path }) => {
            let vetted = Vetted::load(&path)?;
            let runtime = server::runtime(vetted.config.server.threads)?;
            let outcome = runtime.block_on(async {
                Server::start(vetted).await?.run(path).await;
                Ok(())
            });
            // A name lookup that hangs must not hold up the exit.
            runtime.shutdown_background();
            outcome
        }
        Command::Check(ConfigFile { path }) => {
            let Config { routes, clients, tests, .. } = Vetted::load(&path)?.config;
            let clients = clients.values().filter(|client| !client.is_gateway()).count();
            let (routes, clients, tests) =
                (count(routes.len(), "route"), count(clients, "client"), count(tests.len(), "test"));
            say(format_args!("{} is valid: {routes}, {clients}, {tests} passed", path.display()))
        }
        Command::User(managing) => managing.run(user::run),
        Command::Session(managing) => managing.run(session::run),
        Command::Token(managing) => managing.run(token::run),
        Command::Credential(managing) => managing.run(credential::run),
        Command::Key(managing) => managing.run(key::run),
    }
}

impl<C: Subcommand> Managing<C> {
    fn run(self, work: impl AsyncFnOnce(C, &Workplace) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let (settings, sessions) = Config::load_store(&self.config.path)?;
        server::runtime(1)?.block_on(async {
            let now = Timestamp::now();
            let place =
                Workplace { config: self.config.path, store: Store::open(&settings, now).await?, sessions, now };
            let outcome = work(self.command, &place).await;
            place.store.close().await;
            outcome
        })
    }
}

impl Workplace {
    async fn user(&self, name: &str) -> Result<User, identity::Error> {
        self.store.user_named(&fold_name(name)).await?.ok_or_else(|| identity::Error::Unknown(name.to_owned()))
    }
}
