//! Identity headers that the gateway has formatted for a session, so that it does so once.

use std::sync::{Arc, PoisonError, RwLock};

use bytes::Bytes;
use http::HeaderValue;
use smallvec::SmallVec;

use crate::base::clock::Timestamp;
use crate::base::token::Digest;

const MAX_MEMOS: usize = 8;

/// Names as they are to be spelled, with their values.
pub type Headers = Arc<[(Bytes, HeaderValue)]>;

/// A session's formatted headers: one entry per form of identity that the host's routes ask for, the newest first.
///
/// Most sessions need one, which is kept inline. With many sessions, each pointer to follow is a miss in the
/// processor's cache.
#[derive(Default)]
pub struct Memos(RwLock<SmallVec<[Memo; 1]>>);

struct Memo {
    form: Digest,
    valid_until: Timestamp,
    headers: Headers,
}

impl Memos {
    pub fn get(&self, form: &Digest, now: Timestamp) -> Option<Headers> {
        let memos = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let memo = memos.iter().find(|memo| memo.form == *form && now < memo.valid_until)?;
        Some(memo.headers.clone())
    }

    pub fn keep(&self, form: Digest, valid_until: Timestamp, headers: Headers) {
        let mut memos = self.0.write().unwrap_or_else(PoisonError::into_inner);
        memos.retain(|memo| memo.form != form);
        memos.truncate(MAX_MEMOS - 1);
        memos.insert(0, Memo { form, valid_until, headers });
    }
}
