//! Holds a request's body on disk until its length is known.

use std::io::{self, ErrorKind};

use bytes::{Bytes, BytesMut};
use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};

use crate::base::open_files::FileSlot;
use crate::gateway::budget::{ByteBudget, Share};
use crate::gateway::error::ProxyError;

const READ_BYTES: usize = 256 * 1024;

static ON_DISK: ByteBudget = ByteBudget::new();

/// A temporary file with no name, so that it is gone however the process ends. It is written, rewound, then read.
pub struct Spool {
    file: File,
    /// What is written and not read back yet.
    bytes: u64,
    share: Share<'static>,
    max_total: u64,
    _slot: FileSlot,
}

impl Spool {
    /// All spools together may hold `max_total` bytes.
    pub async fn create(max_total: u64) -> Result<Self, ProxyError> {
        let slot = FileSlot::for_app().ok_or(ProxyError::Overloaded("the server has too many files open"))?;
        let created = tokio::task::spawn_blocking(tempfile::tempfile).await;
        let file = created.unwrap_or_else(|cause| Err(io::Error::other(cause))).map_err(ProxyError::Spool)?;
        Ok(Self { file: file.into(), bytes: 0, share: ON_DISK.share(), max_total, _slot: slot })
    }

    pub async fn write(&mut self, piece: &[u8]) -> Result<(), ProxyError> {
        self.bytes += piece.len() as u64;
        if self.share.grow_to(self.bytes) > self.max_total {
            return Err(ProxyError::Overloaded("the buffered requests are larger than limits.buffered_requests_total"));
        }
        self.file.write_all(piece).await.map_err(ProxyError::Spool)
    }

    pub async fn rewind(&mut self) -> Result<(), ProxyError> {
        // Only this tells whether the last write failed.
        self.file.flush().await.map_err(ProxyError::Spool)?;
        self.file.rewind().await.map(drop).map_err(ProxyError::Spool)
    }

    pub fn has_more(&self) -> bool {
        self.bytes > 0
    }

    pub async fn read(&mut self) -> Result<Bytes, ProxyError> {
        let mut piece = BytesMut::with_capacity(READ_BYTES);
        if self.file.read_buf(&mut piece).await.map_err(ProxyError::Spool)? == 0 {
            return Err(ProxyError::Spool(ErrorKind::UnexpectedEof.into()));
        }
        self.bytes = self.bytes.saturating_sub(piece.len() as u64);
        Ok(piece.freeze())
    }
}
