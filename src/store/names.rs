//! Who exists, for the warnings about rules and for comparing two configurations.

use std::collections::BTreeMap;

use super::db::connect::disconnect;
use super::db::schema::{self, Found};
use super::open::{connect, failed};
use super::open_error::OpenError;
use super::{Connection, Result, Store, query, query_as, query_scalar};
use crate::config::{KnownNames, StoreSettings};
use crate::policy::Rule;

/// Beyond this many users or groups, the warnings do without the store.
const MAX_NAMES: usize = 200_000;

/// The users who are not disabled, and their groups.
#[derive(Default)]
pub struct Population {
    /// The name and the folded name of each, sorted by the latter.
    pub users: Vec<(String, String)>,
    /// Each group, with the positions of its members among `users`.
    pub groups: BTreeMap<String, Vec<usize>>,
}

impl Store {
    /// Like [`Self::peek_at_names`], it changes nothing.
    pub async fn peek_at_population(settings: &StoreSettings) -> std::result::Result<Population, OpenError> {
        if settings.database.file().is_some_and(|file| !file.exists()) {
            return Ok(Population::default());
        }
        let mut connection = connect(settings).await?;
        let population = read_population(&mut *connection).await;
        disconnect(connection).await.map_err(failed(settings))?;
        population.map_err(failed(settings))
    }

    /// It needs no master key, and neither creates nor migrates the store. Where there is none, nobody exists.
    ///
    /// If all that are `wanted` exist, the others are not read.
    pub async fn peek_at_names(
        settings: &StoreSettings,
        wanted: &[Rule],
    ) -> std::result::Result<KnownNames, OpenError> {
        if settings.database.file().is_some_and(|file| !file.exists()) {
            return Ok(KnownNames::default());
        }
        let mut connection = connect(settings).await?;
        let names = read(&mut *connection, wanted).await;
        let closed = disconnect(connection).await;
        let names = names.map_err(failed(settings))?;
        closed.map_err(failed(settings))?;
        Ok(names)
    }
}

async fn read(connection: &mut Connection, wanted: &[Rule]) -> Result<KnownNames> {
    if !matches!(schema::inspect(connection).await?, Found::Ours { .. }) {
        return Ok(KnownNames::default());
    }
    if let Some(known) = read_wanted(connection, wanted).await? {
        return Ok(known);
    }
    let limit = MAX_NAMES as i64;
    let sql = "SELECT folded_name, folded_email FROM users LIMIT $1";
    let users: Vec<(String, Option<String>)> = query_as(sql).bind(limit).fetch_all(&mut *connection).await?;
    let sql = "SELECT DISTINCT group_name FROM memberships LIMIT $1";
    let groups: Vec<String> = query_scalar(sql).bind(limit).fetch_all(connection).await?;
    if users.len().max(groups.len()) == MAX_NAMES {
        return Ok(KnownNames::default());
    }
    Ok(KnownNames { users: users.into_iter().collect(), groups: groups.into_iter().collect() })
}

/// `None` as soon as one is missing.
async fn read_wanted(connection: &mut Connection, wanted: &[Rule]) -> Result<Option<KnownNames>> {
    let mut known = KnownNames::default();
    for rule in wanted {
        let lookup = match rule {
            Rule::User(name) => {
                known.users.insert(name.clone(), None);
                query("SELECT id FROM users WHERE folded_name = $1").bind(name)
            }
            Rule::Group(name) => {
                known.groups.insert(name.clone());
                query("SELECT user_id FROM memberships WHERE group_name = $1 LIMIT 1").bind(name)
            }
            _ => continue,
        };
        if lookup.fetch_optional(&mut *connection).await?.is_none() {
            return Ok(None);
        }
    }
    Ok(Some(known))
}

async fn read_population(connection: &mut Connection) -> Result<Population> {
    let mut population = Population::default();
    if !matches!(schema::inspect(connection).await?, Found::Ours { .. }) {
        return Ok(population);
    }
    let mut after = String::new();
    loop {
        // No group's name holds a line break.
        let sql = "SELECT name, folded_name, (SELECT STRING_AGG(group_name, '\n') FROM memberships WHERE user_id = id)
                   FROM users WHERE disabled = 0 AND folded_name > $1 ORDER BY folded_name LIMIT 5000";
        let batch: Vec<(String, String, Option<String>)> =
            query_as(sql).bind(&after).fetch_all(&mut *connection).await?;
        let Some((_, last, _)) = batch.last() else { return Ok(population) };
        after.clone_from(last);
        for (name, folded_name, groups) in batch {
            for group in groups.iter().flat_map(|groups| groups.split('\n')) {
                population.groups.entry(group.to_owned()).or_default().push(population.users.len());
            }
            population.users.push((name, folded_name));
        }
    }
}
