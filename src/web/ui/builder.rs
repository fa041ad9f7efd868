//! Pages made of headings, lists and forms. One template shows them all, so labels and errors work alike everywhere.

use askama::Template;
use axum::response::Response;
use http::StatusCode;

use super::page::{self, Allowances, HELPERS_SCRIPT, Locale, PASSKEY_SCRIPT, WIDE_STYLE};
use super::table::{Badge, Chart, Figure, Table, Tile};
use crate::web::request::RequestContext;

/// A page that is being put together from blocks.
pub struct PageBuilder {
    pub locale: Locale,
    pub title: String,
    pub status: StatusCode,
    /// A page that has one is laid out wide.
    pub shell: Option<Shell>,
    /// Beside the title of a wide page.
    pub badges: Vec<Badge>,
    pub actions: Vec<Link>,
    /// The rows of its table that are shown ticked.
    pub ticked: Vec<String>,
    /// Goes into every form that posts.
    pub hidden: Vec<(&'static str, String)>,
    pub blocks: Vec<Block>,
}

/// The menu around a wide page.
pub struct Shell {
    /// `side-bar` or `top-bar`.
    pub style: &'static str,
    pub tabs: Vec<Tab>,
}

/// One entry of that menu.
pub struct Tab {
    pub link: Link,
    pub icon: &'static str,
    /// A class of the stylesheet.
    pub style: &'static str,
}

/// One part of a page.
pub enum Block {
    /// It begins a section, which has these classes of the stylesheet.
    Heading(String, &'static str),
    Text(String),
    Done(String),
    Problem(String),
    /// Technical lines, in English.
    Details(Vec<String>),
    Facts(Vec<(String, String)>),
    Items(Vec<Item>),
    Form(Form),
    /// Shown once, to be copied.
    Secrets(Vec<String>),
    /// A `data:` URL and its description.
    Picture(String, String),
    Links(Vec<Link>),
    Table(Table),
    Figures(Vec<Figure>),
    Chart(Chart),
    Tiles(Vec<Tile>),
}

/// A link or a tab.
pub struct Link {
    pub text: String,
    pub address: String,
    /// The current tab, or the main one among links.
    pub marked: bool,
}

/// One row of a list.
#[derive(Default)]
pub struct Item {
    pub title: String,
    pub address: Option<String>,
    pub badges: Vec<Badge>,
    pub lines: Vec<String>,
    pub form: Option<Form>,
    pub link: Option<Link>,
}

/// An HTML form.
#[derive(Default)]
pub struct Form {
    /// It is sent by GET.
    pub is_search: bool,
    /// A class of the stylesheet.
    pub style: &'static str,
    /// Checkboxes outside the form name it by this.
    pub id: &'static str,
    pub has_file: bool,
    pub hidden: Vec<(String, String)>,
    pub fields: Vec<Field>,
    pub button: Option<String>,
    pub passkey: Option<PasskeyPrompt>,
}

/// One input of a form, with its label.
#[derive(Default)]
pub struct Field {
    pub name: &'static str,
    pub label: String,
    /// The type of its input, or `select`.
    pub kind: &'static str,
    pub value: String,
    /// Fixed attributes, as HTML.
    pub attributes: &'static str,
    /// Values with their labels.
    pub choices: Vec<(String, String)>,
    pub hint: Option<String>,
    pub problem: Option<String>,
}

/// A button that asks the browser to create or use a passkey.
pub struct PasskeyPrompt {
    /// `create` or `get`.
    pub verb: &'static str,
    pub options: String,
    pub sealed_ceremony: String,
    pub label: String,
}

#[derive(Template)]
#[template(path = "blocks.html")]
struct BlocksPage<'a> {
    locale: Locale,
    title: &'a str,
    builder: &'a PageBuilder,
}

impl PageBuilder {
    pub fn new(locale: Locale, title: String) -> Self {
        Self {
            locale,
            title,
            status: StatusCode::OK,
            shell: None,
            badges: Vec::new(),
            actions: Vec::new(),
            ticked: Vec::new(),
            hidden: Vec::new(),
            blocks: Vec::new(),
        }
    }

    pub fn add(&mut self, block: Block) {
        self.blocks.push(block);
    }

    pub fn heading(&mut self, key: &str) {
        self.add(Block::Heading(self.locale.say(key), "card"));
    }

    /// Begins a section that takes half the width, where there is room for two.
    pub fn half_heading(&mut self, key: &str) {
        self.add(Block::Heading(self.locale.say(key), "card half"));
    }

    /// A table, or the message `when_empty`.
    pub fn table(&mut self, table: Table, when_empty: &str) {
        if table.rows.is_empty() { self.text(when_empty) } else { self.add(Block::Table(table)) }
    }

    pub fn text(&mut self, key: &str) {
        self.add(Block::Text(self.locale.say(key)));
    }

    /// A list, or the message `when_empty`.
    pub fn items(&mut self, items: Vec<Item>, when_empty: &str) {
        if items.is_empty() { self.text(when_empty) } else { self.add(Block::Items(items)) }
    }

    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        self.blocks.iter().filter_map(|block| match block {
            Block::Form(form) => Some(form),
            Block::Table(table) => table.bulk.as_ref(),
            _ => None,
        })
    }

    /// Shows a page of the provider's, whose forms get its CSRF token.
    pub fn show(mut self, request: &RequestContext) -> Response {
        request.with_form(|csrf| {
            self.hidden.push(csrf);
            self.render()
        })
    }

    pub fn render(&self) -> Response {
        let allowances = Allowances {
            script: self.script(),
            style: self.shell.is_some().then_some(WIDE_STYLE),
            ..Allowances::default()
        };
        let template = BlocksPage { locale: self.locale, title: &self.title, builder: self };
        page::render(self.status, &template, &allowances)
    }

    /// No page needs both.
    fn script(&self) -> Option<&'static str> {
        if self.forms().any(|form| form.passkey.is_some()) {
            return Some(PASSKEY_SCRIPT);
        }
        let has_helper = |block: &Block| matches!(block, Block::Secrets(_) | Block::Table(Table { bulk: Some(_), .. }));
        self.blocks.iter().any(has_helper).then_some(HELPERS_SCRIPT)
    }

    /// The blocks from each heading to the next, with the classes of that section.
    fn sections(&self) -> Vec<(&'static str, &[Block])> {
        let sections = self.blocks.chunk_by(|_, next| !matches!(next, Block::Heading(..)));
        sections
            .map(|blocks| (if let Some(Block::Heading(_, style)) = blocks.first() { *style } else { "" }, blocks))
            .collect()
    }
}

impl Form {
    pub fn with(mut self, name: &str, value: impl Into<String>) -> Self {
        self.hidden.push((name.to_owned(), value.into()));
        self
    }

    pub fn styled(self, style: &'static str) -> Self {
        Self { style, ..self }
    }
}

impl Field {
    pub fn attributes(self, attributes: &'static str) -> Self {
        Self { attributes, ..self }
    }

    pub fn hint(self, hint: String) -> Self {
        Self { hint: Some(hint), ..self }
    }

    pub fn choices(self, choices: Vec<(String, String)>) -> Self {
        Self { choices, ..self }
    }
}
