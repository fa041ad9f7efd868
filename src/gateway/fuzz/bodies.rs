//! The scanners of bodies, and the reader of login pages.

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use url::Url;

use super::CONFIG;
use crate::config::{FormLogin, PagePath};
use crate::gateway::app::form::html::HtmlPage;
use crate::gateway::app::form::posted::PostedForm;
use crate::gateway::app::form::submission::LoginForm;
use crate::gateway::rewrite::body::head::{Format, Plan};
use crate::gateway::rewrite::body::{self, BodyRewriter};
use crate::gateway::rewrite::urls::UrlMapping;
use crate::gateway::wire::fields::Fields;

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
    let settings = FormLogin { path, user_field: None, password_field: None, fields: Default::default() };
    if let Some(form) = LoginForm::find(&page, &settings) {
        assert!(form.is_on(&page));
        assert!(!form.other_fields(&settings).contains(&form.password_field));
    }
}

/// The input is a form that a browser has posted, in either encoding.
pub fn posted_form(input: &[u8]) {
    let page = HtmlPage::parse(&Fields::default(), b"<form><input type=hidden name=token value=new></form>");
    for content_type in ["application/x-www-form-urlencoded", "multipart/form-data; boundary=b"] {
        let headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static(content_type))]);
        let reading = pin!(PostedForm::read(&headers, Bytes::copy_from_slice(input)));
        let Poll::Ready(form) = reading.poll(&mut Context::from_waker(Waker::noop())) else { continue };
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
