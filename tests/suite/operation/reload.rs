//! SIGHUP.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use super::kit::{Monitor, open_app};
use crate::gateway::{ONE_APP, route};
use crate::harness::{App, Site, eventually, free_port};

#[tokio::test]
async fn routes_and_clients_change_together_and_a_bad_file_changes_neither() {
    let monitor = Monitor::new();
    let mut site = Site::start(&format!("{ONE_APP}{}", monitor.table())).await;
    let (bob, app) = (site.signed_in("bob").await, site.url("{app}/"));
    let authorize = site.url("{auth}/authorize?client_id=new&redirect_uri=https://new.test/&response_type=code");
    let wanted =
        route("{app}", "allow = ['group:staff']") + "[[client]]\nid = 'new'\nredirect_uris = ['https://new.test/']\n";
    let faults =
        ["oops", "[[test]]\nurl = '{app}'\nexpect = 'allow'", "[[certificate]]\ncert = 'absent'\nkey = 'absent'"];
    for fault in faults {
        site.reload(&format!("{wanted}{fault}{}", monitor.table())).await;
        assert_eq!((bob.fetch(&app).await.status, bob.get(&authorize).await.status), (200, 400));
    }
    assert_eq!(site.log().matches("not reloaded, and nothing changed: guichet.toml:").count(), 3);
    assert_eq!(monitor.read(&site, "last_reload_failed").await, 1.0);

    site.reload(&format!("{wanted}{}", monitor.table())).await;
    assert_eq!(bob.fetch(&app).await.status, 403);
    assert!(bob.get(&authorize).await.location().starts_with("https://new.test/"));
    for (series, value) in [
        ("last_reload_failed", 0),
        ("reloads_total{result='failure'}", 3),
        ("reloads_total{result='success'}", 1),
        ("requests_total{route='{app}',outcome='allowed'}", 4),
    ] {
        monitor.assert_count(&site, series, value).await;
    }
    site.reload(&monitor.table()).await;
    assert!(!monitor.get(&site, "/metrics").await.body.contains("app.localhost"));
}

#[tokio::test]
async fn a_setting_that_needs_a_restart_says_so_until_it_is_changed_back() {
    let monitor = Monitor::new();
    let mut site = Site::start(&format!("{ONE_APP}{}threads = 1", monitor.table())).await;
    let changed = format!("{ONE_APP}[audit]\nretention = '1d'{}threads = 77", Monitor::new().table());
    for (config, times, needed) in
        [(&changed, 1, 1.0), (&changed, 2, 1.0), (&format!("{ONE_APP}{}threads = 1", monitor.table()), 2, 0.0)]
    {
        site.reload(config).await;
        for key in ["server.threads", "server.metrics", "[audit]"] {
            assert_eq!(site.log().matches(&format!("{key} needs a restart")).count(), times, "{key}");
        }
        assert_eq!(monitor.read(&site, "restart_needed").await, needed);
    }
}

#[tokio::test]
async fn the_next_assertion_names_a_new_issuer() {
    let asserting = route("{app}", "assertion = true");
    let mut site = Site::start(&asserting).await;
    let alice = site.signed_in("alice").await;
    site.reload(&format!("issuer = '{{other}}'\n{asserting}")).await;
    alice.fetch(&site.url("{app}/")).await;
    let assertion = site.app.last().header("guichet-assertion").unwrap();
    let claims = BASE64_URL_SAFE_NO_PAD.decode(assertion.split('.').nth(1).unwrap()).unwrap();
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&claims).unwrap()["iss"], site.url("{other}"));
}

#[tokio::test]
async fn an_https_listener_that_the_file_drops_keeps_its_certificates() {
    let mut site = Site::start_https(&open_app()).await;
    let plain = format!("issuer = '{{auth}}'\n{}[server]\nlisten = ['127.0.0.1:{}']", open_app(), free_port());
    site.write("guichet.toml", &site.url(&plain));
    site.process().signal("HUP");
    site.process().wait_for_log("INFO reloaded").await;
    assert_eq!(site.browser().fetch(&site.url("{app}/")).await.status, 200);
}

#[tokio::test]
async fn a_request_under_way_ends_at_its_old_app_and_the_next_goes_to_the_new() {
    let (mut site, new) = (Site::start(&open_app()).await, App::start().await);
    let mut events = site.wire(None, "GET /?do=events", "").await;
    events.read_until("data: tick").await;
    site.reload(&route("{app}", &format!("allow = ['anyone']\nto = 'http://127.0.0.1:{}'", new.port))).await;
    assert_eq!((site.status_of(None, "GET /", "").await, new.seen().len()), (200, 1));
    crate::harness::pause(500).await;
    site.app.tick();
    events.read_until("data: tick").await;
}

#[tokio::test]
async fn a_socket_is_closed_when_its_origin_or_its_route_is_withdrawn() {
    let listing = route("{app}", "allow = ['anyone']\nwebsocket_origins = ['https://spa.test']");
    let asked = format!(
        "[[route]]\nfrom = '{{app}}'\nforward_auth = true\nallow = ['anyone']\nwebsocket_origins = ['https://spa.test']\n\
         [server]\ntrusted_proxies = ['10.0.0.1']\nforward_auth = '127.0.0.1:{}'",
        free_port()
    );
    let mut site = Site::start(&listing).await;
    for withdrawn in [open_app(), asked, String::new()] {
        let headers = "Connection: Upgrade\r\nUpgrade: websocket\r\nOrigin: https://spa.test\r\n";
        let mut socket = site.wire(None, "GET /?do=socket", headers).await;
        assert_eq!(socket.status().await, 101);
        site.reload(&withdrawn).await;
        socket.read_to_end().await;
        site.reload(&listing).await;
    }
}

#[tokio::test]
async fn an_app_that_was_found_unhealthy_stays_out_after_a_reload() {
    let sick = App::start().await;
    sick.set_sick(true);
    let keys = format!(
        "to = ['{{upstream}}', 'http://127.0.0.1:{}']\nhealth_check = '/healthz'\nhealth_interval = '1h'",
        sick.port
    );
    let config = route("{app}", &format!("allow = ['anyone']\n{keys}"));
    let mut site = Site::start(&config).await;
    eventually("the app is checked", async || site.log().contains("is not healthy")).await;
    // A new check would let it back in.
    sick.set_sick(false);
    site.reload(&config).await;
    for _ in 0..6 {
        assert_eq!(site.status_of(None, "GET /", "").await, 200);
    }
    assert!(sick.seen().is_empty());
}
