//! Reads a request's body into memory, for guichet's own use.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::timeout;

use crate::config::Limits;
use crate::gateway::budget::{ByteBudget, Share};
use crate::gateway::downstream::Downstream;
use crate::gateway::error::ProxyError;
use crate::gateway::refusal::Refusal;
use crate::gateway::wire::BodyLength;

/// A body this small is always read, so that large ones cannot crowd out sign-ins.
const UNCOUNTED_BYTES: usize = 16 * 1024;

/// Anyone can send these bodies, signed in or not.
static IN_MEMORY: ByteBudget = ByteBudget::new();

/// A whole body. It counts toward the memory that all of them may take until it is dropped.
pub struct BufferedBody {
    pub bytes: Bytes,
    _share: Share<'static>,
}

/// Reads up to `max_bytes` within `deadline`.
pub async fn read_body(
    downstream: &mut Downstream,
    limits: &Limits,
    max_bytes: usize,
    deadline: Duration,
) -> Result<BufferedBody, Refusal> {
    let announced = match downstream.request.length {
        BodyLength::Known(bytes) if bytes > max_bytes as u64 => return Err(Refusal::TooLarge),
        BodyLength::Known(bytes) => bytes as usize,
        BodyLength::Absent | BodyLength::Unknown => max_bytes,
    };
    let largest_body = limits.kept_form_size.max(max_bytes) as u64;
    let max_total = largest_body.max(limits.kept_forms_total / 4);
    let read = async {
        downstream.send_continue().await.map_err(refusal_for)?;
        let mut body = Vec::new();
        let mut share = IN_MEMORY.share();
        while let Some(piece) = downstream.body.read().await.map_err(refusal_for)? {
            let size = body.len() + piece.len();
            if size > max_bytes {
                return Err(Refusal::TooLarge);
            }
            if size > UNCOUNTED_BYTES && share.grow_to(size as u64) > max_total {
                return Err(Refusal::Overloaded("too many large requests are arriving at once"));
            }
            if size > body.capacity() {
                // It doubles, but not beyond the length that was announced.
                let room = (2 * body.capacity()).min(announced).max(size);
                let counted = downstream.memory.add_buffer(room - body.capacity());
                counted.map_err(|limit| Refusal::Overloaded(limit.text()))?;
                body.reserve_exact(room - body.len());
            }
            body.extend_from_slice(&piece);
        }
        Ok(BufferedBody { bytes: body.into(), _share: share })
    };
    timeout(deadline, read).await.unwrap_or(Err(Refusal::TooSlow))
}

fn refusal_for(error: ProxyError) -> Refusal {
    error.refusal().unwrap_or(Refusal::Malformed("the body is cut short or badly framed"))
}
