//! Browsers and clients as they really behave: sibling hosts, service workers, frames, Office and shared computers.
//!
//! One store is enough: these are about another program.

mod clients;
mod frames;
mod hsts;
mod remember;
mod siblings;
mod workers;

use crate::harness::{Chromium, with_query};

/// On the same site as `{app}`, under HTTPS.
const SIBLING: &str = "https://api.wiki.test:{port}";

/// The URL at which the mock app serves `html`.
fn page(url: &str, html: &str) -> String {
    with_query(url, &[("html", html)])
}

/// The status and the text that a script of the current page gets, or the error.
async fn fetch(chromium: &Chromium, url: &str, options: &str) -> String {
    let script = format!(
        "return fetch({url:?}, {{ credentials: 'include', {options} }})
            .then(async (response) => `${{response.status}} ${{await response.text()}}`, String)"
    );
    chromium.script(&script).await.as_str().unwrap().trim().to_owned()
}
