//! Who may do what, and which place a path or a DN names. Pure functions, no I/O.

mod access;
mod dn;
mod glob;
mod interpretations;
mod names;
mod pattern;
mod prefix;
mod tree;

pub use access::{Access, Decision, Principal, Requester, Rule, fold_name};
pub use dn::{Dn, Rdn, fold_text, single_spaced};
pub use interpretations::{PathError, has_one_root, starts_like_host};
pub use names::{
    RESERVED_CLAIMS, fits_in_user_name, is_invisible_control, is_user_name, matches_pattern, parse_network,
};
pub use pattern::PathPattern;
pub use prefix::Prefix;
pub use tree::{Match, PathTree, TreeEntry};
