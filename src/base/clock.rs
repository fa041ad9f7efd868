//! Points in time. Only the edges of the program read the clock; every decision takes `now`.

use std::fmt;
use std::ops::{Add, Sub};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

/// Windows counts its times from 1601.
pub const MILLIS_FROM_1601_TO_1970: i64 = 11_644_473_600_000;

/// Milliseconds since the Unix epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Timestamp(i64);

impl Timestamp {
    #[expect(clippy::disallowed_methods, reason = "the one place that reads the clock")]
    pub fn now() -> Self {
        Self(millis(SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()))
    }

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis)
    }

    pub const fn from_seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(1000))
    }

    /// Reads a date, or a date and a time. It is in UTC unless it ends in an offset.
    pub fn parse(text: &str) -> Option<Self> {
        let (date, time) = text.trim().split_once(['T', ' ']).unwrap_or((text.trim(), "00:00"));
        let (time, offset) = time.split_at_checked(time.find(['+', '-', 'Z']).unwrap_or(time.len()))?;
        let seconds = if time.len() == "00:00".len() { ":00" } else { "" };
        let read = |text: &str| humantime::parse_rfc3339_weak(text).ok()?.duration_since(UNIX_EPOCH).ok();
        let in_utc = Self(millis(read(&format!("{date}T{time}{seconds}"))?));
        match offset.split_at_checked(1) {
            None | Some(("Z", "")) => Some(in_utc),
            Some(("+", ahead)) => Some(in_utc - read(&format!("1970-01-01T{ahead}:00"))?),
            Some(("-", behind)) => Some(in_utc + read(&format!("1970-01-01T{behind}:00"))?),
            Some(_) => None,
        }
    }

    /// An end as Active Directory writes it, in steps of 100 ns from the year 1601. The least and the greatest mean never.
    pub fn of_windows_end(steps: i64) -> Option<Self> {
        (1..i64::MAX).contains(&steps).then(|| Self::from_millis(steps / 10_000 - MILLIS_FROM_1601_TO_1970))
    }

    pub const fn millis(self) -> i64 {
        self.0
    }

    pub const fn seconds(self) -> i64 {
        self.0 / 1000
    }

    /// Shows the milliseconds too.
    pub fn precise(self) -> impl fmt::Display {
        humantime::format_rfc3339_millis(UNIX_EPOCH + self.since(Self(0)))
    }

    /// Zero when `earlier` is in fact later.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0).try_into().unwrap_or(0))
    }
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(millis(duration)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(millis(duration)))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // humantime fails on a year with five digits, which an offset can lead to.
        const LAST: Timestamp = Timestamp::from_seconds(253_402_300_799);
        humantime::format_rfc3339_seconds(UNIX_EPOCH + LAST.min(*self).since(Self(0))).fmt(f)
    }
}

fn millis(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_read_with_or_without_its_parts() {
        for text in [
            "1970-01-02",
            "1970-01-02 00:00",
            "1970-01-02T00:00:00Z",
            "1970-01-02T01:30+01:30",
            "1970-01-01T23:00:00-01:00",
        ] {
            assert_eq!(Timestamp::parse(text), Some(Timestamp::from_seconds(86_400)), "{text}");
        }
        for text in ["", "7d", "1970-13-01", "02/01/1970", "1970-01-02T00:00Zulu", "é"] {
            assert_eq!(Timestamp::parse(text), None, "{text}");
        }
    }
}
