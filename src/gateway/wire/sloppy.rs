//! Tidies what old servers write in the head of a response, where nginx accepts it and httparse has no allowance.

use bytes::Bytes;

/// The length of `HTTP/1.1`.
const VERSION_BYTES: usize = 8;

/// `raw` is a whole head. What cannot be tidied is left for the parser to refuse.
pub fn tidy(raw: &[u8]) -> Bytes {
    let mut head = Vec::with_capacity(raw.len());
    let lines = raw.strip_suffix(b"\n").unwrap_or(raw).split(|byte| *byte == b'\n');
    for (index, line) in lines.enumerate() {
        let mut line = line.to_vec();
        while line.last() == Some(&b'\r') {
            line.pop();
        }
        if index == 0 {
            tidy_status_line(&mut line);
        } else if let Some(colon) = memchr::memchr(b':', &line) {
            blank_controls(line.iter_mut().skip(colon));
        }
        head.extend(line);
        head.extend(b"\r\n");
    }
    head.into()
}

fn tidy_status_line(line: &mut Vec<u8>) {
    blank_controls(line.iter_mut());
    // A later version that comes in this syntax can only mean what HTTP/1.1 means.
    if let [b'H', b'T', b'T', b'P', b'/', major @ b'1'..=b'9', b'.', minor @ b'0'..=b'9', ..] = line.as_mut_slice()
        && (*major, *minor) != (b'1', b'0')
    {
        *major = b'1';
        *minor = b'1';
    }
    // IIS adds a substatus, as in `401.1`.
    let spaces = line.iter().skip(VERSION_BYTES).take_while(|byte| **byte == b' ').count();
    let end_of_status = VERSION_BYTES + spaces + 3;
    if line.get(end_of_status) == Some(&b'.') {
        let substatus = line.iter().skip(end_of_status).take_while(|byte| matches!(byte, b'.' | b'0'..=b'9')).count();
        line.drain(end_of_status..end_of_status + substatus);
    }
}

/// httparse would drop the whole line, which may be the one that frames the body. A NUL or a lone CR stays an error.
fn blank_controls<'a>(bytes: impl Iterator<Item = &'a mut u8>) {
    for byte in bytes {
        if byte.is_ascii_control() && !matches!(byte, b'\0' | b'\r' | b'\t') {
            *byte = b' ';
        }
    }
}
