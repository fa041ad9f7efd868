//! Tells a login form from the others on its page that have a password field. A sign-up form would take the password too.

use super::html::{ControlKind, HtmlForm};

/// In lower case, and with only their letters.
const OF_SIGNING_IN: [&str; 9] =
    ["login", "logon", "signin", "session", "authenticate", "currentpassword", "connexion", "connecter", "anmeld"];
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

/// How unlike a login form `form` is. Of several, the least is taken.
pub fn unlikeness(form: &HtmlForm) -> impl Ord + use<> {
    // A query often names the page to go back to, which says nothing of the form.
    let action = form.action.split(['&', '?']).filter(|part| !part.contains('=') || !part.contains(['/', '%']));
    let buttons = form.controls.iter().filter(|control| control.kind.is_button()).map(|control| control.name.as_str());
    let texts = action.chain(buttons).chain([form.labels.as_str()]);
    let letters: String =
        texts.flat_map(str::chars).filter(|letter| letter.is_alphabetic()).flat_map(char::to_lowercase).collect();
    let count = |words: &[&str]| words.iter().filter(|word| letters.contains(*word)).count();
    let (for_it, against_it) = (count(&OF_SIGNING_IN), count(&OF_OTHER_FORMS));

    // A form for new users or new passwords asks for more.
    let fields = |kind| form.of_kind(kind).count();
    (fields(ControlKind::Password), against_it > for_it, fields(ControlKind::Text), against_it, for_it == 0)
}
