//! Carries lines to standard error on a thread of its own. When that blocks, lines are dropped and counted.

use std::io::{ErrorKind, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::metrics::{Dropped, METRICS};

const MAX_ACCESS_BYTES: usize = 4 << 20;
/// More, so that a flood of requests leaves room for what goes wrong meanwhile.
const MAX_BYTES: usize = 5 << 20;
/// PIPE_BUF. Up to this size a write is never mixed with those of another process, as during an upgrade.
const WRITE_BYTES: usize = 4096;
/// While the writer pauses, a line costs its sender no system call.
const PAUSE: Duration = Duration::from_millis(20);
const FLUSH_WAIT: Duration = Duration::from_secs(2);

/// The bytes in the channel. The channel itself is unbounded, and this count is what limits it.
static QUEUED_BYTES: AtomicUsize = AtomicUsize::new(0);
static QUEUE: LazyLock<Option<(Sender<String>, Thread)>> = LazyLock::new(|| {
    let (sender, receiver) = mpsc::channel();
    let writer = thread::Builder::new().name("log".to_owned()).spawn(move || write_out(&receiver)).ok()?;
    Some((sender, writer.thread().clone()))
});

pub(super) fn push_access(line: String) {
    push(line, MAX_ACCESS_BYTES);
}

pub(super) fn push_event(line: String) {
    push(line, MAX_BYTES);
    hurry();
}

/// Waits until all is written, but not for a reader that has stopped.
pub fn flush() {
    let began = Instant::now();
    while QUEUED_BYTES.load(Relaxed) > 0 && began.elapsed() < FLUSH_WAIT {
        hurry();
        thread::sleep(Duration::from_millis(1));
    }
}

fn push(line: String, max: usize) {
    let bytes = line.capacity();
    let has_room = QUEUED_BYTES.fetch_add(bytes, Relaxed) + bytes <= max;
    let is_queued = has_room && QUEUE.as_ref().is_some_and(|(sender, _)| sender.send(line).is_ok());
    if !is_queued {
        QUEUED_BYTES.fetch_sub(bytes, Relaxed);
        METRICS.dropped_lines.add(Dropped::Blocked, 1);
    }
}

fn hurry() {
    if let Some((_, writer)) = &*QUEUE {
        writer.unpark();
    }
}

fn write_out(lines: &Receiver<String>) {
    let mut batch = Batch::default();
    let mut reported = 0;
    while let Ok(first) = lines.recv() {
        // This keeps `flush` waiting until the notice below is in the queue too.
        QUEUED_BYTES.fetch_add(1, Relaxed);
        for line in std::iter::once(first).chain(lines.try_iter()) {
            if batch.text.len() + line.len() > WRITE_BYTES {
                batch.write();
            }
            batch.add(line);
        }
        let dropped = METRICS.dropped_lines.get(Dropped::Blocked);
        if batch.write() && dropped > reported {
            tracing::warn!("dropped {} lines that standard error did not take in time", dropped - reported);
            reported = dropped;
        }
        QUEUED_BYTES.fetch_sub(1, Relaxed);
        thread::park_timeout(PAUSE);
    }
}

#[derive(Default)]
struct Batch {
    text: String,
    lines: u64,
    queued_bytes: usize,
}

impl Batch {
    fn add(&mut self, line: String) {
        self.text.push_str(&line);
        self.queued_bytes += line.capacity();
        self.lines += 1;
    }

    /// False when the lines are lost.
    fn write(&mut self) -> bool {
        let mut rest = self.text.as_bytes();
        while !rest.is_empty() {
            match std::io::stderr().write(rest) {
                Ok(count @ 1..) => rest = rest.get(count..).unwrap_or_default(),
                Err(cause) if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                    thread::sleep(PAUSE);
                }
                _ => break,
            }
        }
        let written = rest.is_empty();
        if !written {
            METRICS.dropped_lines.add(Dropped::Blocked, self.lines);
        }
        QUEUED_BYTES.fetch_sub(std::mem::take(&mut self.queued_bytes), Relaxed);
        self.text.clear();
        self.lines = 0;
        written
    }
}
