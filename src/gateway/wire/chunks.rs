//! Takes the chunked framing off an app's response (RFC 9112 §7.1).
//!
//! Old apps end these lines with a bare LF, which nginx accepts and pingora, hyper and httparse all refuse. Requests
//! never come here: pingora decodes them strictly.

use bytes::{Bytes, BytesMut};

const MAX_LINE_BYTES: usize = 8 * 1024;
const MAX_TRAILER_BYTES: usize = 64 * 1024;

/// Decodes one chunked body.
#[derive(Default)]
pub struct ChunkDecoder {
    state: State,
    trailers: BytesMut,
    is_sloppy: bool,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Size,
    Data {
        left: u64,
    },
    AfterData,
    Trailers,
    End,
}

/// What the bytes at hand gave.
#[derive(Debug, PartialEq, Eq)]
pub enum Decoded {
    Data(Bytes),
    /// Their lines, with an empty one at the end.
    Trailers(Bytes),
    NeedsMore,
    End,
}

impl ChunkDecoder {
    /// Takes what it can use off the front of `input`. Extensions are dropped.
    pub fn decode(&mut self, input: &mut BytesMut) -> Result<Decoded, &'static str> {
        loop {
            match self.state {
                State::End if !self.trailers.is_empty() => {
                    self.trailers.extend_from_slice(b"\r\n");
                    return Ok(Decoded::Trailers(self.trailers.split().freeze()));
                }
                State::End => return Ok(Decoded::End),
                State::Data { .. } if input.is_empty() => return Ok(Decoded::NeedsMore),
                State::Data { left } => {
                    let data = take_up_to(input, left);
                    let left = left - data.len() as u64;
                    self.state = if left == 0 { State::AfterData } else { State::Data { left } };
                    return Ok(Decoded::Data(data));
                }
                State::Size | State::AfterData | State::Trailers => match self.take_line(input)? {
                    Some(line) => self.state = self.state_after(&line)?,
                    None => return Ok(Decoded::NeedsMore),
                },
            }
        }
    }

    /// Whether the framing broke the rules in a way that could be forgiven.
    pub fn is_sloppy(&self) -> bool {
        self.is_sloppy
    }

    fn take_line(&mut self, input: &mut BytesMut) -> Result<Option<BytesMut>, &'static str> {
        let end = memchr::memchr(b'\n', input);
        if end.unwrap_or(input.len()) > MAX_LINE_BYTES {
            return Err("a line of its chunked framing is longer than 8 KiB");
        }
        let Some(end) = end else { return Ok(None) };
        let mut line = input.split_to(end + 1);
        if line.ends_with(b"\r\n") {
            line.truncate(end - 1);
        } else {
            line.truncate(end);
            self.is_sloppy = true;
        }
        Ok(Some(line))
    }

    fn state_after(&mut self, line: &[u8]) -> Result<State, &'static str> {
        match self.state {
            State::Size => match self.parse_size(line).ok_or("a chunk has no valid size")? {
                0 => Ok(State::Trailers),
                left => Ok(State::Data { left }),
            },
            State::AfterData if line.is_empty() => Ok(State::Size),
            State::Trailers if line.is_empty() => Ok(State::End),
            State::Trailers if self.trailers.len() > MAX_TRAILER_BYTES => Err("its trailers are larger than 64 KiB"),
            State::Trailers => {
                self.trailers.extend_from_slice(line);
                self.trailers.extend_from_slice(b"\r\n");
                Ok(State::Trailers)
            }
            State::AfterData | State::Data { .. } | State::End => Err("a chunk is longer than its size"),
        }
    }

    fn parse_size(&mut self, line: &[u8]) -> Option<u64> {
        let padded = line.split(|byte| *byte == b';').next()?;
        let digits = padded.trim_ascii_end();
        self.is_sloppy |= digits.len() < padded.len();
        if !digits.iter().all(u8::is_ascii_hexdigit) {
            return None;
        }
        u64::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    }
}

/// Splits at most `limit` bytes off the front of `input`.
pub fn take_up_to(input: &mut BytesMut, limit: u64) -> Bytes {
    let count = input.len().min(limit.try_into().unwrap_or(usize::MAX));
    input.split_to(count).freeze()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The body, whether it was sloppy, and what is left over, when the bytes arrive `step` at a time.
    fn decode(wire: &str, step: usize) -> Result<(String, bool, String), &'static str> {
        let mut decoder = ChunkDecoder::default();
        let mut arrivals = wire.as_bytes().chunks(step);
        let mut input = BytesMut::new();
        let mut body = Vec::new();
        loop {
            match decoder.decode(&mut input)? {
                Decoded::Data(data) => body.extend(data),
                Decoded::NeedsMore => input.extend(arrivals.next().ok_or("cut short")?),
                Decoded::Trailers(lines) => assert_eq!(lines, "Sum: 1\r\n\r\n"),
                Decoded::End => break,
            }
        }
        input.extend(arrivals.flatten());
        Ok((String::from_utf8(body).unwrap(), decoder.is_sloppy(), String::from_utf8(input.to_vec()).unwrap()))
    }

    #[test]
    fn a_body_is_the_same_wherever_its_bytes_are_split() {
        for step in 1..40 {
            for (wire, is_sloppy) in [
                ("2;x=y\r\na\n\r\n01\r\nb\r\n0\r\nSum: 1\r\n\r\nnext", false),
                ("2\na\n\n1\nb\n0\n\nnext", true),
                ("3  \r\na\nb\r\n0\r\n\r\nnext", true),
            ] {
                assert_eq!(decode(wire, step), Ok(("a\nb".to_owned(), is_sloppy, "next".to_owned())), "{wire:?}");
            }
        }
    }

    #[test]
    fn framing_that_leaves_the_end_in_doubt_is_an_error() {
        let long_line = format!("1;{}", "x".repeat(9000));
        let many_trailers = format!("0\r\n{}", "Name: value\r\n".repeat(7000));
        for wire in ["\r\n", "+1\r\n", "0x1\r\n", "1\r\nab\r\n", "10000000000000000\r\n", &long_line, &many_trailers] {
            assert!(decode(wire, 100).is_err_and(|cause| cause != "cut short"), "{wire:?}");
        }
    }
}
