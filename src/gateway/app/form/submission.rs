//! Chooses a page's login form, and fills it in as a browser would.

use std::borrow::Cow;

use encoding_rs::Encoding;
use secrecy::ExposeSecret;

use super::html::{Form, Kind, Page};
use crate::config::FormLogin;
use crate::store::Credential;
use crate::token;

/// Parts of the names that apps give to the field for the user's name.
const USER_FIELD_HINTS: [&str; 5] = ["user", "login", "mail", "name", "account"];

/// A login form, with the fields that the login goes into.
pub struct LoginForm {
    pub form: Form,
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

impl LoginForm {
    /// A form for new users or new passwords asks for more, so the one with the fewest fields is taken.
    pub fn find(page: &Page, settings: &FormLogin) -> Option<Self> {
        let candidates = page.forms.iter().filter_map(|form| Some((form, password_field(form, settings)?)));
        let (form, password_field) = candidates
            .min_by_key(|(form, _)| (form.of_kind(Kind::Password).count(), form.of_kind(Kind::Text).count()))?;
        let accepted = form.accept_charset.split([' ', ',']).find_map(|label| Encoding::for_label(label.as_bytes()));
        Some(Self {
            user_field: settings.user_field.clone().or_else(|| user_field(form, &password_field)),
            password_field,
            encoding: accepted.unwrap_or(page.encoding),
            form: form.clone(),
        })
    }

    /// Whether `page` asks for this login again. It may have gained a field, such as a CAPTCHA.
    pub fn is_on(&self, page: &Page) -> bool {
        page.forms.iter().any(|form| {
            let has_field =
                form.controls.iter().any(|control| control.name == self.password_field && control.kind != Kind::Hidden);
            has_field && form.of_kind(Kind::Password).count() <= self.form.of_kind(Kind::Password).count()
        })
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

    /// The form's own values, with its first button as the one that is pressed, and then those of `fields`.
    fn values(&self, settings: &FormLogin) -> Vec<(String, String)> {
        let mut values = Vec::new();
        let mut is_pressed = false;
        for control in &self.form.controls {
            if control.kind == Kind::Submit && std::mem::replace(&mut is_pressed, true) {
                continue;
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

fn password_field(form: &Form, settings: &FormLogin) -> Option<String> {
    let control = match &settings.password_field {
        Some(name) => form.controls.iter().find(|control| control.name == *name)?,
        None => form.of_kind(Kind::Password).next()?,
    };
    Some(control.name.clone())
}

/// Among the text fields before the password: the first whose name suggests it, or else the nearest.
fn user_field(form: &Form, password_field: &str) -> Option<String> {
    let before = form.controls.iter().take_while(|control| control.name != password_field);
    let names: Vec<&String> =
        before.filter(|control| control.kind == Kind::Text).map(|control| &control.name).collect();
    let hinted = USER_FIELD_HINTS.iter().find_map(|hint| names.iter().find(|name| name.to_lowercase().contains(hint)));
    hinted.or(names.last()).map(|name| (*name).clone())
}

fn set(values: &mut Vec<(String, String)>, name: &str, value: &str) {
    match values.iter_mut().find(|(own, _)| own == name) {
        Some((_, own)) => value.clone_into(own),
        None => values.push((name.to_owned(), value.to_owned())),
    }
}
