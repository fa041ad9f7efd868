//! Hashes and verifies passwords, in our format and in imported ones.

pub mod hashing;
pub mod legacy;
pub mod strength;
pub mod verify;
