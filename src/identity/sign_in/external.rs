//! Attempts in which a directory or a provider vouches for the user.

use secrecy::SecretString;

use crate::identity::sources::directory::{Candidate, Directory};
use crate::identity::sources::federation::{FederatedLogin, OutsideProvider};
use crate::identity::sources::provision::{Accounts, Barred, ExternalProfile, is_outdated};
use crate::identity::{Actor, Attempt, Denial, Proof, User};
use crate::policy::fold_name;

impl Attempt<'_> {
    /// The first directory that knows `typed`. One that cannot be asked stops the search, since the name may be its.
    pub(in crate::identity) async fn find_in_directories(
        &self,
        typed: &str,
        password: &SecretString,
    ) -> Result<Option<(&Directory, Candidate)>, Denial> {
        if self.sources.directories.is_empty() || !Directory::could_be_password(password) {
            return Ok(None);
        }
        // A local user's password is sent nowhere, even when they cannot sign in.
        if self.store.is_local(&fold_name(typed)).await? {
            return Ok(None);
        }
        let source = self.store.user_named(&fold_name(typed)).await?.and_then(|user| user.source);
        let mut directories: Vec<&Directory> = self.sources.directories.iter().collect();
        directories.sort_by_key(|directory| {
            let mapping = &directory.settings().mapping;
            let has_suffix = !mapping.name_suffix.is_empty() && typed.ends_with(&mapping.name_suffix);
            (source.as_ref() != Some(&mapping.source), !has_suffix)
        });
        for directory in directories {
            if let Some(who) = directory.find(typed).await.map_err(|cause| unreachable(directory, &cause))? {
                return Ok(Some((directory, who)));
            }
        }
        Ok(None)
    }

    pub(in crate::identity) async fn directory_password(
        &self,
        directory: &Directory,
        who: &Candidate,
        password: SecretString,
    ) -> Result<Proof, Denial> {
        let source = &directory.settings().mapping.source;
        let known = self.store.outside_account(source, &who.source_id).await?.map(|account| account.user);
        // By the account, since a directory takes many spellings for one entry.
        let name = known.as_ref().map_or(&who.name, |user| &user.name);
        let counters =
            self.counters(&format!("password {}", fold_name(name)), "password", known.as_ref().map(|user| &*user.id));
        self.count_in_advance(&counters).await?;
        match directory.enter(who, &password, self.now).await {
            Ok(Some(reading)) => {
                // Forgiven only once the name is known to be theirs: it may be a local user's too.
                let admitted = self.admit(source, &reading).await;
                match admitted {
                    Ok(_) => self.forgive(&counters.own).await?,
                    Err(_) => self.store.refund_guess(&counters.own).await?,
                }
                let user = admitted?;
                let account = self.store.outside_account_of(&user.id).await?.ok_or(Denial::Wrong)?;
                if is_outdated(&reading.password_stamp, &account.given.password_stamp) {
                    tracing::warn!(
                        user = user.name,
                        "sign-in refused: {source} took a password older than one it had before"
                    );
                    return Err(Denial::Wrong);
                }
                Ok(Proof::by_directory(&user, account.given.password_stamp, reading.at))
            }
            Ok(None) => {
                let denial = self.fail(&counters, name, "password").await?;
                // The work that an unknown name costs.
                self.passwords.turn().await?.verify(None, password).await?;
                Err(denial)
            }
            Err(cause) => {
                self.store.refund_guess(&counters.own).await?;
                Err(unreachable(directory, &cause))
            }
        }
    }

    pub async fn federated_login(&self, provider: &OutsideProvider, arrival: FederatedLogin) -> Result<Proof, Denial> {
        let user = self.admit(&provider.settings().mapping.source, &arrival.reading).await?;
        Ok(Proof::by_provider(&user, arrival))
    }

    /// A passkey by itself must not outlast the source's say. A directory is asked; a provider cannot be.
    pub(in crate::identity) async fn confirm_with_source(&self, user: User) -> Result<User, Denial> {
        let Some(source) = &user.source else { return Ok(user) };
        let directory = self.sources.directory(source).ok_or(Denial::Wrong)?;
        let account = self.store.outside_account_of(&user.id).await?.ok_or(Denial::Wrong)?;
        let readings = directory.read(&[account], self.now).await.map_err(|cause| unreachable(directory, &cause))?;
        self.admit(source, readings.first().ok_or(Denial::Failed)?).await
    }

    async fn admit(&self, source: &str, reading: &ExternalProfile) -> Result<User, Denial> {
        let barred = match (Accounts { store: self.store, source, now: self.now }).admit(reading).await? {
            // Asked after the write, which the reload's suspensions would otherwise have to come after.
            Ok(_) if self.sources.was_removed(source) => Barred::NotAllowed("its source was removed".to_owned()),
            Ok(user) => return Ok(user),
            Err(barred) => barred,
        };
        let address = reading.statement.get("email").and_then(|email| email.as_str());
        let who = reading.person.as_ref().ok().map(|person| &*person.name).or(address).unwrap_or(&reading.source_id);
        let detail = format!("{source}, {who:?}: {barred}");
        tracing::warn!(client = %self.client, "sign-in refused: {detail}");
        self.store.audit("sign_in_failed", &Actor::at(self.client, ""), "", &detail, self.now).await;
        Err(match barred {
            Barred::NotAllowed(_) => Denial::NotAllowed,
            Barred::NameTaken(_) => Denial::NameTaken,
        })
    }
}

fn unreachable(directory: &Directory, cause: &anyhow::Error) -> Denial {
    tracing::error!("cannot ask {}: {cause:#}", directory.settings().mapping.source);
    Denial::Unreachable
}
