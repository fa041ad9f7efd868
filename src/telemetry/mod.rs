//! What the process tells its operator: the log, the metrics, and the id that ties a request to both.

mod events;
mod exposition;
mod level;
mod line;
mod log_limit;
mod metrics;
mod queue;
mod reason;
mod request_id;

pub use events::capture_events;
pub use exposition::{CONTENT_TYPE, Levels, expose};
pub use level::set_level;
pub use line::{LogLine, set_format};
pub use log_limit::{LogLimit, admit};
pub use metrics::{Attempt, ConnectionError, LdapMeter, LdapOutcome, METRICS, Meter, Outcome, SignIn, UpstreamFailure};
pub use queue::flush;
pub use reason::{Reason, Routine};
pub use request_id::RequestId;
