//! `guichet client add --service-url`.

use std::fmt::Write;

use anyhow::Context;

use crate::cas;
use crate::config::Config;

/// The table to add to the file, and in comments what the app's settings will ask for.
pub fn describe(
    id: &str,
    urls: &[String],
    allow: &[String],
    insecure_http: bool,
    config: &Config,
) -> anyhow::Result<String> {
    // People copy these from an app's redirect. Only the host and the path are matched.
    let urls = Vec::from_iter(urls.iter().map(|url| url.split(['?', '#']).next().unwrap_or_default()));
    let allow = if allow.is_empty() { vec!["authenticated".to_owned()] } else { allow.to_vec() };
    let mut text = format!(
        "[[cas_client]]\nid = {}\nservice_urls = {}\nallow = {}\n",
        toml::Value::from(id),
        toml::Value::from(urls),
        toml::Value::from(allow)
    );
    if insecure_http {
        text.push_str("insecure_http = true\n");
    }
    let trial = Config::parse("the table".as_ref(), &format!("issuer = 'https://localhost'\n{text}"));
    let trial = trial.context("these options make no valid client")?;
    let client = trial.cas_clients.get(id).context("there is no such client")?;

    let address = &config.issuer.address;
    let url = |path: &str| config.issuer.url(&format!("{}{path}", cas::PATH));
    let settings = [
        ("Server URL", url("")),
        ("The same, in Python", url("/")),
        ("Host", address.origin.host_name()),
        ("Port", address.origin.port.to_string()),
        ("Path, or context", format!("{}{}", address.prefix.as_str(), cas::PATH)),
        ("Protocol version", "3.0; 2.0, 1.0 and SAML 1.1 work too".to_owned()),
        ("Login URL", url("/login")),
        ("Validation URL", url("/p3/serviceValidate")),
        ("Logout URL", url("/logout")),
        ("Proxy tickets", "off".to_owned()),
        ("Attributes", Vec::from_iter(client.attributes.iter().map(|(name, _)| name.as_str())).join(", ")),
    ];
    text.push_str("\n# For the app's own settings:");
    for (label, value) in settings {
        let _ = write!(text, "\n#   {label:<20} {value}");
    }
    Ok(text)
}
