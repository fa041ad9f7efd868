//! Chooses a page's login form, and fills it in as a browser would.

use std::borrow::Cow;

use encoding_rs::Encoding;
use secrecy::ExposeSecret;

use super::html::{Control, ControlKind, HtmlForm, HtmlPage};
use super::purpose;
use crate::base::token;
use crate::config::FormLogin;
use crate::store::Credential;

/// Parts of the names that apps give to the field for the user's name.
const USER_FIELD_HINTS: [&str; 5] = ["user", "login", "mail", "name", "account"];

/// A login form, with the fields that the login goes into.
pub struct LoginForm {
    pub form: HtmlForm,
    /// Some apps ask only for a password.
    pub user_field: Option<String>,
    pub password_field: String,
    encoding: &'static Encoding,
}

/// The body of a POST. It holds the password.
pub struct Submission {
    pub content_type: String,
    pub body: Vec<u8>,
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
        let candidates = page.forms.iter().filter_map(|form| Some((form, password_field(form, settings)?)));
        let (form, password_field) = candidates.min_by_key(|(form, _)| purpose::unlikeness(form))?;
        let accepted = form.accept_charset.split([' ', ',']).find_map(|label| Encoding::for_label(label.as_bytes()));
        Some(Self {
            user_field: settings.user_field.clone().or_else(|| user_field(form, &password_field)),
            password_field,
            encoding: accepted.unwrap_or(page.encoding),
            form: form.clone(),
        })
    }

    /// Whether `page` asks for this login again.
    pub fn is_on(&self, page: &HtmlPage) -> bool {
        let own = Outline::of(&self.form);
        page.forms.iter().any(|form| self.is_like(&own, form))
    }

    /// It may have gained a field, such as a CAPTCHA, and some apps name their fields anew each time.
    fn is_like(&self, own: &Outline, other: &HtmlForm) -> bool {
        let outline = Outline::of(other);
        let has_same_action = outline.action_path == own.action_path;
        let mut shown = other.controls.iter().filter(|control| control.kind != ControlKind::Hidden);
        if !shown.any(|control| control.name == self.password_field) {
            return has_same_action && outline.kinds == own.kinds;
        }
        // A form that adds a user or changes a password may use the same name for the password.
        let has_field = |name: &String| other.controls.iter().any(|control| control.name == *name);
        outline.passwords <= own.passwords && (has_same_action || self.user_field.as_ref().is_none_or(has_field))
    }

    /// The names of the other fields that are sent.
    pub fn other_fields(&self, settings: &FormLogin) -> Vec<String> {
        let names = self.values(settings).into_iter().map(|(name, _)| name);
        names.filter(|name| *name != self.password_field && Some(name) != self.user_field.as_ref()).collect()
    }

    pub fn fill_in(&self, settings: &FormLogin, credential: &Credential) -> Submission {
        let mut values = self.values(settings);
        if let Some(name) = &self.user_field {
            set(&mut values, name, &credential.login);
        }
        set(&mut values, &self.password_field, credential.password.expose_secret());

        if self.form.enctype.eq_ignore_ascii_case("multipart/form-data") {
            return self.multipart(&values);
        }
        let encode: &dyn Fn(&str) -> Cow<'_, [u8]> = &|text| self.encoding.encode(text).0;
        let body = form_urlencoded::Serializer::new(String::new())
            .encoding_override(Some(encode))
            .extend_pairs(values)
            .finish();
        Submission { content_type: "application/x-www-form-urlencoded".to_owned(), body: body.into_bytes() }
    }

    /// The form's own values, with those of the button that is pressed, and then those of `fields`.
    fn values(&self, settings: &FormLogin) -> Vec<(String, String)> {
        let mut values = Vec::new();
        let pressed = self.pressed_button();
        for (position, control) in self.form.controls.iter().enumerate() {
            if control.name.is_empty() || (control.kind.is_button() && Some(position) != pressed) {
                continue;
            }
            if control.kind == ControlKind::Image {
                values.extend(["x", "y"].map(|axis| (format!("{}.{axis}", control.name), "1".to_owned())));
            }
            if let Some(value) = &control.value {
                values.push((control.name.clone(), value.clone()));
            }
        }
        for (name, value) in &settings.fields {
            set(&mut values, name, value);
        }
        values
    }

    /// The position of the first button after the password, or else of the first. One form may span a whole page.
    fn pressed_button(&self) -> Option<usize> {
        let controls = &self.form.controls;
        let password = controls.iter().position(|control| control.name == self.password_field)?;
        let is_button = |control: &Control| control.kind.is_button();
        match controls.iter().skip(password).position(is_button) {
            Some(distance) => Some(password + distance),
            None => controls.iter().position(is_button),
        }
    }

    fn multipart(&self, values: &[(String, String)]) -> Submission {
        let boundary = token::random_id();
        let mut text = String::new();
        for (name, value) in values {
            let name = name.replace('"', "%22").replace('\r', "%0D").replace('\n', "%0A");
            text.push_str(&format!(
                "--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n"
            ));
        }
        text.push_str(&format!("--{boundary}--\r\n"));
        let body = self.encoding.encode(&text).0.into_owned();
        Submission { content_type: format!("multipart/form-data; boundary={boundary}"), body }
    }
}

impl<'a> Outline<'a> {
    fn of(form: &'a HtmlForm) -> Self {
        Self {
            action_path: form.action.split(['?', ';']).next().unwrap_or_default(),
            kinds: form.controls.iter().map(|control| control.kind).collect(),
            passwords: form.of_kind(ControlKind::Password).count(),
        }
    }
}

fn password_field(form: &HtmlForm, settings: &FormLogin) -> Option<String> {
    let control = match &settings.password_field {
        Some(name) => form.controls.iter().find(|control| control.name == *name)?,
        None => form.of_kind(ControlKind::Password).next()?,
    };
    Some(control.name.clone())
}

/// Among the text fields before the password: the first whose name suggests it, or else the nearest.
fn user_field(form: &HtmlForm, password_field: &str) -> Option<String> {
    let before = form.controls.iter().take_while(|control| control.name != password_field);
    let names: Vec<&String> =
        before.filter(|control| control.kind == ControlKind::Text).map(|control| &control.name).collect();
    let hinted = USER_FIELD_HINTS.iter().find_map(|hint| names.iter().find(|name| name.to_lowercase().contains(hint)));
    hinted.or(names.last()).map(|name| (*name).clone())
}

fn set(values: &mut Vec<(String, String)>, name: &str, value: &str) {
    match values.iter_mut().find(|(own, _)| own == name) {
        Some((_, own)) => value.clone_into(own),
        None => values.push((name.to_owned(), value.to_owned())),
    }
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
        let path = crate::config::PagePath::new("/login".to_owned());
        FormLogin { path, user_field: None, password_field: None, fields: Default::default() }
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
                assert_eq!(LoginForm::find(&page(&html), &settings()).unwrap().password_field, "pass", "{html}");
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
        ] {
            assert_eq!(form.is_on(&page(&html)), is_login, "{html}");
        }
    }
}
