//! What each header of a file means, as vendors spell it.

use unicode_normalization::UnicodeNormalization;

/// What a column can hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum CsvColumn {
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
    /// The memberships that have an end.
    GroupsUntil,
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

impl CsvColumn {
    /// With the rank of this spelling.
    pub fn named(header: &str) -> Option<(Self, usize)> {
        let letters = letters_of(header);
        SPELLINGS.iter().find_map(|(column, spellings)| {
            Some((*column, spellings.split_ascii_whitespace().position(|spelling| spelling == letters)?))
        })
    }

    /// An export may say in several ways that a user is out, and any one of them counts.
    pub fn keeps_out(self) -> bool {
        matches!(
            self,
            Self::Expires | Self::Disabled | Self::Active | Self::DeletedAt | Self::AccountControl | Self::State
        )
    }
}

/// Without case, accents, spaces and marks. Of two headers for one column, the earlier here is taken.
const SPELLINGS: [(CsvColumn, &str); 17] = [
    (
        CsvColumn::UserName,
        "username login loginname logon logonname user uid accountname account samaccountname userprincipalname upn \
         userid identifiant nomdutilisateur utilisateur benutzername usuario",
    ),
    (CsvColumn::Name, "name nom nombre"),
    (CsvColumn::FullName, "fullname displayname realname cn nomcomplet anzeigename"),
    (CsvColumn::GivenName, "firstname givenname forename first prenom vorname"),
    (CsvColumn::FamilyName, "lastname familyname surname last sn nomdefamille nachname"),
    (
        CsvColumn::Email,
        "email emailaddress mail mailaddress primaryemail workemail courriel adresseemail adressemail emailadresse correo",
    ),
    (CsvColumn::EmailVerified, "emailverified"),
    (CsvColumn::Phone, "phone phonenumber telephone telephonenumber mobile mobilephone telefon"),
    (CsvColumn::Language, "locale language preferredlanguage langue sprache"),
    (CsvColumn::Groups, "groups group memberof teams team groupes groupe gruppen gruppe grupos"),
    (CsvColumn::GroupsUntil, "groupsuntil"),
    (
        CsvColumn::Expires,
        "expires expiresat expireson expiry expirydate expiration expirationdate accountexpirationdate enddate \
         accountexpires contractend validuntil until terminationdate datedefin ablaufdatum",
    ),
    (
        CsvColumn::Disabled,
        "disabled accountdisabled isdisabled suspended issuspended blocked blocksignin signinblocked blockcredential \
         inactive deactivated archived deleted isdeleted expired accountexpired locked accountlocked nsaccountlock \
         banned desactive gesperrt",
    ),
    (
        CsvColumn::Active,
        "active isactive enabled isenabled accountenabled accountstatus userstatus signinstatus status newstatus actif \
         statut aktiv signinallowed loginallowed",
    ),
    (CsvColumn::DeletedAt, "softdeletiontimestamp deleteddatetime deletiontimestamp deletiontime deletedat"),
    (CsvColumn::AccountControl, "useraccountcontrol"),
    (CsvColumn::State, "state"),
];

/// A header without its case, accents, spaces and marks.
pub fn letters_of(header: &str) -> String {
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
