//! The page for a form that an app has not saved.

use axum::response::Response;
use http::StatusCode;

use super::Locale;
use super::ui::builder::{Block, Link, PageBuilder};
use super::ui::form::Form;

/// It is shown on the app's own host.
pub struct UnsavedPage {
    pub locale: Locale,
    /// The key of the message that says why.
    pub cause: &'static str,
    pub may_work_again: bool,
    /// It can be sent again.
    pub is_kept: bool,
    /// What the form held, by the names of its fields.
    pub texts: Vec<(String, String)>,
    pub start_page: String,
}

impl UnsavedPage {
    pub fn show(self) -> Response {
        let locale = self.locale;
        let mut page = PageBuilder::new(locale, locale.say("unsaved-title"));
        page.status = StatusCode::CONFLICT;
        page.add(Block::Problem(locale.say(self.cause)));
        let button =
            |key, decision| Form { button: Some(locale.say(key)), ..Form::default() }.with("decision", decision);
        if self.is_kept && self.may_work_again {
            page.add(Block::Form(button("send-again", "allow")));
        }
        if self.texts.is_empty() {
            page.text("unsaved-go-back");
        } else {
            page.text("unsaved-texts");
            page.add(Block::Texts(self.texts));
        }
        if self.is_kept {
            page.add(Block::Form(button("discard", "deny").styled("quiet")));
        }
        page.add(Block::Links(vec![Link { text: locale.say("back-to-app"), address: self.start_page, marked: false }]));
        page.render()
    }
}
