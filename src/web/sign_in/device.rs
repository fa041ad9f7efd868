//! `/device`: where a user types the code that a device shows.

use askama::Template;
use axum::response::Response;
use http::StatusCode;

use super::authorize::resume_by_get;
use crate::oidc::CodeRefusal;
use crate::web::Notice;
use crate::web::request::Visit;
use crate::web::ui::page::{self, Allowances, Look};

#[derive(Template)]
#[template(path = "device.html")]
struct DevicePage<'a> {
    look: Look,
    title: String,
    problem: Option<String>,
    hidden: [(&'static str, String); 1],
    user_code: &'a str,
}

pub async fn show(visit: Visit) -> Response {
    ask(&visit, StatusCode::OK, None)
}

pub async fn submit(visit: Visit) -> Response {
    if let Some(problem) = visit.forgery() {
        return ask(&visit, StatusCode::FORBIDDEN, Some(problem));
    }
    let typed = visit.params().get("user_code").unwrap_or_default();
    match visit.provider().device_flow(typed, &visit.web.rationed.device_guesses, visit.client, visit.now).await {
        Ok(Ok(flow)) => resume_by_get(&visit, &flow),
        Ok(Err(CodeRefusal::Unknown)) => ask(&visit, StatusCode::BAD_REQUEST, Some("device-unknown")),
        Ok(Err(CodeRefusal::TooManyGuesses)) => ask(&visit, StatusCode::TOO_MANY_REQUESTS, Some("device-throttled")),
        Err(_) => Notice::failure().show(Look::of(&visit.headers)),
    }
}

fn ask(visit: &Visit, status: StatusCode, problem: Option<&'static str>) -> Response {
    let (look, user_code) = (Look::of(&visit.headers), visit.params().get("user_code").unwrap_or_default());
    visit.with_form(|csrf| {
        let page = DevicePage {
            look,
            title: look.say("device-title"),
            problem: problem.map(|key| look.say(key)),
            hidden: [csrf],
            user_code,
        };
        page::render(status, &page, &Allowances::default())
    })
}
