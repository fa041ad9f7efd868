//! The gateway: what reaches an app, and what does not.

mod journey;
mod sign_in;

/// One app, open to whoever is signed in.
pub const ONE_APP: &str = r#"
[[route]]
from = "{app}"
to = "{upstream}"
allow = ["authenticated"]
"#;

pub const TWO_APPS: &str = r#"
[[route]]
from = "{app}"
to = "{upstream}"
allow = ["authenticated"]

[[route]]
from = "{other}"
to = "{upstream}"
allow = ["group:staff"]
"#;

/// A route at `from` with further `keys`, open to whoever is signed in unless they say otherwise.
pub fn route(from: &str, keys: &str) -> String {
    let default =
        |key: &str, line| if keys.lines().any(|given| given.trim_start().starts_with(key)) { "" } else { line };
    let (to, allow) = (default("to =", "to = \"{upstream}\""), default("allow =", "allow = [\"authenticated\"]"));
    format!("[[route]]\nfrom = \"{from}\"\n{to}\n{allow}\n{keys}\n")
}
