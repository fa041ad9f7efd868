//! Follows the frames of a WebSocket (RFC 6455 §5.2), to tell messages from pings and pongs. It reads no payload.

/// Two bytes, a length of eight, and a mask of four.
const MAX_HEADER_BYTES: usize = 14;
/// The bit of an opcode that marks a close, a ping or a pong.
const CONTROL: u8 = 0x08;
const MASKED: u8 = 0x80;

/// Where one direction of a WebSocket stands.
#[derive(Default)]
pub struct FrameTracker {
    /// As much of the next frame's header as has come.
    header: smallvec::SmallVec<[u8; MAX_HEADER_BYTES]>,
    /// What is left of the present frame's payload.
    payload_left: u64,
    is_control: bool,
}

impl FrameTracker {
    /// Takes the next bytes of the stream, and tells whether any of them belongs to a message.
    pub fn holds_data(&mut self, mut bytes: &[u8]) -> bool {
        let mut has_data = false;
        while let Some((first, rest)) = bytes.split_first() {
            if self.payload_left > 0 {
                let count = bytes.len().min(self.payload_left.try_into().unwrap_or(usize::MAX));
                self.payload_left -= count as u64;
                bytes = bytes.get(count..).unwrap_or_default();
            } else {
                self.read_header_byte(*first);
                bytes = rest;
            }
            has_data |= !self.is_control;
        }
        has_data
    }

    fn read_header_byte(&mut self, byte: u8) {
        if self.header.is_empty() {
            self.is_control = byte & CONTROL != 0;
        }
        self.header.push(byte);
        if let Some(length) = payload_length(&self.header) {
            self.payload_left = length;
            self.header.clear();
        }
    }
}

/// `None` until `header` is whole.
fn payload_length(header: &[u8]) -> Option<u64> {
    let [_, second, rest @ ..] = header else { return None };
    let (length, mask) = match second & !MASKED {
        126 => rest.split_first_chunk().map(|(length, mask)| (u16::from_be_bytes(*length).into(), mask))?,
        127 => rest.split_first_chunk().map(|(length, mask)| (u64::from_be_bytes(*length), mask))?,
        short => (short.into(), rest),
    };
    let mask_bytes = if second & MASKED == 0 { 0 } else { 4 };
    (mask.len() == mask_bytes).then_some(length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_messages_are_data_wherever_the_bytes_are_split() {
        // Each payload starts like a frame of the other kind.
        let pong = b"\x8a\x82mask\x81\x00".to_vec();
        let text = b"\x81\x82mask\x8a\x00".to_vec();
        let medium = [b"\x02\xfe\x01\x00mask".as_slice(), &[0x89; 256]].concat();
        let long = [b"\x80\xff\0\0\0\0\0\x01\0\0mask".as_slice(), &[0x89; 65_536]].concat();
        let empty_ping = b"\x89\x80mask".to_vec();
        for step in [1, 2, 3, 7, 100_000] {
            let mut tracker = FrameTracker::default();
            for (frame, is_data) in
                [(&pong, false), (&text, true), (&medium, true), (&empty_ping, false), (&long, true), (&pong, false)]
            {
                assert!(frame.chunks(step).all(|piece| tracker.holds_data(piece) == is_data), "{step}");
            }
        }
    }
}
