//! Passes TCP connections on to ports of loopback: a load balancer, or a network that can fail.

use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, watch};
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{Instant, sleep_until};

pub struct Relay {
    pub port: u16,
    /// The first takes the next connection. With none, the relay is silent.
    targets: Arc<Mutex<Vec<u16>>>,
    silenced: watch::Sender<()>,
    task: JoinHandle<()>,
}

impl Relay {
    pub async fn start(port: u16, targets: &[u16]) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await.unwrap();
        let (targets, silenced) = (Arc::new(Mutex::new(targets.to_vec())), watch::Sender::new(()));
        let task = tokio::spawn(accept(listener, targets.clone(), silenced.clone()));
        Self { port, targets, silenced, task }
    }

    /// New connections go to each of `targets` in turn.
    pub fn lead_to(&self, targets: &[u16]) {
        *self.targets.lock().unwrap() = targets.to_vec();
    }

    /// As if packets were dropped: connections stay open and never carry a byte again, nor do new ones until
    /// [`Self::lead_to`].
    pub fn fall_silent(&self) {
        self.lead_to(&[]);
        self.silenced.send_replace(());
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn accept(listener: TcpListener, targets: Arc<Mutex<Vec<u16>>>, silenced: watch::Sender<()>) {
    let mut connections = JoinSet::new();
    while let Ok((client, _)) = listener.accept().await {
        let mut targets = targets.lock().unwrap();
        connections.spawn(carry(client, targets.first().copied(), silenced.subscribe()));
        let turn = targets.len().min(1);
        targets.rotate_left(turn);
        while connections.try_join_next().is_some() {}
    }
}

async fn carry(mut client: TcpStream, target: Option<u16>, mut silenced: watch::Receiver<()>) {
    let Some(port) = target else { return std::future::pending().await };
    let Ok(mut server) = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await else { return };
    let _ = (client.set_nodelay(true), server.set_nodelay(true));
    tokio::select! {
        biased;
        _ = silenced.changed() => std::future::pending().await,
        _ = tokio::io::copy_bidirectional(&mut client, &mut server) => {}
    }
}

/// Passes connections on to `target` over a link with 400 ms of delay, there and back. Gives its own port.
pub async fn slow_link(target: u16, tasks: &mut JoinSet<()>) -> u16 {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tasks.spawn(async move {
        let mut connections = JoinSet::new();
        while let Ok((client, _)) = listener.accept().await {
            let Ok(server) = TcpStream::connect((Ipv4Addr::LOCALHOST, target)).await else { continue };
            let ((from_client, to_client), (from_server, to_server)) = (client.into_split(), server.into_split());
            connections.spawn(delay(from_client, to_server));
            connections.spawn(delay(from_server, to_client));
        }
    });
    port
}

async fn delay(mut from: OwnedReadHalf, mut to: OwnedWriteHalf) {
    let (sender, mut under_way) = mpsc::unbounded_channel();
    let read = async move {
        let mut piece = vec![0; 64 * 1024];
        while let Ok(length @ 1..) = from.read(&mut piece).await {
            let _ = sender.send((Instant::now() + Duration::from_millis(200), piece[..length].to_vec()));
        }
    };
    let write = async move {
        while let Some((due, piece)) = under_way.recv().await {
            sleep_until(due).await;
            let _ = to.write_all(&piece).await;
        }
    };
    tokio::join!(read, write);
}
