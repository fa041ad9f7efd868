//! Who may do what, and which place a path names. Pure functions, no I/O.

mod access;
mod names;
mod readings;
mod tree;

pub use access::{Access, Decision, Principal, Rule, fold_name};
pub use names::{RESERVED_CLAIMS, matches_pattern};
pub use readings::{PathError, has_one_root, starts_like_host};
pub use tree::{PathTree, Prefix};
