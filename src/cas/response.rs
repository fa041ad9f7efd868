//! §2.4.2, §2.5.2 and §2.7.2: what the validation endpoints say, in text, XML or JSON.

use std::fmt::Write;

use serde_json::{Map, Value, json};

use super::validation::{Authentication, Failure, FailureCode};
use crate::base::params::Params;
use crate::base::xml::escape;
use crate::telemetry::Reason;

/// The body of a response. Its status is always 200, since clients read the body only then.
pub struct Document {
    pub media_type: &'static str,
    pub text: String,
    /// Present for a refusal.
    pub reason: Option<Reason>,
}

/// §2.5.1.
#[derive(Clone, Copy)]
pub enum Format {
    Xml,
    Json,
}

impl Format {
    /// `None` for one that does not exist.
    pub fn of(params: &Params) -> Option<Self> {
        match params.get("format").map(str::to_ascii_uppercase).as_deref() {
            None | Some("XML") => Some(Self::Xml),
            Some("JSON") => Some(Self::Json),
            Some(_) => None,
        }
    }
}

pub fn in_version_1(outcome: Result<Authentication, Failure>) -> Document {
    let (text, reason) = match outcome {
        Ok(authentication) => (format!("yes\n{}\n", authentication.user_name), None),
        Err(failure) => ("no\n\n".to_owned(), Some(failure.reason)),
    };
    Document { media_type: "text/plain; charset=utf-8", text, reason }
}

pub fn of_validation(outcome: Result<Authentication, Failure>, format: Format) -> Document {
    match (outcome, format) {
        (Ok(authentication), Format::Xml) => in_xml(&success_in_xml(&authentication), None),
        (Ok(authentication), Format::Json) => in_json(success_in_json(authentication), None),
        (Err(failure), _) => of_failure("authenticationFailure", failure, format),
    }
}

/// `/proxy`. No client has a proxy-granting ticket, since none is ever issued.
pub fn refuse_proxy(params: &Params) -> Document {
    let failure = match (params.get("pgt"), params.get("targetService")) {
        (Some(_), Some(_)) => FailureCode::UnauthorizedService.because("this server issues no proxy tickets"),
        _ => FailureCode::InvalidRequest.because("pgt or targetService is missing"),
    };
    of_failure("proxyFailure", failure, Format::of(params).unwrap_or(Format::Xml))
}

fn of_failure(element: &str, Failure { code, description, reason }: Failure, format: Format) -> Document {
    let code = code.as_str();
    match format {
        Format::Xml => {
            in_xml(&format!("<cas:{element} code=\"{code}\">{}</cas:{element}>", escape(description)), Some(reason))
        }
        Format::Json => in_json(json!({ element: { "code": code, "description": description } }), Some(reason)),
    }
}

fn success_in_xml(authentication: &Authentication) -> String {
    let user = escape(&authentication.user_name);
    let mut xml = format!("<cas:authenticationSuccess>\n<cas:user>{user}</cas:user>\n<cas:attributes>\n");
    for (name, values) in &authentication.attributes {
        for value in values {
            let _ = writeln!(xml, "<cas:{name}>{}</cas:{name}>", escape(value));
        }
    }
    xml + "</cas:attributes>\n</cas:authenticationSuccess>"
}

/// Every attribute is a list, so that its type does not depend on how many values a user has.
fn success_in_json(Authentication { user_name, attributes, .. }: Authentication) -> Value {
    let attributes: Map<_, _> = attributes.into_iter().map(|(name, values)| (name, values.into())).collect();
    json!({ "authenticationSuccess": { "user": user_name, "attributes": attributes } })
}

fn in_xml(content: &str, reason: Option<Reason>) -> Document {
    let text =
        format!("<cas:serviceResponse xmlns:cas=\"http://www.yale.edu/tp/cas\">\n{content}\n</cas:serviceResponse>\n");
    Document { media_type: "application/xml; charset=utf-8", text, reason }
}

fn in_json(content: Value, reason: Option<Reason>) -> Document {
    Document { media_type: "application/json", text: json!({ "serviceResponse": content }).to_string(), reason }
}
