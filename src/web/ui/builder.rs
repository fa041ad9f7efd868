//! Pages made of headings, lists and forms. One template shows them all, so labels and errors work alike everywhere.

use askama::Template;
use axum::response::Response;
use http::StatusCode;

use super::form::Form;
use super::page::{self, Allowances, HELPERS_SCRIPT, Locale, PASSKEY_SCRIPT, WIDE_STYLE};
use super::table::{Badge, Chart, Figure, Table, Tile};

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
    /// It is on the way to a deep link.
    pub carries_fragment: bool,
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
    /// What a user has typed, each text with the name of its field.
    Texts(Vec<(String, String)>),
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
            carries_fragment: false,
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

    pub fn render(&self) -> Response {
        let allowances = Allowances {
            script: self.script(),
            carries_fragment: self.carries_fragment,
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
