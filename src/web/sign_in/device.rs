//! `/device`: where a user types the code that a device shows.

use askama::Template;
use axum::response::Response;
use http::StatusCode;

use super::steps::resume_by_get;
use crate::oidc::CodeRefusal;
use crate::telemetry::Reason;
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

pub async fn show(request: RequestContext) -> Response {
    ask(&request, StatusCode::OK, None)
}

pub async fn submit(request: RequestContext) -> Response {
    if let Some(problem) = request.csrf_problem() {
        return ask(&request, StatusCode::FORBIDDEN, Some(problem));
    }
    let typed = request.params().get("user_code").unwrap_or_default();
    match request
        .provider()
        .device_flow(typed, &request.web.throttles.device_guesses, request.client, request.now)
        .await
    {
        Ok(Ok(flow)) => resume_by_get(&request, &flow.widen()),
        Ok(Err(CodeRefusal::Unknown)) => Reason::new("the device's code is unknown, used or expired").given_for(ask(
            &request,
            StatusCode::BAD_REQUEST,
            Some("device-unknown"),
        )),
        Ok(Err(CodeRefusal::TooManyGuesses)) => Reason::new("this address has typed too many wrong device codes")
            .given_for(ask(&request, StatusCode::TOO_MANY_REQUESTS, Some("device-throttled"))),
        Err(_) => Notice::failure().show(Locale::of(&request.headers)),
    }
}

fn ask(request: &RequestContext, status: StatusCode, problem: Option<&'static str>) -> Response {
    let locale = Locale::of(&request.headers);
    let user_code = request.params().get("user_code").unwrap_or_default();
    request.with_form(|csrf| {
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
