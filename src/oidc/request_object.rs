//! Signed request objects (OpenID Connect Core §6.1).

use serde_json::{Map, Value};

use super::ErrorCode::{InvalidRequestObject, RequestNotSupported};
use super::Result;
use super::error::require;
use crate::base::clock::Timestamp;
use crate::base::jwt::{Jwt, part};
use crate::base::params::Params;
use crate::config::Client;

/// Returns the parameters, overridden by those in their `request` object, and whether that object is valid.
///
/// From an invalid object, only `state` and `response_mode` are taken, to shape the error response. That is safe,
/// since the sender could have put them in the query.
pub fn unpack(mut params: Params, client: &Client, issuer: &str, now: Timestamp) -> (Params, Result<()>) {
    let Some(object) = params.get("request").map(str::to_owned) else { return (params, Ok(())) };
    let (claims, outcome) = match params.check().and_then(|()| verify(&object, &params, client, issuer, now)) {
        Ok(claims) => (claims, Ok(())),
        Err(error) => {
            let mut claims = part(&object, 1);
            claims.retain(|name, _| ["state", "response_mode"].contains(&name.as_str()) && params.get(name).is_none());
            (claims, Err(error))
        }
    };
    params.set("request", None);
    for (name, value) in claims {
        match value {
            Value::Null => {}
            Value::String(text) => params.set(&name, [text]),
            Value::Array(list) if name == "resource" => {
                params
                    .set(&name, list.iter().map(|item| item.as_str().map_or_else(|| item.to_string(), str::to_owned)));
            }
            other => params.set(&name, [other.to_string()]),
        }
    }
    (params, outcome)
}

fn verify(object: &str, outer: &Params, client: &Client, issuer: &str, now: Timestamp) -> Result<Map<String, Value>> {
    let unsigned = part(object, 0).get("alg").is_some_and(|algorithm| algorithm == "none");
    require(!unsigned, RequestNotSupported, "a request object must be signed")?;
    let jwt = Jwt::verify(object, &client.keys, client.secret.as_ref(), now)
        .map_err(|why| InvalidRequestObject.because(why))?;
    let absent_or = |name, value: &str| jwt.0.get(name).is_none_or(|given| given == value);
    let own = absent_or("iss", &client.id) && absent_or("client_id", &client.id);
    require(own, InvalidRequestObject, "the request object names another client")?;
    let for_us = !jwt.0.contains_key("aud") || jwt.audiences().contains(&issuer);
    require(for_us, InvalidRequestObject, "the aud of the request object is not this issuer")?;
    let same_type = outer.get("response_type").is_none_or(|outside| absent_or("response_type", outside));
    require(same_type, InvalidRequestObject, "response_type differs inside and outside the request object")?;
    let nested = jwt.0.contains_key("request") || jwt.0.contains_key("request_uri");
    require(!nested, InvalidRequestObject, "a request object cannot hold request or request_uri")?;
    Ok(jwt.0)
}
