//! A list of the console as a CSV file.

use axum::response::Response;
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};

use super::list::List;
use crate::identity::csv::Export;
use crate::store::{Error, Result};
use crate::web::ui::builder::Link;
use crate::web::ui::page::private;

/// Rows that are read from the store at once.
pub const BATCH: usize = 1000;

impl List<'_> {
    pub fn wants_file(&self) -> bool {
        self.param("format") == "csv"
    }

    pub fn file_link(&self) -> Link {
        self.admin.link("export", self.path, &[self.view(), vec![("format", "csv")]].concat())
    }
}

/// The file is written to memory, so no cause says more than this.
pub fn written<T, E>(outcome: std::result::Result<T, E>) -> Result<T> {
    outcome.or(Err(Error::Internal("write CSV")))
}

pub fn respond(name: &str, export: Export) -> Result<Response> {
    let disposition = format!("attachment; filename=\"{name}.csv\"");
    let headers = [(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &disposition)];
    Ok(private((headers, written(export.finish())?)))
}
