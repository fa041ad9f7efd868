//! The Config plan.

use super::checks::{endpoints_are_https, lists};
use super::run::Run;
use crate::provider::kit::{names, text, words};

const URLS: &str = "issuer authorization_endpoint token_endpoint userinfo_endpoint jwks_uri introspection_endpoint
    revocation_endpoint end_session_endpoint pushed_authorization_request_endpoint device_authorization_endpoint
    check_session_iframe";
const LISTS: &str = "scopes_supported claims_supported response_types_supported response_modes_supported
    grant_types_supported subject_types_supported acr_values_supported code_challenge_methods_supported
    id_token_signing_alg_values_supported request_object_signing_alg_values_supported
    token_endpoint_auth_methods_supported token_endpoint_auth_signing_alg_values_supported
    revocation_endpoint_auth_methods_supported revocation_endpoint_auth_signing_alg_values_supported
    introspection_endpoint_auth_methods_supported introspection_endpoint_auth_signing_alg_values_supported
    display_values_supported prompt_values_supported ui_locales_supported";
const FLAGS: &str = "claims_parameter_supported request_parameter_supported request_uri_parameter_supported
    authorization_response_iss_parameter_supported backchannel_logout_supported backchannel_logout_session_supported
    frontchannel_logout_supported frontchannel_logout_session_supported";

#[tokio::test]
async fn discovery_endpoint_verification() {
    let Run { metadata, party, .. } = &Run::start("").await;
    assert_eq!(names(metadata), words(&format!("{URLS} {LISTS} {FLAGS}")), "every member is a registered one");
    assert_eq!((text(metadata, "issuer"), text(metadata, "jwks_uri")), (party.issuer.clone(), party.endpoint("/keys")));
    endpoints_are_https(metadata);
    assert!(words(URLS).iter().all(|name| text(metadata, name).starts_with(&party.issuer)));
    assert!(words(FLAGS).iter().all(|name| metadata[name].is_boolean()));
    let items = |name: &str| serde_json::from_value::<Vec<String>>(metadata[name].clone()).unwrap();
    let is_word = |item: &String| !item.is_empty() && item.bytes().all(|byte| byte.is_ascii_graphic());
    assert!(words(LISTS).iter().all(|name| !items(name).is_empty() && items(name).iter().all(is_word)));
    assert_eq!(items("ui_locales_supported"), ["en", "fr"]);
    for (name, value) in [
        ("id_token_signing_alg_values_supported", "RS256"),
        ("request_object_signing_alg_values_supported", "RS256"),
        ("response_types_supported", "code"),
        ("subject_types_supported", "public"),
        ("scopes_supported", "openid"),
    ] {
        assert!(lists(metadata, name, value), "{name} lacks {value}");
    }
}
