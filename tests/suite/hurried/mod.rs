//! People who click twice, reload, go Back, and share a browser.

mod receipts;
mod sharing;
mod unsaved;
mod walk;

use http::Method;

use crate::harness::{Browser, Form, Page};

/// What tells a browser's own window from a program.
const WINDOW: (&str, &str) = ("upgrade-insecure-requests", "1");

/// Posts a form as a browser's window does, and follows no redirect.
async fn submit_in_window(browser: &Browser, form: &Form, values: &[(&str, &str)]) -> Page {
    let untouched = form.fields.iter().filter(|(name, _)| values.iter().all(|(given, _)| given != name));
    let fields =
        Vec::from_iter(untouched.map(|(name, value)| (name.as_str(), value.as_str())).chain(values.iter().copied()));
    let request = browser.navigation(Method::POST, &form.action).header("origin", &form.origin);
    browser.send(request.header(WINDOW.0, WINDOW.1).form(&fields)).await
}

async fn get_in_window(browser: &Browser, url: &str) -> Page {
    browser.send(browser.navigation(Method::GET, url).header(WINDOW.0, WINDOW.1)).await
}
