//! Plays a case through one proxy, and records what came out on each side.

use std::collections::HashMap;
use std::sync::Arc;

use rustls::ClientConfig;
use tokio::sync::Notify;

use super::case::{Case, Course};
use crate::wire::kit::{Body, Client, Head, Ports, Protocol, RawApp, Request, Response, Visit, pattern};

/// A proxy with an app of its own, and the clients' connections that are still open.
pub struct Proxy {
    app: RawApp,
    ports: Ports,
    tls: Arc<ClientConfig>,
    /// The Cookie header of each user, without TLS and with it.
    cookies: HashMap<(&'static str, bool), String>,
    idle: HashMap<Protocol, Client>,
    /// How many of the other user's requests reached the app on a connection that had been used before.
    pub pooled: usize,
}

/// What a proxy made of a case.
#[derive(Debug)]
pub struct Outcome {
    pub request: Head,
    pub request_body: Body,
    /// None when the client left.
    pub response: Option<Response>,
}

/// What the client and the app wait for from each other, so that an interruption comes at the same point every time.
#[derive(Default)]
struct Cues {
    app_has_head: Notify,
    client_has_bytes: Notify,
    client_is_done: Notify,
}

impl Proxy {
    pub fn new(
        app: RawApp,
        ports: Ports,
        tls: Arc<ClientConfig>,
        cookies: HashMap<(&'static str, bool), String>,
    ) -> Self {
        Self { app, ports, tls, cookies, idle: HashMap::new(), pooled: 0 }
    }

    pub async fn play(&mut self, case: &Case) -> Outcome {
        let client = match self.idle.remove(&case.protocol) {
            Some(client) => client,
            None => Client::connect(case.protocol, &self.ports, &self.tls).await,
        };
        let request = self.signed(case.request.clone(), "alice", case.protocol);
        let cues = Cues::default();
        let (ending, (request, request_body)) =
            tokio::join!(play_client(client, &request, case, &cues), play_app(&mut self.app, case, &cues));
        let Some((client, response)) = ending else {
            return Outcome { request, request_body, response: None };
        };
        let is_closing = case.protocol == Protocol::Http10 || response.head.field("connection") == Some("close");
        if response.body.is_whole && !is_closing && case.course != Course::EarlyResponse {
            self.idle.insert(case.protocol, client);
        }
        Outcome { request, request_body, response: Some(response) }
    }

    /// Bob's request must reach the app as it was sent, and get the response that was meant for it.
    pub async fn serve_another_user(&mut self, after: &Case, number: usize) -> Head {
        // No proxy repeats a POST, so a spoilt connection shows. But none can foresee a close with no warning.
        let method = if after.course == Course::SilentClose { "GET" } else { "POST" };
        let target = format!("/private/bob/{number}");
        let mut client = Client::connect(Protocol::Http11, &self.ports, &self.tls).await;
        client.start(&self.signed(Request::new(method, &target), "bob", Protocol::Http11)).await;
        let mut visit = self.app.next().await;
        let head = visit.head.clone();
        assert_eq!((head.target(), visit.reader.body().await), (target.as_bytes(), Body::whole("")));
        self.pooled += usize::from(visit.is_pooled);
        visit.respond(format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{target}", target.len())).await;
        assert_eq!(client.download.response().await.summary(), (200, target.as_str()));
        head
    }

    fn signed(&self, request: Request, user: &'static str, protocol: Protocol) -> Request {
        match self.cookies.get(&(user, protocol.is_tls())) {
            Some(cookies) => request.with("Cookie", &format!("theme=dark; {cookies}")),
            None => request.with("Cookie", "theme=dark"),
        }
    }
}

async fn play_client(mut client: Client, request: &Request, case: &Case, cues: &Cues) -> Option<(Client, Response)> {
    if case.protocol != Protocol::Http2 {
        client.writer().split_into(&case.client_splits);
    }
    client.start(request).await;
    if case.expects_100() && matches!(case.protocol, Protocol::Http11 | Protocol::Http11Tls) {
        assert_eq!(client.download.head().await.status(), 100);
    }

    let body = pattern(case.request_size);
    let (first_half, second_half) = body.split_at(body.len() / 2);
    for piece in first_half.chunks(case.piece_size) {
        client.upload.send(piece).await;
    }
    if matches!(case.course, Course::CutRequest | Course::EarlyResponse) {
        cues.app_has_head.notified().await;
    }
    if case.course == Course::CutRequest {
        return None;
    }
    if case.course != Course::EarlyResponse {
        for piece in second_half.chunks(case.piece_size) {
            assert!(client.upload.send(piece).await);
        }
        client.upload.finish().await;
    }

    let (interim, head) = client.download.heads().await;
    let mut body = Body::default();
    if case.course == Course::CutResponse {
        body.bytes = client.download.bytes(case.response_body().len()).await;
        cues.client_has_bytes.notify_one();
    }
    while body.add(client.download.piece().await) {}
    cues.client_is_done.notify_one();
    Some((client, Response { interim, head, body }))
}

async fn play_app(app: &mut RawApp, case: &Case, cues: &Cues) -> (Head, Body) {
    let mut visit = app.next().await;
    let head = visit.head.clone();
    cues.app_has_head.notify_one();
    visit.writer.split_into(&case.app_splits);
    if case.course == Course::EarlyResponse {
        visit.writer.send(case.response()).await;
    }
    let body = visit.reader.body().await;
    match case.course {
        Course::EarlyResponse | Course::CutRequest => {}
        Course::Plain => {
            visit.writer.send(case.response()).await;
            visit.writer.split_into(&[]);
            visit.keep();
        }
        Course::AnnouncedClose | Course::SilentClose => {
            visit.writer.send(case.response()).await;
        }
        Course::CutResponse => {
            visit.writer.send(case.response()).await;
            cues.client_has_bytes.notified().await;
        }
        Course::NoResponse => ignore_repeats(app, visit, &body, cues).await,
    }
    (head, body)
}

/// Closes on the request, and on each copy of it that the proxy sends, until the client has been told.
async fn ignore_repeats(app: &mut RawApp, first: Visit, body: &Body, cues: &Cues) {
    let head = first.head.clone();
    drop(first);
    loop {
        let connection = tokio::select! {
            connection = app.next_connection() => connection,
            () = cues.client_is_done.notified() => return,
        };
        let mut copy = connection.visit().await;
        assert!(!["POST", "PATCH"].contains(&head.method().as_str()), "sent twice: {head:?}");
        assert_eq!((&copy.head.line, &copy.reader.body().await), (&head.line, body));
    }
}
