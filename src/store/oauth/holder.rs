//! Whom a grant is for, read in the same statement as its token, since each statement costs a round trip.

use crate::base::clock::Timestamp;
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

/// The user and the session of a grant, as they are now.
#[derive(Default)]
pub struct GrantHolder {
    /// Absent when they are disabled or gone, or the grant has no user.
    pub user: Option<User>,
    /// When the grant's session began and how it was last used, unless it is gone.
    pub session: Option<(Timestamp, Activity)>,
}

impl Store {
    pub async fn holder_of(&self, grant: &Grant) -> Result<GrantHolder> {
        let sql =
            concat!("SELECT ", holder_columns!(), " FROM users u LEFT JOIN sessions s ON s.id = $2 WHERE u.id = $1");
        let row = query(sql).bind(&grant.user_id).bind(&grant.session_id).fetch_optional(&self.reader).await?;
        row.as_ref().map_or_else(|| Ok(GrantHolder::default()), holder)
    }
}

pub(in crate::store) fn holder(row: &Row) -> Result<GrantHolder> {
    let mut holder = GrantHolder::default();
    // The columns of a session or a user that is gone are all null.
    if let Some(began_at) = optional_time(row, "session_began_at")? {
        let activity = Activity { at: time(row, "session_seen_at")?, ends_at: time(row, "session_ends_at")? };
        holder.session = Some((began_at, activity));
    }
    if optional_time(row, "updated_at")?.is_some() {
        let user = user(row)?;
        if !user.disabled {
            holder.user = Some(user);
        }
    }
    Ok(holder)
}
