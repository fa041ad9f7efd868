//! A relay between an app and the LDAP server, from which a test learns the password that the app was given.

use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use crate::harness::free_port;

/// The tag of a simple bind's password, which follows the DN.
const SIMPLE: u8 = 0x80;

/// Passes connections on unchanged, and keeps what the app sends.
pub struct BindRecorder {
    pub port: u16,
    sent: Arc<Mutex<Vec<u8>>>,
    _task: JoinSet<()>,
}

impl BindRecorder {
    pub async fn start(ldap_port: u16) -> Self {
        let (port, sent, mut task) = (free_port(), Arc::default(), JoinSet::new());
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await.unwrap();
        let record = Arc::clone(&sent);
        task.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((app, _)) = listener.accept().await {
                connections.spawn(carry(app, ldap_port, Arc::clone(&record)));
            }
        });
        Self { port, sent, _task: task }
    }

    /// The password of the latest bind as `dn`.
    pub fn password_of(&self, dn: &str) -> String {
        let (sent, before) = (self.sent.lock().unwrap(), [dn.as_bytes(), &[SIMPLE]].concat());
        let found = sent.windows(before.len()).rposition(|window| window == before);
        let start = found.unwrap_or_else(|| panic!("the app has not bound as {dn}")) + before.len();
        String::from_utf8(sent[start + 1..][..sent[start].into()].to_vec()).unwrap()
    }
}

async fn carry(mut app: TcpStream, ldap_port: u16, sent: Arc<Mutex<Vec<u8>>>) -> std::io::Result<()> {
    let mut server = TcpStream::connect((Ipv4Addr::LOCALHOST, ldap_port)).await?;
    let ((mut from_app, mut to_app), (mut from_server, mut to_server)) = (app.split(), server.split());
    let requests = async {
        let mut piece = vec![0; 4096];
        while let length @ 1.. = from_app.read(&mut piece).await? {
            sent.lock().unwrap().extend(&piece[..length]);
            to_server.write_all(&piece[..length]).await?;
        }
        Ok(())
    };
    tokio::select! {
        ended = requests => ended,
        ended = tokio::io::copy(&mut from_server, &mut to_app) => ended.map(drop),
    }
}
