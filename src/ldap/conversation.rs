//! One connection's requests, one after the other, and who it is bound as.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;

use ldap3_proto::control::LdapControl;
use ldap3_proto::proto::{
    LdapBindCred, LdapBindRequest, LdapBindResponse, LdapExtendedResponse, LdapOp, LdapResult, LdapResultCode,
    OID_PASSWORD_MODIFY, OID_WHOAMI,
};

use super::bind::{Bind, Binding};
use super::codec::Request;
use super::failure::{Failure, result};
use super::reading::{self, Interruption, SearchRun};
use super::record::{Operation, OperationRecord};
use super::root::START_TLS;
use super::tree::Place;
use super::wire::{RequestLimits, Wire};
use super::{CurrentService, LdapService};
use crate::base::clock::Timestamp;
use crate::policy::Dn;
use crate::telemetry::Reason;

/// Only a search account may send the larger requests, whose filters list many users.
const MAX_REQUEST_BYTES: usize = 16 * 1024;
const MAX_SEARCH_ACCOUNT_REQUEST_BYTES: usize = 512 * 1024;

/// The state of one connection.
pub struct Conversation {
    current: CurrentService,
    peer: IpAddr,
    has_tls: bool,
    binding: Option<Binding>,
    /// Some bind has worked, so this is an app. It stays one when a user then types a wrong password.
    is_known: bool,
}

/// What becomes of a connection after a request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sequel {
    Continue,
    /// The client's next bytes are a TLS handshake.
    StartTls,
    Close,
}

/// What a request that has worked is told.
#[derive(Default)]
struct Success {
    /// For a compare.
    is_equal: Option<bool>,
    /// For an extended request.
    value: Option<Vec<u8>>,
    next_page: Vec<u8>,
}

impl Success {
    fn code(&self) -> LdapResultCode {
        match self.is_equal {
            Some(true) => LdapResultCode::CompareTrue,
            Some(false) => LdapResultCode::CompareFalse,
            None => LdapResultCode::Success,
        }
    }
}

impl Conversation {
    pub fn new(current: CurrentService, peer: IpAddr, has_tls: bool) -> Self {
        Self { current, peer, has_tls, binding: None, is_known: false }
    }

    /// Waits for the next request. `None` when the connection is to be closed; an error is to be told to the client first.
    pub async fn read(&self, wire: &mut Wire) -> Result<Option<Request>, Failure> {
        // The service is not held during the wait, which may outlast many reloads.
        let limits = self.request_limits(&*self.current.service()?);
        let outcome = wire.read(&limits).await;
        if let (Err(failure), Ok(service)) = (&outcome, self.current.service()) {
            self.record(Operation::Other).settle(Err(failure), &service);
        }
        outcome
    }

    /// An error means that the client has gone.
    pub async fn respond(&mut self, request: Request, wire: &mut Wire) -> io::Result<Sequel> {
        let Ok(service) = self.current.service() else { return Ok(Sequel::Close) };
        let Some(operation) = operation_of(&request.operation) else {
            // Requests are served in turn, so the one that an abandon names is over already.
            return Ok(if matches!(request.operation, LdapOp::AbandonRequest(_)) {
                Sequel::Continue
            } else {
                Sequel::Close
            });
        };
        let mut client_id = None;
        let mut entries = None;
        // A reload may have taken insecure_plain_text away since the bind.
        if operation == Operation::Bind || self.lacks_tls(&service) {
            self.binding = None;
        }
        let outcome = match &request.operation {
            _ if request.has_unknown_control => {
                Err(Failure::new(LdapResultCode::UnavailableCriticalExtension, "a critical control is not supported"))
            }
            LdapOp::BindRequest(bind) => self.bind(bind, &service, &mut client_id).await,
            LdapOp::SearchRequest(search) => {
                let (current, binding, page) = (&self.current, self.binding.as_ref(), request.page.as_ref());
                let mut run = SearchRun { current, binding, request: search, page, id: request.id, wire, sent: 0 };
                let outcome = Box::pin(run.run(Arc::clone(&service))).await;
                entries = Some(run.sent);
                match outcome {
                    Ok(next_page) => Ok(Success { next_page, ..Success::default() }),
                    Err(Interruption::Failed(failure)) => Err(failure),
                    Err(Interruption::Gone(cause)) => return Err(cause),
                }
            }
            LdapOp::CompareRequest(compare) => {
                let outcome = Box::pin(reading::compare(compare, self.binding.as_ref(), &service)).await;
                outcome.map(|is_equal| Success { is_equal: Some(is_equal), ..Success::default() })
            }
            LdapOp::ExtendedRequest(extended) if extended.name == OID_WHOAMI => self.who_am_i(&service).await,
            LdapOp::ExtendedRequest(extended) if extended.name == START_TLS => self.start_tls(wire, &service),
            LdapOp::ExtendedRequest(extended) if extended.name != OID_PASSWORD_MODIFY => {
                Err(Failure::new(LdapResultCode::ProtocolError, "this extended request is not supported"))
            }
            _ => Err(Failure::new(
                LdapResultCode::UnwillingToPerform,
                "this server is read-only; change users and groups in guichet",
            )),
        };

        let record = self.record(operation);
        OperationRecord { client_id: client_id.or(record.client_id), entries, ..record }
            .settle(outcome.as_ref().map(Success::code), &service);
        let starts_tls = outcome.is_ok()
            && matches!(&request.operation, LdapOp::ExtendedRequest(extended) if extended.name == START_TLS);
        let (response, control) = response_to(&request, outcome);
        wire.send(request.id, response, control).await?;
        wire.flush().await?;
        Ok(if starts_tls { Sequel::StartTls } else { Sequel::Continue })
    }

    fn lacks_tls(&self, service: &LdapService) -> bool {
        !self.has_tls && service.settings.requires_tls_of(self.peer)
    }

    fn request_limits(&self, service: &LdapService) -> RequestLimits {
        let limits = &service.context.config.limits;
        let is_search_account = self.binding.as_ref().is_some_and(Binding::is_search_account);
        RequestLimits {
            max_bytes: if is_search_account { MAX_SEARCH_ACCOUNT_REQUEST_BYTES } else { MAX_REQUEST_BYTES },
            idle_timeout: service.settings.idle_timeout.min(if self.is_known {
                std::time::Duration::MAX
            } else {
                limits.idle_timeout
            }),
            timeout: limits.header_timeout,
        }
    }

    fn record(&self, operation: Operation) -> OperationRecord<'_> {
        let client_id = self.binding.as_ref().map(|binding| binding.client_id.as_str());
        let user = self.binding.as_ref().and_then(Binding::user_name);
        OperationRecord { operation, peer: self.peer, client_id, user, entries: None }
    }

    /// `client_id` is set as soon as the client is known.
    async fn bind<'s>(
        &mut self,
        request: &LdapBindRequest,
        service: &'s LdapService,
        client_id: &mut Option<&'s str>,
    ) -> Result<Success, Failure> {
        // Version 2 is the default of PHP's library, so many old apps ask for it. They understand these responses.
        if !matches!(request.version, 2 | 3) {
            return Err(Failure::new(LdapResultCode::ProtocolError, "this server speaks version 3 of LDAP"));
        }
        let LdapBindCred::Simple(password) = &request.cred else {
            return Err(Failure::new(
                LdapResultCode::AuthMethodNotSupported,
                "this server takes simple binds, and no SASL",
            ));
        };
        if request.dn.is_empty() && password.is_empty() {
            return Ok(Success::default());
        }
        let name: Dn = request.dn.parse().unwrap_or_default();
        let found = service.client_of(&name);
        *client_id = found.map(|(served, _)| served.tree.client.id.as_str());
        if self.lacks_tls(service) {
            let cause = "this client is not on loopback, so it needs StartTLS or LDAPS, or else ldap_server.insecure_plain_text";
            return Err(Failure::new(LdapResultCode::ConfidentialityRequired, cause));
        }
        // RFC 4513 §5.1.2 makes this an anonymous bind, whose success many apps would take for the user's.
        if password.is_empty() {
            return Err(Failure::new(LdapResultCode::UnwillingToPerform, "the password is empty"));
        }
        let Some((served, place)) = found else {
            let cause = "the DN is neither cn=search,BASE nor uid=NAME,ou=people,BASE for the base_dn of any client";
            return Err(Failure::wrong_credentials(Reason::new(cause)));
        };
        let bind = Bind { service, served, peer: self.peer, now: Timestamp::now() };
        let password = password.as_str().into();
        self.binding = Some(match place {
            Place::User(name) => bind.as_user(name, password).await?,
            _ => bind.as_search_account(&password).await?,
        });
        self.is_known = true;
        Ok(Success::default())
    }

    /// RFC 4532. A bind that no longer holds is anonymous.
    async fn who_am_i(&self, service: &LdapService) -> Result<Success, Failure> {
        let identity = match &self.binding {
            Some(binding) if binding.confirm(service, Timestamp::now()).await?.is_some() => {
                format!("dn:{}", binding.dn)
            }
            _ => String::new(),
        };
        Ok(Success { value: Some(identity.into()), ..Success::default() })
    }

    /// RFC 4511 §4.14.
    fn start_tls(&mut self, wire: &Wire, service: &LdapService) -> Result<Success, Failure> {
        if !service.settings.offers_tls {
            return Err(Failure::new(
                LdapResultCode::ProtocolError,
                "StartTLS needs a certificate, and guichet has none",
            ));
        }
        if self.has_tls {
            return Err(Failure::new(LdapResultCode::OperationsError, "this connection has TLS already"));
        }
        // Whoever is on the way could have added them, to have them taken for part of the protected connection.
        if wire.has_unread() {
            return Err(Failure::new(
                LdapResultCode::OperationsError,
                "more requests follow StartTLS before its response",
            ));
        }
        self.has_tls = true;
        Ok(Success::default())
    }
}

/// `None` for what gets no response.
fn operation_of(operation: &LdapOp) -> Option<Operation> {
    match operation {
        LdapOp::BindRequest(_) => Some(Operation::Bind),
        LdapOp::SearchRequest(_) => Some(Operation::Search),
        LdapOp::CompareRequest(_) => Some(Operation::Compare),
        LdapOp::ExtendedRequest(_)
        | LdapOp::AddRequest(_)
        | LdapOp::ModifyRequest(_)
        | LdapOp::ModifyDNRequest(_)
        | LdapOp::DelRequest(_) => Some(Operation::Other),
        _ => None,
    }
}

fn response_to(request: &Request, outcome: Result<Success, Failure>) -> (LdapOp, Option<LdapControl>) {
    let (res, Success { value, next_page, .. }): (LdapResult, _) = match outcome {
        Ok(success) => (result(success.code()), success),
        Err(failure) => (*failure.result, Success::default()),
    };
    let response = match &request.operation {
        LdapOp::BindRequest(_) => LdapOp::BindResponse(LdapBindResponse { res, saslcreds: None }),
        LdapOp::SearchRequest(_) => LdapOp::SearchResultDone(res),
        LdapOp::CompareRequest(_) => LdapOp::CompareResult(res),
        LdapOp::AddRequest(_) => LdapOp::AddResponse(res),
        LdapOp::ModifyRequest(_) => LdapOp::ModifyResponse(res),
        LdapOp::ModifyDNRequest(_) => LdapOp::ModifyDNResponse(res),
        LdapOp::DelRequest(_) => LdapOp::DelResponse(res),
        other => {
            let is_start_tls = matches!(other, LdapOp::ExtendedRequest(extended) if extended.name == START_TLS);
            LdapOp::ExtendedResponse(LdapExtendedResponse {
                res,
                name: is_start_tls.then(|| START_TLS.to_owned()),
                value,
            })
        }
    };
    (response, request.page.as_ref().map(|_| LdapControl::SimplePagedResults { size: 0, cookie: next_page }))
}
