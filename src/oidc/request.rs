//! Reads an authorization request (OpenID Connect Core §3.1.2.1) into a flow.

use super::ErrorCode::{
    InvalidRequest, RegistrationNotSupported, RequestUriNotSupported, UnauthorizedClient, UnsupportedResponseType,
};
use super::authorization::{Authorization, Channel};
use super::claims::requested_terms;
use super::client_auth::unknown_client;
use super::code::CodeRequest;
use super::error::require;
use super::redirect::{RegisteredRedirect, mismatch};
use super::{Error, Provider, Reply, Result, request_object};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::base::token::Token;
use crate::config::{Application, Client, Config, GrantType};
use crate::sign_in::{Display, Flow, Prompt};
use crate::telemetry::Reason;

pub const PUSHED_URI_PREFIX: &str = "urn:ietf:params:oauth:request_uri:";
/// Sealed, a flow must still fit in a URL.
const MAX_REQUEST_BYTES: usize = 28 * 1024;
const MAX_NONCE_BYTES: usize = 1024;

/// A refused authorization request, and who is told: the user on a page, or the client.
pub enum RequestRefusal {
    /// RFC 6749 §4.1.2.1: with no address to trust, the user is told and sent nowhere.
    Page(Unanswerable, Box<Reason>),
    Client(Box<Reply>),
}

/// Why an error cannot be sent back to the client.
#[derive(Clone, Copy)]
pub enum Unanswerable {
    UnknownClient,
    UnknownRedirect,
    /// OpenID Connect Core §3.1.2.6: the client would not look where the error was put.
    UnknownResponseMode,
    UnknownPushedRequest,
    Failure,
}

impl RequestRefusal {
    pub fn reason(&self) -> Reason {
        match self {
            Self::Page(_, reason) => (**reason).clone(),
            Self::Client(reply) => reply.reason.clone().unwrap_or_else(|| Reason::new("the request is refused")),
        }
    }

    fn on_page(why: Unanswerable, client: &Client, cause: &str) -> Self {
        Self::Page(why, Box::new(Reason::new(format!("{cause} ({})", client.app.place)).at_client(&client.id)))
    }
}

impl Provider {
    pub async fn read_request(
        &self,
        params: Params,
        now: Timestamp,
    ) -> std::result::Result<(Flow<Authorization>, &Application), RequestRefusal> {
        let client = client_of(&self.config, &params)?;
        let flow = match params.get("request_uri").and_then(|uri| uri.strip_prefix(PUSHED_URI_PREFIX)) {
            Some(reference) => self.take_pushed(client, reference, now).await.map_err(|why| {
                let cause = match why {
                    Unanswerable::Failure => "the pushed request could not be read",
                    _ => "the request_uri is unknown, used, expired or another client's",
                };
                RequestRefusal::on_page(why, client, cause)
            })?,
            None => read_direct(&self.config, client, params, Some(self), now)?,
        };
        Ok((flow, &client.app))
    }

    fn hinted_subject(&self, hint: &str, client: &Client) -> Result<String> {
        let hint = self.read_hint(hint).filter(|hint| hint.client_id == client.id);
        Ok(hint.ok_or(InvalidRequest.because("id_token_hint is not an ID token issued here to this client"))?.subject)
    }
}

pub(super) fn client_of<'a>(config: &'a Config, params: &Params) -> std::result::Result<&'a Client, RequestRefusal> {
    let cause = match params.get("client_id") {
        None => "client_id is missing".to_owned(),
        Some(_) if params.is_repeated("client_id") => "client_id is repeated".to_owned(),
        Some(id) => match config.clients.get(id) {
            Some(client) => return Ok(client),
            None => unknown_client(config, id),
        },
    };
    Err(RequestRefusal::Page(Unanswerable::UnknownClient, Box::new(Reason::new(cause))))
}

/// Reads a request that was not pushed.
pub(super) fn read_direct(
    config: &Config,
    client: &Client,
    params: Params,
    provider: Option<&Provider>,
    now: Timestamp,
) -> std::result::Result<Flow<Authorization>, RequestRefusal> {
    let (params, unpacked) = request_object::unpack(params, client, &config.issuer.id, now);
    let Some(redirect) = RegisteredRedirect::of(client, &params) else {
        let cause = mismatch("redirect_uri", params.get("redirect_uri"), &client.redirect_uris);
        return Err(RequestRefusal::on_page(Unanswerable::UnknownRedirect, client, &cause));
    };
    if !has_known_mode(&params) {
        let cause = "response_mode is neither query nor form_post";
        return Err(RequestRefusal::on_page(Unanswerable::UnknownResponseMode, client, cause));
    }
    let refuse = |error| RequestRefusal::Client(Box::new(redirect.refuse(&config.issuer.id, &client.id, &error)));
    unpacked.map_err(refuse)?;
    require(!client.require_par, InvalidRequest, "this client must push its requests first").map_err(refuse)?;
    check_request(client, &params, redirect.clone(), provider).map_err(refuse)
}

/// `provider` checks an `id_token_hint`.
pub(super) fn check_request(
    client: &Client,
    params: &Params,
    redirect: RegisteredRedirect,
    provider: Option<&Provider>,
) -> Result<Flow<Authorization>> {
    check_form(client, params)?;
    let challenge = challenge(client, params)?;
    let nonce = params.get("nonce").map(str::to_owned);
    let nonce_fits = nonce.as_ref().is_none_or(|nonce| nonce.len() <= MAX_NONCE_BYTES);
    require(nonce_fits, InvalidRequest, "nonce is too long")?;
    // RFC 9700 §2.1: a client must guard against request forgery.
    let guarded = params.get("state").is_some() || nonce.is_some() || challenge.is_some();
    require(guarded, InvalidRequest, "the request needs at least one of state, nonce and code_challenge")?;

    let (terms, claimed_subject) = requested_terms(client, params)?;
    let hinted_subject = match params.get("id_token_hint").zip(provider) {
        Some((hint, provider)) => Some(provider.hinted_subject(hint, client)?),
        None => None,
    };
    let agree = claimed_subject.is_none() || hinted_subject.is_none() || claimed_subject == hinted_subject;
    require(agree, InvalidRequest, "id_token_hint and claims name different users")?;
    let max_age = params.get("max_age").map(str::parse).transpose();
    let echo = |name: &String| Some((name.clone(), params.get(name)?.to_owned()));
    let echoed = client.echo_params.iter().filter_map(echo).collect();
    let channel = Channel::Code(CodeRequest { redirect, nonce, challenge, echoed });
    Ok(Flow {
        prompt: prompt(params)?,
        max_age: max_age.map_err(|_| InvalidRequest.because("max_age is not a number of seconds"))?,
        subject: hinted_subject.or(claimed_subject),
        login_hint: params.get("login_hint").map(str::to_owned),
        display: match params.get("display") {
            Some("popup") => Display::Popup,
            Some("touch") => Display::Touch,
            Some("wap") => Display::Wap,
            _ => Display::Page,
        },
        ui_locales: params.get("ui_locales").map(str::to_owned),
        route: params.get("guichet_route").and_then(|index| index.parse().ok()),
        ..Flow::new(&client.id, Authorization::new(channel, terms))
    })
}

fn check_form(client: &Client, params: &Params) -> Result<()> {
    params.check()?;
    require(params.bytes() <= MAX_REQUEST_BYTES, InvalidRequest, "the request is larger than 28 KiB")?;
    require(
        params.get("request_uri").is_none(),
        RequestUriNotSupported,
        "request_uri must come from a pushed request",
    )?;
    require(params.get("registration").is_none(), RegistrationNotSupported, "clients are registered by the operator")?;
    let response_type = params.required("response_type", "response_type is missing")?;
    require(response_type == "code", UnsupportedResponseType, "the only response_type is code")?;
    require(client.may_use(GrantType::AuthorizationCode), UnauthorizedClient, "this client may not use the code flow")?;
    require(has_known_mode(params), InvalidRequest, "response_mode is query or form_post")
}

fn has_known_mode(params: &Params) -> bool {
    matches!(params.get("response_mode"), None | Some("query" | "form_post"))
}

/// RFC 7636 §4.3. RFC 9700 §2.1.1 rules out `plain`, and public clients with no challenge.
fn challenge(client: &Client, params: &Params) -> Result<Option<String>> {
    let problem = match (params.get("code_challenge"), params.get("code_challenge_method")) {
        (Some(challenge), Some("S256")) if Token::is_well_formed(challenge) => return Ok(Some(challenge.to_owned())),
        (None, None) if !client.is_public() => return Ok(None),
        (None, None) => "a public client must send code_challenge",
        (None, Some(_)) => "code_challenge is missing",
        (Some(_), Some("S256")) => "code_challenge is not a SHA-256 digest in base64url",
        (Some(_), _) => "code_challenge_method must be S256",
    };
    Err(InvalidRequest.because(problem))
}

fn prompt(params: &Params) -> Result<Prompt> {
    let mut prompt = Prompt::default();
    for value in params.words("prompt") {
        match value {
            "none" => prompt.none = true,
            "login" => prompt.login = true,
            "consent" => prompt.consent = true,
            "select_account" => prompt.select_account = true,
            _ => return Err(InvalidRequest.because("prompt takes none, login, consent and select_account")),
        }
    }
    let is_combined = prompt.none && (prompt.login || prompt.consent || prompt.select_account);
    require(!is_combined, InvalidRequest, "prompt=none cannot be combined with another value")?;
    Ok(prompt)
}

impl From<Error> for Unanswerable {
    fn from(_: Error) -> Self {
        Self::Failure
    }
}
