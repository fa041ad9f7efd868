//! What OAuth asks of the parameters of any request.

use super::error::require;
use super::{ErrorCode, Result};
use crate::base::params::Params;

/// RFC 8707 §2: the one parameter that may be repeated.
const REPEATABLE: &str = "resource";

impl Params {
    pub(super) fn required(&self, name: &str, problem: &'static str) -> Result<&str> {
        self.get(name).ok_or(ErrorCode::InvalidRequest.because(problem))
    }

    /// RFC 6749 §3.1: no parameter is sent twice.
    pub(super) fn check(&self) -> Result<()> {
        require(!self.is_crowded(), ErrorCode::InvalidRequest, "there are more than 100 parameters")?;
        let repeated = self.pairs().any(|(name, _)| name != REPEATABLE && self.is_repeated(name));
        require(!repeated, ErrorCode::InvalidRequest, "a parameter is repeated")
    }
}
