//! Chromium's console, where it reports failed requests and the errors of scripts.

use fantoccini::wd::WebDriverCompatibleCommand;
use url::Url;

use crate::harness::Chromium;

#[derive(Debug)]
struct TakeLog;

impl WebDriverCompatibleCommand for TakeLog {
    fn endpoint(&self, base: &Url, session: Option<&str>) -> Result<Url, url::ParseError> {
        base.join(&format!("session/{}/se/log", session.unwrap()))
    }

    fn method_and_body(&self, _: &Url) -> (http::Method, Option<String>) {
        (http::Method::POST, Some(r#"{"type": "browser"}"#.to_owned()))
    }
}

/// The errors since the last call, on any page.
pub async fn take_errors(chromium: &Chromium) -> Vec<String> {
    let log = chromium.driver.issue_cmd(TakeLog).await.unwrap();
    let errors = log.as_array().unwrap().iter().filter(|entry| entry["level"] == "SEVERE");
    errors.map(|entry| entry["message"].as_str().unwrap().to_owned()).collect()
}
