//! pingora-core asks flate2 for zlib-ng, whose build needs cmake. Plain zlib has the same interface and needs
//! only a C compiler, and guichet compresses nothing.

pub use libz_sys::*;
