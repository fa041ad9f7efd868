//! Passes the listeners from a running process to a new one.
//!
//! pingora carries the descriptors. Around that, the two talk on a socket of their own, so that the old process stops
//! only once the new one has done all that can fail. The sockets are never closed: the kernel queues connections
//! for whichever process accepts next.

use std::fs::{self, DirBuilder, File};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use pingora_core::server::Fds;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

const CONTROL: &str = "control";
const LISTENERS: &str = "listeners";
/// The size of `sun_path`, less its NUL. pingora panics past it.
const MAX_PATH_BYTES: usize = 107;
/// pingora would lose the rest.
const MAX_LISTENERS: usize = 32;
const WAIT_FOR_SIGNAL: Duration = Duration::from_secs(60);
const WAIT_FOR_PEER: Duration = Duration::from_secs(10);
const READY: u8 = b'r';
const YOURS: u8 = b'y';

/// The new process, between having the listeners and being allowed to use them.
pub struct Succession {
    predecessor: UnixStream,
    _meeting: Meeting,
}

/// The folder of the two sockets, which only one new process has at a time. It is cleared when this is dropped.
struct Meeting {
    folder: PathBuf,
    _lock: File,
}

/// In the old process: waits for a new one.
pub async fn find_successor(folder: &Path) -> anyhow::Result<UnixStream> {
    let connect = async {
        loop {
            if folder.exists() {
                ensure_private(folder)?;
                if let Ok(stream) = UnixStream::connect(folder.join(CONTROL)).await {
                    return anyhow::Ok(stream);
                }
            }
            sleep(Duration::from_millis(50)).await;
        }
    };
    let absent = |_| anyhow!("no `guichet serve --upgrade` is waiting in {}", folder.display());
    timeout(WAIT_FOR_PEER, connect).await.map_err(absent)?
}

/// After an error the old process is as before. It must not be cancelled: a stop would close the descriptors that are
/// being sent, and their numbers could come to mean something else.
pub async fn hand_over(mut successor: UnixStream, folder: &Path, listeners: Fds) -> anyhow::Result<()> {
    let count = listeners.serialize().1.len();
    ensure!(count <= MAX_LISTENERS, "there are {count} listeners, and at most {MAX_LISTENERS} can be handed over");
    let socket = socket_path(folder, LISTENERS)?;
    spawn_blocking(move || listeners.send_to_sock(socket.as_str())).await?.context("cannot send the listeners")?;
    ensure!(hear(&mut successor, READY).await, "the new process did not get ready; its own output says why");
    successor.write_u8(YOURS).await.context("the new process has gone")
}

impl Succession {
    /// In the new process: waits for the old one to get SIGQUIT, and gives its listeners.
    pub async fn begin(folder: &Path) -> anyhow::Result<(Self, Fds)> {
        let socket = socket_path(folder, LISTENERS)?;
        let meeting = Meeting::open(folder)?;
        let control = UnixListener::bind(folder.join(CONTROL))
            .with_context(|| format!("cannot make a socket in {}", folder.display()))?;
        tracing::info!("ready to take over; send SIGQUIT to the running server");
        let unasked = |_| anyhow!("no running server handed over within a minute; send it SIGQUIT after starting this");
        let (predecessor, _) = timeout(WAIT_FOR_SIGNAL, control.accept()).await.map_err(unasked)??;
        let receive = move || {
            let mut listeners = Fds::new();
            listeners.get_from_sock(socket.as_str()).map(|()| listeners)
        };
        let listeners = timeout(WAIT_FOR_PEER, spawn_blocking(receive)).await.context("no listeners came")??;
        Ok((Self { predecessor, _meeting: meeting }, listeners.context("cannot receive the listeners")?))
    }

    /// Lets the old process go. Nothing may fail after this.
    pub async fn conclude(mut self) -> anyhow::Result<()> {
        let agreed = self.predecessor.write_u8(READY).await.is_ok() && hear(&mut self.predecessor, YOURS).await;
        ensure!(agreed, "the running server gave up the upgrade");
        Ok(())
    }
}

impl Meeting {
    fn open(folder: &Path) -> anyhow::Result<Self> {
        create_private_folder(folder)?;
        let lock = File::open(folder)?;
        ensure!(lock.try_lock().is_ok(), "another new process is waiting in {}", folder.display());
        let meeting = Self { folder: folder.to_owned(), _lock: lock };
        meeting.clear();
        Ok(meeting)
    }

    fn clear(&self) {
        for socket in [CONTROL, LISTENERS] {
            let _ = fs::remove_file(self.folder.join(socket));
        }
    }
}

impl Drop for Meeting {
    fn drop(&mut self) {
        self.clear();
    }
}

pub fn create_private_folder(folder: &Path) -> anyhow::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder).with_context(|| {
        format!("cannot create {}; choose another folder with upgrade_dir under [server]", folder.display())
    })?;
    ensure_private(folder)
}

/// pingora opens its socket to everyone, so the folder is what keeps others from taking or planting a listener.
fn ensure_private(folder: &Path) -> anyhow::Result<()> {
    let own_user = UnixStream::pair()?.0.peer_cred()?.uid();
    let found = fs::symlink_metadata(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    ensure!(
        found.is_dir() && found.uid() == own_user && found.mode() & 0o077 == 0,
        "{} must be a folder with mode 700, owned by the user that runs both processes",
        folder.display()
    );
    Ok(())
}

fn socket_path(folder: &Path, name: &str) -> anyhow::Result<String> {
    let path = folder.join(name).into_os_string().into_string().ok().filter(|path| path.len() <= MAX_PATH_BYTES);
    path.with_context(|| {
        format!("{} cannot hold a socket; set upgrade_dir under [server] to a shorter path", folder.display())
    })
}

async fn hear(peer: &mut UnixStream, word: u8) -> bool {
    matches!(timeout(WAIT_FOR_PEER, peer.read_u8()).await, Ok(Ok(heard)) if heard == word)
}
