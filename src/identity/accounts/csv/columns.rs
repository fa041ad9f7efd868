//! What each column holds, by the many spellings of its header.

use std::collections::BTreeMap;
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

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
}

/// Without case, accents, spaces and marks. Of two headers for one column, the earlier here is taken.
const SPELLINGS: [(Column, &str); 13] = [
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
    (Column::Disabled, "disabled accountdisabled isdisabled suspended blocked blocksignin inactive desactive"),
    (Column::Active, "active isactive enabled isenabled accountenabled accountstatus status state actif statut aktiv"),
];

/// The position of each column that a file has.
pub struct Columns(BTreeMap<Column, usize>);

impl Column {
    /// With the rank of this spelling.
    pub fn named(header: &str) -> Option<(Self, usize)> {
        // Templates add notes, as in "Email Address [Required]".
        let bare = header.split(['(', '[']).next().unwrap_or_default();
        let letters: String = bare.nfkd().filter(char::is_ascii_alphanumeric).collect();
        let letters = letters.to_ascii_lowercase();
        SPELLINGS.iter().find_map(|(column, spellings)| {
            Some((*column, spellings.split_ascii_whitespace().position(|spelling| spelling == letters)?))
        })
    }
}

impl Columns {
    pub fn of(table: &Table, file: &Path, remarks: &mut Remarks) -> Result<Self, String> {
        let Line { number, cells: headers, .. } = &table.headers;
        let mut ranked: BTreeMap<Column, (usize, usize)> = BTreeMap::new();
        for (position, header) in headers.iter().enumerate() {
            let Some((column, rank)) = Column::named(header) else { continue };
            let best = ranked.entry(column).or_insert((rank, position));
            // Leaving out either could let somebody in, or into less than was meant.
            let decides_access = matches!(column, Column::Groups | Column::Expires | Column::Disabled | Column::Active);
            if best.1 != position && (best.0 == rank || decides_access) {
                return Err(format!(
                    "{}:{number}: {header:?} is the second column of its kind; keep one",
                    file.display()
                ));
            }
            *best = (rank, position).min(*best);
        }
        let mut columns = Self(ranked.into_iter().map(|(column, (_, position))| (column, position)).collect());
        columns.settle_name(table);
        if !columns.has(Column::UserName) {
            remarks.add(
                file,
                *number,
                "there is no column of user names, so each user is named by their e-mail address",
            );
        }
        for (position, header) in headers.iter().enumerate() {
            let is_filled =
                || table.rows.iter().any(|row| row.cells.get(position).is_some_and(|cell| !cell.is_empty()));
            if !columns.0.values().any(|taken| *taken == position) && is_filled() {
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
        self.0.get(&column).and_then(|position| row.cells.get(*position)).map_or("", String::as_str)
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
