//! Exchanges that follow from a seed.

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::wire::kit::{Framing, Protocol, Request, SMALL_BODY, chunk, pattern};

/// All that the client and the app do in one exchange.
#[derive(Debug)]
pub struct Case {
    pub protocol: Protocol,
    pub request: Request,
    pub request_size: usize,
    pub status: u16,
    pub response_version: &'static str,
    pub response_fields: Vec<(&'static str, &'static str)>,
    pub response_framing: Framing,
    pub response_size: usize,
    pub course: Course,
    /// The size of each chunk or DATA frame but the last, in both directions.
    pub piece_size: usize,
    /// The sizes of the first packets that each side sends.
    pub client_splits: Vec<usize>,
    pub app_splits: Vec<usize>,
}

/// How an exchange goes.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Course {
    Plain,
    /// The app says `Connection: close`, and closes after its response.
    AnnouncedClose,
    /// The app closes after its response, with no warning.
    SilentClose,
    /// The app refuses the request when it has read the head.
    EarlyResponse,
    /// The app reads the request, and closes.
    NoResponse,
    /// The app closes halfway through its body.
    CutResponse,
    /// The client leaves halfway through its body.
    CutRequest,
}

/// The source of cases.
pub struct Generator(TestRunner);

const METHODS: [&str; 10] = ["GET", "GET", "HEAD", "POST", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"];
const TARGETS: [&str; 6] = ["", "/", "/a%20b/c.txt", "/caf%C3%A9;v=1", "/?a=1&a=2&b=%26+%zz", "/search?"];
const SIZES: [usize; 10] = [0, 1, 5, 1000, 16_384, 16_385, SMALL_BODY - 1, SMALL_BODY, SMALL_BODY + 1, 300_000];
const REQUEST_FIELDS: [(&str, &str); 7] = [
    ("Accept", "text/plain, */*;q=0.1"),
    ("Accept-Encoding", "gzip"),
    ("Content-Type", "application/octet-stream"),
    ("SOAPAction", "\"urn:a#b\""),
    ("X-Twice", "1"),
    ("X-Twice", "2"),
    ("x-name", "Renée"),
];
const RESPONSE_FIELDS: [(&str, &str); 7] = [
    ("Cache-Control", "private, max-age=0"),
    ("ETag", "W/\"1\""),
    ("Set-Cookie", "a=1"),
    ("Set-Cookie", "b=2; Path=/"),
    ("x-lower", "a,  b"),
    ("X-Name", "Renée"),
    ("Keep-Alive", "timeout=600"),
];

impl Course {
    pub const ALL: [Self; 7] = [
        Self::Plain,
        Self::AnnouncedClose,
        Self::SilentClose,
        Self::EarlyResponse,
        Self::NoResponse,
        Self::CutResponse,
        Self::CutRequest,
    ];
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
        Self(TestRunner::new_with_rng(Config::default(), rng))
    }

    pub fn case(&mut self) -> Case {
        let protocol = self.pick(&Protocol::ALL);
        let course = if self.one_in(2) { Course::Plain } else { self.pick(&Course::ALL) };
        let (request, request_size) = self.request(protocol, course);
        let status = match course {
            Course::EarlyResponse => self.pick(&[403, 413]),
            Course::CutResponse => 200,
            _ => self.pick(&[200, 200, 200, 201, 204, 207, 304, 404, 500]),
        };
        let response_size = match course {
            // A client that is still sending reads nothing, so this must fit in the buffers on the way.
            Course::EarlyResponse => self.below(1000),
            Course::CutResponse => 2 + self.size(),
            _ => self.size(),
        };
        let length = Framing::Length(response_size);
        let response_framing = match course {
            _ if status == 204 => Framing::NoBody,
            Course::AnnouncedClose | Course::SilentClose => self.pick(&[length, Framing::Chunked, Framing::UntilClose]),
            _ => self.pick(&[length, Framing::Chunked]),
        };
        let is_old = course == Course::SilentClose && response_framing != Framing::Chunked && self.one_in(2);
        let mut response_fields = self.some_of(&RESPONSE_FIELDS);
        if matches!(course, Course::AnnouncedClose | Course::EarlyResponse) {
            response_fields.push(("Connection", "close"));
        } else if self.one_in(8) {
            response_fields.extend([("Connection", "X-Hop"), ("X-Hop", "1")]);
        }
        Case {
            protocol,
            request,
            request_size,
            status,
            response_version: if is_old { "HTTP/1.0" } else { "HTTP/1.1" },
            response_fields,
            response_framing,
            response_size,
            course,
            piece_size: request_size.max(response_size) / (1 + self.below(20)) + 1 + self.below(10),
            client_splits: self.splits(),
            app_splits: self.splits(),
        }
    }

    fn request(&mut self, protocol: Protocol, course: Course) -> (Request, usize) {
        let is_interrupted = matches!(course, Course::EarlyResponse | Course::CutRequest);
        let method = match course {
            Course::Plain | Course::AnnouncedClose | Course::SilentClose | Course::NoResponse => self.pick(&METHODS),
            _ => self.pick(&["POST", "PUT", "PROPFIND"]),
        };
        let mut request = Request::new(method, &format!("/private{}", self.pick(&TARGETS)));
        for (name, value) in self.some_of(&REQUEST_FIELDS) {
            request = request.with(name, value);
        }
        if protocol != Protocol::Http2 && self.one_in(8) {
            request = request.with("Connection", "X-Hop").with("X-Hop", "1").with("Keep-Alive", "5");
        }
        let has_body = if ["GET", "HEAD"].contains(&method) { self.one_in(8) } else { !self.one_in(5) };
        if !has_body && !is_interrupted {
            return (request, 0);
        }
        // Half of this is more than guichet collects, so the app gets the head while the client holds back the rest.
        let size = if is_interrupted { 3 * SMALL_BODY + self.size() } else { self.size() };
        if size > 0 && self.one_in(4) {
            request = request.with("Expect", "100-continue");
        }
        if method == "OPTIONS" && protocol == Protocol::Http2 {
            return (request.framed(Framing::Length(size)), size);
        }
        (request.framed(self.pick(&protocol.framings(size))), size)
    }

    fn size(&mut self) -> usize {
        if self.one_in(3) { self.below(100_000) } else { self.pick(&SIZES) }
    }

    fn splits(&mut self) -> Vec<usize> {
        let largest = self.pick(&[3, 40, 200, 5000]);
        (0..self.below(7)).map(|_| 1 + self.below(largest)).collect()
    }

    fn some_of<T: Copy>(&mut self, items: &[T]) -> Vec<T> {
        let mut chosen = Vec::new();
        for item in items {
            if self.one_in(2) {
                chosen.push(*item);
            }
        }
        chosen
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    fn below(&mut self, limit: usize) -> usize {
        (0..limit).new_tree(&mut self.0).unwrap().current()
    }
}

impl Case {
    pub fn expects_100(&self) -> bool {
        self.request.fields.iter().any(|(name, _)| name == "Expect")
    }

    /// The bytes of the body that the app sends.
    pub fn response_body(&self) -> Vec<u8> {
        match self.course {
            _ if self.has_no_response_body() => Vec::new(),
            Course::CutResponse => pattern(self.response_size / 2),
            _ => pattern(self.response_size),
        }
    }

    /// All that the app sends.
    pub fn response(&self) -> Vec<u8> {
        let mut head = format!("{} {} Reason\r\n", self.response_version, self.status);
        for (name, value) in &self.response_fields {
            head += &format!("{name}: {value}\r\n");
        }
        match self.response_framing {
            Framing::Length(length) => head += &format!("Content-Length: {length}\r\n"),
            Framing::Chunked => head += "Transfer-Encoding: chunked\r\n",
            Framing::NoBody | Framing::UntilClose => {}
        }
        let mut parts = vec![head.into_bytes(), b"\r\n".to_vec()];
        if self.response_framing != Framing::Chunked || self.has_no_response_body() {
            parts.push(self.response_body());
            return parts.concat();
        }
        parts.extend(self.response_body().chunks(self.piece_size).map(chunk));
        if self.course != Course::CutResponse {
            parts.push(chunk(b""));
        }
        parts.concat()
    }

    fn has_no_response_body(&self) -> bool {
        self.request.method == "HEAD" || [204, 304].contains(&self.status)
    }
}
