//! `[session]` and `[tokens]`: how long each lasts.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::file::values::{FromText, Text, seconds_or};

const HOUR: u64 = 3600;
const DAY: u64 = 24 * HOUR;

/// How long a session lasts: while it is unused, and in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SessionSettings {
    pub idle: Duration,
    pub lifetime: Duration,
    pub remember: Remember,
}

/// Whether a session's cookies outlive the browser's closing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Remember {
    #[default]
    Always,
    Ask,
    Never,
}

/// The checked settings of `[tokens]`.
#[derive(Clone, Copy, Debug)]
pub struct TokenSettings {
    pub code_lifetime: Duration,
    pub access_lifetime: Duration,
    pub id_lifetime: Duration,
    pub refresh_lifetime: Duration,
    pub refresh_grace: Duration,
    pub device_lifetime: Duration,
    /// Absent when keys are rotated only by hand.
    pub key_rotation: Option<Duration>,
}

/// `[session]`, as written.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SessionTable {
    idle: Option<Text<Duration>>,
    lifetime: Option<Text<Duration>>,
    #[serde(default)]
    remember: Remember,
}

/// `[tokens]`, as written.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TokensTable {
    code_lifetime: Option<Text<Duration>>,
    access_lifetime: Option<Text<Duration>>,
    id_lifetime: Option<Text<Duration>>,
    refresh_lifetime: Option<Text<Duration>>,
    refresh_grace: Option<Text<Duration>>,
    device_lifetime: Option<Text<Duration>>,
    key_rotation: Option<Text<Period>>,
}

/// A duration, or "never".
struct Period(Option<Duration>);

impl FromText for Period {
    const EXPECTED: &'static str = "a duration in quotes, such as \"90d\", or \"never\"";

    fn from_text(text: &str) -> Result<Self, String> {
        if text == "never" { Ok(Self(None)) } else { Duration::from_text(text).map(|period| Self(Some(period))) }
    }
}

impl SessionTable {
    pub(super) fn check(self) -> SessionSettings {
        SessionSettings {
            idle: seconds_or(self.idle, 8 * HOUR),
            lifetime: seconds_or(self.lifetime, 7 * DAY),
            remember: self.remember,
        }
    }
}

impl TokensTable {
    pub(super) fn check(self) -> TokenSettings {
        TokenSettings {
            code_lifetime: seconds_or(self.code_lifetime, 60),
            access_lifetime: seconds_or(self.access_lifetime, HOUR),
            id_lifetime: seconds_or(self.id_lifetime, HOUR),
            refresh_lifetime: seconds_or(self.refresh_lifetime, 30 * DAY),
            refresh_grace: seconds_or(self.refresh_grace, 10),
            device_lifetime: seconds_or(self.device_lifetime, 600),
            key_rotation: self.key_rotation.map_or(Some(Duration::from_secs(90 * DAY)), |period| period.0.0),
        }
    }
}
