//! Finds the forms and the links of a page. lol_html does the parsing.

use std::cell::RefCell;
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use lol_html::html_content::{Element, EndTag};
use lol_html::{HtmlRewriter, Settings, element, text};
use url::Url;

use crate::config::{Origin, PagePath};
use crate::gateway::rewrite::urls::UrlMapping;
use crate::gateway::wire::fields::Fields;

/// Browsers look for `<meta charset>` only this far.
const CHARSET_SEARCH_BYTES: usize = 1024;
/// Each link is resolved into a copy of the page's base, so a long base would cost its length for every link.
const MAX_BASE_BYTES: usize = 512;

/// What guichet needs to know of an HTML page.
pub struct HtmlPage {
    pub encoding: &'static Encoding,
    /// What `<base>` says that relative URLs start from.
    pub base: Option<String>,
    pub forms: Vec<HtmlForm>,
    pub links: Vec<String>,
    /// Where `<meta http-equiv="refresh">` leads.
    pub refresh: Option<String>,
}

/// A `<form>`, with its attributes as they are written.
#[derive(Clone, Default)]
pub struct HtmlForm {
    pub action: String,
    pub method: String,
    pub enctype: String,
    pub accept_charset: String,
    pub controls: Vec<Control>,
    /// What may say what it is for: its id, its name and its classes, the text of its buttons, and `autocomplete`.
    pub labels: String,
}

/// A control that is not disabled. Only a button may lack a name.
#[derive(Clone)]
pub struct Control {
    pub kind: ControlKind,
    pub name: String,
    /// What a browser would send if the user touched nothing. `None` for a box that is not ticked.
    pub value: Option<String>,
}

/// The kinds of control that signing in tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ControlKind {
    Hidden,
    Text,
    Password,
    Submit,
    /// A button that sends where it was clicked.
    Image,
    Other,
}

#[derive(Default)]
struct Builder {
    base: Option<String>,
    forms: Vec<HtmlForm>,
    links: Vec<String>,
    refresh: Option<String>,
    is_in_form: bool,
    /// The `<select>` or `<textarea>` that is open is the form's last control.
    is_in_control: bool,
    /// The text that follows is that control's value.
    takes_text: bool,
}

impl HtmlPage {
    pub fn parse(fields: &Fields, body: &[u8]) -> Self {
        let (text, encoding, _) = encoding_of(fields, body).decode(body);
        let builder = Rc::new(RefCell::new(Builder::default()));
        let settings = Settings::new()
            .with_strict(false)
            .append_element_content_handler(element!("*", |element| {
                builder.borrow_mut().open(element);
                if element.tag_name() == "form" {
                    let builder = builder.clone();
                    // Old pages open a form in one table cell and close it in another. Only `</form>` ends it.
                    let _ = element.on_end_tag(Box::new(move |end: &mut EndTag| {
                        builder.borrow_mut().is_in_form &= end.name() != "form";
                        Ok(())
                    }));
                }
                Ok(())
            }))
            .append_element_content_handler(text!("option, textarea", |chunk| {
                builder.borrow_mut().add_text(chunk.as_str());
                Ok(())
            }))
            .append_element_content_handler(text!("button", |chunk| {
                builder.borrow_mut().add_label(chunk.as_str());
                Ok(())
            }));
        let mut parser = HtmlRewriter::new(settings, |_: &[u8]| {});
        // The handlers never fail, and what was found before any other error still counts.
        if parser.write(text.as_bytes()).is_ok() {
            let _ = parser.end();
        }
        let Builder { base, forms, links, refresh, .. } = builder.take();
        Self { encoding, base, forms, links, refresh }
    }

    /// Whether this page, which is at `url`, links to the public page `wanted`.
    pub fn links_to(&self, wanted: &PagePath, url: &Url, mapping: &UrlMapping) -> bool {
        let is_wanted =
            |link: &Url| wanted.matches(link.path(), link.query()) && Origin::of(link).as_ref() == Some(mapping.public);
        // A link to the login page with an action added is often the way out, not in.
        let is_logout = |link: &Url| {
            let app_path = mapping.route.mount.app_path(link.path());
            mapping.route.logout_paths.iter().any(|logout| logout.matches(&app_path, link.query()))
        };
        let Some(base) = mapping.resolve_in_page("", url, self.base.as_deref()) else { return false };
        let Some((base, is_whole)) = shortened(base) else { return false };
        let usable = self.links.iter().filter(|link| is_whole || link.starts_with('/') || link.contains("://"));
        let mut links = usable.filter_map(|link| mapping.resolve(link, &base));
        links.any(|link| is_wanted(&link) && !is_logout(&link))
    }
}

impl ControlKind {
    pub fn is_button(self) -> bool {
        matches!(self, Self::Submit | Self::Image)
    }
}

impl HtmlForm {
    pub fn of_kind(&self, kind: ControlKind) -> impl Iterator<Item = &Control> {
        self.controls.iter().filter(move |control| control.kind == kind)
    }

    /// The names of the fields that a user types in. They tell a login form from one that creates a user.
    pub fn signature(&self) -> String {
        let typed =
            self.controls.iter().filter(|control| matches!(control.kind, ControlKind::Text | ControlKind::Password));
        Vec::from_iter(typed.map(|control| control.name.as_str())).join(" ")
    }
}

impl Builder {
    fn open(&mut self, element: &Element) {
        let attribute =
            |name: &str| element.get_attribute(name).map(|value| htmlize::unescape_attribute(value).into_owned());
        let tag = element.tag_name();
        self.takes_text = false;
        match tag.as_str() {
            "a" => self.links.extend(attribute("href")),
            "base" if self.base.is_none() => self.base = attribute("href"),
            "meta" if attribute("http-equiv").is_some_and(|name| name.eq_ignore_ascii_case("refresh")) => {
                self.refresh = attribute("content");
            }
            "form" => {
                self.is_in_form = true;
                self.forms.push(HtmlForm {
                    action: attribute("action").unwrap_or_default(),
                    method: attribute("method").unwrap_or_default(),
                    enctype: attribute("enctype").unwrap_or_default(),
                    accept_charset: attribute("accept-charset").unwrap_or_default(),
                    controls: Vec::new(),
                    labels: ["id", "name", "class"].map(|name| attribute(name).unwrap_or_default()).join(" "),
                });
            }
            "option" => self.open_option(attribute("value"), element.has_attribute("selected")),
            "input" | "button" | "select" | "textarea" => {
                self.is_in_control = false;
                let name = attribute("name").unwrap_or_default();
                if !self.is_in_form || element.has_attribute("disabled") {
                    return;
                }
                let kind = attribute("type").unwrap_or_default().to_ascii_lowercase();
                let label = if kind == "submit" { attribute("value") } else { attribute("autocomplete") };
                self.add_label(&format!(" {} ", label.unwrap_or_default()));
                self.add_control(&tag, &kind, name, attribute("value"), element.has_attribute("checked"));
            }
            _ => {}
        }
    }

    fn add_control(&mut self, tag: &str, kind: &str, name: String, value: Option<String>, is_checked: bool) {
        let (kind, value) = match (tag, kind) {
            ("select", _) => (ControlKind::Other, None),
            ("textarea", _) => (ControlKind::Other, Some(String::new())),
            (_, "button" | "reset" | "file") => return,
            (_, "image") => (ControlKind::Image, value),
            ("button", _) | (_, "submit") => (ControlKind::Submit, Some(value.unwrap_or_default())),
            (_, "checkbox" | "radio") => {
                (ControlKind::Other, is_checked.then(|| value.unwrap_or_else(|| "on".to_owned())))
            }
            (_, "hidden") => (ControlKind::Hidden, Some(value.unwrap_or_default())),
            (_, "password") => (ControlKind::Password, Some(value.unwrap_or_default())),
            _ => (ControlKind::Text, Some(value.unwrap_or_default())),
        };
        if name.is_empty() && !kind.is_button() {
            return;
        }
        self.is_in_control = matches!(tag, "select" | "textarea");
        self.takes_text = tag == "textarea";
        if let Some(form) = self.forms.last_mut() {
            form.controls.push(Control { kind, name, value });
        }
    }

    /// A `<select>` sends its selected option, or else its first. An option with no value sends its text.
    fn open_option(&mut self, value: Option<String>, is_selected: bool) {
        let takes_text = value.is_none();
        if let Some(select) = self.open_control()
            && (is_selected || select.value.is_none())
        {
            select.value = Some(value.unwrap_or_default());
            self.takes_text = takes_text;
        }
    }

    fn add_label(&mut self, text: &str) {
        if let Some(form) = self.forms.last_mut().filter(|_| self.is_in_form) {
            form.labels.push_str(text);
        }
    }

    fn add_text(&mut self, text: &str) {
        if self.takes_text
            && let Some(Control { value: Some(value), .. }) = self.open_control()
        {
            value.push_str(htmlize::unescape(text).trim());
        }
    }

    fn open_control(&mut self) -> Option<&mut Control> {
        if !self.is_in_control {
            return None;
        }
        self.forms.last_mut()?.controls.last_mut()
    }
}

/// `base` within [`MAX_BASE_BYTES`], and whether it has kept its path.
fn shortened(mut base: Url) -> Option<(Url, bool)> {
    let is_short = |url: &Url| url.as_str().len() <= MAX_BASE_BYTES;
    if !is_short(&base) {
        base.set_query(None);
    }
    if is_short(&base) {
        return Some((base, true));
    }
    base.set_path("/");
    is_short(&base).then_some((base, false))
}

pub fn is_html(fields: &Fields) -> bool {
    matches!(fields.media_type().as_str(), "text/html" | "application/xhtml+xml")
}

/// What `Content-Type` says, or else `<meta>`. With neither, browsers assume Windows-1252 unless it is valid UTF-8.
fn encoding_of(fields: &Fields, body: &[u8]) -> &'static Encoding {
    let in_header = fields.get("content-type").and_then(|value| charset_in(value.as_bytes()));
    let in_page = || charset_in(body.get(..CHARSET_SEARCH_BYTES).unwrap_or(body));
    let guess = || if !body.is_ascii() && std::str::from_utf8(body).is_ok() { UTF_8 } else { WINDOWS_1252 };
    in_header.or_else(in_page).unwrap_or_else(guess)
}

fn charset_in(text: &[u8]) -> Option<&'static Encoding> {
    let text = text.to_ascii_lowercase();
    let after = text.get(memchr::memmem::find(&text, b"charset=")? + "charset=".len()..)?;
    let mut words = after.split(|byte| b"\"'; />".contains(byte));
    Encoding::for_label(words.find(|word| !word.is_empty())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_base_loses_its_query_and_then_its_path() {
        let long = "a".repeat(MAX_BASE_BYTES);
        let short = |base: String| shortened(base.parse().unwrap()).map(|(url, is_whole)| (url.to_string(), is_whole));
        assert_eq!(short("https://a.test/b?c".to_owned()), Some(("https://a.test/b?c".to_owned(), true)));
        assert_eq!(short(format!("https://a.test/b?{long}")), Some(("https://a.test/b".to_owned(), true)));
        assert_eq!(short(format!("https://a.test/{long}")), Some(("https://a.test/".to_owned(), false)));
        assert_eq!(short(format!("https://{long}@a.test/")), None);
    }

    #[test]
    fn a_form_has_the_values_that_a_browser_would_send() {
        let html = b"<meta charset=latin1><input name=before><table><tr><td><FORM action='a?b=1&amp;c=2'></td><td>\
            <input type=hidden name=token value='caf\xe9&#43;'><input name=user><input type=PASSWORD name=pass>\
            <input type=checkbox name=no><input type=checkbox name=yes checked><input name=off disabled>\
            <select name=first><option>one<option>two</select>\
            <select name=chosen><option value=1><option value=2 selected></select>\
            <script>'<input name=script>'</script><button name=go value=in>Go</button></table>";
        let page = HtmlPage::parse(&Fields::default(), html);
        let [form] = page.forms.as_slice() else { panic!("one form") };
        let sent =
            form.controls.iter().filter_map(|control| Some(format!("{}={}", control.name, control.value.as_ref()?)));
        assert_eq!(Vec::from_iter(sent).join("&"), "token=café+&user=&pass=&yes=on&first=one&chosen=2&go=in");
        assert_eq!((form.action.as_str(), form.signature().as_str()), ("a?b=1&c=2", "user pass"));
    }
}
