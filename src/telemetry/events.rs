//! Turns the events of `tracing`, and pingora's of `log`, into lines of the log.

use std::fmt::Debug;

use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::{Context, SubscriberExt};

use super::level::level;
use super::{LogLine, RequestId};
use crate::base::clock::Timestamp;

/// Whose debug messages are logged. Those of other libraries could hold a header or a body.
const DEBUGGED: [&str; 3] = ["guichet", "pingora", "sqlx"];

/// It logs an error for each faulty request, with no bound and no address. guichet logs those itself.
const SILENCED: &str = "ldap3_proto";

struct Events;

#[derive(Default)]
struct Fields {
    message: String,
    others: Vec<(&'static str, String)>,
}

pub fn capture_events() {
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Events));
    let _ = log::set_logger(&Events);
}

fn is_debugged(target: &str) -> bool {
    DEBUGGED.iter().any(|name| target.starts_with(name))
}

/// These are heard only at the debug level.
impl log::Log for Events {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        is_debugged(metadata.target())
    }

    fn log(&self, record: &log::Record<'_>) {
        if is_debugged(record.target()) {
            tracing::debug!(from = record.target(), "{}", record.args());
        }
    }

    fn flush(&self) {}
}

impl<S: Subscriber> Layer<S> for Events {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        let is_heard = *metadata.level() <= Level::INFO || is_debugged(metadata.target());
        *metadata.level() <= level() && is_heard && !metadata.target().starts_with(SILENCED)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(level().into())
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let mut line = LogLine::new(Timestamp::now(), *event.metadata().level(), &fields.message);
        if let Some(id) = RequestId::current() {
            line.word("request_id", id.as_str());
        }
        for (key, value) in &fields.others {
            line.text(key, value);
        }
        if !event.metadata().target().starts_with("guichet") {
            line.text("from", event.metadata().target());
        }
        line.send();
    }
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "message" => self.message = value.to_owned(),
            key => self.others.push((key, value.to_owned())),
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
