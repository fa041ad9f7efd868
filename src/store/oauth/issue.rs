//! Writes new tokens, in the transaction that spends what they were given for.

use std::collections::HashMap;

use sqlx::AssertSqlSafe;

use crate::base::clock::Timestamp;
use crate::store::db::batch::Batcher;
use crate::store::db::pool::Lease;
use crate::store::db::query::{Query, rows_of_marks};
use crate::store::{Connection, Grant, NewToken, Result, Store, Transaction, query};

/// The largest batch of exchanges on SQLite, where each would otherwise queue for the one writer and wait for the disk.
/// PostgreSQL runs them side by side, and needs no batches.
pub const MAX_BATCH: usize = 16;

/// Answered with whether there was something to spend.
pub type Exchanges = Batcher<TokenExchange, bool>;

/// Spends a code or a refresh token, and issues tokens in its place.
pub struct TokenExchange {
    spend: Query<String>,
    issue: Issue,
}

/// Tokens to add to a grant.
pub struct Issue {
    pub grant: Grant,
    pub tokens: Vec<NewToken>,
    pub at: Timestamp,
}

impl Store {
    /// Runs `spend`, which gives the id of `grant` at most once, and adds `tokens` to it in the same transaction.
    pub(in crate::store) async fn exchange(
        &self,
        grant: &Grant,
        spend: Query<String>,
        tokens: &[NewToken],
        now: Timestamp,
    ) -> Result<bool> {
        self.exchanges.submit(TokenExchange { spend, issue: Issue::new(grant, tokens, now) }, exchange_all).await
    }
}

impl Issue {
    pub fn new(grant: &Grant, tokens: &[NewToken], at: Timestamp) -> Self {
        Self { grant: grant.clone(), tokens: tokens.to_vec(), at }
    }
}

/// A grant is kept as long as its longest-lived token.
pub async fn insert(tx: &mut Connection, issues: &[Issue]) -> Result<()> {
    let count = issues.iter().map(|issue| issue.tokens.len()).sum();
    if count == 0 {
        return Ok(());
    }
    let rows = rows_of_marks(count, 7);
    let sql =
        format!("INSERT INTO tokens (grant_id, created_at, hash, kind, scope, resources, expires_at) VALUES {rows}");
    let mut insert = query(AssertSqlSafe(sql));
    let mut last_expiries = HashMap::new();
    for Issue { grant, tokens, at } in issues {
        for NewToken { hash, kind, scope, resources, expires_at } in tokens {
            insert = insert.bind(&grant.id).bind(at.millis()).bind(hash.bytes()).bind(kind.as_str());
            insert = insert.bind(scope).bind(resources).bind(expires_at.millis());
            let last = last_expiries.entry(&grant.id).or_insert(expires_at);
            *last = expires_at.max(last);
        }
    }
    insert.execute(&mut *tx).await?;

    let prolong = query(AssertSqlSafe(format!(
        "UPDATE grants SET expires_at = latest.column2 FROM (VALUES {}) AS latest
         WHERE id = latest.column1 AND expires_at < latest.column2",
        rows_of_marks(last_expiries.len(), 2)
    )));
    let prolong = last_expiries.into_iter().fold(prolong, |prolong, (id, at)| prolong.bind(id).bind(at.millis()));
    prolong.execute(tx).await?;
    Ok(())
}

/// Each is spent by a statement of its own, so of two that bring the same code, the second finds it spent.
async fn exchange_all(lease: Lease, exchanges: Vec<TokenExchange>) -> Result<Vec<bool>> {
    let scope = match exchanges.as_slice() {
        [only] => Some(only.issue.grant.scope()),
        _ => None,
    };
    let mut tx = Transaction::begin(lease, scope).await?;
    let mut spent = Vec::new();
    let mut issues = Vec::new();
    for TokenExchange { spend, issue } in exchanges {
        let is_spent = spend.fetch_optional(&mut *tx).await?.is_some_and(|id| id == issue.grant.id);
        spent.push(is_spent);
        if is_spent {
            issues.push(issue);
        }
    }
    insert(&mut *tx, &issues).await?;
    tx.commit().await?;
    Ok(spent)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tokio::task::JoinSet;

    use super::*;
    use crate::base::token::Digest;
    use crate::config::Config;
    use crate::store::{Terms, TokenKind, query_scalar};

    const NOW: Timestamp = Timestamp::from_seconds(1_800_000_000);

    fn grant(number: u64) -> Grant {
        let id = number.to_string();
        Grant { id, client_id: "app".into(), user_id: None, session_id: None, terms: Terms::default() }
    }

    fn token(name: &str, seconds: u64) -> NewToken {
        let expires_at = NOW + Duration::from_secs(seconds);
        NewToken { hash: Digest::of(name), kind: TokenKind::Refresh, scope: String::new(), resources: None, expires_at }
    }

    /// Each grant has a refresh token that is named after it.
    async fn store_with(grants: u64) -> (Store, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        let config = Config::parse(&folder.path().join("guichet.toml"), "issuer = 'http://localhost'").unwrap();
        let store = Store::open(&config.store, NOW).await.unwrap();
        for grant in (0..grants).map(grant) {
            store.insert_grant(&grant, &[token(&grant.id, 10)], NOW).await.unwrap();
        }
        (store, folder)
    }

    /// With no grace, and for a token that lasts as many seconds as the grant's number.
    async fn refresh(store: Store, number: u64, successor: String) -> Result<bool> {
        let grant = grant(number);
        let later = NOW + Duration::from_secs(1);
        store.spend_refresh_token(&Digest::of(&grant.id), &grant, later, &[token(&successor, number)], NOW).await
    }

    #[tokio::test]
    async fn of_exchanges_made_together_only_the_first_of_each_token_gets_its_successor() {
        let (store, _folder) = store_with(20).await;
        let mut uses = JoinSet::new();
        for (number, turn) in (0..20).flat_map(|number| [(number, 1), (number, 2)]) {
            let successor = format!("{number}.{turn}");
            let is_spent = refresh(store.clone(), number, successor.clone());
            uses.spawn(async move { (number, turn == 1, successor, is_spent.await.unwrap()) });
        }
        for (number, is_first, successor, is_spent) in uses.join_all().await {
            let owner = store.token(&Digest::of(&successor)).await.unwrap().map(|stored| stored.grant.id);
            assert_eq!((is_spent, owner), (is_first, is_first.then(|| number.to_string())));
            let kept_until = query_scalar("SELECT expires_at FROM grants WHERE id = $1").bind(number.to_string());
            let kept_until = Timestamp::from_millis(kept_until.fetch_one(&store.reader).await.unwrap());
            assert_eq!(kept_until, NOW + Duration::from_secs(number.max(10)));
        }
    }

    #[tokio::test]
    async fn a_transaction_that_fails_spends_nothing_and_fails_all_in_it() {
        let (store, _folder) = store_with(2).await;
        let clash = tokio::join!(refresh(store.clone(), 0, "same".into()), refresh(store.clone(), 1, "same".into()));
        assert!(clash.0.is_err() && clash.1.is_err());
        assert!(refresh(store.clone(), 0, "other".into()).await.unwrap());
    }

    #[tokio::test]
    async fn nothing_is_spent_for_a_caller_that_has_gone() {
        let (store, _folder) = store_with(1).await;
        let writer = store.begin().await.unwrap();
        let given_up = tokio::time::timeout(Duration::from_millis(10), refresh(store.clone(), 0, "lost".into()));
        assert!(given_up.await.is_err());
        writer.commit().await.unwrap();
        assert!(refresh(store.clone(), 0, "kept".into()).await.unwrap());
    }
}
