//! Chooses a page's login form, and fills it in as a browser would.

use std::borrow::Cow;

use encoding_rs::Encoding;
use secrecy::ExposeSecret;

use crate::base::token;
use crate::config::FormLogin;
use crate::gateway::app::page::{Control, ControlKind, Destination, HtmlForm, HtmlPage};
use crate::gateway::app::words;
use crate::store::Credential;

/// Parts of the names that apps give to the field for the user's name.
const USER_FIELD_HINTS: [&str; 5] = ["user", "login", "mail", "name", "account"];

/// A login form, with the fields that the login goes into.
pub struct LoginForm {
    pub form: HtmlForm,
    /// Positions among its controls, since a decoy may have the same name. Some apps ask only for a password.
    user: Option<usize>,
    password: usize,
    encoding: &'static Encoding,
}

/// The body of a POST. It holds the password.
pub struct Submission {
    pub content_type: String,
    pub body: Vec<u8>,
}

/// A name and a value that a form sends.
struct Entry<'a> {
    name: Cow<'a, str>,
    value: &'a str,
    is_file: bool,
}

/// What two forms are compared by.
struct Outline<'a> {
    /// Without the query and the `;jsessionid`, which may differ each time.
    action_path: &'a str,
    kinds: Vec<ControlKind>,
    passwords: usize,
}

impl LoginForm {
    pub fn find(page: &HtmlPage, settings: &FormLogin) -> Option<Self> {
        // `action` says where a script sends fields that are in no form.
        let forms = page.forms.iter().chain(settings.action.as_ref().map(|_| &page.formless));
        let candidates = forms.filter(|form| settings.password_field.is_some() || !words::is_for_new_password(form));
        let candidates = candidates.filter_map(|form| Some((form, password_position(form, settings)?)));
        let (mut form, password) = match candidates.min_by_key(|(form, _)| words::unlikeness(form)) {
            Some((form, password)) => (form.clone(), password),
            None => {
                let name = settings.password_field.as_ref().filter(|_| settings.action.is_some())?;
                (HtmlForm { controls: vec![typed(ControlKind::Password, name)], ..HtmlForm::default() }, 0)
            }
        };
        let user = match &settings.user_field {
            Some(name) => Some(most_visible(&form, |control| control.name == *name).unwrap_or_else(|| {
                form.controls.push(typed(ControlKind::Other, name));
                form.controls.len() - 1
            })),
            None => user_position(&form, password),
        };
        let accepted = form.accept_charset.split([' ', ',']).find_map(|label| Encoding::for_label(label.as_bytes()));
        Some(Self { form, user, password, encoding: accepted.unwrap_or(page.encoding).output_encoding() })
    }

    pub fn user_field(&self) -> Option<&str> {
        Some(&self.form.controls.get(self.user?)?.name)
    }

    pub fn password_field(&self) -> &str {
        self.form.controls.get(self.password).map_or("", |control| &control.name)
    }

    /// The form's, or that of the button that is pressed.
    pub fn destination(&self) -> Destination {
        match self.pressed_button().and_then(|at| self.form.controls.get(at)) {
            Some(button) => button.destination.or(&self.form.destination),
            None => self.form.destination.clone(),
        }
    }

    /// Whether `page` asks for this login again. A dialog that is closed asks for nothing, unless this form was one too.
    pub fn is_on(&self, page: &HtmlPage) -> bool {
        let own = Outline::of(&self.form);
        let may_be_hidden = self.form.hiddenness() > 0;
        let mut forms = page.all_forms();
        forms.any(|form| (may_be_hidden || form.hiddenness() == 0) && self.is_like(&own, form))
    }

    /// It may have gained a field, such as a CAPTCHA, and some apps name their fields anew each time.
    fn is_like(&self, own: &Outline, other: &HtmlForm) -> bool {
        let outline = Outline::of(other);
        let has_same_action = outline.action_path == own.action_path;
        let mut shown = other.controls.iter().filter(|control| control.kind != ControlKind::Hidden);
        if !shown.any(|control| control.name == self.password_field()) {
            return has_same_action && outline.kinds == own.kinds;
        }
        // A form that adds a user or changes a password may use the same name for the password.
        let has_field = |name: &str| other.controls.iter().any(|control| control.name == name);
        outline.passwords <= own.passwords && (has_same_action || self.user_field().is_none_or(has_field))
    }

    /// The names of the other fields that are sent.
    pub fn other_fields(&self, settings: &FormLogin) -> Vec<String> {
        let names = self.entries(settings, "", "").into_iter().map(|entry| entry.name.into_owned());
        names.filter(|name| name != self.password_field() && Some(name.as_str()) != self.user_field()).collect()
    }

    pub fn fill_in(&self, settings: &FormLogin, credential: &Credential) -> Submission {
        let entries = self.entries(settings, &credential.login, credential.password.expose_secret());
        let (content_type, body) = match self.destination().enctype.unwrap_or_default().to_ascii_lowercase().as_str() {
            "multipart/form-data" => {
                let boundary = token::random_id();
                (format!("multipart/form-data; boundary={boundary}"), self.multipart(&entries, &boundary))
            }
            "text/plain" => ("text/plain".to_owned(), self.plain_text(&entries)),
            _ => ("application/x-www-form-urlencoded".to_owned(), self.url_encoded(&entries)),
        };
        Submission { content_type, body }
    }

    /// The form's own values, with the login and the button that is pressed, and then those of `fields`.
    fn entries<'a>(&'a self, settings: &'a FormLogin, login: &'a str, password: &'a str) -> Vec<Entry<'a>> {
        let mut entries = Vec::new();
        let pressed = self.pressed_button();
        for (position, control) in self.form.controls.iter().enumerate() {
            let name = control.name.as_str();
            let value = match control.kind {
                kind if kind.is_button() && Some(position) != pressed => None,
                ControlKind::Image => {
                    let dot = if name.is_empty() { "" } else { "." };
                    entries.extend(["x", "y"].map(|axis| Entry::new(format!("{name}{dot}{axis}"), "0")));
                    None
                }
                _ if position == self.password => Some(password),
                _ if Some(position) == self.user => Some(login),
                ControlKind::Hidden if name.eq_ignore_ascii_case("_charset_") => Some(self.encoding.name()),
                _ => control.value.as_deref(),
            };
            if let Some(value) = value.filter(|_| !name.is_empty()) {
                entries.push(Entry { is_file: control.kind == ControlKind::File, ..Entry::new(name, value) });
            }
        }
        for (name, value) in &settings.fields {
            if name == self.password_field() || Some(name.as_str()) == self.user_field() {
                continue;
            }
            match entries.iter_mut().find(|entry| entry.name == *name) {
                Some(entry) => entry.value = value,
                None => entries.push(Entry::new(name, value)),
            }
        }
        entries
    }

    /// The position of the first button after the password, or else of the first. One form may span a whole page.
    fn pressed_button(&self) -> Option<usize> {
        let least = self.form.hiddenness();
        let buttons = self.form.controls.iter().enumerate().filter(|(_, control)| control.kind.is_button());
        let first = buttons.min_by_key(|(position, button)| (button.hiddenness > least, *position < self.password));
        first.map(|(position, _)| position)
    }

    /// In the form's character set, and with its line breaks as browsers send them.
    fn encode(&self, text: &str) -> Vec<u8> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\n', "\r\n");
        self.encoding.encode(&text).0.into_owned()
    }

    fn url_encoded(&self, entries: &[Entry]) -> Vec<u8> {
        let escaped = |text: &str| String::from_iter(form_urlencoded::byte_serialize(&self.encode(text)));
        let pairs = entries.iter().map(|entry| format!("{}={}", escaped(&entry.name), escaped(entry.value)));
        Vec::from_iter(pairs).join("&").into_bytes()
    }

    fn plain_text(&self, entries: &[Entry]) -> Vec<u8> {
        let line = |entry: &Entry| [self.encode(&entry.name), b"=".into(), self.encode(entry.value), b"\r\n".into()];
        entries.iter().flat_map(line).flatten().collect()
    }

    fn multipart(&self, entries: &[Entry], boundary: &str) -> Vec<u8> {
        let mut body = Vec::new();
        for entry in entries {
            body.extend(format!("--{boundary}\r\nContent-Disposition: form-data; name=\"").bytes());
            for byte in self.encode(&entry.name) {
                match byte {
                    b'"' | b'\r' | b'\n' => body.extend(format!("%{byte:02X}").bytes()),
                    _ => body.push(byte),
                }
            }
            let of_file = if entry.is_file { "; filename=\"\"\r\nContent-Type: application/octet-stream" } else { "" };
            body.extend(format!("\"{of_file}\r\n\r\n").bytes());
            body.extend(self.encode(entry.value));
            body.extend(b"\r\n");
        }
        body.extend(format!("--{boundary}--\r\n").bytes());
        body
    }
}

impl<'a> Entry<'a> {
    fn new(name: impl Into<Cow<'a, str>>, value: &'a str) -> Self {
        Self { name: name.into(), value, is_file: false }
    }
}

impl<'a> Outline<'a> {
    fn of(form: &'a HtmlForm) -> Self {
        Self {
            action_path: form.action().split(['?', ';']).next().unwrap_or_default(),
            kinds: form.controls.iter().map(|control| control.kind).collect(),
            passwords: form.of_kind(ControlKind::Password).count(),
        }
    }
}

/// A field that the route names, and the page does not have.
fn typed(kind: ControlKind, name: &str) -> Control {
    let (hints, destination) = Default::default();
    Control { kind, name: name.to_owned(), value: None, hints, hiddenness: 0, destination }
}

/// The position of the first that shows best, of the controls that have a name and are wanted.
fn most_visible(form: &HtmlForm, is_wanted: impl Fn(&Control) -> bool) -> Option<usize> {
    let wanted = form.controls.iter().enumerate().filter(|(_, control)| !control.name.is_empty() && is_wanted(control));
    wanted.min_by_key(|(_, control)| (control.kind == ControlKind::Hidden, control.hiddenness)).map(|(at, _)| at)
}

fn password_position(form: &HtmlForm, settings: &FormLogin) -> Option<usize> {
    match &settings.password_field {
        Some(name) => most_visible(form, |control| control.name == *name),
        None => most_visible(form, |control| control.kind == ControlKind::Password),
    }
}

/// Among the text fields before the password that show as well as that: the first whose name suggests it, or else the nearest.
fn user_position(form: &HtmlForm, password: usize) -> Option<usize> {
    let most_hidden = form.controls.get(password)?.hiddenness;
    let is_candidate = |(_, control): &(usize, &Control)| {
        control.kind == ControlKind::Text && !control.name.is_empty() && control.hiddenness <= most_hidden
    };
    let candidates = Vec::from_iter(form.controls.iter().enumerate().take(password).filter(is_candidate));
    let declared = candidates.iter().find(|(_, control)| control.hints.ends_with(" username"));
    let with_hint = |hint: &&str| candidates.iter().find(|(_, control)| control.name.to_lowercase().contains(hint));
    declared.or_else(|| USER_FIELD_HINTS.iter().find_map(with_hint)).or(candidates.last()).map(|(at, _)| *at)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gateway::wire::fields::Fields;

    const LOGIN: &str = "<input name=user><input type=password name=pass>";

    fn page(html: &str) -> HtmlPage {
        HtmlPage::parse(&Fields::default(), html.as_bytes())
    }

    fn settings() -> FormLogin {
        FormLogin::at(crate::config::PagePath::new("/login".to_owned()))
    }

    #[test]
    fn the_button_that_a_user_would_press_is_sent_as_a_browser_sends_it() {
        for (before, after, sent) in [
            ("", "<input type=submit value=In><input type=submit name=forgot>", ""),
            ("", "<button>In</button><button name=forgot>", ""),
            ("", "<input type=image name=go src=go.gif>", "go.x go.y"),
            ("<input type=submit name=search>", "<input type=submit name=go>", "go"),
            ("<input type=submit name=go><input type=submit name=forgot>", "", "go"),
        ] {
            let form = LoginForm::find(&page(&format!("<form>{before}{LOGIN}{after}")), &settings()).unwrap();
            assert_eq!(form.other_fields(&settings()).join(" "), sent, "{before} {after}");
        }
    }

    #[test]
    fn the_password_goes_to_the_login_form_wherever_a_sign_up_form_stands() {
        let fields = "<input name=new><input type=password name=chosen>";
        for (other, login) in [
            (format!("<form action=/register>{fields}"), "<form action=/login?next=/register>".to_owned()),
            (format!("<form>{fields}<button><b>Sign</b> up</button>"), "<form>".to_owned()),
            (
                format!("<form action=/login>{fields}<input type=submit value='Create an account'>"),
                "<form action=/login>".to_owned(),
            ),
            (format!("<form id=join_us>{fields}"), "<form><input name=realm>".to_owned()),
            (
                "<form><input name=new><input type=password name=chosen autocomplete=new-password>".to_owned(),
                "<form>".to_owned(),
            ),
            (format!("<form action=/a>{fields}"), "<form action=/b><button>Log in</button>".to_owned()),
        ] {
            for html in [format!("{other}</form>{login}{LOGIN}</form>"), format!("{login}{LOGIN}</form>{other}</form>")]
            {
                assert_eq!(LoginForm::find(&page(&html), &settings()).unwrap().password_field(), "pass", "{html}");
            }
        }
    }

    #[test]
    fn the_login_form_is_known_again_and_told_from_other_forms_with_a_password() {
        let form = LoginForm::find(&page(&format!("<form action=/login?t=1>{LOGIN}")), &settings()).unwrap();
        for (html, is_login) in [
            (format!("<form action=/retry>{LOGIN}<input name=captcha>"), true),
            ("<form action=/login?t=2><input name=f81><input type=password name=f82>".to_owned(), true),
            ("<form action=/login><input type=password name=pass>".to_owned(), true),
            ("<form action=/add><input name=new><input type=password name=pass>".to_owned(), false),
            (format!("<form action=/login>{LOGIN}<input type=password name=again>"), false),
            (format!("<dialog><form action=/login>{LOGIN}"), false),
        ] {
            assert_eq!(form.is_on(&page(&html)), is_login, "{html}");
        }
    }
}
