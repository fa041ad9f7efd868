//! What keeps a change from making an administrator, or from removing the last.

use sqlx::AssertSqlSafe;

use super::users::{select_users, user};
use crate::base::clock::Timestamp;
use crate::store::{Connection, Refused, Result, User, query};

pub(in crate::store) const CAN_SIGN_IN: &str =
    "(u.password_hash IS NOT NULL OR EXISTS (SELECT 1 FROM outside_accounts WHERE user_id = u.id)
    OR EXISTS (SELECT 1 FROM factors WHERE user_id = u.id AND kind = 'passkey'))";

pub(in crate::store) async fn can_sign_in(tx: &mut Connection, user_id: &str) -> Result<bool> {
    let sql = format!("SELECT u.id FROM users u WHERE u.id = $1 AND {CAN_SIGN_IN}");
    Ok(query(AssertSqlSafe(sql)).bind(user_id).fetch_optional(tx).await?.is_some())
}
/// So many are looked at for one who has no end date.
const MAX_LOOKED_AT: i64 = 1000;

/// What one actor may do to the administrators.
#[derive(Clone, Copy)]
pub struct AdminRules<'a> {
    pub group: &'a str,
    /// A change is refused if it leaves no administrator who can sign in.
    pub keeps_last: bool,
    /// Without this, a change is refused if it changes who is an administrator, or could hand over one's account.
    pub may_grant: bool,
}

impl AdminRules<'_> {
    pub const NONE: Self = Self { group: "", keeps_last: false, may_grant: true };

    pub fn is_admin(&self, user: &User) -> bool {
        user.groups.iter().any(|group| group == self.group)
    }

    pub fn no_grant() -> Refused {
        Refused::new("admin", "this would change who is an administrator, or hand over the account of one")
    }

    /// Whether the change from `before` to `after` gives power to somebody who may not have had it.
    pub(super) fn is_grant(&self, before: &User, after: &User) -> bool {
        // Each cause counts alone, since the others may lift by themselves.
        let lets_in_again = before.disabled && !after.disabled || before.disabled_by_hand && !after.disabled_by_hand;
        // Links are mailed to the address, and `user:` rules go by the name.
        let changes_hands = before.email != after.email || before.folded_name != after.folded_name;
        self.is_admin(after) && (!self.is_admin(before) || lets_in_again || changes_hands)
    }

    /// They are an administrator, with no end date to that.
    pub(super) fn is_lasting(&self, user: &User) -> bool {
        self.is_admin(user) && user.expires_at.is_none() && !user.group_ends.contains_key(self.group)
    }

    /// The refusal, if nobody is left. With `must_last`, those who have an end date do not count.
    pub(super) async fn require_one(
        &self,
        tx: &mut Connection,
        must_last: bool,
        now: Timestamp,
    ) -> Result<Option<Refused>> {
        let sql = format!(
            "{} JOIN memberships m ON m.user_id = u.id WHERE m.group_name = $1 AND u.disabled = 0 AND {CAN_SIGN_IN} LIMIT $2",
            select_users!("")
        );
        for row in query(AssertSqlSafe(sql)).bind(self.group).bind(MAX_LOOKED_AT).fetch_all(tx).await? {
            let admin = user(&row)?.at_time(now);
            if !admin.disabled && self.is_admin(&admin) && (!must_last || self.is_lasting(&admin)) {
                return Ok(None);
            }
        }
        Ok(Some(Refused::new("last_admin", "this is the last administrator")))
    }
}
