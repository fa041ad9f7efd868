//! What must hold of our parsers for any input. The targets in `fuzz/` call these.

use std::net::IpAddr;
use std::sync::LazyLock;

use http::header::COOKIE;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use percent_encoding::percent_decode_str;
use url::Url;

use super::access::route::select;
use super::endpoints::logout::own_address;
use super::request::forwarded;
use super::request::target::{RawTarget, Target, parse_uri};
use super::rewrite::urls::UrlMapping;
use crate::config::{Config, Place, Scheme};
use crate::web::Cookie;
use crate::web::cookies::{app_cookies, is_ours};

const TEXT: &str = r#"
issuer = "https://a.test/auth"
server = { listen = ["127.0.0.1:80"], trusted_proxies = ["10.0.0.0/8"] }
route = [
    { from = "https://a.test", to = "http://app:81", allow = ["anyone"] },
    { from = "https://a.test/admin", to = "http://app:81", allow = [] },
    { from = "https://a.test/p", to = "http://app:81", allow = ["anyone"], strip_prefix = true },
    { from = "https://a.test/p/admin", to = "http://app:81", allow = [], strip_prefix = "/p" },
    { from = "https://*.w.test", to = "http://app:81", allow = ["anyone"] },
]
"#;

#[expect(clippy::expect_used, reason = "the text is fixed")]
static CONFIG: LazyLock<Config> =
    LazyLock::new(|| Config::parse("fuzz.toml".as_ref(), TEXT).expect("a valid configuration"));

/// The input is a host, a space and a target.
pub fn target(input: &[u8]) {
    let Some((authority, uri)) = std::str::from_utf8(input).ok().and_then(|text| text.split_once(' ')) else { return };
    if let Some(address) = own_address(&CONFIG.sites, &CONFIG.issuer.address.origin, uri) {
        assert!(Url::parse(&address).is_ok_and(|url| is_served(&url)), "{uri:?} leads to {address}");
    }
    let Ok(parsed) = parse_uri(uri.as_bytes()) else { return };
    let raw = RawTarget { scheme: Scheme::Https, authority, uri: parsed, client: [192, 0, 2, 1].into() };
    let Ok((target, Place::Routes(routes))) = Target::locate(&CONFIG.sites, raw) else { return };
    assert_eq!(Some(target.uri.path()), uri.split('?').next());
    assert!(Url::parse(&target.url()).map_or(true, |url| is_served(&url)), "{authority:?} is taken for one of ours");

    let Ok(route) = select(routes, &target, &Method::GET) else { return };
    let sent = route.stripped.strip(target.uri.path()).unwrap_or_default();
    if !route.access.allow.is_empty() && target.origin.authority() == "a.test" {
        for reading in readings(sent) {
            assert!(
                reading.split('/').find(|segment| !segment.is_empty()) != Some("admin"),
                "{uri:?} can be read as {reading:?}"
            );
        }
    }
}

/// The input is the value of a Cookie header, and then of a Set-Cookie or a Location header.
pub fn cookies(input: &[u8]) {
    let origin = &CONFIG.issuer.address.origin;
    let Some(headers) = lines(COOKIE, input) else { return };
    let forwarded = app_cookies(&headers);
    let Some(again) = lines(COOKIE, &forwarded) else { unreachable!("the app's cookies are no valid header") };
    assert_eq!(app_cookies(&again), forwarded);
    for cookie in [Cookie::Session, Cookie::SingleSignOn, Cookie::Flow] {
        assert_eq!(cookie.read(&again, origin), None);
    }
    // What a browser would send back, were an app allowed to set this.
    let pair = input.split(|byte| *byte == b';').next().unwrap_or_default().trim_ascii();
    let returned =
        lines(COOKIE, pair.strip_prefix(b"=").unwrap_or(pair)).filter(|_| !is_ours(input) && !input.contains(&b'\n'));
    assert!(returned.is_none_or(|returned| Cookie::Session.read(&returned, origin).is_none()));

    for route in &CONFIG.routes {
        let mapping = UrlMapping { route, public: origin };
        assert_eq!(is_ours(&mapping.cookie(input)), is_ours(input));
        let mapped = std::str::from_utf8(input).ok().and_then(|location| mapping.location(location));
        let resolved = mapped.as_ref().and_then(|mapped| Url::parse(origin.as_str()).ok()?.join(mapped).ok());
        assert!(resolved.is_none_or(|url| is_served(&url)), "mapped to {mapped:?}");
    }
}

/// The input is what a client put in X-Forwarded-For and X-Forwarded-Proto.
pub fn forwarded(input: &[u8]) {
    let [proxy, client]: [IpAddr; 2] = [[10, 0, 0, 1].into(), [192, 0, 2, 1].into()];
    let server = &CONFIG.server;
    let chain = |bytes: &[u8]| lines(HeaderName::from_static("x-forwarded-for"), bytes);
    let (Some(claimed), Some(relayed)) = (chain(input), chain(&[input, b", 192.0.2.1, 10.0.0.2"].concat())) else {
        return;
    };
    assert_eq!(forwarded::client(server, client, &claimed).ok(), Some(client));
    assert_eq!(forwarded::client(server, proxy, &relayed).ok(), Some(client));
    assert!(forwarded::client(server, proxy, &claimed).map_or(true, |found| found == found.to_canonical()));

    let Some(schemes) = lines(HeaderName::from_static("x-forwarded-proto"), &[input, b",http"].concat()) else {
        return;
    };
    assert_eq!(forwarded::scheme(server, proxy, &schemes).ok(), Some(Some(Scheme::Http)));
    assert_eq!(forwarded::scheme(server, client, &schemes).ok(), Some(None));
}

fn lines(name: HeaderName, input: &[u8]) -> Option<HeaderMap> {
    input.split(|byte| *byte == b'\n').map(|line| Some((name.clone(), HeaderValue::from_bytes(line).ok()?))).collect()
}

fn is_served(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    let known = host == "a.test" || host.strip_suffix(".w.test").is_some_and(|label| !label.contains(['.', '*']));
    known && url.scheme() == "https" && url.port().is_none() && url.username().is_empty()
}

/// How a URL parser, a servlet container and a Windows server might read a path, after up to two decodings.
fn readings(path: &str) -> Vec<String> {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let each = |text: &str, change: fn(&str) -> &str| text.split(['/', '\\']).map(change).collect::<Vec<_>>().join("/");
    let mut readings = vec![path.to_owned(), decode(path), decode(&decode(path))];
    readings.extend(
        readings.clone().iter().map(|text| each(text, |segment| segment.split(';').next().unwrap_or_default())),
    );
    readings.extend(
        readings
            .clone()
            .iter()
            .filter_map(|text| Some(Url::parse("http://app").ok()?.join(text).ok()?.path().to_owned())),
    );
    readings.extend(readings.clone().iter().map(|text| each(text, |segment| segment.trim_end_matches(['.', ' ']))));
    readings.iter().map(|text| text.to_uppercase().to_lowercase()).collect()
}
