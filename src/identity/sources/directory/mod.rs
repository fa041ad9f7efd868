//! LDAP and Active Directory: finds a user, has the server check their password, and reads what it holds of them.

mod groups;
mod link;

use std::sync::Arc;

use anyhow::Context;
use secrecy::{ExposeSecret, SecretString};
use serde_json::Map;

pub use groups::Groups;
use groups::{Nesting, same_dn};
use link::{CutShort, Entry, Link, Servers, any_of, equals};

use super::provision::{ExternalProfile, Person};
use crate::clock::Timestamp;
use crate::config::{DirectorySettings, Preset};
use crate::policy::fold_name;
use crate::store::OutsideAccount;
use crate::token;

const MAX_TYPED_BYTES: usize = 1024;
const ACCOUNT_DISABLED: i64 = 0x2;
/// The password never expires, or the user has a smart card instead.
const NEVER_MUST_CHANGE: i64 = 0x1_0000 | 0x4_0000;
/// Active Directory counts steps of 100 ns from the year 1601.
const MILLIS_FROM_1601_TO_1970: i64 = 11_644_473_600_000;
/// The password policy's mark for a lock that only an administrator lifts. Other values follow wrong guesses.
const LOCKED_FOR_GOOD: &str = "000001010000Z";

pub struct Directory(Servers);

/// The entry that a typed name stands for.
pub struct Candidate {
    pub source_id: String,
    /// What the account would be called.
    pub name: String,
    entry: Entry,
}

/// All that is found for a name, for an operator to read.
pub struct Findings {
    pub dn: String,
    pub groups: Groups,
    pub reading: ExternalProfile,
}

impl Directory {
    pub fn new(settings: Arc<DirectorySettings>) -> Self {
        Self(Servers::new(settings))
    }

    pub fn settings(&self) -> &DirectorySettings {
        &self.0.settings
    }

    /// RFC 4513 §5.1.2: a bind with an empty password is anonymous, and succeeds. Some servers end one at a NUL.
    pub fn could_be_password(password: &SecretString) -> bool {
        is_plain(password.expose_secret())
    }

    /// `None` when no entry fits, or several do.
    pub async fn find(&self, typed: &str) -> anyhow::Result<Option<Candidate>> {
        Ok(<[Candidate; 1]>::try_from(self.candidates(typed).await?).ok().map(|[only]| only))
    }

    /// `None` when the password is wrong.
    pub async fn enter(
        &self,
        who: &Candidate,
        password: &SecretString,
        now: Timestamp,
    ) -> anyhow::Result<Option<ExternalProfile>> {
        if !Self::could_be_password(password) || who.entry.dn.is_empty() {
            return Ok(None);
        }
        let question = |mut link: Link| async move {
            if !link.accepts(&who.entry.dn, password).await? {
                return Ok(None);
            }
            let groups = Nesting::default().groups_of(&mut link, &who.entry).await?;
            Ok(Some(self.reading(who, &groups, now)))
        };
        self.0.ask(question).await
    }

    /// One reading for each account, in their order.
    pub async fn read(&self, accounts: &[OutsideAccount], now: Timestamp) -> anyhow::Result<Vec<ExternalProfile>> {
        let question = |mut link: Link| async move {
            let (found, mut nesting) = (self.entries_of(&mut link, accounts).await?, Nesting::default());
            let mut readings = Vec::new();
            for account in accounts {
                readings.push(match self.unless_barred(account, &found, now) {
                    Ok(who) => match nesting.groups_of(&mut link, &who.entry).await {
                        Ok(groups) => self.reading(who, &groups, now),
                        // One user's groups must not keep everyone else from being read.
                        Err(cause) if cause.is::<CutShort>() => {
                            ExternalProfile::lapsed(account, &format!("{cause:#}"), now)
                        }
                        Err(cause) => return Err(cause),
                    },
                    Err(barred) => *barred,
                });
            }
            Ok(readings)
        };
        self.0.ask(question).await
    }

    /// The same, with no search for groups, and so only for the accounts that the directory keeps out.
    pub async fn read_barred(
        &self,
        accounts: &[OutsideAccount],
        now: Timestamp,
    ) -> anyhow::Result<Vec<Option<ExternalProfile>>> {
        let found = self.0.ask(|mut link: Link| async move { self.entries_of(&mut link, accounts).await }).await?;
        Ok(accounts
            .iter()
            .map(|account| self.unless_barred(account, &found, now).err().map(|barred| *barred))
            .collect())
    }

    /// Whether each server, in turn, takes the service account and has both bases.
    pub async fn probe(&self) -> Vec<(String, anyhow::Result<()>)> {
        let (settings, mut outcomes) = (&self.0.settings, Vec::new());
        for url in &settings.urls {
            let outcome = async {
                let mut link = Link::open(settings, url).await?;
                for base in [&settings.user_base, &settings.group_base] {
                    link.search(base, "(!(objectClass=*))", Vec::new()).await?;
                }
                Ok(())
            };
            outcomes.push((url.to_string(), outcome.await));
        }
        outcomes
    }

    pub async fn examine(&self, typed: &str, now: Timestamp) -> anyhow::Result<Vec<Findings>> {
        let mut all = Vec::new();
        for who in &self.candidates(typed).await? {
            let question = |mut link: Link| async move { Nesting::default().groups_of(&mut link, &who.entry).await };
            let groups = self.0.ask(question).await?;
            all.push(Findings { dn: who.entry.dn.clone(), reading: self.reading(who, &groups, now), groups });
        }
        Ok(all)
    }

    async fn candidates(&self, typed: &str) -> anyhow::Result<Vec<Candidate>> {
        let (settings, typed) = (self.settings(), typed.trim());
        let typed = match typed.split_once('\\') {
            Some((_domain, name)) if settings.preset == Preset::ActiveDirectory => name,
            _ => typed,
        };
        if !is_plain(typed) {
            return Ok(Vec::new());
        }
        let mut clauses: Vec<_> = settings.sign_in_attributes.iter().map(|name| equals(name, typed)).collect();
        let bare = typed.strip_suffix(&settings.mapping.name_suffix).filter(|bare| !bare.is_empty()).unwrap_or(typed);
        clauses.push(equals(&settings.attributes.name, bare));
        let clauses = &clauses;
        let found = self.0.ask(|mut link: Link| async move { self.users(&mut link, clauses.clone()).await }).await?;
        // Users can often edit their own address, and must not hide someone's name behind it.
        let name = fold_name(&format!("{bare}{}", settings.mapping.name_suffix));
        let (named, others): (Vec<_>, _) = found.into_iter().partition(|who| fold_name(&who.name) == name);
        Ok(if named.is_empty() { others } else { named })
    }

    async fn entries_of(&self, link: &mut Link, accounts: &[OutsideAccount]) -> anyhow::Result<Vec<Candidate>> {
        let ids = accounts.iter().filter_map(|account| token::decode(&account.source_id));
        self.users(link, ids.map(|id| equals(&self.settings().attributes.id, id)).collect()).await
    }

    fn unless_barred<'a>(
        &self,
        account: &OutsideAccount,
        found: &'a [Candidate],
        now: Timestamp,
    ) -> Result<&'a Candidate, Box<ExternalProfile>> {
        match found.iter().find(|one| one.source_id == account.source_id) {
            Some(who) if self.bar(&who.entry, now).is_none() => Ok(who),
            Some(who) => Err(self.reading(who, &Groups::new(), now).into()),
            None => {
                Err(ExternalProfile::lapsed(account, "the entry is gone, or no longer fits user_filter", now).into())
            }
        }
    }

    async fn users(&self, link: &mut Link, clauses: Vec<String>) -> anyhow::Result<Vec<Candidate>> {
        let settings = self.settings();
        let names = &settings.attributes;
        let of_preset = match settings.preset {
            Preset::OpenLdap => ["gidNumber", "pwdAccountLockedTime", "nsAccountLock", "shadowExpire"],
            Preset::ActiveDirectory => ["objectSid", "primaryGroupID", "userAccountControl", "accountExpires"],
        };
        let wanted = [&names.id, &names.name, &names.email, &names.display_name, &names.password_changed];
        let wanted = wanted.into_iter().chain(settings.mapping.claims.iter().map(|(_, theirs)| theirs));
        let wanted = wanted.cloned().chain(of_preset.map(str::to_owned)).collect();
        let entries = link.search(&settings.user_base, &any_of(&settings.user_filter, clauses), wanted).await?;
        let candidate = |entry: Entry| {
            let id = entry.values(&names.id).first().filter(|id| (1..=MAX_TYPED_BYTES).contains(&id.len()));
            let id = id.with_context(|| format!("{:?} has no readable {}", entry.dn, names.id))?;
            let name = entry.text(&names.name).map(|name| format!("{name}{}", settings.mapping.name_suffix));
            Ok(Candidate { source_id: token::encode(id), name: name.unwrap_or_default(), entry })
        };
        entries.into_iter().map(candidate).collect()
    }

    fn reading(&self, who: &Candidate, groups: &Groups, now: Timestamp) -> ExternalProfile {
        let (names, mapping) = (&self.settings().attributes, &self.settings().mapping);
        let text = |attribute: &str| who.entry.text(attribute).unwrap_or_default().trim().to_owned();
        let standard = [("email", &names.email), ("name", &names.display_name)];
        let claims = standard.into_iter().chain(mapping.claims.iter().map(|(ours, theirs)| (ours.as_str(), theirs)));
        // A key with "=" is a DN, so a group cannot pass for another by taking that DN as its name.
        let mapped = groups.iter().flat_map(|(dn, name)| {
            mapping.groups_for(name, |key| match key.contains('=') {
                true => same_dn(key, dn),
                false => key.to_lowercase() == name.to_lowercase(),
            })
        });
        let person = Person {
            name: who.name.clone(),
            groups: mapped.chain(mapping.groups_of_everyone()).collect(),
            claims: claims.map(|(ours, theirs)| (ours.to_owned(), text(theirs))).collect(),
        };
        ExternalProfile {
            source_id: who.source_id.clone(),
            person: self.bar(&who.entry, now).map_or(Ok(person), |cause| Err(cause.to_owned())),
            password_stamp: text(&names.password_changed),
            statement: Map::new(),
            at: now,
        }
    }

    /// Why the directory keeps this entry out, if it does. A lock after wrong guesses is no reason: anyone can cause one.
    fn bar(&self, entry: &Entry, now: Timestamp) -> Option<&'static str> {
        let (disabled, expires_at) = match self.settings().preset {
            Preset::OpenLdap => (
                entry.text("pwdAccountLockedTime") == Some(LOCKED_FOR_GOOD)
                    || entry.text("nsAccountLock").is_some_and(|flag| flag.eq_ignore_ascii_case("true")),
                entry.number("shadowExpire").filter(|days| *days > 0).map(|days| days.saturating_mul(86_400_000)),
            ),
            Preset::ActiveDirectory => {
                let Some(flags) = entry.number("userAccountControl") else {
                    return Some("the service account cannot read userAccountControl");
                };
                // A reset with "must change at next logon" sets the time back rather than forwards.
                if entry.number(&self.settings().attributes.password_changed) == Some(0)
                    && flags & NEVER_MUST_CHANGE == 0
                {
                    return Some("the password must be changed");
                }
                let steps = entry.number("accountExpires").filter(|steps| *steps > 0);
                (flags & ACCOUNT_DISABLED != 0, steps.map(|steps| steps / 10_000 - MILLIS_FROM_1601_TO_1970))
            }
        };
        match expires_at {
            _ if disabled => Some("the entry is disabled"),
            Some(millis) if millis <= now.millis() => Some("the entry has expired"),
            _ => None,
        }
    }
}

fn is_plain(text: &str) -> bool {
    (1..=MAX_TYPED_BYTES).contains(&text.len()) && !text.contains(char::is_control)
}
