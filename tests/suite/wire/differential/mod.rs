//! Generated exchanges go through guichet and through nginx, and must come out the same on both sides.
//!
//! `GUICHET_WIRE_SEED` chooses other exchanges, and `GUICHET_WIRE_CASES` says how many.
//!
//! guichet differs from nginx by choice in these ways only:
//!
//! 1. It tells the app who is asking, and from where ([`ADDED_TO_REQUESTS`]).
//! 2. Each proxy adds fields of its own to a response ([`ADDED_TO_RESPONSES`]), and has its own page for a 502.
//! 3. It drops the fields that `Connection` names, in both directions. nginx passes them on.
//! 4. Each proxy manages its own connections, and chooses between a length and chunks for a body that came with
//!    no length ([`FRAMING`]). A length that was given is kept by both.
//! 5. It sends `100 Continue` to an HTTP/2 client too.
//! 6. Each proxy has its own rule for repeating an idempotent request, and buffers its own share of a request that
//!    is interrupted.
//! 7. Over HTTP/2, it refuses an OPTIONS request whose body has no length. None is generated.

mod case;
mod proxy;

use std::collections::{HashMap, HashSet};
use std::process::Command;

use self::case::{Case, Course, Generator};
use self::proxy::{Outcome, Proxy};
use super::kit::{Body, Framing, Head, Ports, Protocol, RawApp, Response, Rig, pattern};
use crate::harness::{Process, Site, free_port, program};

const ADDED_TO_REQUESTS: [&str; 4] = ["remote-", "x-forwarded-", "x-real-ip", "x-request-id"];
const ADDED_TO_RESPONSES: [&str; 4] = ["date", "server", "strict-transport-security", "x-request-id"];
const COOKIE_MARKER: &str = "guichet_app_";
const FRAMING: [&str; 3] = ["connection", "content-length", "transfer-encoding"];
const NAMED_IN_CONNECTION: &str = "x-hop";

#[tokio::test]
#[ignore = "needs nginx: run scripts/test"]
async fn the_app_and_the_client_see_the_same_messages_through_guichet_as_through_nginx() {
    let seed = setting("GUICHET_WIRE_SEED").unwrap_or(1);
    let count = setting("GUICHET_WIRE_CASES").unwrap_or(400) as usize;
    let rig = Rig::start_with("private_responses = false", "").await;
    let (mut nginx, _process) = start_nginx(&rig).await;
    let (mut guichet, _site) = sign_in(rig).await;

    let mut generator = Generator::new(seed);
    let mut covered = HashSet::new();
    for number in 0..count {
        let case = generator.case();
        println!("seed {seed}, case {number}: {case:?}");
        let theirs = nginx.play(&case).await;
        nginx.serve_another_user(&case, number).await;
        println!("through guichet");
        let ours = guichet.play(&case).await;
        let next = guichet.serve_another_user(&case, number).await;
        assert_eq!((ours.request.field("remote-user"), next.field("remote-user")), (Some("alice"), Some("bob")));
        assert_same_request(&case, &ours, &theirs);
        if let (Some(ours), Some(theirs)) = (&ours.response, &theirs.response) {
            assert_same_response(&case, ours, theirs);
        }
        covered.insert((case.protocol, case.course));
    }
    assert_eq!(covered.len(), Protocol::ALL.len() * Course::ALL.len(), "too few cases to try every kind");
    assert!(guichet.pooled > count / 4, "only {} of bob's requests went over the pool", guichet.pooled);
}

fn assert_same_request(case: &Case, ours: &Outcome, theirs: &Outcome) {
    assert_eq!(ours.request.line.escape_ascii().to_string(), theirs.request.line.escape_ascii().to_string());
    let compared = |head| compared_fields(case, head, &ADDED_TO_REQUESTS);
    assert_eq!(compared(&ours.request), compared(&theirs.request));
    assert_eq!(ours.request.field(NAMED_IN_CONNECTION), None);
    let sent = pattern(case.request_size);
    for outcome in [ours, theirs] {
        if let Framing::Length(_) = case.request.framing {
            assert_eq!(outcome.request.framing(), Some(case.request.framing));
        }
        let body = &outcome.request_body;
        match case.course {
            Course::EarlyResponse | Course::CutRequest => {
                assert!(!body.is_whole && sent.starts_with(&body.bytes), "{body:?}");
            }
            _ => assert_eq!(*body, Body::whole(&sent)),
        }
    }
}

fn assert_same_response(case: &Case, ours: &Response, theirs: &Response) {
    let mut interim = theirs.interim_statuses();
    if case.protocol == Protocol::Http2 && case.expects_100() {
        interim = vec![100];
    }
    assert_eq!((ours.interim_statuses(), ours.head.status()), (interim, theirs.head.status()));
    if case.course == Course::NoResponse {
        assert_eq!(ours.head.status(), 502);
        return;
    }
    let compared = |head| compared_fields(case, head, &ADDED_TO_RESPONSES);
    assert_eq!(compared(&ours.head), compared(&theirs.head));
    assert_eq!(ours.head.field(NAMED_IN_CONNECTION), None);
    if let Framing::Length(_) = case.response_framing {
        assert_eq!(ours.head.field("content-length"), theirs.head.field("content-length"));
    }
    assert_eq!(ours.body, theirs.body);
    assert!(ours.head.status() == case.status && ours.body.bytes == case.response_body(), "both are wrong");
}

/// The fields that must be the same, by name and then in the order in which they came.
fn compared_fields(case: &Case, head: &Head, added: &[&str]) -> Vec<(String, String)> {
    let mut fields = Vec::new();
    for (spelling, value) in &head.fields {
        let name = spelling.to_lowercase();
        let is_added = added.iter().any(|start| name.starts_with(start));
        if is_added
            || value.starts_with(COOKIE_MARKER)
            || FRAMING.contains(&name.as_str())
            || name == NAMED_IN_CONNECTION
        {
            continue;
        }
        // The two proxies listen on different ports.
        let value = if name == "host" { value.split(':').next().unwrap() } else { value };
        // HTTP/2 has no spelling to keep.
        let name = if case.protocol == Protocol::Http2 { name } else { spelling.clone() };
        fields.push((name, value.to_owned()));
    }
    fields.sort_by_key(|(name, _)| name.to_lowercase());
    fields
}

async fn sign_in(rig: Rig) -> (Proxy, Site) {
    rig.site.add_usual_users().await;
    let tls = rig.tls();
    let Rig { site, mut app, ports } = rig;
    let mut cookies = HashMap::new();
    for (user, protocol) in [("alice", Protocol::Http11), ("alice", Protocol::Http2), ("bob", Protocol::Http11)] {
        let browser = site.browser();
        let url = format!("{}/private", protocol.origin(&ports));
        tokio::join!(browser.sign_in(&url, user), app.answer(super::kit::OK));
        cookies.insert((user, protocol.is_tls()), browser.cookie_header(&url));
    }
    (Proxy::new(app, ports, tls, cookies), site)
}

/// nginx as a proxy that streams in both directions, and keeps its connections to the app.
async fn start_nginx(rig: &Rig) -> (Proxy, Process) {
    let app = RawApp::start(None).await;
    let ports = Ports { plain: free_port(), tls: free_port() };
    let config = format!(
        "daemon off;
        master_process off;
        pid nginx.pid;
        events {{}}
        http {{
            access_log off;
            client_body_temp_path nginx-body;
            proxy_temp_path nginx-proxy;
            fastcgi_temp_path nginx-fastcgi;
            uwsgi_temp_path nginx-uwsgi;
            scgi_temp_path nginx-scgi;
            client_max_body_size 0;
            keepalive_requests 1000000;
            upstream app {{
                server 127.0.0.1:{app} max_fails=0;
                keepalive 8;
            }}
            server {{
                listen 127.0.0.1:{plain};
                listen 127.0.0.1:{tls} ssl http2;
                ssl_certificate app.pem;
                ssl_certificate_key app.key;
                location / {{
                    proxy_pass http://app;
                    proxy_http_version 1.1;
                    proxy_set_header Connection '';
                    proxy_set_header Host $http_host;
                    proxy_buffering off;
                    proxy_request_buffering off;
                }}
            }}
        }}",
        app = app.port,
        plain = ports.plain,
        tls = ports.tls,
    );
    rig.site.write("nginx.conf", &config);
    let mut command = Command::new(program("nginx"));
    command.args(["-p", ".", "-c", "nginx.conf", "-e", "stderr"]).current_dir(rig.site.path(""));
    let process = Process::serving(&mut command, ports.tls).await;
    (Proxy::new(app, ports, rig.tls(), HashMap::new()), process)
}

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}
