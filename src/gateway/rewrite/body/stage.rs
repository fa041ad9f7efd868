//! What all scanners share: how input arrives in pieces, and how it is copied out with a few changes.
//!
//! A scanner's output never depends on where the pieces fall. It decides about a construct only once it has seen its
//! end or a fixed number of its bytes. Until then it stops, and is given those bytes again with the next piece.

/// More undecided input than this is scanned again only once it has grown by a sixteenth. An app that sends a long
/// attribute in tiny chunks would otherwise cost the square of its length.
const MAX_EAGER_BYTES: usize = 256;

/// Reads one format.
pub trait Scanner: Send {
    /// Moves `cursor` as far as it can decide. When the input is the last, whatever it leaves is copied as it is.
    fn scan(&mut self, cursor: &mut Cursor);
}

/// A scanner, with the input that it has not decided about.
pub struct Stage<'a> {
    scanner: Box<dyn Scanner + 'a>,
    undecided: Vec<u8>,
    /// How much of that the scanner has seen.
    scanned: usize,
}

/// What follows a piece of input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    More,
    /// The app has paused, so the client gets all that can be decided.
    Pause,
    End,
}

/// A place in the input. What it has passed is copied to the output in runs that are as long as possible.
pub struct Cursor<'i, 'o> {
    input: &'i [u8],
    position: usize,
    /// The input before this is in the output, or was replaced.
    copied: usize,
    output: &'o mut Vec<u8>,
    /// No input follows this.
    pub is_last: bool,
}

impl<'a> Stage<'a> {
    pub fn new(scanner: impl Scanner + 'a) -> Self {
        Self { scanner: Box::new(scanner), undecided: Vec::new(), scanned: 0 }
    }

    pub fn pass(&mut self, piece: &[u8], arrival: Arrival) -> Vec<u8> {
        let unseen = self.undecided.len() - self.scanned + piece.len();
        if arrival == Arrival::More && self.scanned > MAX_EAGER_BYTES && unseen < self.scanned / 16 {
            self.undecided.extend_from_slice(piece);
            return Vec::new();
        }
        let is_last = arrival == Arrival::End;
        let mut joined = std::mem::take(&mut self.undecided);
        let input = if joined.is_empty() {
            piece
        } else {
            joined.extend_from_slice(piece);
            &joined
        };
        let mut output = Vec::with_capacity(input.len() + input.len() / 4);
        let mut cursor = Cursor { input, position: 0, copied: 0, output: &mut output, is_last };
        self.scanner.scan(&mut cursor);
        if is_last {
            cursor.skip_all();
        }
        cursor.replace(0);
        self.undecided = cursor.rest().to_vec();
        self.scanned = self.undecided.len();
        output
    }
}

impl<'i> Cursor<'i, '_> {
    pub fn rest(&self) -> &'i [u8] {
        self.input.get(self.position..).unwrap_or_default()
    }

    /// Leaves `count` bytes as they are.
    pub fn skip(&mut self, count: usize) {
        self.position = self.input.len().min(self.position + count);
    }

    pub fn skip_all(&mut self) {
        self.position = self.input.len();
    }

    /// Skips to `found`, a position in the rest. With none it skips all, and returns `None`.
    pub fn skip_to(&mut self, found: Option<usize>) -> Option<()> {
        self.skip(found.unwrap_or(self.input.len()));
        found.map(drop)
    }

    /// Drops `count` bytes. Returns the output, for what is to stand in their place.
    pub fn replace(&mut self, count: usize) -> &mut Vec<u8> {
        self.output.extend_from_slice(self.input.get(self.copied..self.position).unwrap_or_default());
        self.skip(count);
        self.copied = self.position;
        self.output
    }

    /// The next `count` bytes, or fewer at the end of the body. `None` while they have not come.
    pub fn peek(&self, count: usize) -> Option<&'i [u8]> {
        let rest = self.rest();
        rest.get(..count).or(self.is_last.then_some(rest))
    }

    /// The bytes before the end that `find_end` finds, but no more than `max`. `None` while that is not known.
    pub fn peek_until(&self, max: usize, find_end: impl FnOnce(&[u8]) -> Option<usize>) -> Option<&'i [u8]> {
        let rest = self.rest();
        let window = rest.get(..max).unwrap_or(rest);
        match find_end(window) {
            Some(end) => window.get(..end),
            None => self.peek(max),
        }
    }

    /// Has `scan` see only the next `count` bytes. If `is_whole`, nothing of its construct follows, and all are passed.
    pub fn within(&mut self, count: usize, is_whole: bool, scan: impl FnOnce(&mut Self)) {
        let input = self.input;
        let is_last = self.is_last;
        self.input = input.get(..self.position + count).unwrap_or(input);
        self.is_last = is_whole;
        scan(self);
        if is_whole {
            self.skip_all();
        }
        self.input = input;
        self.is_last = is_last;
    }
}
