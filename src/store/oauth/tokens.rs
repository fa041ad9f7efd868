//! Reads a token with its grant and its holder.

use std::sync::LazyLock;

use sqlx::Row as _;

use super::grants::grant_in;
use super::holder::{holder, holder_columns};
use crate::base::token::Digest;
use crate::store::db::batch::Batcher;
use crate::store::db::pool::Lease;
use crate::store::{Error, Result, Row, Store, StoredToken, TokenKind, optional_time, query, time};

pub const MAX_BATCH: usize = 32;

/// A few sizes, so that each stays prepared. The smallest is two, since SQLite would plan `= $1` anew at every use.
static STATEMENTS: LazyLock<[(usize, String); 3]> = LazyLock::new(|| {
    const SELECT: &str = concat!(
        "SELECT t.hash, t.grant_id, g.client_id, g.user_id, g.session_id, g.terms,
                t.kind, t.scope, t.resources, t.created_at, t.expires_at, t.used_at, ",
        holder_columns!(),
        " FROM tokens t JOIN grants g ON g.id = t.grant_id LEFT JOIN users u ON u.id = g.user_id
          LEFT JOIN sessions s ON s.id = g.session_id"
    );
    [2, 8, MAX_BATCH].map(|size| {
        let marks: Vec<String> = (1..=size).map(|number| format!("${number}")).collect();
        (size, format!("{SELECT} WHERE t.hash IN ({})", marks.join(", ")))
    })
});

/// A row that cannot be read fails only its own caller.
pub type Reads = Batcher<Digest, Result<Option<StoredToken>>>;

impl Store {
    pub async fn token(&self, hash: &Digest) -> Result<Option<StoredToken>> {
        self.token_reads.submit(*hash, read_all).await?
    }
}

async fn read_all(mut lease: Lease, hashes: Vec<Digest>) -> Result<Vec<Result<Option<StoredToken>>>> {
    let fitting = STATEMENTS.iter().find(|(size, _)| *size >= hashes.len());
    let (size, sql) = fitting.ok_or(Error::Internal("read so many tokens"))?;
    let select = hashes.iter().cycle().take(*size).fold(query(sql.as_str()), |select, hash| select.bind(hash.bytes()));
    let rows = select.fetch_all(&mut *lease).await?;
    let row_of =
        |hash: &Digest| rows.iter().find(|row| row.try_get::<&[u8], _>(0).is_ok_and(|its| its == hash.bytes()));
    Ok(hashes.iter().map(|hash| row_of(hash).map(stored_token).transpose()).collect())
}

fn stored_token(row: &Row) -> Result<StoredToken> {
    let mut grant = grant_in(row, "grant_id")?;
    if let Some(resources) = row.try_get::<Option<&str>, _>("resources")? {
        grant.terms.resources = resources.split_ascii_whitespace().map(str::to_owned).collect();
    }
    Ok(StoredToken {
        grant,
        holder: holder(row)?,
        kind: TokenKind::named(row.try_get("kind")?).ok_or(Error::Unreadable("token kind"))?,
        scope: row.try_get::<&str, _>("scope")?.split_ascii_whitespace().map(str::to_owned).collect(),
        created_at: time(row, "created_at")?,
        expires_at: time(row, "expires_at")?,
        used_at: optional_time(row, "used_at")?,
    })
}
