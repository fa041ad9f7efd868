//! What the tests of a running server share.

use crate::gateway::route;
use crate::harness::{Page, Process, Site, Wire, eventually, free_port};

/// The listener for metrics and health.
pub struct Monitor(pub u16);

impl Monitor {
    pub fn new() -> Self {
        Self(free_port())
    }

    /// To end a configuration with. More keys of `[server]` may follow.
    pub fn table(&self) -> String {
        format!("\n[server]\nmetrics = '127.0.0.1:{}'\n", self.0)
    }

    pub async fn get(&self, site: &Site, path: &str) -> Page {
        site.browser().fetch(&format!("http://127.0.0.1:{}{path}", self.0)).await
    }

    /// The value of one series, named without `guichet_`, with `'` for `"` and with the site's placeholders.
    pub async fn read(&self, site: &Site, series: &str) -> f64 {
        let (page, start) =
            (self.get(site, "/metrics").await, format!("guichet_{} ", site.url(series).replace('\'', "\"")));
        let value = page.body.lines().find_map(|line| line.strip_prefix(&start));
        value.unwrap_or_else(|| panic!("there is no {start} in\n{}", page.body)).parse().unwrap()
    }

    /// A request is counted after its response has gone, so this waits for the count before it compares.
    pub async fn assert_count(&self, site: &Site, series: &str, count: u32) {
        let count = f64::from(count);
        eventually(&format!("{series} reaches {count}"), async || self.read(site, series).await >= count).await;
        assert_eq!(self.read(site, series).await, count, "{series}");
    }
}

pub fn open_app() -> String {
    route("{app}", "allow = ['anyone']")
}

/// Sends one more request on a connection to an open app, and gives the head of the answer in lower case.
pub async fn ask_again(site: &Site, wire: &mut Wire, target: &str) -> String {
    assert!(wire.send(site.url(&format!("GET {target} HTTP/1.1\r\nHost: app.localhost:{{port}}\r\n\r\n"))).await);
    wire.read_until("Hello, stranger").await.to_lowercase()
}

/// Waits for the first line of the log that holds `text`.
pub async fn logged(site: &Site, text: &str) -> String {
    eventually(&format!("the log says {text:?}"), async || site.log().contains(text)).await;
    site.log().lines().find(|line| line.contains(text)).unwrap().to_owned()
}

/// A new process that waits for the running one to get SIGQUIT.
pub async fn successor(site: &Site) -> Process {
    let mut process = Process::spawn(&mut site.command(&["serve", "--upgrade"]));
    process.wait_for_log("ready to take over").await;
    process
}

/// Replaces the site's process, and gives the old one, which is draining or has ended.
pub async fn upgrade(site: &mut Site) -> Process {
    let new = successor(site).await;
    site.process().signal("QUIT");
    site.process().wait_for_log("stopping").await;
    let old = std::mem::replace(site.process(), new);
    site.process().wait_for_log("listening on").await;
    old
}
