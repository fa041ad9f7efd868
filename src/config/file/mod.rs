//! Reading TOML: the text, its included files, the values in it, and errors that point to a line.

pub mod error;
pub mod hints;
pub mod include;
pub mod schema;
pub mod spanned;
pub mod text;
pub mod values;
