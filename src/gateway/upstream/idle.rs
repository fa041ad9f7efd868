//! The lean path's connections to one app that wait for their next request.

use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::{Context, Waker};
use std::time::{Duration, Instant};

use pingora_core::protocols::Stream;
use tokio::io::{AsyncRead, ReadBuf};

use super::discovery::Choice;

/// Under the shortest keep-alive of common app servers (2 s), so that a POST never meets a closing connection.
pub const KEPT_IDLE: Duration = Duration::from_millis(1500);
const MAX_IDLE: usize = 1024;
const SWEEP_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Idle(Arc<Mutex<Waiting>>);

#[derive(Default)]
struct Waiting {
    /// The one used last comes last.
    connections: Vec<Connection>,
    is_swept: bool,
}

struct Connection {
    to: Choice,
    stream: Stream,
    since: Instant,
}

impl Idle {
    pub fn take(&self, to: &Choice) -> Option<Stream> {
        loop {
            let mut connection = {
                let connections = &mut lock(&self.0).connections;
                connections.remove(connections.iter().rposition(|connection| connection.to == *to)?)
            };
            if connection.is_usable() {
                return Some(connection.stream);
            }
        }
    }

    pub fn keep(&self, to: Choice, stream: Stream) {
        let (connection, mut waiting) = (Connection { to, stream, since: Instant::now() }, lock(&self.0));
        if waiting.connections.len() < MAX_IDLE {
            waiting.connections.push(connection);
        }
        if !std::mem::replace(&mut waiting.is_swept, true) {
            tokio::spawn(sweep(Arc::downgrade(&self.0)));
        }
    }
}

impl Connection {
    /// As far as the runtime has heard, the app has neither closed it nor sent anything, which would pass for the answer to the next user's request.
    fn is_usable(&mut self) -> bool {
        let (mut byte, mut context) = ([0], Context::from_waker(Waker::noop()));
        let look = tokio::task::unconstrained(std::future::poll_fn(|context| {
            Pin::new(&mut self.stream).poll_read(context, &mut ReadBuf::new(&mut byte))
        }));
        std::pin::pin!(look).poll(&mut context).is_pending() && self.since.elapsed() < KEPT_IDLE
    }
}

/// Runs for as long as connections wait.
async fn sweep(waiting: Weak<Mutex<Waiting>>) {
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        let Some(waiting) = waiting.upgrade() else { return };
        let mut waiting = lock(&waiting);
        waiting.connections.retain_mut(Connection::is_usable);
        if waiting.connections.is_empty() {
            waiting.is_swept = false;
            return;
        }
    }
}

fn lock(waiting: &Mutex<Waiting>) -> MutexGuard<'_, Waiting> {
    waiting.lock().unwrap_or_else(PoisonError::into_inner)
}
