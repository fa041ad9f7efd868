//! Reads the values in cells.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use crate::base::clock::Timestamp;
use crate::base::zone::Zone;
use crate::identity::{is_mailbox, split_groups};

pub const FORMULA_STARTS: &str = "=+-@＝＋－＠";
/// A spreadsheet that is set up for another separator starts a new cell after any of these.
pub const CELL_BREAKS: [char; 6] = [',', ';', '\t', '|', '\n', '\r'];

const YES: [&str; 10] = ["yes", "y", "true", "1", "x", "oui", "vrai", "ja", "wahr", "verdadero"];
const NO: [&str; 9] = ["no", "n", "false", "0", "non", "faux", "nein", "falsch", "falso"];

/// Okta's users are all of these until they are suspended or deactivated. A lock after wrong guesses is no withdrawal.
const ACTIVE: [&str; 14] = [
    "active",
    "enabled",
    "allowed",
    "invited",
    "actif",
    "aktiv",
    "provisioned",
    "pendinguseraction",
    "recovery",
    "passwordreset",
    "passwordexpired",
    "lockedout",
    "pending",
    "pendingactivation",
];
/// Nobody has activated a user whom Okta calls staged.
const INACTIVE: [&str; 15] = [
    "inactive",
    "disabled",
    "suspended",
    "blocked",
    "deactivated",
    "deprovisioned",
    "staged",
    "archived",
    "deleted",
    "terminated",
    "expired",
    "locked",
    "banned",
    "inactif",
    "inaktiv",
];
/// The bit of `userAccountControl` for a disabled account.
const ACCOUNT_DISABLED: u32 = 0x2;
/// What PowerShell's Export-Csv writes in the place of a list.
const POWERSHELL_LIST: &str = "Microsoft.ActiveDirectory.Management.ADPropertyValueCollection";

/// Whether 03/04/2027 is in March or in April.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    Unknown,
}

/// Without what a spreadsheet or a web page has left around the value.
pub fn tidy(cell: &str) -> String {
    let text =
        cell.trim_matches(|letter: char| letter.is_whitespace() || "\u{feff}\u{200b}\u{200e}\u{200f}".contains(letter));
    // The second is a quoted cell after a separator and a space.
    let mut unquoted = ["=\"", "\""].into_iter().filter_map(|quote| text.strip_prefix(quote)?.strip_suffix('"'));
    without_guards(unquoted.find(|inner| !inner.contains('"')).unwrap_or(text))
}

pub fn email(cell: &str) -> Result<&str, String> {
    let address = match cell.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')) {
        Some((_, address)) => address,
        None => cell.strip_prefix("mailto:").unwrap_or(cell),
    };
    if address.matches('@').count() > 1 || address.contains([',', ';', '"', '<', '>']) {
        return Err(format!("{cell:?} is not one e-mail address"));
    }
    if !address.is_empty() && !is_mailbox(address) {
        return Err(format!("{cell:?} is not an e-mail address"));
    }
    Ok(address)
}

/// A JSON list serves for names that hold a separator.
pub fn groups(cell: &str) -> Result<Vec<String>, String> {
    if cell.starts_with("[\"") {
        return serde_json::from_str(cell).map_err(|cause| format!("the groups are not a JSON list of names: {cause}"));
    }
    if cell == POWERSHELL_LIST {
        return Err("PowerShell wrote the name of a type for the groups; export their names, joined with ;".to_owned());
    }
    if cell.contains('"') || cell.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("cn=")) {
        return Err(format!("{cell:?} is not a list of groups; write their plain names, with ; between them"));
    }
    Ok(split_groups(cell))
}

/// The memberships that end, each with its end.
pub fn group_ends(cell: &str, zone: &Zone) -> Result<Vec<(String, Timestamp)>, String> {
    if cell.is_empty() {
        return Ok(Vec::new());
    }
    let unreadable = || format!("{cell:?} does not say when memberships end; write it as {{\"wiki\": \"2027-03-31\"}}");
    let ends: BTreeMap<String, String> = serde_json::from_str(cell).map_err(|_| unreadable())?;
    ends.into_iter().map(|(group, end)| Ok((group, zone.parse(&end).ok_or_else(unreadable)?))).collect()
}

/// `None` for an empty cell.
pub fn flag(cell: &str) -> Result<Option<bool>, String> {
    match cell.to_lowercase().as_str() {
        "" => Ok(None),
        word if YES.contains(&word) => Ok(Some(true)),
        word if NO.contains(&word) => Ok(Some(false)),
        _ => Err(format!("{cell:?} is neither yes nor no")),
    }
}

/// Whether the user is active.
pub fn status(cell: &str) -> Result<Option<bool>, String> {
    if says_inactive(cell) {
        return Ok(Some(false));
    }
    if ACTIVE.contains(&status_word(cell).as_str()) {
        return Ok(Some(true));
    }
    flag(cell).map_err(|_| format!("{cell:?} is neither active nor disabled; write one of the two in its place"))
}

pub fn says_inactive(cell: &str) -> bool {
    INACTIVE.contains(&status_word(cell).as_str())
}

fn status_word(cell: &str) -> String {
    cell.to_lowercase().replace([' ', '_', '-'], "")
}

/// Whether Active Directory's `userAccountControl` says that the account is disabled.
pub fn account_control(cell: &str) -> Result<bool, String> {
    if cell.is_empty() {
        return Ok(false);
    }
    let flags: u32 = cell.parse().map_err(|_| format!("{cell:?} is not a number, as userAccountControl is"))?;
    Ok(flags & ACCOUNT_DISABLED != 0)
}

pub fn date(cell: &str, order: DateOrder, zone: &Zone) -> Result<Option<Timestamp>, String> {
    if ["", "-", "never"].contains(&cell.to_lowercase().as_str()) {
        return Ok(None);
    }
    // Active Directory's accountExpires. A spreadsheet's own number for a date is far shorter, and is refused below.
    if let Ok(steps @ (0 | 100_000_000_000_000_000..)) = cell.parse::<i64>() {
        return Ok(Timestamp::of_windows_end(steps));
    }
    let not_a_date = || format!("{cell:?} is not a date; write it as 2027-03-31");
    let Some((numbers, time)) = date_parts(cell) else {
        return zone.parse(cell).map(Some).ok_or_else(not_a_date);
    };
    let (year, month, day) = match numbers {
        [year, month, day] if year >= 1000 => (year, month, day),
        // With dashes the year may come first, and 99 is as likely 1999.
        [_, _, year] if year < 100 && (cell.contains('-') || year >= 70) => {
            return Err(format!("{cell:?} has a year of two digits; write it as 2027-03-31"));
        }
        // Nobody writes the month first with dots.
        [day, month, year] if order == DateOrder::DayFirst || cell.contains('.') || day == month => (year, month, day),
        [month, day, year] if order == DateOrder::MonthFirst => (year, month, day),
        _ => return Err(format!("{cell:?} could have the day or the month first; write it as 2027-03-31")),
    };
    let year = if year < 100 { 2000 + year } else { year };
    let time = in_24_hours(time).ok_or_else(not_a_date)?;
    zone.parse(&format!("{year:04}-{month:02}-{day:02} {time}")).map(Some).ok_or_else(not_a_date)
}

/// With two digits for the hour. Windows writes `5:00:00 PM`.
fn in_24_hours(time: &str) -> Option<String> {
    let Some((hour, rest)) = time.split_once(':') else { return Some(time.to_owned()) };
    let hour: u8 = hour.parse().ok()?;
    let (hour, rest) = match rest.split_once(char::is_whitespace) {
        Some((rest, "AM")) if hour <= 12 => (hour % 12, rest),
        Some((rest, "PM")) if hour <= 12 => (hour % 12 + 12, rest),
        _ => (hour, rest),
    };
    Some(format!("{hour:02}:{rest}"))
}

impl DateOrder {
    /// As far as the dates of one column tell, by a number that can be no month.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut has_day_first = false;
        let mut has_month_first = false;
        for ([first, second, _], _) in cells.filter_map(date_parts) {
            has_day_first |= (13..=31).contains(&first);
            has_month_first |= first <= 12 && second > 12;
        }
        match (has_day_first, has_month_first) {
            (true, false) => Self::DayFirst,
            (false, true) => Self::MonthFirst,
            _ => Self::Unknown,
        }
    }
}

/// The three numbers of a date, and the time after them.
fn date_parts(cell: &str) -> Option<([u32; 3], &str)> {
    let (date, time) = cell.split_once(' ').unwrap_or((cell, ""));
    let numbers: Vec<u32> = date.split(['/', '.', '-']).map(|number| number.parse().ok()).collect::<Option<_>>()?;
    Some((numbers.try_into().ok()?, time.trim()))
}

pub fn without_guards(cell: &str) -> String {
    let mut plain = String::new();
    for (index, (part, is_formula)) in parts(cell).into_iter().enumerate() {
        let may_be_guarded = is_formula || index == 0 && is_number(cell);
        plain.push_str(part.strip_prefix(GUARD).filter(|_| may_be_guarded).unwrap_or(part));
    }
    plain
}
/// Makes a spreadsheet take what follows as text.
pub const GUARD: char = '\'';

/// The parts of `cell`, each with whether a spreadsheet would run a cell that starts there. Guards are passed over,
/// so that a user's own can be told from ours.
pub fn parts(cell: &str) -> Vec<(&str, bool)> {
    let is_passed_over = |letter: char| letter.is_whitespace() || letter == GUARD || letter == '"';
    let mut parts = Vec::new();
    // A blank part is as dangerous as the one after it, so this goes backwards.
    let mut is_formula = false;
    for part in cell.split_inclusive(CELL_BREAKS).rev() {
        if let Some(first) = part.trim_start_matches(is_passed_over).chars().next() {
            is_formula = FORMULA_STARTS.contains(first);
        }
        parts.push((part, is_formula));
    }
    parts.reverse();
    parts
}

/// It would lose its zeros, or become a date.
pub fn is_number(cell: &str) -> bool {
    let bare = cell.trim_start_matches(GUARD);
    // Where a full stop groups thousands, 10.100.200.250 is a number. No spreadsheet takes 192.0.2.1 for one.
    let is_ip_address = bare.parse::<Ipv4Addr>().is_ok() && bare.split('.').skip(1).any(|part| part.len() < 3);
    !is_ip_address
        && bare.starts_with(|letter: char| letter.is_ascii_digit())
        && bare.chars().all(|letter| "0123456789.,-/:+eE ".contains(letter))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_read_only_when_its_column_leaves_no_doubt() {
        let read = |column: &[&str]| {
            date(column[0], DateOrder::of(column.iter().copied()), &Zone::default()).map(|end| end.unwrap().to_string())
        };
        for column in [
            &["2027-04-03"][..],
            &["2027/4/3"],
            &["03.04.2027"],
            &["3/4/27 0:00", "31/12/2027"],
            &["4/3/2027", "12/31/2027"],
            &["4/3/2027 12:00:00 AM", "12/31/2027 5:00:00 PM"],
            &["2027-04-03T00:00:00Z"],
        ] {
            assert_eq!(read(column).as_deref(), Ok("2027-04-03T00:00:00Z"), "{column:?}");
        }
        assert_eq!(read(&["12/31/2027 5:00:00 PM"]).as_deref(), Ok("2027-12-31T17:00:00Z"));
        for column in [
            &["3/4/2027"][..],
            &["3/4/2027", "31/1/2027", "1/31/2027"],
            &["46480"],
            &["2027-02-30"],
            &["soon"],
            &["27-03-31"],
            &["31/12/99"],
        ] {
            assert!(read(column).is_err(), "{column:?}");
        }
    }
}
