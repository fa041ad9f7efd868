//! SCIM 2.0 (RFC 7643, RFC 7644), the management API. Takes and returns plain values, and knows no web framework.

mod discovery;
mod document;
mod error;
mod filter;
#[cfg(feature = "fuzzing")]
pub mod fuzz;
mod groups;
mod mapping;
mod parser;
mod patch;
mod schema;
mod search;
mod users;

use http::{Method, StatusCode};
use serde_json::Value;

pub use error::{Error, Result};

use crate::base::params::Params;
use crate::identity::Users;
use crate::store::ScimToken;
use document::Document;
use schema::{GROUP, Schema, USER};
use search::{Matches, ScimSearch};

/// Where the API is, below the issuer.
pub const PATH: &str = "/scim/v2";

/// The API, as one client may use it.
pub struct Api<'a> {
    pub users: Users<'a>,
    pub token: &'a ScimToken,
    pub base_url: String,
    /// Some provider has `scim_claim`, so new users are to sign in there.
    pub provider_signs_in: bool,
}

/// One request of an authenticated client.
pub struct ScimCall<'a> {
    pub method: &'a Method,
    /// Decoded, and below [`PATH`].
    pub path: &'a str,
    pub query: &'a Params,
    pub body: &'a [u8],
}

/// A response that is no error.
pub enum ScimReply {
    Shown(Value),
    /// With the resource's URL.
    Created(Value, String),
    Done,
}

impl Api<'_> {
    pub async fn respond(&self, call: ScimCall<'_>) -> Result<ScimReply> {
        let segments: Vec<&str> = call.path.split('/').filter(|segment| !segment.is_empty()).collect();
        match (call.method, segments.as_slice()) {
            (_, ["Users", rest @ ..]) => self.serve_users(&call, rest).await,
            (_, ["Groups", rest @ ..]) => self.serve_groups(&call, rest).await,
            (&Method::GET, []) => self.search_all(ScimSearch::of_query(call.query)?).await,
            (&Method::POST, [".search"]) => self.search_all(ScimSearch::of_message(&call.message()?)?).await,
            (&Method::GET, ["ServiceProviderConfig"]) => Ok(ScimReply::Shown(discovery::configuration(&self.base_url))),
            (&Method::GET, ["ResourceTypes", id @ ..]) => pick(discovery::resource_types(&self.base_url), id),
            (&Method::GET, ["Schemas", id @ ..]) => pick(discovery::schemas(&self.base_url), id),
            (_, ["ServiceProviderConfig" | "ResourceTypes" | "Schemas", ..]) => Err(wrong_method()),
            (_, ["Me" | "Bulk"]) => Err(Error::new(StatusCode::NOT_IMPLEMENTED, "/Me and /Bulk are not supported")),
            _ => Err(Error::not_found()),
        }
    }

    async fn serve_users(&self, call: &ScimCall<'_>, segments: &[&str]) -> Result<ScimReply> {
        let search = call.search(segments)?;
        match (call.method, segments) {
            (&Method::GET, []) | (&Method::POST, [".search"]) => {
                return Ok(ScimReply::Shown(self.list_users(&search).await?.into_json(search.offset)));
            }
            (&Method::POST, []) => {
                let id = self.create_user(&call.message()?).await?;
                return Ok(ScimReply::Created(self.show_user(&id, &search).await?, self.location(&USER, &id)));
            }
            (&Method::DELETE, [id]) => return self.delete_user(id).await.map(|()| ScimReply::Done),
            (&Method::GET, [_]) => {}
            (&Method::PUT, [id]) => self.replace_user(id, &call.message()?).await?,
            (&Method::PATCH, [id]) => self.patch_user(id, &call.message()?).await?,
            (_, [] | [_]) => return Err(wrong_method()),
            _ => return Err(Error::not_found()),
        }
        self.show_user(&segments.concat(), &search).await.map(ScimReply::Shown)
    }

    async fn serve_groups(&self, call: &ScimCall<'_>, segments: &[&str]) -> Result<ScimReply> {
        let search = call.search(segments)?;
        match (call.method, segments) {
            (&Method::GET, []) | (&Method::POST, [".search"]) => {
                return Ok(ScimReply::Shown(self.list_groups(&search).await?.into_json(search.offset)));
            }
            (&Method::POST, []) => {
                let id = self.create_group(&call.message()?).await?;
                return Ok(ScimReply::Created(self.show_group(&id, &search).await?, self.location(&GROUP, &id)));
            }
            (&Method::DELETE, [id]) => return self.delete_group(id).await.map(|()| ScimReply::Done),
            (&Method::GET, [_]) => {}
            (&Method::PUT, [id]) => self.replace_group(id, &call.message()?).await?,
            (&Method::PATCH, [id]) => {
                self.patch_group(id, &call.message()?).await?;
                // A client that adds members one by one must not be sent them all each time.
                if !search.names_attributes() {
                    return Ok(ScimReply::Done);
                }
            }
            (_, [] | [_]) => return Err(wrong_method()),
            _ => return Err(Error::not_found()),
        }
        self.show_group(&segments.concat(), &search).await.map(ScimReply::Shown)
    }

    /// Users, and then groups. A filter that fits only one of the two matches none of the other.
    async fn search_all(&self, mut search: ScimSearch) -> Result<ScimReply> {
        let offset = search.offset;
        let fits_groups = search.filter(&GROUP).is_ok();
        let mut matches = if fits_groups && search.filter(&USER).is_err() {
            Matches::default()
        } else {
            self.list_users(&search).await?
        };
        if fits_groups {
            search.offset = offset.saturating_sub(matches.total);
            search.count -= matches.resources.len();
            let groups = self.list_groups(&search).await?;
            matches.total += groups.total;
            matches.resources.extend(groups.resources);
        }
        Ok(ScimReply::Shown(matches.into_json(offset)))
    }

    fn location(&self, schema: &Schema, id: &str) -> String {
        format!("{}/{}/{id}", self.base_url, schema.endpoint)
    }
}

impl ScimCall<'_> {
    fn message(&self) -> Result<Document> {
        let body = self.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(self.body);
        let not_json = |cause: serde_json::Error| {
            let detail = format!("the body is not a JSON object (line {}, column {})", cause.line(), cause.column());
            Error::bad("invalidSyntax", detail)
        };
        serde_json::from_slice(body).map_err(not_json)
    }

    fn search(&self, segments: &[&str]) -> Result<ScimSearch> {
        if segments == [".search"] && self.method == Method::POST {
            ScimSearch::of_message(&self.message()?)
        } else {
            ScimSearch::of_query(self.query)
        }
    }
}

/// All of `resources`, or the one with this id.
fn pick(resources: Vec<Value>, id: &[&str]) -> Result<ScimReply> {
    let shown = match id {
        [] => Some(Matches { total: resources.len(), resources }.into_json(0)),
        [id] => resources.into_iter().find(|resource| resource.get("id").is_some_and(|own| own == id)),
        _ => None,
    };
    shown.map(ScimReply::Shown).ok_or_else(Error::not_found)
}

fn wrong_method() -> Error {
    Error::new(StatusCode::METHOD_NOT_ALLOWED, "this address does not take this method")
}
