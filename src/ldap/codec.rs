//! Bytes into requests. ldap3_proto does the reading; this bounds it, and keeps what it would lose.

use bytes::{Buf, BytesMut};
use ldap3_lber::Parser;
use ldap3_lber::common::TagClass;
use ldap3_lber::structure::{PL, StructureTag};
use ldap3_lber::universal::Types;
use ldap3_proto::control::LdapControl;
use ldap3_proto::proto::{LdapMsg, LdapOp, LdapResultCode};

use super::failure::Failure;

pub const PAGED_RESULTS: &str = "1.2.840.113556.1.4.319";
/// It asks for referrals to be shown as entries. There are none, so it is always obeyed.
pub const MANAGE_DSA_IT: &str = "2.16.840.1.113730.3.4.2";

const SEQUENCE: u8 = 0x30;
const TLS_HANDSHAKE: u8 = 0x16;
/// This leaves room beyond the deepest filter that is taken, so that most deeper ones get a response of their own.
const MAX_DEPTH: usize = 100;

/// One request, with what its controls say.
pub struct Request {
    pub id: i32,
    pub operation: LdapOp,
    pub page: Option<Page>,
    /// It has a critical control that the server does not know, so it must not be carried out.
    pub has_unknown_control: bool,
}

/// RFC 2696.
pub struct Page {
    pub size: i64,
    pub cookie: Vec<u8>,
}

/// Takes one request from the start of `unread`. `None` if it has not all come. After an error nothing more can be read.
pub fn decode(unread: &mut BytesMut, max_bytes: usize) -> Result<Option<Request>, Failure> {
    let Some(length) = message_length(unread)? else { return Ok(None) };
    if length > max_bytes {
        let cause = format!("the request is larger than {} KiB", max_bytes / 1024);
        return Err(Failure::new(LdapResultCode::AdminLimitExceeded, &cause));
    }
    let Some(bytes) = unread.get(..length) else { return Ok(None) };
    let parsed = Parser::new(MAX_DEPTH).parse(bytes).map(|(_, message)| message);
    let message = parsed.or(Err(malformed("the request is nested more than 100 deep, or is not BER")))?;
    unread.advance(length);
    interpret(message).map(Some).ok_or_else(|| malformed("the request is not one of LDAP's"))
}

/// With its header. It is known before the message has come, so one that is too large is refused at once.
fn message_length(unread: &[u8]) -> Result<Option<usize>, Failure> {
    match *unread {
        [] | [SEQUENCE] => Ok(None),
        [SEQUENCE, short @ ..=0x7f, ..] => Ok(Some(2 + usize::from(short))),
        [SEQUENCE, long @ 0x81..=0x88, ref rest @ ..] => {
            let Some(digits) = rest.get(..usize::from(long - 0x80)) else { return Ok(None) };
            let length =
                digits.iter().fold(0, |sum: usize, digit| sum.saturating_mul(256).saturating_add((*digit).into()));
            Ok(Some(length.saturating_add(2 + digits.len())))
        }
        [TLS_HANDSHAKE, ..] => {
            Err(malformed("the client speaks TLS at once; give it ldap:// here, or a port of listen_tls"))
        }
        _ => Err(malformed("the client does not speak LDAP")),
    }
}

fn interpret(mut message: StructureTag) -> Option<Request> {
    let PL::C(parts) = &mut message.payload else { return None };
    let controls = if parts.len() == 3 { parts.pop()?.expect_constructed()? } else { Vec::new() };
    replace_bad_text(parts.get_mut(1)?);
    let LdapMsg { msgid, op, .. } = message.try_into().ok()?;
    let mut request = Request { id: msgid, operation: op, page: None, has_unknown_control: false };

    // The library forgets whether some controls are critical, and fails on a faulty one that nobody need read.
    for control in controls {
        let PL::C(parts) = &control.payload else { return None };
        let PL::P(oid) = &parts.first()?.payload else { return None };
        let flag = parts.get(1).filter(|flag| flag.class == TagClass::Universal && flag.id == Types::Boolean as u64);
        let is_critical = flag.is_some_and(|flag| flag.payload != PL::P(vec![0]));
        if oid == PAGED_RESULTS.as_bytes() && matches!(request.operation, LdapOp::SearchRequest(_)) {
            let Ok(LdapControl::SimplePagedResults { size, cookie }) = control.try_into() else { return None };
            request.page = Some(Page { size, cookie });
        } else {
            request.has_unknown_control |= is_critical && oid != MANAGE_DSA_IT.as_bytes();
        }
    }
    Some(request)
}

/// The library takes only UTF-8. A password in Latin-1 or a binary GUID is a mere mismatch, which must not end the connection.
fn replace_bad_text(tag: &mut StructureTag) {
    let is_text = match tag.class {
        TagClass::Universal => tag.id == Types::OctetString as u64,
        // The one flag with a tag of this class is that of `:dn:`.
        TagClass::Context => tag.id != 4,
        TagClass::Application | TagClass::Private => false,
    };
    match &mut tag.payload {
        PL::C(parts) => parts.iter_mut().for_each(replace_bad_text),
        PL::P(bytes) if is_text && std::str::from_utf8(bytes).is_err() => {
            *bytes = String::from_utf8_lossy(bytes).into_owned().into();
        }
        PL::P(_) => {}
    }
}

fn malformed(cause: &str) -> Failure {
    Failure::new(LdapResultCode::ProtocolError, cause)
}
