//! Pages made of headings, lists and forms. One template shows them all, so labels and errors work alike everywhere.

use askama::Template;
use axum::response::Response;
use http::StatusCode;

use super::page::{self, Allowances, Locale, PASSKEY_SCRIPT};
use crate::web::request::RequestContext;

/// A page that is being put together from blocks.
pub struct PageBuilder {
    pub locale: Locale,
    pub title: String,
    pub status: StatusCode,
    /// A page that has tabs is laid out wide.
    pub tabs: Vec<Link>,
    /// Goes into every form that posts.
    pub hidden: Vec<(&'static str, String)>,
    pub blocks: Vec<Block>,
}

/// One part of a page.
pub enum Block {
    Heading(String),
    Text(String),
    Done(String),
    Problem(String),
    Facts(Vec<(String, String)>),
    Items(Vec<Item>),
    Form(Form),
    /// Shown once, to be copied.
    Secrets(Vec<String>),
    /// A `data:` URL and its description.
    Picture(String, String),
    Links(Vec<Link>),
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
    pub badges: Vec<String>,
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
    pub hidden: Vec<(&'static str, String)>,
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
        Self { locale, title, status: StatusCode::OK, tabs: Vec::new(), hidden: Vec::new(), blocks: Vec::new() }
    }

    pub fn add(&mut self, block: Block) {
        self.blocks.push(block);
    }

    pub fn heading(&mut self, key: &str) {
        self.add(Block::Heading(self.locale.say(key)));
    }

    pub fn text(&mut self, key: &str) {
        self.add(Block::Text(self.locale.say(key)));
    }

    /// A list, or the message `when_empty`.
    pub fn items(&mut self, items: Vec<Item>, when_empty: &str) {
        if items.is_empty() { self.text(when_empty) } else { self.add(Block::Items(items)) }
    }

    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        self.blocks.iter().filter_map(|block| if let Block::Form(form) = block { Some(form) } else { None })
    }

    /// Shows a page of the provider's, whose forms get its CSRF token.
    pub fn show(mut self, request: &RequestContext) -> Response {
        request.with_form(|csrf| {
            self.hidden.push(csrf);
            self.render()
        })
    }

    pub fn render(&self) -> Response {
        let allowances = Allowances { script: self.has_passkey().then_some(PASSKEY_SCRIPT), ..Allowances::default() };
        let template = BlocksPage { locale: self.locale, title: &self.title, builder: self };
        page::render(self.status, &template, &allowances)
    }

    fn has_passkey(&self) -> bool {
        self.forms().any(|form| form.passkey.is_some())
    }
}

impl Form {
    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.hidden.push((name, value.into()));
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
