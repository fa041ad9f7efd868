//! Office, and apps that need `Authorization` for themselves.

use crate::gateway::{ONE_APP, route};
use crate::harness::Site;

#[tokio::test]
async fn office_gets_an_empty_page_and_the_app_nothing() {
    let site = Site::start(ONE_APP).await;
    let word = "User-Agent: Mozilla/4.0 (compatible; ms-office; MSOffice 16)\r\nAccept: */*\r\n";
    let mut wire = site.wire(None, "GET /report", word).await;
    let head = wire.read_until("\r\n\r\n").await.to_lowercase();
    assert!(head.starts_with("http/1.1 200") && head.contains("no-store") && !head.contains("set-cookie"), "{head}");
    assert_eq!(site.status_of(None, "PUT /report", word).await, 401);
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn a_token_in_a_second_header_leaves_authorization_to_the_app() {
    let site = Site::start(&(route("{app}", "accept_tokens = true") + &route("{app}/pages", ""))).await;
    let token = site.run(&["token", "create", "--user", "alice", "--url", "{app}"]).await.success().trim().to_owned();
    for start in ["Guichet-Token: ", "Guichet-Token: Bearer ", "Proxy-Authorization: Bearer "] {
        let more = format!("{start}{token}\r\nAuthorization: Bearer the-apps-own\r\n");
        assert_eq!(site.status_of(None, "GET /", &more).await, 200, "{start}");
        let seen = site.app.last();
        assert_eq!(seen.header("remote-user").unwrap(), "alice");
        assert_eq!(seen.header("authorization").unwrap(), "Bearer the-apps-own");
        assert!(!seen.mentions(&token));
        assert_eq!(site.status_of(None, "GET /pages", &more).await, 401);
        assert_eq!(site.status_of(None, "GET /", &format!("{start}{token}x\r\n")).await, 401);
    }
}
