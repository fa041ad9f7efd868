//! Apache's and nginx's account files, as editors and years of appending leave them.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use encoding_rs::{Encoding, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use super::import::Newcomer;
use super::user_file::{self, MAX_MEMBERSHIPS, MAX_USERS, Remarks};
use super::users::check_name;
use crate::base::clock::Timestamp;
use crate::identity::User;
use crate::identity::password::legacy::{HashKind, Legacy};
use crate::identity::password::verify::IMPORTED;
use crate::identity::profile::{MAX_GROUPS, short_text, user_named};
use crate::policy::fold_name;

/// One user of a password file.
pub struct Account {
    pub line: usize,
    pub name: String,
    pub hash: String,
    pub kind: HashKind,
    pub groups: BTreeSet<String>,
}

/// What the files hold. No remark quotes a hash, or text that may be a password.
#[derive(Default)]
pub struct ParsedFiles {
    /// The code page of lines that are not UTF-8.
    pub code_page: Option<&'static Encoding>,
    pub accounts: Vec<Account>,
    /// Any of these stops the import.
    pub mistakes: Remarks,
    /// Names that were read in a code page which nobody named.
    pub guesses: Remarks,
    pub left_out: Remarks,
}

struct Line {
    number: usize,
    text: String,
    guessed: bool,
}

impl ParsedFiles {
    /// Lines of `name:hash`, with anything after a second colon.
    pub fn read_users(&mut self, path: &Path) -> Result<(), String> {
        let mut lines_by_name = HashMap::new();
        self.each_line(path, |parsed, line| {
            let account = account(line)?;
            if parsed.accounts.len() >= MAX_USERS {
                return Err(format!("one import takes at most {MAX_USERS} users; split the file"));
            }
            let first = *lines_by_name.entry(fold_name(&account.name)).or_insert(line.number);
            if first != line.number {
                let name = &account.name;
                return Err(format!(
                    "{name:?} is on line {first} too (letter case does not tell names apart); keep one"
                ));
            }
            parsed.tell_guess(path, line, &account.name);
            parsed.accounts.push(account);
            Ok(())
        })?;
        if self.accounts.is_empty() && self.mistakes.is_empty() {
            return Err(format!("{} holds no users", path.display()));
        }
        Ok(())
    }

    /// Lines of `group: name name`. As in Apache, a member is spelled exactly as in the password file.
    pub fn read_groups(&mut self, path: &Path) -> Result<(), String> {
        let positions: HashMap<String, usize> =
            self.accounts.iter().map(|account| account.name.clone()).zip(0..).collect();
        let mut spellings = HashMap::new();
        let mut memberships = 0;
        self.each_line(path, |parsed, line| {
            let (group, members) = line.text.split_once(':').ok_or("expected a group, a colon and its members")?;
            if Legacy::parse(members).is_ok_and(|hash| hash.kind != HashKind::Des || positions.contains_key(group)) {
                return Err("this is a line of a password file, not a group".to_owned());
            }
            let group: String = short_text("a group's name", unquote(group.trim()))?.nfc().collect();
            let first = spellings.entry(group.to_ascii_lowercase()).or_insert_with(|| group.clone());
            if *first != group {
                return Err(format!("{first:?} and {group:?} are one group to Apache and two here; keep one spelling"));
            }
            parsed.tell_guess(path, line, &group);

            let mut in_comment = false;
            for member in words(members) {
                in_comment |= member.starts_with('#');
                let member: String = member.nfc().collect();
                let why = match positions.get(&member).and_then(|position| parsed.accounts.get_mut(*position)) {
                    // Apache knows no comment here, and would let them in.
                    Some(_) if in_comment => "it stands after a #",
                    None if in_comment => continue,
                    None if member.contains([',', ';']) => "only spaces separate members",
                    None => "the password file has no user with exactly this name",
                    Some(account) => {
                        memberships += usize::from(account.groups.insert(group.clone()));
                        if account.groups.len() > MAX_GROUPS {
                            return Err(format!("{member:?} would be in more than {MAX_GROUPS} groups"));
                        }
                        if memberships > MAX_MEMBERSHIPS {
                            return Err(format!("one import takes at most {MAX_MEMBERSHIPS} memberships"));
                        }
                        continue;
                    }
                };
                // After a user's name stands a password, if this is the wrong file.
                let is_name =
                    check_name(member.trim_end_matches([',', ';'])).is_ok() && !positions.contains_key(&group);
                let who = if is_name { format!("{member:?}") } else { "a word".to_owned() };
                parsed.left_out.add(path, line.number, format_args!("{who} is left out of {group:?}: {why}"));
            }
            Ok(())
        })?;
        if spellings.is_empty() && self.mistakes.is_empty() {
            return Err(format!("{} holds no groups", path.display()));
        }
        Ok(())
    }

    /// Gives `take` every line that says something, and keeps its complaints.
    fn each_line(
        &mut self,
        path: &Path,
        mut take: impl FnMut(&mut Self, &Line) -> Result<(), String>,
    ) -> Result<(), String> {
        let bytes = read_bytes(path)?;
        let end = if bytes.contains(&b'\n') { b'\n' } else { b'\r' };
        let code_page = self.code_page.unwrap_or(WINDOWS_1252);
        let mut begun: Option<Line> = None;
        // The empty line at the end closes one that was continued.
        for (number, raw) in (1..).zip(bytes.split(|byte| *byte == end).chain([&[][..]])) {
            // Line by line, since one file may have been added to from several systems.
            let utf8 = str::from_utf8(raw).ok();
            let (text, damaged) =
                utf8.map_or_else(|| code_page.decode_without_bom_handling(raw), |text| (text.into(), false));
            // Files that were joined have a byte-order mark in the middle, and DOS ends one with Ctrl-Z.
            let text = text.trim_matches(|letter: char| letter.is_whitespace() || "\u{feff}\u{1a}".contains(letter));
            let mut line = begun.take().unwrap_or(Line { number, text: String::new(), guessed: false });
            line.guessed |= utf8.is_none() && self.code_page.is_none();
            // As in Apache, a backslash continues any line, a comment too.
            if let Some(start) = text.strip_suffix('\\') {
                line.text.push_str(start);
                begun = Some(line);
                continue;
            }
            if !line.text.is_empty() && raw.first().is_some_and(u8::is_ascii_whitespace) {
                line.text.push(' ');
            }
            line.text.push_str(text);
            if line.text.trim().is_empty() || line.text.starts_with('#') {
                continue;
            }
            let outcome = if damaged {
                Err(format!("this line is not {}; name its code page with --encoding", code_page.name()))
            } else {
                take(self, &line)
            };
            if let Err(mistake) = outcome {
                let doubt =
                    if line.guessed { " (read as windows-1252; --encoding names another code page)" } else { "" };
                self.mistakes.add(path, line.number, format_args!("{mistake}{doubt}"));
            }
        }
        Ok(())
    }

    fn tell_guess(&mut self, path: &Path, line: &Line, name: &str) {
        if line.guessed && !name.is_ascii() {
            let guess =
                format_args!("not UTF-8, so read as windows-1252: {name:?}; --encoding names another code page");
            self.guesses.add(path, line.number, guess);
        }
    }
}

impl Account {
    pub fn into_newcomer(self, now: Timestamp) -> Newcomer {
        let user = User { groups: self.groups.into_iter().collect(), ..user_named(self.name, now) };
        Newcomer { line: self.line, user, password_hash: Some(format!("{IMPORTED}{}", self.hash)) }
    }
}

fn account(line: &Line) -> Result<Account, String> {
    let mut fields = line.text.split(':').map(str::trim);
    let (name, hash) = fields.next().zip(fields.next()).ok_or("expected a name, a colon and a password hash")?;
    let hash = hash.split_once('#').map_or(hash, |(hash, _comment)| hash.trim_end());
    let is_md5 = |field: &str| field.len() == 32 && field.bytes().all(|byte| byte.is_ascii_hexdigit());
    let kind = match Legacy::parse(hash) {
        Ok(hash) => hash.kind,
        Err(_) if fields.next().is_some_and(is_md5) => return Err("htdigest's lines cannot be imported".to_owned()),
        Err(cause) => return Err(format!("{cause}; remove the line, or set a password with htpasswd -B")),
    };
    // Only with a hash after it is this known to be a name, and safe to quote.
    let name: String = name.nfc().collect();
    check_name(&name).map_err(|refused| refused.message)?;
    Ok(Account { line: line.number, name, hash: hash.to_owned(), kind, groups: BTreeSet::new() })
}

/// Quotes keep a word whole: `"mary ann"` names neither mary nor ann.
fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let text = Some(rest.trim_start()).filter(|text| !text.is_empty())?;
        let word;
        (word, rest) = match ['"', '\''].into_iter().find_map(|quote| Some((quote, text.strip_prefix(quote)?))) {
            Some((quote, text)) => text.split_once(quote).unwrap_or((text, "")),
            None => text.split_once(char::is_whitespace).unwrap_or((text, "")),
        };
        Some(word)
    })
}

fn unquote(text: &str) -> &str {
    text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text)
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    user_file::without_utf16(user_file::read(path)?).ok_or_else(|| {
        format!("{} is not a text file; a DBM file must first be written out as name:hash lines", path.display())
    })
}
