//! Times and dates, as pages and mail show them.

use crate::base::clock::Timestamp;

pub fn time_text(at: Timestamp) -> String {
    let to_the_minute: String = at.to_string().chars().take("2000-01-01T00:00".len()).collect();
    format!("{} UTC", to_the_minute.replace('T', " "))
}

pub fn date_text(at: Timestamp) -> String {
    at.to_string().chars().take("2000-01-01".len()).collect()
}
