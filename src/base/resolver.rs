//! Looks up names with the system's resolver, which blocks a thread for as long as DNS is silent.

use std::io;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use tokio::sync::{Semaphore, oneshot};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_THREADS: usize = 128;

static THREADS: Semaphore = Semaphore::const_new(MAX_THREADS);

/// Resolves a name. Tests bring their own.
pub type Lookup = fn(&str, u16) -> io::Result<Vec<SocketAddr>>;

pub async fn resolve(name: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    match name.parse::<IpAddr>() {
        Ok(address) => Ok(vec![(address, port).into()]),
        Err(_) => resolve_with(system_lookup, name.to_owned(), port).await,
    }
}

/// Each lookup has a thread of its own. On tokio's, those that hang would hold up password hashing.
pub async fn resolve_with(lookup: Lookup, name: String, port: u16) -> io::Result<Vec<SocketAddr>> {
    let work = async {
        let permit = THREADS.acquire().await.map_err(io::Error::other)?;
        let (reply, found) = oneshot::channel();
        std::thread::Builder::new().name("lookup".to_owned()).spawn(move || {
            // Sending fails only when the caller has given up.
            let _ = reply.send(lookup(&name, port));
            drop(permit);
        })?;
        found.await.map_err(io::Error::other)?
    };
    tokio::time::timeout(TIMEOUT, work).await?
}

pub fn system_lookup(name: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    // RFC 6761 §6.3, which not every resolver follows.
    let name = if name.ends_with(".localhost") { "localhost" } else { name };
    Ok((name, port).to_socket_addrs()?.collect())
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn lookups_that_hang_leave_tokios_threads_free() {
        static RELEASE: Barrier = Barrier::new(61);
        let hang: Lookup = |_, _| {
            RELEASE.wait();
            Ok(Vec::new())
        };
        let runtime =
            tokio::runtime::Builder::new_current_thread().max_blocking_threads(1).enable_all().build().unwrap();
        runtime.block_on(async {
            let lookups: tokio::task::JoinSet<_> = (0..60).map(|_| resolve_with(hang, "app".into(), 80)).collect();
            // This stands for a password hash. The lookups end only once it has run.
            tokio::task::spawn_blocking(|| RELEASE.wait()).await.unwrap();
            assert!(lookups.join_all().await.iter().all(Result::is_ok));
        });
    }
}
