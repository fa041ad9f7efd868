//! `guichet credential`.

use anyhow::{Context, anyhow, bail, ensure};
use clap::{Args, Subcommand};
use secrecy::SecretString;

use super::CommandContext;
use super::terminal::{Listing, PasswordInput, say};
use crate::config::Config;
use crate::gateway::{AppVisitor, LoginTrial, SignInError};
use crate::session::PasswordBasis;
use crate::store::{Credential, LoginStatus, check_credential_text};

/// The subcommands of `guichet credential`.
#[derive(Subcommand)]
pub enum Command {
    /// Store a user's login and password at an app
    Set {
        #[command(flatten)]
        whose: Whose,
        /// The user's name at the app [default: their name here]
        #[arg(long)]
        login: Option<String>,
        #[command(flatten)]
        password: PasswordInput,
    },
    /// List the credentials, without their passwords
    List(Listing),
    /// Forget a user's credentials at an app
    Remove(Whose),
    /// Sign in to an app with a stored login or a session password, and print each step
    Test {
        /// The name that the app's routes give in `credentials` or `ldap_client`, or a route's `from`
        app: String,
        /// The user [default: the shared login]
        #[arg(long, value_name = "NAME")]
        user: Option<String>,
        /// Try this password in the place of a stored one, as for use_sign_in_password; it is read from standard input
        #[arg(long, requires = "user")]
        password_stdin: bool,
    },
}

/// The user and the app that a credential is for.
#[derive(Args)]
pub struct Whose {
    /// The name that the app's routes give in `credentials`; with form_login and no name, the route's `from`
    app: String,
    /// The user
    #[arg(long, value_name = "NAME")]
    user: String,
}

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    match command {
        Command::Set { whose: Whose { app, user }, login, password } => {
            let user = context.users().named(&user).await?;
            let credential = Credential { login: login.unwrap_or(user.name.clone()), password: password.read()? };
            // The routes are not read here, so the login must do for HTTP Basic too.
            credential.check(true).map_err(anyhow::Error::msg)?;
            check_credential_text("app's name", &app).map_err(anyhow::Error::msg)?;
            context.users().store_app_login(&user, &app, &credential).await?;
            say(format_args!("stored the credentials of {} at {app}", user.name))
        }
        Command::List(listing) => {
            let all = context.store.app_logins(None).await?;
            listing.print(&["app", "user", "login", "state", "used_at"], all.iter().map(LoginStatus::to_json).collect())
        }
        Command::Remove(Whose { app, user }) => {
            let user = context.users().named(&user).await?;
            ensure!(
                context.users().forget_app_login(&user, &app).await?,
                "{} has no credentials at {app:?}",
                user.name
            );
            say(format_args!("removed the credentials of {} at {app}", user.name))
        }
        Command::Test { app, user, password_stdin } => {
            let password = password_stdin.then(|| PasswordInput { password_stdin }.read()).transpose()?;
            test(&app, user.as_deref(), password, context).await
        }
    }
}

async fn test(
    app: &str,
    user: Option<&str>,
    password: Option<SecretString>,
    context: &CommandContext,
) -> anyhow::Result<()> {
    let config = Config::load(&context.file)?;
    let mut routes = config.routes.iter().filter(|route| route.form_login.is_some() || route.identity.injects_basic());
    let route = routes.find(|route| route.app_name() == app || route.from.to_string() == app.trim_end_matches('/'));
    let route =
        route.with_context(|| format!("no route signs in to {app:?}; give its credentials, or its \"from\""))?;
    ensure!(
        !route.form_login.as_ref().is_some_and(|form| form.in_browser),
        "with in_browser only the app's own script can send the login, so nothing was tried; open the app in a browser, and read the log"
    );
    let app = route.app_name();

    let user = match user {
        Some(name) => Some(context.users().named(name).await?),
        None => None,
    };
    if let Some((user, client)) = user.as_ref().zip(route.identity.ldap_client.as_ref()) {
        ensure!(!user.disabled, "{} is disabled", user.name);
        ensure!(client.app.admits(user.principal(), None), "{}", client.app.ruling(user.principal()));
        let is_admitted = route.app.admits_from_somewhere(user.principal());
        ensure!(
            is_admitted,
            "the route does not admit {}; `guichet explain` says why ({})",
            user.name,
            route.app.place
        );
    }
    let stored = match &user {
        Some(user) => context.store.app_credential(&user.id, &app).await?,
        None => None,
    };
    let shared = route.identity.shared_credentials.clone().map(|(login, password)| Credential { login, password });
    let of_session = route.identity.ldap_client.as_ref().zip(user.as_ref()).map(|(client, user)| Credential {
        login: user.name.clone(),
        password: PasswordBasis::Trial(context.now).password(&user.id, client, context.store.master_key()),
    });
    let shared = of_session.or(shared);
    let stored = stored.filter(|_| route.identity.ldap_client.is_none());
    let typed = password.zip(user.as_ref()).map(|(password, user)| {
        let login = stored.as_ref().map_or(&user.name, |stored| &stored.credential.login).clone();
        Credential { login, password }
    });
    ensure!(
        typed.is_some() || !route.identity.uses_sign_in_password,
        "the app gets the password of a sign-in, which is not stored; give one with --user and --password-stdin"
    );
    let own = typed.as_ref().or(stored.as_ref().map(|stored| &stored.credential));
    let credential = match (own, &shared, &user) {
        (Some(own), _, _) => own,
        (None, Some(shared), _) => shared,
        (None, None, Some(user)) => {
            bail!("{} has no login at {app:?}; store one with `guichet credential set`", user.name)
        }
        (None, None, None) => bail!("{app:?} has no shared login; name a user with --user"),
    };

    say(format_args!("signing in to {} ({}) as {:?}", route.from, route.app.place, credential.login))?;
    let LoginTrial { steps, outcome } =
        AppVisitor::new(&config)?.visit(route, user.as_ref())?.try_login(credential).await;
    for step in steps {
        say(format_args!("{step}"))?;
    }
    let reason = outcome.map_err(|error| match error {
        SignInError::Refused(_) if route.identity.ldap_client.is_some() => {
            let lacks_address = user.as_ref().is_some_and(|user| user.email.is_none());
            let hint = if lacks_address { "; this user has no e-mail address, without which some apps make no account" } else { "" };
            anyhow!("failure: {error}\nguichet must be running, and its log has the cause of any refused bind or search{hint}")
        }
        SignInError::Refused(_) => anyhow!("failure: {error}"),
        _ => anyhow!("failure, which says nothing about the password: {error}"),
    })?;
    // A login that the app had refused may be used again.
    match (&stored, &user) {
        _ if typed.is_some() => {}
        (Some(stored), Some(user)) if stored.is_refused => {
            context.users().store_app_login(user, &app, credential).await?;
        }
        (Some(_), _) => {}
        (None, _) => context.store.forget_shared_login_refusal(&app).await?,
    }
    say(format_args!("success: {reason}"))
}
