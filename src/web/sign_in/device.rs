//! `/device`: where a user types the code that a device shows.

use askama::Template;
use axum::response::Response;
use http::StatusCode;

use super::authorize::resume_by_get;
use crate::oidc::CodeRefusal;
use crate::web::Notice;
use crate::web::request::RequestContext;
use crate::web::ui::page::{self, Allowances, Locale};

#[derive(Template)]
#[template(path = "device.html")]
struct DevicePage<'a> {
    locale: Locale,
    title: String,
    problem: Option<String>,
    hidden: [(&'static str, String); 1],
    user_code: &'a str,
}

pub async fn show(visit: RequestContext) -> Response {
    ask(&visit, StatusCode::OK, None)
}

pub async fn submit(visit: RequestContext) -> Response {
    if let Some(problem) = visit.forgery() {
        return ask(&visit, StatusCode::FORBIDDEN, Some(problem));
    }
    let typed = visit.params().get("user_code").unwrap_or_default();
    match visit.provider().device_flow(typed, &visit.web.throttles.device_guesses, visit.client, visit.now).await {
        Ok(Ok(flow)) => resume_by_get(&visit, &flow),
        Ok(Err(CodeRefusal::Unknown)) => ask(&visit, StatusCode::BAD_REQUEST, Some("device-unknown")),
        Ok(Err(CodeRefusal::TooManyGuesses)) => ask(&visit, StatusCode::TOO_MANY_REQUESTS, Some("device-throttled")),
        Err(_) => Notice::failure().show(Locale::of(&visit.headers)),
    }
}

fn ask(visit: &RequestContext, status: StatusCode, problem: Option<&'static str>) -> Response {
    let (locale, user_code) = (Locale::of(&visit.headers), visit.params().get("user_code").unwrap_or_default());
    visit.with_form(|csrf| {
        let page = DevicePage {
            locale,
            title: locale.say("device-title"),
            problem: problem.map(|key| locale.say(key)),
            hidden: [csrf],
            user_code,
        };
        page::render(status, &page, &Allowances::default())
    })
}
