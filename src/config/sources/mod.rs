//! Where accounts come from besides the store: directories and other providers.

pub mod directory;
pub mod identity_provider;
pub mod mapping;
