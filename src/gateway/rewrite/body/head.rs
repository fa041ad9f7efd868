//! Decides from its headers whether a body is rewritten, and keeps those headers true of the new body.

use http::header::{IF_NONE_MATCH, RANGE, USER_AGENT};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, StatusCode};
use memchr::memmem;

use super::webdav;
use crate::gateway::access::bearer;
use crate::gateway::wire::fields::{is_named, list_items};
use crate::gateway::wire::response::ResponseHead;
use crate::web::browser;

/// They describe the bytes that the app sent.
const OUTDATED_FIELDS: [&str; 5] = ["accept-ranges", "content-digest", "content-md5", "digest", "repr-digest"];
/// Ends an ETag that guichet has made weak, so that the app can be given its own back.
const WEAKENED: &[u8] = b"~rewritten\"";

const SCRIPT_SUBTYPES: [&str; 3] = ["javascript", "ecmascript", "jscript"];
/// Parts of the User-Agent of WebDAV clients and their libraries, in lower case. Nothing else shows in their GET.
const FILE_CLIENTS: [&str; 8] = ["webdav", "davfs", "davclnt", "neon/", "rclone/", "gvfs/", "cyberduck/", "svn/"];

/// How one body is rewritten.
pub struct Plan {
    pub format: Format,
    pub is_gzip: bool,
    pub keeps_inline_code: bool,
}

/// The kinds of body that are rewritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Html,
    Css,
    Script,
    Json,
    WebDav,
}

impl Plan {
    /// `None` when the body passes byte for byte.
    pub fn of(request: &Parts, head: &ResponseHead) -> Option<Self> {
        let format = Format::of(&head.fields.media_type(), &request.method)?;
        if !head.may_have_body() || head.fields.is_download() {
            return None;
        }
        if format != Format::WebDav && is_from_file_client(&request.headers) {
            return None;
        }
        let mut codings = head.fields.get_all("content-encoding").flat_map(|value| list_items(value.as_bytes()));
        let is_gzip = match (codings.next(), codings.next()) {
            (None, _) => false,
            (Some(coding), None) if is_named(coding, "identity") => false,
            (Some(coding), None) if is_named(coding, "gzip") || is_named(coding, "x-gzip") => true,
            _ => return None,
        };
        let mut policies = head.fields.get_all("content-security-policy");
        Some(Self {
            format,
            is_gzip,
            keeps_inline_code: policies.any(|policy| names_code_by_digest(policy.as_bytes())),
        })
    }

    pub fn adjust(&self, head: &mut ResponseHead) {
        head.length = None;
        for name in OUTDATED_FIELDS {
            head.fields.remove(name);
        }
        head.fields.edit("etag", |tag| {
            if let Some(weak) = weakened(tag) {
                *tag = weak;
            }
            tag.as_bytes().starts_with(b"W/")
        });
    }
}

impl Format {
    fn of(media_type: &str, method: &Method) -> Option<Self> {
        let (_, subtype) = media_type.split_once('/')?;
        match media_type {
            "text/html" | "application/xhtml+xml" => Some(Self::Html),
            "text/css" => Some(Self::Css),
            _ if SCRIPT_SUBTYPES.contains(&subtype.trim_start_matches("x-")) => Some(Self::Script),
            _ if subtype.trim_start_matches("x-") == "json" || subtype.ends_with("+json") => Some(Self::Json),
            "text/xml" | "application/xml" if webdav::may_list_resources(method) => Some(Self::WebDav),
            _ => None,
        }
    }
}

/// A 304 has no type, so the tag that the client holds says whether its copy was rewritten.
pub fn adjust_not_modified(request: &Parts, head: &mut ResponseHead) {
    let Some(weak) = head.fields.get("etag").and_then(weakened) else { return };
    let mut held = request.headers.get_all(IF_NONE_MATCH).iter().flat_map(|value| list_items(value.as_bytes()));
    if head.status == StatusCode::NOT_MODIFIED && held.any(|tag| tag == weak.as_bytes()) {
        head.fields.set("ETag", weak);
        head.length = None;
    }
}

/// The value of `If-Match` or `If-None-Match` with the app's own tags. `None` when it has none of guichet's.
pub fn app_tags(tags: &[u8]) -> Option<Vec<u8>> {
    memmem::find(tags, WEAKENED)?;
    let restore = |tag: &[u8]| match tag.strip_prefix(b"W/").and_then(|tag| tag.strip_suffix(WEAKENED)) {
        Some(start) => [start, b"\""].concat(),
        None => tag.to_vec(),
    };
    Some(Vec::from_iter(list_items(tags).map(restore)).join(b", ".as_slice()))
}

/// Whether a `Range` can go to the app. If the response turns out to be a part of a body that is rewritten, the request
/// is sent again for the whole. That takes a request that can be repeated, and a response with a single type.
pub fn can_try_range(request: &Parts, has_body: bool) -> bool {
    let mut ranges = request.headers.get_all(RANGE).iter().flat_map(|value| list_items(value.as_bytes()));
    matches!(request.method, Method::GET | Method::HEAD) && !has_body && ranges.nth(1).is_none()
}

/// `None` unless the tag is a strong one.
fn weakened(tag: &HeaderValue) -> Option<HeaderValue> {
    let start = tag.as_bytes().strip_suffix(b"\"").filter(|start| start.starts_with(b"\""))?;
    [b"W/", start, WEAKENED].concat().try_into().ok()
}

/// WebDAV clients, Subversion and git fetch a page as a file, and may store it again.
fn is_from_file_client(headers: &HeaderMap) -> bool {
    let agent = browser::text(headers, USER_AGENT).unwrap_or_default().to_ascii_lowercase();
    FILE_CLIENTS.iter().any(|client| agent.contains(client))
        || headers.contains_key("dav")
        || headers.contains_key("translate")
        || bearer::has_token_as_password(headers)
}

pub fn names_code_by_digest(policy: &[u8]) -> bool {
    [b"'sha256-", b"'sha384-", b"'sha512-"].iter().any(|start| memmem::find(policy, *start).is_some())
}
