//! Whom a grant is for, read in the same statement as its token, since each statement costs a round trip.

use crate::clock::Timestamp;
use crate::store::accounts::users::user;
use crate::store::{Activity, Grant, Result, Row, Store, User, optional_time, query, time};

macro_rules! holder_columns {
    () => {
        concat!(
            $crate::store::accounts::users::user_columns!(),
            ", s.created_at AS session_began_at, s.last_seen_at AS session_seen_at, s.ends_at AS session_ends_at"
        )
    };
}
pub(in crate::store) use holder_columns;

#[derive(Default)]
pub struct Holder {
    /// Absent when they are disabled or gone, or the grant has no user.
    pub user: Option<User>,
    /// When the grant's session began and how it was last used, unless it is gone.
    pub session: Option<(Timestamp, Activity)>,
}

impl Store {
    pub async fn holder_of(&self, grant: &Grant) -> Result<Holder> {
        let sql =
            concat!("SELECT ", holder_columns!(), " FROM users u LEFT JOIN sessions s ON s.id = $2 WHERE u.id = $1");
        let row = query(sql).bind(&grant.user_id).bind(&grant.session_id).fetch_optional(&self.reader).await?;
        row.as_ref().map_or_else(|| Ok(Holder::default()), holder)
    }
}

pub(in crate::store) fn holder(row: &Row) -> Result<Holder> {
    let session = optional_time(row, "session_began_at")?.map(|began_at| -> Result<_> {
        Ok((began_at, Activity { at: time(row, "session_seen_at")?, ends_at: time(row, "session_ends_at")? }))
    });
    let user = optional_time(row, "updated_at")?.map(|_| user(row)).transpose()?;
    Ok(Holder { user: user.filter(|user| !user.disabled), session: session.transpose()? })
}
