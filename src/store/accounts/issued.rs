//! The SCIM tokens and the links that an administrator has made. They still work once that person is none.

use crate::base::clock::Timestamp;
use crate::store::{Record, Result, Store, query, query_as, query_scalar};

/// So many holders of links are named.
const MAX_NAMED: i64 = 20;
const MAX_MAKERS: i64 = 100;

/// The links that still work, with the time in `$1`.
macro_rules! live_links {
    () => {
        "(SELECT user_id, maker, maker_id FROM links WHERE maker_id IS NOT NULL AND expires_at > $1
          UNION ALL SELECT user_id, maker, maker_id FROM mailed_links WHERE maker_id IS NOT NULL AND expires_at > $1)"
    };
}

/// A user who has made such things. They may have been removed since.
pub struct Maker {
    pub id: String,
    pub name: String,
}

/// What one user has made, and still works.
pub struct Issued {
    pub scim_tokens: Vec<String>,
    pub link_count: i64,
    /// The names of the first few users that those invitation and reset links are for.
    pub link_holders: Vec<String>,
}

impl Store {
    pub async fn issued_by(&self, maker_id: &str, now: Timestamp) -> Result<Issued> {
        const TOKENS: &str = "SELECT name FROM scim_tokens WHERE maker_id = $2 AND (expires_at IS NULL OR expires_at > $1) ORDER BY name";
        const COUNT: &str = concat!("SELECT COUNT(*) FROM ", live_links!(), " l WHERE maker_id = $2");
        const HOLDERS: &str = concat!(
            "SELECT u.name FROM ",
            live_links!(),
            " l JOIN users u ON u.id = l.user_id WHERE maker_id = $2 ORDER BY u.folded_name LIMIT $3"
        );
        let (now, reader) = (now.millis(), &self.reader);
        Ok(Issued {
            scim_tokens: query_scalar(TOKENS).bind(now).bind(maker_id).fetch_all(reader).await?,
            link_count: query_scalar(COUNT).bind(now).bind(maker_id).fetch_one(reader).await?,
            link_holders: query_scalar(HOLDERS).bind(now).bind(maker_id).bind(MAX_NAMED).fetch_all(reader).await?,
        })
    }

    /// Everyone who has made something that still works, by their present name or else by their last.
    pub async fn makers(&self, now: Timestamp) -> Result<Vec<Maker>> {
        const ALL: &str = concat!(
            "SELECT made.maker_id, COALESCE((SELECT name FROM users WHERE id = made.maker_id), MAX(made.maker)) FROM (
                 SELECT maker, maker_id FROM scim_tokens WHERE maker_id IS NOT NULL AND (expires_at IS NULL OR expires_at > $1)
                 UNION SELECT maker, maker_id FROM ",
            live_links!(),
            " l) made GROUP BY made.maker_id ORDER BY 2 LIMIT $2"
        );
        let rows = query_as(ALL).bind(now.millis()).bind(MAX_MAKERS).fetch_all(&self.reader).await?;
        Ok(rows.into_iter().map(|(id, name)| Maker { id, name }).collect())
    }

    /// The messages that still wait with those links go too.
    pub async fn revoke_issued(&self, maker_id: &str, record: &Record) -> Result<()> {
        // This locks the whole store, since the rows belong to many users.
        let mut tx = self.begin().await?;
        for sql in [
            "DELETE FROM mail WHERE sealed_link IS NOT NULL AND user_id IN (SELECT user_id FROM mailed_links WHERE maker_id = $1)",
            "DELETE FROM mailed_links WHERE maker_id = $1",
            "DELETE FROM links WHERE maker_id = $1",
            "DELETE FROM scim_tokens WHERE maker_id = $1",
        ] {
            query(sql).bind(maker_id).execute(&mut *tx).await?;
        }
        self.commit(tx, record).await
    }
}
