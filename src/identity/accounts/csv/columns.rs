//! What each column holds, by the many spellings of its header.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use super::cells;
use super::table::{Line, Table};
use crate::identity::accounts::user_file::Remarks;
use crate::policy::is_user_name;

/// What a column can hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    UserName,
    /// A user name in some files, and a full name in others.
    Name,
    FullName,
    GivenName,
    FamilyName,
    Email,
    EmailVerified,
    Phone,
    Language,
    Groups,
    Expires,
    Disabled,
    Active,
    /// When the account was deleted, if it was.
    DeletedAt,
    /// Active Directory's `userAccountControl`.
    AccountControl,
    /// A status in some files, and a part of the postal address in others.
    State,
}

/// Without case, accents, spaces and marks. Of two headers for one column, the earlier here is taken.
const SPELLINGS: [(Column, &str); 16] = [
    (
        Column::UserName,
        "username login loginname logon logonname user uid accountname account samaccountname userprincipalname upn \
         userid identifiant nomdutilisateur utilisateur benutzername usuario",
    ),
    (Column::Name, "name nom nombre"),
    (Column::FullName, "fullname displayname realname cn nomcomplet anzeigename"),
    (Column::GivenName, "firstname givenname forename first prenom vorname"),
    (Column::FamilyName, "lastname familyname surname last sn nomdefamille nachname"),
    (
        Column::Email,
        "email emailaddress mail mailaddress primaryemail workemail courriel adresseemail adressemail emailadresse correo",
    ),
    (Column::EmailVerified, "emailverified"),
    (Column::Phone, "phone phonenumber telephone telephonenumber mobile mobilephone telefon"),
    (Column::Language, "locale language preferredlanguage langue sprache"),
    (Column::Groups, "groups group memberof teams team groupes groupe gruppen gruppe grupos"),
    (
        Column::Expires,
        "expires expiresat expireson expiry expirydate expiration expirationdate accountexpirationdate enddate \
         accountexpires contractend validuntil until datedefin ablaufdatum",
    ),
    (
        Column::Disabled,
        "disabled accountdisabled isdisabled suspended issuspended blocked blocksignin signinblocked blockcredential \
         inactive deactivated archived deleted isdeleted desactive gesperrt",
    ),
    (
        Column::Active,
        "active isactive enabled isenabled accountenabled accountstatus userstatus signinstatus status newstatus actif \
         statut aktiv",
    ),
    (Column::DeletedAt, "softdeletiontimestamp deleteddatetime deletiontimestamp deletiontime deletedat"),
    (Column::AccountControl, "useraccountcontrol"),
    (Column::State, "state"),
];

/// Beside one of these, `state` is postal.
const ADDRESS_HEADERS: [&str; 7] = ["city", "country", "postalcode", "zip", "zipcode", "streetaddress", "countrycode"];
/// A column that is not known may still mark users as blocked, if its header has one of these.
const BLOCKING_WORDS: [&str; 7] = ["block", "disabl", "suspend", "deactiv", "inactiv", "archiv", "terminat"];

/// The positions of each kind of column that a file has. Only those that can keep a user out have several.
pub struct Columns(BTreeMap<Column, Vec<usize>>);

impl Column {
    /// With the rank of this spelling.
    pub fn named(header: &str) -> Option<(Self, usize)> {
        let letters = letters_of(header);
        SPELLINGS.iter().find_map(|(column, spellings)| {
            Some((*column, spellings.split_ascii_whitespace().position(|spelling| spelling == letters)?))
        })
    }

    /// An export may say in several ways that a user is out, and any one of them counts.
    fn keeps_out(self) -> bool {
        matches!(
            self,
            Self::Expires | Self::Disabled | Self::Active | Self::DeletedAt | Self::AccountControl | Self::State
        )
    }
}

impl Columns {
    pub fn of(table: &Table, file: &Path, remarks: &mut Remarks) -> Result<Self, String> {
        let Line { number, cells: headers, .. } = &table.headers;
        let mut columns = Self(BTreeMap::new());
        let mut ranked: BTreeMap<Column, (usize, usize)> = BTreeMap::new();
        for (position, header) in headers.iter().enumerate() {
            let Some((column, rank)) = Column::named(header) else { continue };
            if column.keeps_out() {
                columns.0.entry(column).or_default().push(position);
                continue;
            }
            let best = ranked.entry(column).or_insert((rank, position));
            // Leaving out either column of groups could lift a `deny`, or let somebody into less than was meant.
            if best.1 != position && (best.0 == rank || column == Column::Groups) {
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
        if !columns.has(Column::UserName) {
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

    pub fn has(&self, column: Column) -> bool {
        self.0.contains_key(&column)
    }

    /// Empty when there is no such column.
    pub fn cell<'a>(&self, row: &'a Line, column: Column) -> &'a str {
        self.cells(row, column).next().unwrap_or_default()
    }

    /// One for each column of this kind.
    pub fn cells<'a>(&self, row: &'a Line, column: Column) -> impl Iterator<Item = &'a str> {
        self.0.get(&column).into_iter().flatten().map(|position| row.cells.get(*position).map_or("", String::as_str))
    }

    /// Decides what a column that is only called "state" holds. In doubt it is a status, whose values are then checked.
    fn settle_state(&mut self, table: &Table) {
        let Some(positions) = self.0.remove(&Column::State) else { return };
        let has_address =
            table.headers.cells.iter().any(|header| ADDRESS_HEADERS.contains(&letters_of(header).as_str()));
        let may_be_postal = has_address || self.has(Column::Active) || self.has(Column::Disabled);
        let is_status = |position: &usize| !may_be_postal || table.column(*position).any(cells::says_inactive);
        for position in positions.into_iter().filter(is_status) {
            self.0.entry(Column::Active).or_default().push(position);
        }
    }

    /// Decides what a column that is only called "name" holds.
    fn settle_name(&mut self, table: &Table) {
        let has_user_names = table.rows.iter().all(|row| is_user_name(self.cell(row, Column::Name)));
        let Some(position) = self.0.remove(&Column::Name) else { return };
        let meaning = if self.has(Column::GivenName) && !self.has(Column::FamilyName) {
            Column::FamilyName
        } else if !self.has(Column::UserName) && (has_user_names || self.has(Column::FullName)) {
            Column::UserName
        } else {
            Column::FullName
        };
        let names_nobody = !self.has(Column::UserName) && !self.has(Column::Email);
        self.0.entry(if names_nobody { Column::UserName } else { meaning }).or_insert(position);
    }
}

/// A header without its case, accents, spaces and marks.
fn letters_of(header: &str) -> String {
    // Templates add notes, as in "Email Address [Required]".
    let bare = header.split(['(', '[']).next().unwrap_or_default();
    // Okta's reports name the object too, as in "user.login".
    let is_object = |word: &str| ["user", "profile"].iter().any(|object| word.eq_ignore_ascii_case(object));
    let own = match bare.split_once('.') {
        Some((object, name)) if is_object(object) && !["name", "id"].contains(&name) => name,
        _ => bare,
    };
    own.nfkd().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

fn may_mark_blocked<'a>(header: &str, mut values: impl Iterator<Item = &'a str>) -> bool {
    let letters = letters_of(header);
    if BLOCKING_WORDS.iter().any(|word| letters.contains(word)) {
        return values.any(|cell| cells::flag(cell) == Ok(Some(true)));
    }
    letters.ends_with("status") && !letters.contains("mfa") && values.any(cells::says_inactive)
}
