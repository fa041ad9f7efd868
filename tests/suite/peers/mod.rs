//! guichet beside programs that other people wrote.
