//! The access log, and the queue between requests and standard error.
//!
//! One store is enough: these are about HTTP itself.

use std::process::{Child, Command, Stdio};

use serde_json::Value;

use super::kit::{Monitor, ask_again, logged, open_app};
use crate::gateway::ONE_APP;
use crate::harness::{Site, Wire, eventually, query_value};

/// A server whose standard error nobody reads.
struct Unheard(Child);

impl Unheard {
    /// Sends requests until the pipe and the queue behind it are full.
    async fn with_full_queue() -> (Self, Site, Monitor, usize) {
        let (site, monitor) = (Site::new().await, Monitor::new());
        site.configure(&format!("{}[log]\naccess = true{}", open_app(), monitor.table()));
        let server = Self(site.command(&["serve"]).stderr(Stdio::piped()).spawn().unwrap());
        eventually("it listens", async || std::net::TcpStream::connect(("127.0.0.1", monitor.0)).is_ok()).await;
        let (mut wire, path, mut sent) = (Wire::connect(site.port).await, "/long".repeat(200), 0);
        while monitor.read(&site, "log_lines_dropped_total{cause='blocked'}").await == 0.0 {
            assert!(sent < 6000, "the queue has no bound");
            for _ in 0..500 {
                assert!(ask_again(&site, &mut wire, &path).await.starts_with("http/1.1 200"));
            }
            sent += 500;
        }
        (server, site, monitor, sent)
    }

    fn terminate(&self) {
        assert!(Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status().unwrap().success());
    }
}

impl Drop for Unheard {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[tokio::test]
async fn as_json_every_line_is_an_object_and_a_visitors_text_stays_a_value() {
    let mut site = Site::start(&format!("{ONE_APP}[log]\naccess = true\nformat = 'json'")).await;
    let alice = site.signed_in("alice").await;
    alice.fetch(&site.url("{app}/page?status=418")).await;
    let (id, hostile) = (site.app.last().header("x-request-id").unwrap(), "a\",\"user\":\"root\u{202e}\\");
    let mut wire = Wire::connect(site.port).await;
    wire.send(format!("GET / HTTP/1.1\r\nHost: {hostile}\r\n\r\n")).await;
    assert_eq!(wire.status().await, 400);
    site.reload("two\nlines =").await;
    site.process().signal("TERM");
    assert_eq!(site.process().exit_code().await, Some(0));

    let lines: Vec<Value> = site.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let find =
        |key: &str, value: &str| lines.iter().find(|line| line[key] == value).unwrap_or_else(|| panic!("{value}"));
    let (hers, host, app) = (find("request_id", &id), site.url("app.localhost:{port}"), site.url("{app}"));
    let expected =
        [("message", "request"), ("user", "alice"), ("client", "127.0.0.1"), ("method", "GET"), ("host", &host)];
    for (key, value) in expected.into_iter().chain([("path", "/page"), ("route", &app), ("outcome", "allowed")]) {
        assert_eq!(hers[key], value, "{hers}");
    }
    assert!(
        hers["status"] == 418
            && hers["ms"].is_f64()
            && humantime::parse_rfc3339(hers["time"].as_str().unwrap()).is_ok()
    );
    assert!(find("host", hostile)["user"].is_null() && find("message", "signed in")["request_id"].is_string());
    assert!(find("level", "ERROR")["message"].as_str().unwrap().starts_with("not reloaded"));
}

#[tokio::test]
async fn a_secret_is_not_logged_wherever_in_the_address_it_stands() {
    let mut site = Site::start(&format!("{}[log]\naccess = true", open_app())).await;
    let invitation = site.run(&["user", "invite", "carol"]).await.success();
    let link = invitation.split_whitespace().find(|word| word.contains("token=")).unwrap();
    let (token, browser) = (query_value(link, "token").unwrap(), site.browser());
    assert_eq!(browser.get(link).await.status, 200);
    for url in [link.replace('?', "%3F"), link.replace("?token=", "/"), site.url("{app}/cart;jsessionid=hush")] {
        browser.get(&url).await;
    }
    site.status_of(None, "GET http://name:hush@app.localhost:{port}/", "").await;
    let log = site.stop().await;
    assert!(log.matches("path=\"/account/link").count() == 3 && log.contains("path=\"/cart[...]\""), "{log}");
    assert!(!log.contains(&token) && !log.contains("hush"), "{log}");
}

#[tokio::test]
async fn a_stream_that_is_cut_has_its_line() {
    let site = Site::start(&format!("{ONE_APP}[log]\naccess = true")).await;
    let mut events = site.wire(Some(&site.signed_in("alice").await), "GET /events?do=events", "").await;
    assert_eq!(events.status().await, 200);
    site.run(&["user", "disable", "alice"]).await.success();
    let (line, id) = (logged(&site, "path=\"/events\"").await, site.app.last().header("x-request-id").unwrap());
    assert!(line.contains("status=200") && logged(&site, "closed an open exchange").await.contains(&id));
}

#[tokio::test]
async fn a_blocked_standard_error_stalls_neither_requests_nor_the_exit() {
    let (mut server, ..) = Unheard::with_full_queue().await;
    server.terminate();
    eventually("it exits", async || server.0.try_wait().unwrap().is_some_and(|status| status.success())).await;
}

#[tokio::test]
async fn what_is_queued_is_written_before_the_exit_and_the_rest_is_counted() {
    let (mut server, _site, _, sent) = Unheard::with_full_queue().await;
    server.terminate();
    // Long enough for a process that waited for nothing to be gone.
    crate::harness::pause(500).await;
    // In one go, since the server waits only two seconds for its reader.
    let log = std::io::read_to_string(server.0.stderr.take().unwrap()).unwrap();
    let lines: Vec<&str> = log.lines().collect();
    let written = lines.iter().filter(|line| line.contains("status=200")).count();
    let notice = format!("dropped {} lines", sent - written);
    assert!(lines.iter().any(|line| line.contains(&notice)) && lines.iter().any(|line| line.ends_with("stopping")));
}
