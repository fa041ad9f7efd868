//! Hashes and verifies passwords, in our format and in imported ones.

mod argon2id;
pub mod hashing;
pub mod legacy;
pub mod strength;
pub mod verify;
