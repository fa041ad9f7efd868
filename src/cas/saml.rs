//! §4.2: `/samlValidate`, by which older clients get attributes. It is SAML 1.1 in SOAP, and nothing in it is signed.

use std::fmt::Write;
use std::time::Duration;

use quick_xml::Reader;
use quick_xml::events::Event;

use super::response::Document;
use super::validation::{Authentication, Failure, FailureCode, redeem};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::base::token;
use crate::base::xml::escape;
use crate::context::Context;

const MAX_REQUEST_BYTES: usize = 8 * 1024;
/// Clients test the times of an assertion against their own clocks.
const CLOCK_SKEW: Duration = Duration::from_secs(60);
const PROTOCOL: &str = "urn:oasis:names:tc:SAML:1.0:protocol";
const ASSERTION: &str = "urn:oasis:names:tc:SAML:1.0:assertion";
const VERSION: &str = "MajorVersion=\"1\" MinorVersion=\"1\"";

pub async fn validate_by_saml(context: &Context, query: &Params, body: &[u8], now: Timestamp) -> Document {
    let outcome = match artifact_in(body) {
        Ok(ticket) => {
            let mut params = query.clone();
            params.set("service", query.all("TARGET").map(str::to_owned));
            params.set("ticket", [ticket]);
            redeem(context, &params, now).await
        }
        Err(description) => Err(FailureCode::InvalidRequest.because(description)),
    };
    let (content, reason) = match outcome {
        Ok(authentication) => (success(&authentication, &context.config.issuer.id, now), None),
        Err(failure) => (status_of(&failure), Some(failure.reason)),
    };
    let id = token::random_id();
    let text = format!(
        "<SOAP-ENV:Envelope xmlns:SOAP-ENV=\"http://schemas.xmlsoap.org/soap/envelope/\"><SOAP-ENV:Header/><SOAP-ENV:Body>\
         <Response xmlns=\"{PROTOCOL}\" xmlns:samlp=\"{PROTOCOL}\" {VERSION} IssueInstant=\"{now}\" ResponseID=\"_{id}\">\
         {content}</Response></SOAP-ENV:Body></SOAP-ENV:Envelope>"
    );
    Document { media_type: "text/xml; charset=utf-8", text, reason }
}

/// The ticket in a request. The error is why there is none.
fn artifact_in(body: &[u8]) -> Result<String, &'static str> {
    const MALFORMED: &str = "the request is not well-formed XML";
    if body.len() > MAX_REQUEST_BYTES {
        return Err("the request is larger than 8 KiB");
    }
    let mut reader = Reader::from_str(str::from_utf8(body).or(Err(MALFORMED))?);
    let mut artifacts = Vec::new();
    loop {
        match reader.read_event().or(Err(MALFORMED))? {
            Event::DocType(_) | Event::GeneralRef(_) => return Err("the request has a DTD or an entity"),
            Event::Start(start) if start.local_name().as_ref() == "AssertionArtifact" => {
                artifacts.push(reader.read_text(start.name()).or(Err(MALFORMED))?.trim().to_owned());
            }
            Event::Eof => break,
            _ => {}
        }
    }
    let [artifact] = artifacts.try_into().or(Err("the request must have one AssertionArtifact"))?;
    Ok(artifact)
}

fn status_of(failure: &Failure) -> String {
    let culprit = if failure.code == FailureCode::InternalError { "Responder" } else { "Requester" };
    let message = escape(failure.description);
    format!("<Status><StatusCode Value=\"samlp:{culprit}\"/><StatusMessage>{message}</StatusMessage></Status>")
}

/// Some clients find elements by their position, so these keep the order of the example in §4.2.5.
fn success(authentication: &Authentication, issuer: &str, now: Timestamp) -> String {
    let subject = format!(
        "<Subject><NameIdentifier>{}</NameIdentifier><SubjectConfirmation>\
         <ConfirmationMethod>urn:oasis:names:tc:SAML:1.0:cm:artifact</ConfirmationMethod></SubjectConfirmation></Subject>",
        escape(&authentication.user_name)
    );
    let mut attributes = String::new();
    for (name, values) in &authentication.attributes {
        let _ = write!(
            attributes,
            "<Attribute AttributeName=\"{name}\" AttributeNamespace=\"http://www.ja-sig.org/products/cas/\">"
        );
        for value in values {
            let _ = write!(attributes, "<AttributeValue>{}</AttributeValue>", escape(value));
        }
        attributes.push_str("</Attribute>");
    }
    let id = token::random_id();
    let issuer = escape(issuer);
    let audience = escape(&authentication.service);
    let (start, end) = (now - CLOCK_SKEW, now + CLOCK_SKEW);
    let instant = authentication.authenticated_at;
    format!(
        "<Status><StatusCode Value=\"samlp:Success\"/></Status>\
         <Assertion xmlns=\"{ASSERTION}\" {VERSION} AssertionID=\"_{id}\" IssueInstant=\"{now}\" Issuer=\"{issuer}\">\
         <Conditions NotBefore=\"{start}\" NotOnOrAfter=\"{end}\">\
         <AudienceRestrictionCondition><Audience>{audience}</Audience></AudienceRestrictionCondition></Conditions>\
         <AttributeStatement>{subject}{attributes}</AttributeStatement>\
         <AuthenticationStatement AuthenticationInstant=\"{instant}\" \
         AuthenticationMethod=\"urn:oasis:names:tc:SAML:1.0:am:unspecified\">{subject}</AuthenticationStatement></Assertion>"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_has_one_artifact_and_no_dtd_or_entity() {
        let one = "<p:AssertionArtifact>\n ST-1 </p:AssertionArtifact>";
        assert_eq!(artifact_in(format!("<?xml version='1.0'?><a>{one}</a>").as_bytes()).unwrap(), "ST-1");
        for (body, cause) in [
            ("<a/>".to_owned(), "one AssertionArtifact"),
            (format!("<a>{one}{one}</a>"), "one AssertionArtifact"),
            (format!("<!DOCTYPE a SYSTEM 'a.dtd'><a>{one}</a>"), "DTD"),
            (format!("<a>&x;{one}</a>"), "entity"),
            (format!("<a>{one}</b>"), "well-formed"),
            (format!("{}{one}", "<a>".repeat(3000)), "larger"),
        ] {
            assert!(artifact_in(body.as_bytes()).unwrap_err().contains(cause), "{cause}");
        }
    }
}
