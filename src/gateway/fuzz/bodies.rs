//! The scanners of bodies, and the reader of login pages.

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, StatusCode};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use url::Url;

use super::CONFIG;
use crate::config::{FormLogin, PagePath};
use crate::gateway::app::form::posted::PostedForm;
use crate::gateway::app::form::submission::LoginForm;
use crate::gateway::app::http_auth::AppChallenge;
use crate::gateway::app::in_browser::placeholder;
use crate::gateway::app::page::{HtmlPage, glance};
use crate::gateway::app::{leak, words};
use crate::gateway::rewrite::added_script::AddedScript;
use crate::gateway::rewrite::body::head::{Format, Plan};
use crate::gateway::rewrite::body::{self, BodyRewriter};
use crate::gateway::rewrite::urls::UrlMapping;
use crate::gateway::wire::fields::Fields;
use crate::gateway::wire::response::ResponseHead;

/// Small enough to cut most constructs.
const PIECE_BYTES: usize = 7;

pub fn html(input: &[u8]) {
    rewrite(Format::Html, input);
}

pub fn css(input: &[u8]) {
    rewrite(Format::Css, input);
}

pub fn script(input: &[u8]) {
    rewrite(Format::Script, input);
}

pub fn webdav(input: &[u8]) {
    rewrite(Format::WebDav, input);
    if let Some(mapping) = mapping() {
        assert!(body::webdav::map_request(input, mapping).len() <= input.len());
    }
}

/// The input is a page of an app that has `form_login`.
pub fn login_page(input: &[u8]) {
    let (Some(mapping), Ok(url)) = (mapping(), Url::parse("https://a.test/p/start")) else { return };
    let path = PagePath::new("/p/login".to_owned());
    let page = HtmlPage::parse(&Fields::default(), input);
    assert!(!page.links_to(&path, &url, &mapping) || !page.links.is_empty());
    assert!(glance::links_toward(input, &path).len() <= 2 * input.len() + 1);
    assert!(!glance::has_password_field(input) || input.contains(&b'='));
    assert!(page.script_destination().is_none() || !page.scripts.is_empty());
    let settings = FormLogin::at(path);
    if let Some(form) = LoginForm::find(&page, &settings) {
        assert!(form.is_on(&page));
        assert!(!form.other_fields(&settings).iter().any(|name| name == form.password_field()));
    }
}

/// The input is any other text that passes while a user is signed in to an app.
pub fn login_exchange(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    assert!(words::complaint(input, &text, "").is_none_or(|complaint| !complaint.line.is_empty()));
    assert!(!leak::is_in_body(input, "s3cret&word") || !input.is_empty());
    assert!(placeholder::find(input).is_none_or(|found| text.contains(found)));

    let Ok(value) = HeaderValue::from_bytes(input) else { return };
    let mut head = ResponseHead::new(StatusCode::UNAUTHORIZED);
    for name in ["www-authenticate", "content-security-policy"] {
        head.fields.append(name, value.clone());
    }
    assert!(AppChallenge::of(&head).is_none_or(|challenge| challenge.to_string().is_ascii()));
    AddedScript::new(String::new(), String::new(), &[]).allow_in(&mut head.fields);
    assert!(mapping().is_none_or(|mapping| !mapping.policy(input).is_empty() || input.is_empty()));
}

/// The input is a form that a browser has posted, in either encoding.
pub fn posted_form(input: &[u8]) {
    let page = HtmlPage::parse(&Fields::default(), b"<form><input type=hidden name=token value=new></form>");
    for content_type in ["application/x-www-form-urlencoded", "multipart/form-data; boundary=b"] {
        let headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static(content_type))]);
        let reading = pin!(PostedForm::read(&headers, Bytes::copy_from_slice(input)));
        let Poll::Ready(form) = reading.poll(&mut Context::from_waker(Waker::noop())) else { continue };
        assert!(form.pairs().len() <= input.len() + 1);
        assert!(form.texts(None).iter().all(|(name, _)| name != "token"));
        assert!(form.with_tokens_of(&page) == input || form.has_tokens());
    }
}

/// The output does not depend on where the pieces fall.
fn rewrite(format: Format, input: &[u8]) {
    assert_eq!(rewritten(format, input, usize::MAX), rewritten(format, input, PIECE_BYTES));
}

fn rewritten(format: Format, input: &[u8], piece_bytes: usize) -> Option<Vec<u8>> {
    let mapping = mapping()?;
    let site = CONFIG.sites.at(mapping.public)?;
    let plan = Plan { format, is_gzip: false, keeps_inline_code: false };
    let mut rewriter = BodyRewriter::new(&plan, mapping, Some(site));
    if format == Format::Html {
        rewriter.insert("<script></script>".to_owned());
    }
    let mut output = Vec::new();
    for piece in input.chunks(piece_bytes) {
        output.extend_from_slice(&rewriter.write(&mut Bytes::copy_from_slice(piece)).ok()?);
    }
    output.extend_from_slice(&rewriter.finish().ok()?);
    Some(output)
}

/// That of the app under `/p`.
fn mapping() -> Option<UrlMapping<'static>> {
    let route = CONFIG.routes.iter().find(|route| route.mount.added_prefix() == "/p")?;
    Some(UrlMapping { route, public: &CONFIG.issuer.address.origin })
}
