//! One test for each module of the OpenID Foundation's provider plans that static clients can run.
//!
//! They are modelled on those plans; the Foundation's suite is not run. What it would only warn of fails here.

mod checks;
mod config;
mod logout;
mod modules;
mod run;

/// The Basic and the Form Post plan are the same modules in two response modes.
macro_rules! plans {
    ($($module:ident)*) => {
        plans!(basic: false, $($module)*);
        plans!(form_post: true, $($module)*);
    };
    ($plan:ident: $form_post:literal, $($module:ident)*) => {
        mod $plan {
            $(#[tokio::test]
            async fn $module() {
                let mut run = super::run::Run::start("").await;
                run.party.form_post = $form_post;
                super::modules::$module(run).await;
            })*
        }
    };
}

plans! {
    server
    response_type_missing
    userinfo_get
    userinfo_post_header
    userinfo_post_body
    ensure_request_without_nonce_succeeds_for_code_flow
    scope_profile
    scope_email
    scope_address
    scope_phone
    scope_all
    alternate_happy_flow
    display_page
    display_popup
    prompt_login
    prompt_none_not_logged_in
    prompt_none_logged_in
    max_age_1
    max_age_10000
    ensure_request_with_unknown_parameter_succeeds
    id_token_hint
    login_hint
    ui_locales
    claims_locales
    ensure_request_with_acr_values_succeeds
    codereuse
    codereuse_30seconds
    ensure_registered_redirect_uri
    ensure_post_request_succeeds
    server_client_secret_post
    unsigned_request_object_supported_correctly_or_rejected_as_unsupported
    claims_essential
    ensure_request_object_with_redirect_uri
    refresh_token
    ensure_request_with_valid_pkce_succeeds
}
