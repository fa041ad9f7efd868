//! WebDAV's `Destination` and `If` are judged and mapped like the target.

use http::Method;

use crate::gateway::{ONE_APP, route};
use crate::harness::{App, Site, free_port};

/// Alice is in the group staff, and Bob is not.
const FOR_STAFF: &str = "allow = ['group:staff']";

#[tokio::test]
async fn nothing_is_moved_or_copied_to_where_the_user_may_not_write() {
    let routes = [
        ONE_APP.to_owned(),
        route("{app}/admin", FOR_STAFF),
        route("{app}/docs", &format!("{FOR_STAFF}\nmethods = ['PUT']")),
        route("{app}/docs", ""),
        route("{app}/team/private", FOR_STAFF),
    ];
    let site = Site::start(&routes.concat()).await;
    let (alice, bob) = (site.signed_in("alice").await, site.signed_in("bob").await);
    for (request, header) in [
        ("MOVE /a", "Destination: {app}/admin/b"),
        ("COPY /a", "Destination: /admin/b"),
        ("COPY /a", "Destination: HTTP://APP.localhost:{port}/admin"),
        ("COPY /a", "Destination: http://bob@app.localhost:{port}/admin"),
        ("POST /a", "Destination: /admin/b"),
        ("MOVE /a", "Destination: /docs/b"),
        // A folder takes along, or overwrites, all that is in it.
        ("COPY /team", "Destination: /mine"),
        ("MOVE /mine", "Destination: /team/"),
        ("PUT /a", "If: </a> (<urn:uuid:1>) <{app}/admin/b> ([\"tag\"])"),
    ] {
        let header = format!("{header}\r\n");
        site.app.forget();
        assert_eq!(site.status_of(Some(&bob), request, &header).await, 403, "{request} {header}");
        assert!(site.app.seen().is_empty());
        assert_eq!(site.status_of(Some(&alice), request, &header).await, 200, "{request} {header}");
    }
    assert_eq!(site.status_of(Some(&bob), "MOVE /team/a", "Destination: /team/b\r\n").await, 200);
}

#[tokio::test]
async fn a_resource_that_is_doubtful_or_outside_the_app_is_refused() {
    let neighbour = App::start().await;
    let routes = [
        ONE_APP.to_owned(),
        route("{app}/admin", FOR_STAFF),
        route("{app}/neighbour", &format!("to = 'http://127.0.0.1:{}'", neighbour.port)),
        route("{other}", ""),
    ];
    let site = Site::start(&routes.concat()).await;
    let bob = site.signed_in("bob").await;
    site.app.forget();
    let many_tags = format!("If: {}", "</a> (<urn:1>) ".repeat(257));
    for (status, header) in [
        (403, "Destination: {other}/b"),
        (403, "Destination: {upstream}/admin/b"),
        (403, "Destination: /neighbour/b"),
        (403, "Destination: /.guichet/me"),
        (400, "Destination: /x/../admin/b"),
        (400, "Destination: /%61dmin%2Fb"),
        (400, "Destination: /x?/../admin/b"),
        (400, "Destination: {app}/x?%2F..%2Fadmin"),
        (400, "Destination: /Admin/b"),
        (400, "Destination: //app.localhost:{port}/admin/b"),
        (400, "Destination: admin/b"),
        (400, "Destination: /b\r\nDestination: /admin/b"),
        (400, "If: (<a</admin/b>)"),
        (400, "If: </admin/b"),
        (400, &many_tags),
    ] {
        assert_eq!(site.status_of(Some(&bob), "MOVE /a", &format!("{header}\r\n")).await, status, "{header}");
    }
    assert!(site.app.seen().is_empty() && neighbour.seen().is_empty());
}

#[tokio::test]
async fn the_app_gets_its_own_urls_byte_for_byte() {
    let open = "allow = ['anyone']";
    let routes = [
        route("{app}/dav", &format!("{open}\nstrip_prefix = true")),
        route("{app}/own", &format!("{open}\nto = '{{upstream}}/files'\nhost_header = 'upstream'")),
    ];
    let site = Site::start(&routes.concat()).await;
    for (request, name, given, sent) in [
        ("MOVE /dav/a", "destination", "{app}/dav/b%20c", "{app}/b%20c"),
        ("MOVE /dav/a", "destination", "https://app.localhost:{port}/dav/dav/é b", "{app}/dav/é b"),
        ("MOVE /dav/a", "destination", "/dav", "/"),
        ("MOVE /dav/a", "destination", "/dav/x:/admin", "{app}/x:/admin"),
        ("COPY /own/a", "destination", "{app}/own/b", "{upstream}/files/b"),
        (
            "PUT /own/a",
            "if",
            "<{app}/own/a> (<urn:1>) </own/b> (Not [\"x\"])",
            "<{upstream}/files/a> (<urn:1>) </files/b> (Not [\"x\"])",
        ),
        ("PUT /own/a", "if", "(<urn:1>)", "(<urn:1>)"),
        ("GET /own/a", "destination", "Paris", "Paris"),
    ] {
        assert_eq!(site.status_of(None, request, &format!("{name}: {given}\r\n")).await, 200, "{given}");
        assert_eq!(site.app.last().header(name), Some(site.url(sent)));
    }

    let browser = site.browser();
    let request = browser.request(Method::from_bytes(b"MOVE").unwrap(), &site.url("{app}/dav/a"));
    browser.send(request.header("destination", b"/dav/caf\xe9".as_slice())).await;
    assert_eq!(site.app.last().header_bytes("destination").unwrap(), b"/caf\xe9");
}

#[tokio::test]
async fn forward_auth_judges_the_destination_too() {
    let port = free_port();
    let routes = "[[route]]\nfrom = '{app}'\nforward_auth = true\nallow = ['authenticated']\n\
                  [[route]]\nfrom = '{app}/admin'\nforward_auth = true\nallow = ['group:staff']\n";
    let server = format!("[server]\ntrusted_proxies = ['127.0.0.1']\nforward_auth = '127.0.0.1:{port}'");
    let site = Site::start(&format!("{}{routes}{server}", route("{app}/in", ""))).await;
    let bob = site.browser();
    bob.sign_in(&site.url("{app}/in"), "bob").await;
    for (destination, status) in [("/b", 200), ("/admin/b", 403)] {
        let request = site.browser().request(Method::GET, &format!("http://127.0.0.1:{port}/auth"));
        let request = request
            .header("cookie", bob.cookie_header(&site.url("{app}")))
            .header("x-forwarded-method", "MOVE")
            .header("x-forwarded-proto", "http")
            .header("x-forwarded-host", site.url("app.localhost:{port}"))
            .header("x-forwarded-uri", "/a")
            .header("x-forwarded-for", "127.0.0.1")
            .header("destination", destination);
        assert_eq!(site.browser().send(request).await.status, status, "{destination}");
    }
}
