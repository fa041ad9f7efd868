//! `/cas/logout`, and the logout requests that clients get.

use super::{CLIENTS, LISTS, WIKI};
use crate::harness::{App, Cluster, Site, eventually, free_port};

/// The target and the ticket of each logout request that `app` has had, sorted.
fn logout_requests(app: &App) -> Vec<(String, String)> {
    let mut requests = Vec::new();
    for seen in app.seen().into_iter().filter(|seen| seen.method == "POST") {
        let (name, xml) = url::form_urlencoded::parse(&seen.body).next().unwrap();
        assert_eq!(name, "logoutRequest");
        let (_, rest) = xml.split_once("<samlp:SessionIndex>").unwrap();
        requests.push((seen.target, rest.split('<').next().unwrap().to_owned()));
    }
    requests.sort();
    requests
}

async fn until_all_are_sent(site: &Site) {
    eventually("no notice waits", async || site.sql("SELECT COUNT(*) FROM logout_notices").await == Some(0)).await;
}

#[tokio::test]
async fn each_validated_ticket_of_that_session_gets_one_request() {
    let site = Site::start(CLIENTS).await;
    let (leaving, staying) = (site.at_cas("alice").await, site.at_cas("alice").await);
    let mut expected = Vec::new();
    for target in ["/lists/a?x=1", "/lists/b?status=302", "/wiki/?status=500"] {
        expected.push((target.to_owned(), site.enter(&leaving, &format!("{{upstream}}{target}")).await));
    }
    site.ticket(&leaving, "{upstream}/wiki/never-validated").await;
    site.enter(&staying, WIKI).await;

    assert_eq!(leaving.get(&site.cas_url("logout", WIKI, &[])).await.location(), site.url(WIKI));
    until_all_are_sent(&site).await;
    assert_eq!(logout_requests(&site.app), expected);
    assert!(leaving.get(&site.cas_url("login", WIKI, &[])).await.is_sign_in());
    site.enter(&staying, WIKI).await;
}

#[tokio::test]
async fn a_logout_leads_only_to_a_registered_service_and_a_prefetch_is_none() {
    let site = Site::start(CLIENTS).await;
    let alice = site.at_cas("alice").await;
    let url = site.cas_url("logout", "https://elsewhere.test/", &[("url", "https://elsewhere.test/")]);
    alice.send(alice.navigation(http::Method::GET, &url).header("Sec-Purpose", "prefetch")).await;
    site.enter(&alice, WIKI).await;

    let page = alice.get(&url).await;
    page.assert_says(200, "You are signed out");
    assert!(!page.body.contains("elsewhere.test"));
}

#[tokio::test]
async fn a_client_that_is_down_stops_no_other_and_is_told_after_a_restart() {
    let port = free_port();
    let mut site = Site::start(&format!("{CLIENTS}logout_url = 'http://127.0.0.1:{port}/slo'")).await;
    let alice = site.at_cas("alice").await;
    let (at_wiki, at_lists) = (site.enter(&alice, WIKI).await, site.enter(&alice, LISTS).await);
    site.run(&["user", "disable", "alice"]).await.success();
    eventually("the other client is told", async || logout_requests(&site.app).len() == 1).await;
    assert_eq!(logout_requests(&site.app)[0].1, at_lists);

    site.process().wait_for_log("back-channel logout failed").await;
    site.stop().await;
    let wiki = App::start_on(port, None).await;
    site.serve().await;
    until_all_are_sent(&site).await;
    assert_eq!(logout_requests(&wiki), [("/slo".to_owned(), at_wiki)]);
}

#[tokio::test]
async fn a_page_that_hangs_does_not_hold_up_the_other_requests() {
    let site = Site::start(CLIENTS).await;
    let alice = site.at_cas("alice").await;
    let older = site.enter(&alice, WIKI).await;
    site.enter(&alice, "{upstream}/wiki/?sleep=60000").await;
    alice.get(&site.url("{auth}/cas/logout")).await;
    let request = ("/wiki/".to_owned(), older);
    eventually("the older ticket is sent", async || logout_requests(&site.app).contains(&request)).await;
}

#[tokio::test]
async fn nothing_goes_to_an_address_that_has_left_the_file_or_to_a_client_that_wants_none() {
    let config = format!("{CLIENTS}single_logout = false");
    let mut site = Site::start(&config).await;
    let alice = site.at_cas("alice").await;
    site.enter(&alice, WIKI).await;
    site.enter(&alice, LISTS).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM service_tickets").await, Some(1));
    site.reload(&config.replace("/lists/", "/moved/")).await;
    alice.get(&site.url("{auth}/cas/logout")).await.assert_says(200, "You are signed out");
    until_all_are_sent(&site).await;
    assert_eq!(logout_requests(&site.app), []);
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_ticket_serves_once_on_any_node() {
    let cluster = Cluster::start(2, CLIENTS).await;
    let site = &cluster.site;
    cluster.pin(0);
    let alice = site.at_cas("alice").await;
    let ticket = site.ticket(&alice, WIKI).await;
    for (node, verdict) in [(1, "alice"), (0, "INVALID_TICKET")] {
        cluster.pin(node);
        assert_eq!(site.verdict(WIKI, &ticket, &[]).await, verdict);
    }
    alice.get(&site.url("{auth}/cas/logout")).await.assert_says(200, "You are signed out");
    until_all_are_sent(site).await;
    assert_eq!(logout_requests(&site.app), [("/wiki/".to_owned(), ticket)]);
}
