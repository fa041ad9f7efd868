//! Undoes an app's gzip, for a body that guichet has to read.

use std::io::Read;

use flate2::read::MultiGzDecoder;

use crate::gateway::wire::fields::{Fields, is_named};

/// The start of a body as the app wrote it, up to `max_bytes`. `None` for a coding other than gzip.
pub fn decoded_start(fields: &Fields, body: &[u8], max_bytes: usize) -> Option<Vec<u8>> {
    let coding = fields.get("content-encoding").map_or(b"identity".as_slice(), |coding| coding.as_bytes());
    if is_named(coding, "identity") {
        return Some(body.to_vec());
    }
    if !is_named(coding, "gzip") && !is_named(coding, "x-gzip") {
        return None;
    }
    let mut decoded = Vec::new();
    // `body` may be only the start of the stream, and what was decoded before the error is kept.
    let _ = MultiGzDecoder::new(body).take(max_bytes as u64).read_to_end(&mut decoded);
    Some(decoded)
}
