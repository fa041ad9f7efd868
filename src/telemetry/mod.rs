//! What the process tells its operator: the log, the metrics, and the id that ties a request to both.

mod events;
mod exposition;
mod line;
mod log_limit;
mod metrics;
mod queue;
mod request_id;

pub use events::capture_events;
pub use exposition::{CONTENT_TYPE, Levels, expose};
pub use line::{Line, set_format};
pub use log_limit::{LogLimit, admit};
pub use metrics::{Attempt, ConnectionError, METRICS, Meter, Outcome, SignIn, UpstreamFailure};
pub use queue::flush;
pub use request_id::RequestId;

/// Why guichet answered as it did. It travels in the answer's extensions, to the log and never to the client.
#[derive(Clone, Debug)]
pub struct Reason {
    pub text: String,
    /// Who was refused, when they are known.
    pub user: Option<String>,
}

impl Reason {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), user: None }
    }

    pub fn of(user: &str, text: impl Into<String>) -> Self {
        Self { text: text.into(), user: Some(user.to_owned()) }
    }

    pub fn given_for<B>(self, mut response: http::Response<B>) -> http::Response<B> {
        response.extensions_mut().insert(self);
        response
    }
}
