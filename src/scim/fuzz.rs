//! What must hold of the parser of filters for any input. A target in `fuzz/` calls this.

use serde_json::json;

use super::parser::{parse_filter, parse_path};
use super::schema::{GROUP, USER};

/// The input is a filter, and then the path of a PATCH operation.
pub fn scim_filter(input: &[u8]) {
    let Ok(text) = std::str::from_utf8(input) else { return };
    let user = json!({ "userName": "alice", "emails": [{ "value": "alice@a.test", "primary": true }] });
    let Some(user) = user.as_object() else { return };
    for schema in [&USER, &GROUP] {
        let _ = parse_path(schema, text);
        if let (Ok(filter), Ok(opposite)) = (parse_filter(schema, text), parse_filter(schema, &format!("not ({text})")))
        {
            assert_ne!(filter.matches(user), opposite.matches(user), "{text}");
        }
    }
}
