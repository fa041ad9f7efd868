//! Undoes an app's gzip for a body that guichet reads or rewrites, and applies it again.

use std::borrow::Cow;
use std::io::{self, Write};

use bytes::{Buf, Bytes};
use flate2::Compression;
use flate2::write::{GzDecoder, GzEncoder};

use crate::gateway::wire::fields::{Fields, is_named};

const GZIP_MAGIC: u8 = 0x1F;
const TRAILER_BYTES: usize = 8;

/// Decompresses a stream, about 32 KiB at a time.
pub struct Decompressor {
    decoder: GzDecoder<Vec<u8>>,
    has_input: bool,
    /// What follows the gzip is not gzip. PHP scripts often print a line break there, and browsers ignore it.
    has_ended: bool,
}

/// Compresses a stream, for speed more than for size.
pub struct Compressor {
    encoder: GzEncoder<Vec<u8>>,
    has_unflushed_input: bool,
}

impl Default for Decompressor {
    fn default() -> Self {
        Self { decoder: GzDecoder::new(Vec::new()), has_input: false, has_ended: false }
    }
}

impl Default for Compressor {
    fn default() -> Self {
        Self { encoder: GzEncoder::new(Vec::new(), Compression::fast()), has_unflushed_input: false }
    }
}

impl Decompressor {
    /// Takes some bytes off the front of `input`, which is not empty, and returns the text in them.
    pub fn take_from(&mut self, input: &mut Bytes) -> io::Result<Vec<u8>> {
        if self.has_ended {
            input.clear();
            return Ok(Vec::new());
        }
        self.has_input = true;
        let taken = self.decoder.write(input)?;
        input.advance(taken);
        self.decoder.flush()?;
        let text = std::mem::take(self.decoder.get_mut());
        // The decoder takes nothing beyond the end of one member, and a file may have several (RFC 1952 §2.2).
        if taken == 0 {
            self.decoder.try_finish()?;
            match input.first() {
                Some(&GZIP_MAGIC) => self.decoder = GzDecoder::new(Vec::new()),
                _ => self.has_ended = true,
            }
        }
        Ok(text)
    }

    /// Checks that the text is whole. Old PHP apps end their gzip with no checksum, which browsers accept.
    pub fn finish(&mut self) -> io::Result<()> {
        if !self.has_input || self.lacks_only_trailer() {
            return Ok(());
        }
        self.decoder.try_finish()
    }

    /// After the end of the text the decoder takes only what its trailer lacks. Before it, it takes more, or fails.
    fn lacks_only_trailer(&mut self) -> bool {
        if self.decoder.header().is_none() {
            return false;
        }
        let taken = self.decoder.write(&[0; TRAILER_BYTES + 1]);
        matches!(taken, Ok(1..=TRAILER_BYTES))
    }
}

impl Compressor {
    pub fn write(&mut self, text: &[u8], is_last: bool) -> io::Result<Vec<u8>> {
        self.encoder.write_all(text)?;
        self.has_unflushed_input |= !text.is_empty();
        if is_last {
            self.encoder.try_finish()?;
        }
        Ok(std::mem::take(self.encoder.get_mut()))
    }

    pub fn flush(&mut self) -> io::Result<Vec<u8>> {
        if std::mem::take(&mut self.has_unflushed_input) {
            self.encoder.flush()?;
        }
        Ok(std::mem::take(self.encoder.get_mut()))
    }
}

/// The start of a body as the app wrote it, up to `max_bytes`. `None` for a coding other than gzip.
pub fn decoded_start<'a>(fields: &Fields, body: &'a [u8], max_bytes: usize) -> Option<Cow<'a, [u8]>> {
    let coding = fields.get("content-encoding").map_or(b"identity".as_slice(), |coding| coding.as_bytes());
    if is_named(coding, "identity") {
        return Some(body.into());
    }
    if !is_named(coding, "gzip") && !is_named(coding, "x-gzip") {
        return None;
    }
    let (mut input, mut decompressor) = (Bytes::copy_from_slice(body), Decompressor::default());
    let mut decoded = Vec::new();
    // `body` may be only the start of the stream, and what was decoded before an error is kept.
    while !input.is_empty()
        && decoded.len() < max_bytes
        && let Ok(text) = decompressor.take_from(&mut input)
    {
        decoded.extend(text);
    }
    decoded.truncate(max_bytes);
    Some(decoded.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gzip_may_lack_its_trailer_and_nothing_else() {
        let text: String = (0..300).map(|number| format!("<p>{}", number * number)).collect();
        let packed = Compressor::default().write(text.as_bytes(), true).unwrap();
        for length in 1..=packed.len() {
            let (mut input, mut decompressor) = (Bytes::copy_from_slice(&packed[..length]), Decompressor::default());
            while !input.is_empty() {
                decompressor.take_from(&mut input).unwrap();
            }
            assert_eq!(decompressor.finish().is_ok(), length >= packed.len() - TRAILER_BYTES, "{length}");
        }
    }
}
