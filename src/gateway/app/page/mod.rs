//! Reads an app's HTML page as a browser with no scripts would.

mod controls;
pub mod glance;
mod hiding;
mod reader;
mod tree;

use encoding_rs::{Encoding, WINDOWS_1252};
use memchr::memmem;
use url::Url;

pub use controls::{Control, ControlKind, Destination};

use crate::config::{Origin, PagePath};
use crate::gateway::rewrite::urls::UrlMapping;
use crate::gateway::wire::fields::Fields;

/// Each link is resolved into a copy of the page's base, so a long base would cost its length for every link.
const MAX_BASE_BYTES: usize = 512;
/// A page that says more than this is meant to be read, whatever its scripts may do.
const MAX_PASSING_TEXT_BYTES: usize = 300;
const MAX_PASSING_MILLIS: u32 = 5000;

/// What guichet needs to know of an HTML page.
pub struct HtmlPage {
    pub encoding: &'static Encoding,
    /// What `<base>` says that relative URLs start from.
    pub base: Option<String>,
    pub forms: Vec<HtmlForm>,
    /// The controls that belong to no form. Only a script can send them.
    pub formless: HtmlForm,
    pub links: Vec<Link>,
    /// Where `<meta http-equiv="refresh">` leads.
    pub refresh: Option<String>,
    /// The scripts that stand in the page.
    pub scripts: Vec<String>,
    pub script_urls: Vec<String>,
    pub style_urls: Vec<String>,
    /// What a user sees, with a line for each block.
    pub text: String,
}

/// A `<form>`.
#[derive(Clone, Default)]
pub struct HtmlForm {
    pub destination: Destination,
    pub accept_charset: String,
    /// It has `onsubmit`.
    pub has_script: bool,
    pub controls: Vec<Control>,
    /// What may say what it is for: its id, its name and its classes, the text of its buttons, and `autocomplete`.
    pub labels: String,
}

/// An `<a>`.
pub struct Link {
    pub url: String,
    pub label: String,
}

impl HtmlPage {
    /// The character set is that of a byte-order mark, of `Content-Type` or of `<meta>`, and else Windows-1252.
    pub fn parse(fields: &Fields, body: &[u8]) -> Self {
        let in_header = fields.get("content-type").and_then(|value| charset_in(value.as_bytes()));
        let given = Encoding::for_bom(body).map(|(encoding, _)| encoding).or(in_header);
        let encoding = given.unwrap_or(WINDOWS_1252);
        let tree = tree::parse(&encoding.decode(body).0);
        let declared = || reader::elements(&tree).find_map(|(_, element)| declared_encoding(element));
        match given.or_else(declared) {
            Some(declared) if declared != encoding => reader::read(&tree::parse(&declared.decode(body).0), declared),
            _ => reader::read(&tree, encoding),
        }
    }

    pub fn empty(encoding: &'static Encoding) -> Self {
        Self {
            encoding,
            base: None,
            forms: Vec::new(),
            formless: HtmlForm::default(),
            links: Vec::new(),
            refresh: None,
            scripts: Vec::new(),
            script_urls: Vec::new(),
            style_urls: Vec::new(),
            text: String::new(),
        }
    }

    /// Its forms, and then the controls that belong to none.
    pub fn all_forms(&self) -> impl Iterator<Item = &HtmlForm> {
        self.forms.iter().chain([&self.formless])
    }

    /// Whether it asks for a password, in a form or outside one, and not for a new one.
    pub fn has_password_field(&self) -> bool {
        let mut forms = self.all_forms();
        forms.any(|form| {
            form.of_kind(ControlKind::Password).next().is_some() && !super::words::is_for_new_password(form)
        })
    }

    /// Whether a user sees `text` on this page, or `source`, which it was read from, has that.
    pub fn says(&self, source: &[u8], text: &str) -> bool {
        let spaced = Vec::from_iter(text.split_whitespace()).join(" ");
        memmem::find(source, text.as_bytes()).is_some() || self.text.replace('\n', " ").contains(&spaced)
    }

    /// Where the script of a page that is only on the way to another sends the browser.
    pub fn script_destination(&self) -> Option<String> {
        if !self.forms.is_empty() || self.text.len() > MAX_PASSING_TEXT_BYTES {
            return None;
        }
        let mentions = self
            .scripts
            .iter()
            .filter(|script| runs_at_once(script))
            .flat_map(|script| script.split("location").skip(1));
        mentions.filter_map(assigned_url).next()
    }

    /// Whether this page, which is at `url`, links to the public page `wanted`.
    pub fn links_to(&self, wanted: &PagePath, url: &Url, mapping: &UrlMapping) -> bool {
        self.has_link(|_| true, wanted, url, mapping)
    }

    /// The same for the links that `counts`.
    pub fn has_link(&self, counts: fn(&Link) -> bool, wanted: &PagePath, url: &Url, mapping: &UrlMapping) -> bool {
        let is_wanted =
            |link: &Url| wanted.matches(link.path(), link.query()) && Origin::of(link).as_ref() == Some(mapping.public);
        // A link to the login page with an action added is often the way out, not in.
        let is_logout = |link: &Url| {
            let app_path = mapping.route.mount.app_path(link.path());
            mapping.route.logout_paths.iter().any(|logout| logout.matches(&app_path, link.query()))
        };
        let Some(base) = mapping.resolve_in_page("", url, self.base.as_deref()) else { return false };
        let Some((base, is_whole)) = shortened(base) else { return false };
        let usable = self
            .links
            .iter()
            .filter(|link| counts(link))
            .map(|link| &link.url)
            .filter(|link| is_whole || link.starts_with('/') || link.contains("://"));
        let mut links = usable.filter_map(|link| mapping.resolve(link, &base));
        links.any(|link| is_wanted(&link) && !is_logout(&link))
    }
}

impl HtmlForm {
    /// As it is written.
    pub fn action(&self) -> &str {
        self.destination.action.as_deref().unwrap_or_default()
    }

    pub fn of_kind(&self, kind: ControlKind) -> impl Iterator<Item = &Control> {
        self.controls.iter().filter(move |control| control.kind == kind)
    }

    /// How many elements hide the field that shows best, of those that a user types in.
    pub fn hiddenness(&self) -> usize {
        self.typed().map(|control| control.hiddenness).min().unwrap_or_default()
    }

    /// The fields of one kind that are no decoys.
    pub fn shown(&self, kind: ControlKind) -> impl Iterator<Item = &Control> {
        let least = self.hiddenness();
        self.of_kind(kind).filter(move |control| control.hiddenness == least)
    }

    /// The names of the fields that a user types in. They tell a login form from one that creates a user.
    pub fn signature(&self) -> String {
        Vec::from_iter(self.typed().map(|control| control.name.as_str()).filter(|name| !name.is_empty())).join(" ")
    }

    fn typed(&self) -> impl Iterator<Item = &Control> {
        self.controls.iter().filter(|control| matches!(control.kind, ControlKind::Text | ControlKind::Password))
    }
}

/// What stands in a function or under a condition may never run, and a long timer ends an idle session.
fn runs_at_once(script: &str) -> bool {
    let mut words = script.split(|letter: char| !letter.is_ascii_alphanumeric());
    let is_conditional = script.contains("&&") || script.contains("||") || words.any(|word| word == "if");
    let delay = script.rsplit(',').next().and_then(|last| last.split(')').next()?.trim().parse::<u32>().ok());
    let is_soon = script.contains("setTimeout(") && delay.is_some_and(|millis| millis <= MAX_PASSING_MILLIS);
    !is_conditional && (is_soon || !(script.contains('{') || script.contains("setTimeout(")))
}

/// `code` follows `location`, as in `location.href = "/"` or `location.replace('/')`.
fn assigned_url(code: &str) -> Option<String> {
    let openings = [".href", ".replace", ".assign", ""];
    let rest = openings.iter().find_map(|opening| code.strip_prefix(opening))?;
    let mut letters = rest.trim_start().strip_prefix(['=', '('])?.trim_start().chars();
    let quote = letters.next().filter(|quote| matches!(quote, '"' | '\''))?;
    let (url, _) = letters.as_str().split_once(quote)?;
    Some(url.replace("\\/", "/"))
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

/// A page that can be read as ASCII is not in UTF-16, whatever it says.
fn declared_encoding(element: &tree::Element) -> Option<&'static Encoding> {
    let encoding = match element.get("charset") {
        _ if element.tag() != "meta" => None,
        Some(label) => Encoding::for_label(label.as_bytes()),
        None if element.text("http-equiv").eq_ignore_ascii_case("content-type") => {
            charset_in(element.text("content").as_bytes())
        }
        None => None,
    };
    encoding.map(Encoding::output_encoding)
}

fn charset_in(text: &[u8]) -> Option<&'static Encoding> {
    let text = text.to_ascii_lowercase();
    let after = text.get(memmem::find(&text, b"charset")? + "charset".len()..)?;
    let mut words = after.split(|byte| b"=\"'; ".contains(byte));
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
        assert_eq!((form.action(), form.signature().as_str()), ("a?b=1&c=2", "user pass"));
    }

    #[test]
    fn a_script_leads_on_only_from_a_page_that_has_nothing_else() {
        let destination = |html: &str| HtmlPage::parse(&Fields::default(), html.as_bytes()).script_destination();
        assert_eq!(destination("<script>top.location.href = '\\/a?b'</script>Wait").as_deref(), Some("/a?b"));
        assert_eq!(destination("<script>location.replace(\"/c\")</script>").as_deref(), Some("/c"));
        assert_eq!(destination("<script>function leave() { location = '/out' }</script>"), None);
        assert_eq!(destination("<script>if (!window.user) location = '/login'</script>"), None);
        assert_eq!(destination("<script>setTimeout(() => location = '/idle', 1800000)</script>"), None);
        assert_eq!(
            destination("<script>setTimeout(function() { location = '/d' }, 500);</script>").as_deref(),
            Some("/d")
        );
        assert_eq!(destination("<form></form><script>location = '/a'</script>"), None);
    }

    #[test]
    fn a_page_that_would_cost_its_square_is_read_only_in_part() {
        let attributes = String::from_iter((0..40_000).map(|number| format!(" a{}", number % 2)));
        for (costly, forms) in [("<div>".repeat(100), 2), ("<div>".repeat(50_000), 1), (format!("<p{attributes}>"), 1)]
        {
            let page = HtmlPage::parse(&Fields::default(), format!("<form></form>{costly}<form></form>").as_bytes());
            assert_eq!(page.forms.len(), forms);
        }
    }
}
