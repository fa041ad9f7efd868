//! What the words on an app's pages say: which form signs in, which link signs out, and whether a password was wrong.

use serde_json::Value;

use super::page::{ControlKind, HtmlForm, HtmlPage};

// All in lower case, and with only their letters.
const OF_SIGNING_IN: [&str; 9] =
    ["login", "logon", "signin", "session", "authenticate", "currentpassword", "connexion", "connecter", "anmeld"];
const OF_SIGNING_OUT: [&str; 9] =
    ["logout", "logoff", "signout", "signoff", "abmeld", "déconne", "deconne", "cerrarsesi", "uitloggen"];
const OF_OTHER_FORMS: [&str; 12] = [
    "signup",
    "regist",
    "join",
    "createaccount",
    "createanaccount",
    "newaccount",
    "newuser",
    "newpassword",
    "changepassword",
    "subscribe",
    "inscri",
    "créer",
];
/// These count at the start of a word, since a user's name may hold one. A space ends the word.
const OF_FAULT: [&str; 27] = [
    "invalid",
    "incorrect",
    "wrong",
    "fail",
    "bad ",
    "denied",
    "not valid",
    "not correct",
    "not match",
    "t match",
    "unknown",
    "unauthori",
    "not recogni",
    "not accepted",
    "locked",
    "falsch",
    "ungültig",
    "fehlgeschlagen",
    "échec",
    "erroné",
    "mauvais",
    "inválid",
    "errata ",
    "errati ",
    "errato ",
    "onjuist",
    "неверн",
];
const OF_PASSWORDS: [&str; 8] =
    ["passw", "credential", "kennwort", "motdepasse", "contraseña", "senha", "wachtwoord", "парол"];
const OF_LOGINS: [&str; 9] =
    ["login", "logon", "signin", "user", "account", "auth", "anmeld", "benutzer", "identifiant"];
/// A fault that names one of these, and not the password, is not the password's.
const OF_OTHER_FAULTS: [&str; 12] = [
    "csrf",
    "xsrf",
    "token",
    "cookie",
    "origin",
    "referer",
    "maintenance",
    "database",
    "unavailable",
    "javascript",
    "wartung",
    "badrequest",
];
/// The members of a JSON response that say how a request went.
const VERDICT_KEYS: [&str; 11] = [
    "result",
    "success",
    "ok",
    "authenticated",
    "status",
    "error",
    "errors",
    "error_description",
    "message",
    "msg",
    "detail",
];
/// A response that says no more than this can only be about the login, as in "Failed".
const MAX_BARE_BYTES: usize = 40;
const MAX_LINE_BYTES: usize = 300;

/// A line in which an app finds fault with a request.
pub struct Complaint {
    pub line: String,
    pub is_about_password: bool,
}

pub fn speaks_of_signing_in(text: &str) -> bool {
    let letters = letters_of(text);
    count(&letters, &OF_SIGNING_IN) > 0 && count(&letters, &OF_SIGNING_OUT) == 0 && !letters.contains("loggedin")
}

pub fn speaks_of_other_forms(text: &str) -> bool {
    count(&letters_of(text), &OF_OTHER_FORMS) > 0
}

pub fn speaks_of_signing_out(text: &str) -> bool {
    count(&letters_of(text), &OF_SIGNING_OUT) > 0
}

pub fn speaks_of_being_signed_out(text: &str) -> bool {
    let sayings = [
        "notlogged",
        "notsigned",
        "loggedout",
        "signedout",
        "mustlog",
        "mustsign",
        "pleaselog",
        "pleasesign",
        "expired",
    ];
    count(&letters_of(text), &sayings) > 0
}

pub fn speaks_of_fault(text: &str) -> bool {
    finds_fault(text) || letters_of(text).contains("error")
}

/// Whether the body of a 403 says no more than that.
pub fn is_only_denial(text: &str) -> bool {
    letters_of(text).replace("forbidden", "").len() <= "error".len()
}

pub fn offers_signing_out(page: &HtmlPage) -> bool {
    let of_links = page.links.iter().flat_map(|link| [link.url.as_str(), &link.label]);
    let of_forms = page.all_forms().flat_map(|form| [form.action(), &form.labels]);
    of_links.chain(of_forms).any(speaks_of_signing_out)
}

/// How unlike a login form `form` is. Of several, the least is taken: a sign-up form would take the password too.
pub fn unlikeness(form: &HtmlForm) -> impl Ord + use<> {
    // A query often names the page to go back to, which says nothing of the form.
    let action = form.action().split(['&', '?']).filter(|part| !part.contains('=') || !part.contains(['/', '%']));
    let buttons = form.controls.iter().filter(|control| control.kind.is_button()).map(|control| control.name.as_str());
    let letters: String = action.chain(buttons).chain([form.labels.as_str()]).map(letters_of).collect();
    let (for_it, against_it) = (count(&letters, &OF_SIGNING_IN), count(&letters, &OF_OTHER_FORMS));

    // A form for new users or new passwords asks for more.
    let fields = |kind| form.shown(kind).count();
    let is_hidden = form.hiddenness() > 0;
    (
        fields(ControlKind::Password) > 1,
        against_it > for_it,
        is_hidden,
        fields(ControlKind::Text),
        against_it,
        for_it == 0,
    )
}

/// Whether `form` is plainly not for signing in, although it has a password field.
pub fn is_for_new_password(form: &HtmlForm) -> bool {
    let letters = letters_of(&format!("{} {}", form.action(), form.labels));
    count(&letters, &OF_OTHER_FORMS) > 0 && form.shown(ControlKind::Password).count() > 1
}

/// What the response to a login finds fault with. `shown` is its text, and `before` that of the login page.
pub fn complaint(body: &[u8], shown: &str, before: &str) -> Option<Complaint> {
    let mut lines = Vec::new();
    match serde_json::from_slice(body) {
        Ok(json) if claims_success(&json) => return None,
        Ok(json) => verdicts(&json, &mut lines),
        Err(_) => {
            let known: std::collections::HashSet<&str> = before.lines().collect();
            lines.extend(shown.lines().filter(|line| !known.contains(line)).map(str::to_owned));
        }
    }
    let is_bare = lines.iter().map(String::len).sum::<usize>() <= MAX_BARE_BYTES;
    let complaints = lines.into_iter().filter(|line| line.len() <= MAX_LINE_BYTES).filter_map(|line| {
        let letters = letters_of(&line);
        let finds_fault = finds_fault(&line) || line == "false";
        if finds_fault && count(&letters, &OF_PASSWORDS) > 0 {
            return Some(Complaint { line, is_about_password: true });
        }
        if count(&letters, &OF_OTHER_FAULTS) > 0 && (finds_fault || letters.contains("maintenance")) {
            return Some(Complaint { line, is_about_password: false });
        }
        let is_about_password = finds_fault && (is_bare || count(&letters, &OF_LOGINS) > 0);
        is_about_password.then_some(Complaint { line, is_about_password })
    });
    // "false" says least, and the password counts only if nothing else is blamed in the same line.
    complaints.min_by_key(|complaint| (complaint.line == "false", !complaint.is_about_password))
}

fn claims_success(json: &Value) -> bool {
    ["success", "ok", "result", "authenticated"].iter().any(|key| json.get(key) == Some(&Value::Bool(true)))
}

fn finds_fault(text: &str) -> bool {
    let mut spaced = String::from(" ");
    let mut follows_small = false;
    for letter in text.chars() {
        // As in `loginFailed`.
        if !letter.is_alphabetic() || (follows_small && letter.is_uppercase()) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase().filter(|_| letter.is_alphabetic()));
        follows_small = letter.is_lowercase();
    }
    spaced.push(' ');
    OF_FAULT.iter().any(|word| spaced.contains(&format!(" {word}")))
}

/// serde_json bounds the depth.
fn verdicts(json: &Value, lines: &mut Vec<String>) {
    match json {
        Value::String(text) => lines.push(text.clone()),
        Value::Bool(false) => lines.push("false".to_owned()),
        Value::Array(items) => items.iter().filter(|item| !item.is_boolean()).for_each(|item| verdicts(item, lines)),
        Value::Object(members) => {
            for (key, value) in members {
                let key = key.to_ascii_lowercase();
                let denies_error = key.starts_with("error") && value.is_boolean();
                if VERDICT_KEYS.contains(&key.as_str()) && !denies_error {
                    verdicts(value, lines);
                }
            }
        }
        _ => {}
    }
}

fn letters_of(text: &str) -> String {
    text.chars().filter(|letter| letter.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

fn count(letters: &str, words: &[&str]) -> usize {
    words.iter().filter(|word| letters.contains(*word)).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_complaint_is_about_the_password_only_if_it_blames_nothing_else() {
        for (response, is_about_password) in [
            ("Fails.", Some(true)),
            ("Login failed. Check your password, and that cookies are enabled", Some(true)),
            (r#"{"error": "loginFailed"}"#, Some(true)),
            ("Welcome, Badr Perron", None),
            (r#"{"success": true, "message": "0 failed logins"}"#, None),
            ("Welcome to the accounts of the firm\nInvalid name or password", Some(true)),
            (r#"{"result": false, "error": null, "id": 1}"#, Some(true)),
            (r#"{"errors": [{"message": "Mot de passe incorrect"}]}"#, Some(true)),
            (r#"{"ok": false, "message": "Invalid CSRF token"}"#, Some(false)),
            ("We are down for maintenance", Some(false)),
            (r#"{"result": true, "error": false, "failed_logins": 0, "admin": false}"#, None),
            ("Three jobs have failed since you were last here, and two are waiting", None),
            ("Wrong password? Ask us", None),
        ] {
            let found = complaint(response.as_bytes(), response, "Wrong password? Ask us");
            assert_eq!(found.map(|complaint| complaint.is_about_password), is_about_password, "{response}");
        }
    }
}
