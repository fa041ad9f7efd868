//! Resource indicators (RFC 8707): the URLs at and below which an access token counts.

use super::ErrorCode::InvalidTarget;
use super::Result;
use crate::base::params::Params;
use crate::config::{Address, Client};
use crate::telemetry::Reason;

/// What `params` ask for, which must lie within `allowed`. With no `resource` it is all of that, since few clients can
/// send the parameter.
pub fn narrowed(allowed: Vec<String>, params: &Params) -> Result<Vec<String>> {
    let mut asked = Vec::new();
    for url in params.all("resource") {
        let address = Address::parse(url).map_err(|_| InvalidTarget.because("resource is not a URL with no query"))?;
        let url = address.to_string();
        if !allowed.iter().any(|outer| lies_within(&url, outer)) {
            let cause = Reason::new(format!("{url} is not within {allowed:?}; see the client's resources"));
            return Err(InvalidTarget.because("this client may not ask for this resource").caused_by(cause));
        }
        if !asked.contains(&url) {
            asked.push(url);
        }
    }
    Ok(if asked.is_empty() { allowed } else { asked })
}

pub fn of_client(client: &Client) -> Vec<String> {
    client.resources.iter().map(ToString::to_string).collect()
}

/// Those of `resources` that the client still has.
pub fn still_allowed(client: &Client, resources: &[String]) -> Vec<String> {
    if resources.is_empty() {
        return Vec::new();
    }
    let own = of_client(client);
    resources.iter().filter(|url| own.iter().any(|outer| lies_within(url, outer))).cloned().collect()
}

/// Both are in the form in which an [`Address`] prints.
fn lies_within(url: &str, outer: &str) -> bool {
    url.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
