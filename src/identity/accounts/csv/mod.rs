//! Lists of users in CSV, as spreadsheets save and read them.

mod cells;
mod columns;
mod export;
mod table;

use std::collections::HashMap;
use std::path::Path;

use encoding_rs::Encoding;

use super::import::Newcomer;
use super::user_file::{MAX_MEMBERSHIPS, MAX_USERS, Remarks};
use super::users::blank_user;
use crate::clock::Timestamp;
use crate::identity::{ProfileChange, User};
use cells::DateOrder;
use columns::{Column, Columns};
pub use export::Export;
use table::{Line, Table};

/// What a file holds. No remark quotes a cell of a column that is left out, which may be a password.
#[derive(Default)]
pub struct UserList {
    pub newcomers: Vec<Newcomer>,
    /// Any of these stops the import.
    pub mistakes: Remarks,
    /// What was guessed, or left out.
    pub remarks: Remarks,
}

/// What one cell cannot tell, and its whole column does.
#[derive(Clone, Copy)]
struct ColumnFormats {
    date_order: DateOrder,
    /// Active users have an x, so an empty cell means no.
    ticks_active_users: bool,
}

impl UserList {
    /// `code_page` is that of a file that is not UTF-8 or UTF-16. The error says why no row can be read.
    pub fn read(
        file: &Path,
        bytes: Vec<u8>,
        code_page: Option<&'static Encoding>,
        now: Timestamp,
    ) -> Result<Self, String> {
        let mut list = Self::default();
        let table = Table::read(file, bytes, code_page, &mut list.remarks)?;
        let columns = Columns::of(&table, file, &mut list.remarks)?;
        let date_order = DateOrder::of(table.rows.iter().map(|row| columns.cell(row, Column::Expires)));
        let ticks_active_users =
            table.rows.iter().any(|row| columns.cell(row, Column::Active).eq_ignore_ascii_case("x"));
        let formats = ColumnFormats { date_order, ticks_active_users };
        let mut lines_by_name = HashMap::new();
        let mut memberships = 0;
        for row in &table.rows {
            let user = match table.check_shape(row).and_then(|()| user_in(row, &columns, formats, now)) {
                Ok(user) => user,
                Err(mistake) => {
                    list.mistakes.add(file, row.number, mistake);
                    continue;
                }
            };
            let first = *lines_by_name.entry(user.folded_name.clone()).or_insert(row.number);
            if first != row.number {
                let mistake = format_args!(
                    "{:?} is on line {first} too (letter case does not tell names apart); keep one",
                    user.name
                );
                list.mistakes.add(file, row.number, mistake);
                continue;
            }
            if user.has_expired(now) {
                list.remarks.add(file, row.number, format_args!("the account of {} has expired already", user.name));
            }
            memberships += user.groups.len();
            if list.newcomers.len() >= MAX_USERS || memberships > MAX_MEMBERSHIPS {
                return Err(format!(
                    "one import takes at most {MAX_USERS} users and {MAX_MEMBERSHIPS} memberships; split the file"
                ));
            }
            list.newcomers.push(Newcomer { line: row.number, user, password_hash: None });
        }
        if list.newcomers.is_empty() && list.mistakes.is_empty() {
            return Err(format!("{} has its headers, and no users below them", file.display()));
        }
        Ok(list)
    }
}

fn user_in(row: &Line, columns: &Columns, formats: ColumnFormats, now: Timestamp) -> Result<User, String> {
    let cell = |column| columns.cell(row, column);
    let name = cell(if columns.has(Column::UserName) { Column::UserName } else { Column::Email });
    if name.is_empty() {
        return Err("this row has no user name".to_owned());
    }
    let email = cells::email(cell(Column::Email))?;
    let mut user =
        blank_user(if columns.has(Column::UserName) { name } else { email }, now).map_err(|refused| refused.message)?;

    let joined = format!("{} {}", cell(Column::GivenName), cell(Column::FamilyName));
    let full_name = if cell(Column::FullName).is_empty() { joined.trim() } else { cell(Column::FullName) };
    let is_unverified = !email.is_empty() && cells::flag(cell(Column::EmailVerified))? == Some(false);
    let claims = [
        ("email", email),
        ("email_verified", if is_unverified { "false" } else { "" }),
        ("name", full_name),
        ("given_name", cell(Column::GivenName)),
        ("family_name", cell(Column::FamilyName)),
        ("phone_number", cell(Column::Phone)),
        ("locale", cell(Column::Language)),
    ];
    let given = claims.into_iter().filter(|(_, value)| !value.is_empty());
    let profile = ProfileChange {
        add_groups: cells::groups(cell(Column::Groups))?,
        claims: given.map(|(claim, value)| (claim.to_owned(), value.to_owned())).collect(),
        expires: Some(cells::date(cell(Column::Expires), formats.date_order)?),
        ..ProfileChange::default()
    };
    profile.apply(&mut user).map_err(|refused| refused.message)?;
    let is_disabled = cells::flag(cell(Column::Disabled))? == Some(true);
    let is_active = cells::status(cell(Column::Active))?.unwrap_or(!formats.ticks_active_users);
    user.disabled = is_disabled || !is_active;
    Ok(user)
}
