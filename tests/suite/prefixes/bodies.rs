//! `rewrite_body`: which bodies change, and what their headers say then.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::wire::kit::{Body, Framing, Head, Protocol, Request, Response, Rig, chunk};

const PAGE: &[u8] = b"<a href=\"/app/caf\xe9\">/app/caf\xe9</a>";
const REWRITTEN: &[u8] = b"<a href=\"/caf\xe9\">/app/caf\xe9</a>";
const HTML: &str = "Content-Type: text/html; charset=iso-8859-1\r\n";

/// The app's `/app` is the public root.
async fn start() -> Rig {
    Rig::start_at("/app", "rewrite_body = true").await
}

fn response(status: u16, fields: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status} X\r\n{fields}Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn gunzip(bytes: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    GzDecoder::new(bytes).read_to_end(&mut text).unwrap();
    text
}

/// What the app gets, and what the client gets when the app gives `answer`.
async fn exchange(rig: &mut Rig, protocol: Protocol, request: &Request, answer: &[u8]) -> (Head, Response) {
    let mut client = rig.open(protocol, request).await;
    let ((seen, _), response) = tokio::join!(rig.app.answer(answer), client.download.response());
    (seen, response)
}

async fn get(rig: &mut Rig, answer: &[u8]) -> Response {
    exchange(rig, Protocol::Http11, &Request::new("GET", "/"), answer).await.1
}

#[tokio::test]
async fn a_page_keeps_its_character_set_and_loses_the_headers_that_are_no_longer_true() {
    let mut rig = start().await;
    let answer = response(200, &format!("{HTML}Accept-Ranges: bytes\r\nContent-MD5: x\r\nETag: \"1\"\r\n"), PAGE);
    for protocol in Protocol::ALL {
        let (_, page) = exchange(&mut rig, protocol, &Request::new("GET", "/"), &answer).await;
        assert_eq!(page.body, Body::whole(REWRITTEN));
        assert_eq!(page.head.field("content-type"), Some("text/html; charset=iso-8859-1"));
        assert_eq!(page.head.field("etag"), Some("W/\"1~rewritten\""));
        for name in ["content-length", "accept-ranges", "content-md5"] {
            assert_eq!(page.head.field(name), None, "{name}");
        }
    }
    let head_only = &answer[..answer.len() - PAGE.len()];
    let (_, page) = exchange(&mut rig, Protocol::Http11, &Request::new("HEAD", "/"), head_only).await;
    assert_eq!((page.head.field("content-length"), page.body), (None, Body::whole("")));
}

#[tokio::test]
async fn a_cached_page_is_validated_with_the_apps_own_tag() {
    let mut rig = start().await;
    let request = Request::new("GET", "/").with("if-none-match", "W/\"1~rewritten\", W/\"2\"");
    let answer = b"HTTP/1.1 304 Not Modified\r\nETag: \"1\"\r\nContent-Length: 33\r\n\r\n";
    let (seen, page) = exchange(&mut rig, Protocol::Http11, &request, answer).await;
    assert_eq!(seen.field("if-none-match"), Some("\"1\", W/\"2\""));
    assert_eq!((page.head.status(), page.head.field("etag")), (304, Some("W/\"1~rewritten\"")));
    assert_eq!(page.head.field("content-length"), None);
}

#[tokio::test]
async fn downloads_and_other_types_pass_byte_for_byte() {
    let mut rig = start().await;
    for fields in [
        "Content-Type: text/plain\r\n",
        "Content-Type: application/xml\r\n",
        "Content-Type: text/html\r\nContent-Disposition: attachment; filename=a.html\r\n",
        "Content-Type: text/html\r\nContent-Encoding: br\r\n",
        "",
    ] {
        let file = get(&mut rig, &response(200, &format!("{fields}ETag: \"1\"\r\n"), PAGE)).await;
        assert_eq!((file.body, file.head.field("etag")), (Body::whole(PAGE), Some("\"1\"")), "{fields}");
        assert_eq!(file.head.framing(), Some(Framing::Length(PAGE.len())));
    }
    for (name, value) in [("translate", "f"), ("user-agent", "cadaver/0.24 neon/0.32"), ("user-agent", "rclone/v1.60")]
    {
        let from_file_manager = Request::new("GET", "/page.html").with(name, value);
        let (_, file) = exchange(&mut rig, Protocol::Http11, &from_file_manager, &response(200, HTML, PAGE)).await;
        assert_eq!(file.body, Body::whole(PAGE), "{value}");
    }
}

#[tokio::test]
async fn a_range_of_a_page_gets_the_whole_page_and_one_of_a_film_gets_that_range() {
    let mut rig = start().await;
    let request = Request::new("GET", "/").with("range", "bytes=0-11");
    let range = format!("Content-Range: bytes 0-11/{}\r\n", PAGE.len());

    let answer = response(206, &format!("Content-Type: video/mp4\r\n{range}"), &PAGE[..12]);
    let (_, film) = exchange(&mut rig, Protocol::Http11, &request, &answer).await;
    assert_eq!((film.head.status(), film.body), (206, Body::whole(&PAGE[..12])));

    let mut client = rig.open(Protocol::Http11, &request).await;
    rig.app.answer(response(206, &format!("{HTML}{range}"), &PAGE[..12])).await;
    let (again, _) = rig.app.answer(response(200, HTML, PAGE)).await;
    let page = client.download.response().await;
    assert_eq!((again.field("range"), page.head.status(), page.body), (None, 200, Body::whole(REWRITTEN)));
}

#[tokio::test]
async fn gzip_is_undone_and_applied_again_and_a_broken_one_is_not_passed_off_as_whole() {
    let mut rig = start().await;
    let fields = format!("{HTML}Content-Encoding: gzip\r\n");
    let request = Request::new("GET", "/").with("accept-encoding", "br, gzip, zstd");
    let packed = gzip(PAGE);
    let in_two_members = [gzip(&PAGE[..11]), gzip(&PAGE[11..])].concat();
    let with_a_line_break = [&packed, b"\n".as_slice()].concat();
    let without_its_length = packed[..packed.len() - 4].to_vec();
    for body in [&packed, &in_two_members, &with_a_line_break, &without_its_length] {
        let (seen, page) = exchange(&mut rig, Protocol::Http11, &request, &response(200, &fields, body)).await;
        assert_eq!((seen.field("accept-encoding"), page.head.field("content-encoding")), (Some("gzip"), Some("gzip")));
        assert_eq!(gunzip(&page.body.bytes), REWRITTEN);
    }

    let large = get(&mut rig, &response(200, &fields, &gzip(&PAGE.repeat(20_000)))).await;
    assert!(gunzip(&large.body.bytes) == REWRITTEN.repeat(20_000));

    let mut client = rig.open(Protocol::Http11, &request).await;
    let mut visit = rig.app.next().await;
    visit.writer.send(format!("HTTP/1.1 200 OK\r\n{fields}Transfer-Encoding: chunked\r\n\r\n")).await;
    visit.writer.send(chunk(&packed[..packed.len() - 12])).await;
    client.download.head().await;
    visit.writer.send(chunk(b"")).await;
    assert!(!client.download.body().await.is_whole);
    rig.site.process().wait_for_log("gzip").await;
}

#[tokio::test]
async fn the_start_of_a_page_arrives_before_the_app_has_sent_its_end() {
    let mut rig = start().await;
    let (mut client, mut visit) = rig.get(Protocol::Http11).await;
    visit.writer.send(format!("HTTP/1.1 200 OK\r\n{HTML}Transfer-Encoding: chunked\r\n\r\n")).await;
    visit.writer.send(chunk(b"<img src='/app/1'><img src='/a")).await;
    client.download.head().await;
    assert_eq!(client.download.bytes(19).await, b"<img src='/1'><img ");
    visit.writer.send([chunk(b"pp/2'>"), chunk(b"")].concat()).await;
    assert_eq!(client.download.body().await, Body::whole("src='/2'>"));
}

#[tokio::test]
async fn a_listing_and_the_report_that_sends_its_paths_back_are_both_mapped() {
    let mut rig = start().await;
    let asked = "<r><D:href>/a</D:href><name>/a</name></r>";
    let request = Request::new("REPORT", "/").framed(Framing::Length(asked.len()));
    let mut client = rig.open(Protocol::Http11, &request).await;
    let listing = response(207, "Content-Type: text/xml\r\n", b"<D:href>/app/app/b</D:href><n>/app/b</n>");
    let (_, (_, seen)) = tokio::join!(client.upload.send_all(asked.as_bytes()), rig.app.answer(listing));
    assert_eq!(seen, Body::whole("<r><D:href>/app/a</D:href><name>/a</name></r>"));
    assert_eq!(client.download.response().await.summary(), (207, "<D:href>/app/b</D:href><n>/app/b</n>"));
}
