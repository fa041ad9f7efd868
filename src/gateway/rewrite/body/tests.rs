//! What the scanners change and leave, and that this does not depend on where the pieces of a body fall.

use std::sync::LazyLock;

use lol_html::{RewriteStrSettings, element, rewrite_str};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use super::*;
use crate::config::{Config, Scheme};

const TEXT: &str = r#"
issuer = "https://a.test/auth"
server = { listen = ["127.0.0.1:80"] }

[[route]]
from = "https://a.test/p"
to = "http://app:81"
allow = ["anyone"]
strip_prefix = true
rewrite_body = true
replace_in_body = { "base = '/" = "base = '/p/", "base" = "BASE" }

[[route]]
from = "https://b.test/p"
to = "http://app:81"
allow = ["anyone"]
strip_prefix = true
rewrite_body = true

[[route]]
from = "https://a.test/neighbour"
to = "http://app:82"
allow = ["anyone"]
"#;

static CONFIG: LazyLock<Config> = LazyLock::new(|| Config::parse("test.toml".as_ref(), TEXT).unwrap());

fn rewrite<'t>(format: Format, keeps_inline_code: bool, pieces: impl IntoIterator<Item = &'t [u8]>) -> String {
    let site = CONFIG.sites.get(Scheme::Https, "a.test", 443).unwrap();
    let routes = site.routes_at("/p").unwrap().narrowest.routes;
    let mapping = UrlMapping { route: &routes[0], public: &site.origin };
    let mut rewriter = BodyRewriter::new(&Plan { format, is_gzip: false, keeps_inline_code }, mapping, Some(site));
    let mut output = Vec::new();
    for piece in pieces {
        output.extend(rewriter.write(&mut Bytes::copy_from_slice(piece)).unwrap());
    }
    output.extend(rewriter.finish().unwrap());
    String::from_utf8(output).unwrap()
}

/// In each case, `«old|new»` marks what changes.
fn assert_cases(format: Format, cases: &[&str]) {
    for case in cases {
        let side = |index: usize| -> String {
            let pick = |part: &'static str| part.split('|').nth(index).unwrap_or(part);
            case.to_string().leak().split(['«', '»']).map(pick).collect()
        };
        let input = side(0);
        assert_eq!(rewrite(format, false, [input.as_bytes()]), side(1));
        assert_eq!(rewrite(format, false, input.as_bytes().chunks(1)), side(1));
    }
}

#[test]
fn what_a_module_imports_is_mapped_and_code_that_a_user_quotes_is_not() {
    assert_cases(
        Format::Script,
        &[
            r#"import {a} from "«|/p»/assets/a.js"; import'«|/p»/b.mjs?v=1'; export*from"«|/p»/c.js""#,
            r#"await import(`«|/p»/d.js`); import "/p/e.js"; import "./f.js"; Array.from("/g.js"); copy from "/etc""#,
        ],
    );
    assert_cases(Format::Json, &[r#"{"text": "import a from '/a.js'"}"#]);
    assert_cases(
        Format::Html,
        &[
            r#"<script type=importmap>{"imports": {"a": "«|/p»/a.js", "«|/p»/b/":"«|\/p»\/c\/", "d": "//cdn.test/d.js"}}</script>"#,
            r#"<script type="module">import "«|/p»/main.js"</script><script>text = "import '/main.js'"</script>"#,
            r#"<meta content="script-src 'self' «http://app:81|https://a.test/p»/js/; img-src https://a.test cdn.test/x">"#,
        ],
    );
}

#[test]
fn the_base_url_that_a_page_gives_its_scripts_is_mapped_unless_the_route_has_replacements() {
    let site = CONFIG.sites.get(Scheme::Https, "b.test", 443).unwrap();
    let mapping = UrlMapping { route: &site.routes[0], public: &site.origin };
    let script = r#"{"baseUrl": "«/", 'API_BASE_PATH':'/api', baseURL: '/', e.baseURL='«/', publicPath:"«/js/", base_url = "/p/", "url": "/", "baseUrl": "//cdn.test"}"#;
    let plan = Plan { format: Format::Script, is_gzip: false, keeps_inline_code: false };
    let mut rewriter = BodyRewriter::new(&plan, mapping, Some(site));
    let input = script.replace('«', "");
    let mut output = Vec::from_iter(input.bytes().flat_map(|byte| rewriter.write(&mut vec![byte].into()).unwrap()));
    output.extend(rewriter.finish().unwrap());
    assert_eq!(String::from_utf8(output).unwrap(), script.replace('«', "/p"));
    assert_cases(Format::Json, &[r#"{"rootUrl": "/"}"#]);
}

#[test]
fn every_attribute_that_holds_a_url_is_mapped() {
    assert_cases(
        Format::Html,
        &[
            r#"<A HREF = "«|/p»/a" title="/a"><img src=«|/p»/i.png alt='/i'><form action=' «|/p»/save'>"#,
            r#"<a href="«http://app:81|https://a.test/p»/a?b#c"><a href="«//app:81|https://a.test/p/»">"#,
            r#"<a href="https://a.test«|/p»/a"><link href="«&#x2F;a&#x2F;b|/p/a/b»">"#,
            r#"<img srcset="«|/p»/a,b.png 1x,«|/p»/c.png 2x, d.png, «|/p»/e.png">"#,
            r#"<meta http-equiv=refresh content="5; URL='«|/p»/next'"><meta name=description content="/a">"#,
            r#"<p style="background: url(&quot;«|/p»/a.png&quot;)" data-url="«|/p»/a" data-name="/a">"#,
            r#"<style>a { background: url(«|/p»/a.png) }</style><script>go("«http://app:81|https://a.test/p»/a")</script>"#,
            r#"<script «integrity="sha256-x"|» src="«|/p»/a.js"></script>"#,
            r#"<a href="javascript:open('«http://app:81|https://a.test/p»/a')" data-lazy-srcset="«|/p»/a 1x, «|/p»/b 2x">"#,
            r#"{"next":"«http:\/\/app:81|https:\/\/a.test\/p»\/a","text":"<a href='/a'>"}"#,
            r#"<BASE href="https://a.test/p/"><param name=movie value="«|/p»/a.swf"><param name=loop value=true>"#,
            r#"<BASE href="https://cdn.test/"><img src="/a"><img src="«http://app:81|https://a.test/p»/b">"#,
            r#"<meta content="style-src 'sha256-x'"><style>a { b: url(/a) }</style><a href="«|/p»/a">"#,
            r#"<script integrity="sha256-x" src="https://cdn.test/a.js"></script>"#,
        ],
    );
}

#[test]
fn what_is_not_the_apps_url_and_what_a_user_reads_or_edits_stays() {
    assert_cases(
        Format::Html,
        &[
            r##"<a href="a"><a href="#a"><a href="//cdn.test/a"><a href="/\cdn.test"><a href="http://app:811/">"##,
            r#"<a href="/p/a"><a href="/.guichet/logout"><a href="https://a.test/neighbour/a">"#,
            r#"<p>href="/a" http://app:81/a &lt;a href="/a"&gt;</p><input value="http://app:81/a">"#,
            r#"<p data-transaction-note="/tmp is full" data-security="/etc" data-title="http://app:81/a">"#,
            r#"<textarea><a href="/a"> "http://app:81/"</textarea ><title><a href="/a"></title><!-- <a href="/a"> -->"#,
        ],
    );
}

#[test]
fn a_long_attribute_in_tiny_pieces_is_mapped_and_is_out_once_the_app_pauses() {
    let site = CONFIG.sites.get(Scheme::Https, "a.test", 443).unwrap();
    let mapping = UrlMapping { route: &CONFIG.routes[0], public: &site.origin };
    let mut stage = Stage::new(html::Html::new(Links::new(mapping, None), false));
    let tag = format!("<a href='/{}'>", "a".repeat(5000));
    let mut output = Vec::from_iter(tag.bytes().flat_map(|byte| stage.pass(&[byte], Arrival::More)));
    output.extend(stage.pass(b"", Arrival::Pause));
    assert_eq!(String::from_utf8(output).unwrap(), tag.replace("'/", "'/p/"));
}

#[test]
fn inline_code_stays_when_a_policy_names_it_by_its_digest() {
    let page = r#"<style>a{b:url(/a)}</style><script>"http://app:81/"</script><a style="b:url(/a)" href="/a">"#;
    assert_eq!(rewrite(Format::Html, true, [page.as_bytes()]), page.replace(r#"href="/a"#, r#"href="/p/a"#));
}

#[test]
fn a_style_sheet_has_its_urls_mapped_and_its_text_left() {
    assert_cases(
        Format::Css,
        &[
            r#"@import "«|/p»/a.css"; a { b: URL( '«|/p»/b.png' ), url(«http://app:81|https://a.test/p»/c), url(d) }"#,
            r#"a { b: image-set("«|/p»/a.png" 1x); content: "url(/a) /a" } /* url(/a) */"#,
        ],
    );
}

#[test]
fn a_script_has_the_apps_absolute_address_mapped_however_it_is_escaped() {
    assert_cases(
        Format::Script,
        &[
            r#"{"a":"«http:\/\/app:81|https:\/\/a.test\/p»\/a","b":"«http://app:81|https://a.test/p»","c":"/a"}"#,
            r#"new WebSocket(`«ws://app:81|wss://a.test/p»/live`); "see http://app:81/a"; "http://app:812/""#,
            r#"{"a":"«|/p»/?b=c","d":"«|\/p»\/?e=f","g":"/?","h":"/i?j=k"}; root + "/?b=c""#,
            r#"{"text":"See [this](http://app:81/a)","css":"a[b]{c:url(«http://app:81|https://a.test/p»/a)}"}"#,
            r#"«base = '/|base = '/p/»api'; «base|BASE» = 1"#,
        ],
    );
}

#[test]
fn an_attribute_too_long_to_hold_does_not_hide_the_next() {
    let page = format!(r#"<img src="data:{}" longdesc="/a">"#, "<a href='/a'>".repeat(20_000));
    assert!(rewrite(Format::Html, false, page.as_bytes().chunks(1000)) == page.replace(r#"="/a""#, r#"="/p/a""#));
}

#[rustfmt::skip]
const MARKUP: [&str; 30] = [
    "<a ", "<A\n", "<img ", " href=", " href = ", "HREF=", " title=", "\"/a\"", "'/b'", "/c", "\"", "'", "=", ">", ">",
    "/", " ", "<", "</a>", "</", "<!--", "-->", "--!>", "-", "<!x", "<textarea>", "</textarea>", "<title>", "</TITLE ",
    "text",
];

#[rustfmt::skip]
const CODE: [&str; 38] = [
    "<script>", "</script>", "<style>", "</style>", " style=\"", " srcset=\"", " onclick='", " content=\"0;url=",
    " integrity=x", " src=", "http://app:81", "http:\\/\\/app:81\\/", "//app:81", "ws://app:81/", "https://cdn.test/",
    "https://a.test/", "url(", ")", "@import ", "-set(", "/*", "*/", "\\", ";", ",", "&quot;", "&#47;", "<D:href>",
    "</D:href>", "base", " = '/", "bas", "\n", "/p", ":", "\"/?a=", "](", "{",
];

#[test]
fn the_output_does_not_depend_on_where_the_pieces_fall() {
    let words = prop::collection::vec(select([MARKUP.as_slice(), CODE.as_slice()].concat()), 0..40);
    let sizes = prop::collection::vec(1..12_usize, 1..8);
    let formats = select(vec![Format::Html, Format::Html, Format::Css, Format::Script, Format::Json, Format::WebDav]);
    let changed = std::cell::Cell::new(0);
    let outcome = runner().run(&(words, sizes, formats), |(words, sizes, format)| {
        let text = words.concat();
        let mut rest = text.as_bytes();
        let pieces = sizes.iter().cycle().map_while(|size| {
            let size = rest.len().min(*size);
            rest.split_off(..size).filter(|piece| !piece.is_empty())
        });
        let whole = rewrite(format, false, [text.as_bytes()]);
        changed.set(changed.get() + usize::from(whole != text));
        prop_assert_eq!(rewrite(format, false, pieces), whole);
        Ok(())
    });
    outcome.unwrap();
    assert!(changed.get() > 1000, "only {} texts had anything to rewrite", changed.get());
}

#[test]
fn the_links_that_are_mapped_are_those_that_lol_html_finds() {
    let mapped = std::cell::Cell::new(0);
    let outcome = runner().run(&prop::collection::vec(select(MARKUP.as_slice()), 0..30), |words| {
        // A tag that the page's end cuts short is no tag to a browser.
        let page = words.concat() + "'\"'\">";
        let output = rewrite(Format::Html, false, [page.as_bytes()]);
        let is_root_relative = |link: &str| link.trim_start().starts_with('/') && !link.trim_start().starts_with("//");
        let (links, rest) = take_links(&page);
        let expected = links.iter().map(|link| match is_root_relative(link) && !link.contains("/\n") {
            true => link.replacen('/', "/p/", 1),
            false => link.clone(),
        });
        let (new_links, new_rest) = take_links(&output);
        mapped.set(mapped.get() + usize::from(new_links != links));
        prop_assert_eq!(new_links, Vec::from_iter(expected));
        prop_assert_eq!(new_rest, rest);
        Ok(())
    });
    outcome.unwrap();
    assert!(mapped.get() > 100, "only {} pages had a link to map", mapped.get());
}

/// Each element's `href`, and the page without them.
fn take_links(page: &str) -> (Vec<String>, String) {
    let mut links = Vec::new();
    let take = element!("[href]", |element| {
        links.extend(element.get_attribute("href"));
        while element.has_attribute("href") {
            element.remove_attribute("href");
        }
        Ok(())
    });
    let rest = rewrite_str(page, RewriteStrSettings::new().append_element_content_handler(take)).unwrap();
    (links, rest)
}

fn runner() -> TestRunner {
    let config = ProptestConfig { cases: 10_000, failure_persistence: None, ..ProptestConfig::default() };
    let rng = proptest::test_runner::TestRng::deterministic_rng(config.rng_algorithm);
    TestRunner::new_with_rng(config, rng)
}
