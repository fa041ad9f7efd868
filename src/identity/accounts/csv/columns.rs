//! What each column holds, by the many spellings of its header.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::cells;
use super::headers::{CsvColumn, letters_of};
use super::table::{CsvLine, CsvTable};
use crate::identity::accounts::user_file::Remarks;
use crate::policy::is_user_name;

/// Beside one of these, `state` is postal.
const ADDRESS_HEADERS: [&str; 7] = ["city", "country", "postalcode", "zip", "zipcode", "streetaddress", "countrycode"];
/// A column that is not known may still mark users as blocked, if its header has one of these.
const BLOCKING_WORDS: [&str; 12] = [
    "block",
    "disabl",
    "suspend",
    "deactiv",
    "inactiv",
    "archiv",
    "terminat",
    "expir",
    "locked",
    "accountlock",
    "banned",
    "revoked",
];
/// An old password, or a lock after wrong guesses, takes nobody's access away.
const PASSING_WORDS: [&str; 3] = ["password", "lockedout", "lockout"];

/// The positions of each kind of column that a file has. Only those that can keep a user out have several.
pub struct Columns(BTreeMap<CsvColumn, Vec<usize>>);

impl Columns {
    pub fn of(table: &CsvTable, file: &Path, remarks: &mut Remarks) -> Result<Self, String> {
        let CsvLine { number, cells: headers, .. } = &table.headers;
        let mut columns = Self(BTreeMap::new());
        let mut ranked: BTreeMap<CsvColumn, (usize, usize)> = BTreeMap::new();
        for (position, header) in headers.iter().enumerate() {
            let Some((column, rank)) = CsvColumn::named(header) else { continue };
            if column.keeps_out() {
                columns.0.entry(column).or_default().push(position);
                continue;
            }
            let best = ranked.entry(column).or_insert((rank, position));
            // Leaving out either column of groups could lift a `deny`, or let somebody into less than was meant.
            if best.1 != position && (best.0 == rank || column == CsvColumn::Groups) {
                return Err(format!(
                    "{}:{number}: {header:?} is the second column of its kind; keep one",
                    file.display()
                ));
            }
            *best = (rank, position).min(*best);
        }
        columns.0.extend(ranked.into_iter().map(|(column, (_, position))| (column, vec![position])));
        columns.settle_state(table);
        columns.settle_name(table);
        if !columns.has(CsvColumn::UserName) {
            remarks.add(
                file,
                *number,
                "there is no column of user names, so each user is named by their e-mail address",
            );
        }
        let taken: BTreeSet<usize> = columns.0.values().flatten().copied().collect();
        for (position, header) in headers.iter().enumerate().filter(|(position, _)| !taken.contains(position)) {
            if may_mark_blocked(header, table.column(position)) {
                return Err(format!(
                    "{}:{number}: column {}, {header:?}, may mark users as blocked; if it does, name it \"disabled\" or \
                     \"status\", and otherwise remove it",
                    file.display(),
                    position + 1
                ));
            }
            if table.column(position).any(|cell| !cell.is_empty()) {
                remarks.add(file, *number, format_args!("column {}, {header:?}, is left out", position + 1));
            }
        }
        Ok(columns)
    }

    pub fn has(&self, column: CsvColumn) -> bool {
        self.0.contains_key(&column)
    }

    /// Empty when there is no such column.
    pub fn cell<'a>(&self, row: &'a CsvLine, column: CsvColumn) -> &'a str {
        self.cells(row, column).next().unwrap_or_default()
    }

    /// One for each column of this kind.
    pub fn cells<'a>(&self, row: &'a CsvLine, column: CsvColumn) -> impl Iterator<Item = &'a str> {
        self.0.get(&column).into_iter().flatten().map(|position| row.cells.get(*position).map_or("", String::as_str))
    }

    /// Decides what a column that is only called "state" holds. In doubt it is a status, whose values are then checked.
    fn settle_state(&mut self, table: &CsvTable) {
        let Some(positions) = self.0.remove(&CsvColumn::State) else { return };
        let has_address =
            table.headers.cells.iter().any(|header| ADDRESS_HEADERS.contains(&letters_of(header).as_str()));
        let may_be_postal = has_address || self.has(CsvColumn::Active) || self.has(CsvColumn::Disabled);
        let is_status = |position: &usize| !may_be_postal || table.column(*position).any(cells::says_inactive);
        for position in positions.into_iter().filter(is_status) {
            self.0.entry(CsvColumn::Active).or_default().push(position);
        }
    }

    /// Decides what a column that is only called "name" holds.
    fn settle_name(&mut self, table: &CsvTable) {
        let has_user_names = table.rows.iter().all(|row| is_user_name(self.cell(row, CsvColumn::Name)));
        let Some(position) = self.0.remove(&CsvColumn::Name) else { return };
        let meaning = if self.has(CsvColumn::GivenName) && !self.has(CsvColumn::FamilyName) {
            CsvColumn::FamilyName
        } else if !self.has(CsvColumn::UserName) && (has_user_names || self.has(CsvColumn::FullName)) {
            CsvColumn::UserName
        } else {
            CsvColumn::FullName
        };
        let names_nobody = !self.has(CsvColumn::UserName) && !self.has(CsvColumn::Email);
        self.0.entry(if names_nobody { CsvColumn::UserName } else { meaning }).or_insert(position);
    }
}

fn may_mark_blocked<'a>(header: &str, mut values: impl Iterator<Item = &'a str>) -> bool {
    let letters = letters_of(header);
    let has_any = |words: &[&str]| words.iter().any(|word| letters.contains(word));
    if has_any(&BLOCKING_WORDS) && !has_any(&PASSING_WORDS) {
        // A date or a reason says so as well as a yes does.
        return values.any(|cell| !matches!(cells::flag(cell), Ok(None | Some(false))));
    }
    letters.ends_with("status") && !letters.contains("mfa") && values.any(cells::says_inactive)
}
