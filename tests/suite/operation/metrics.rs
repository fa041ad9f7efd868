//! `/metrics`, `/healthz` and `/readyz`.

use http::Method;

use super::kit::{Monitor, open_app};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Site, Wire, eventually, free_port, repository};

#[tokio::test]
async fn requests_sign_ins_and_failing_apps_are_counted() {
    let (monitor, nobody) = (Monitor::new(), free_port());
    let routes = [
        ONE_APP.to_owned(),
        route("{app}/staff", "allow = ['group:staff']\nmethods = ['GET']\ntimeout = '2s'"),
        route("{app}/down", &format!("to = 'http://127.0.0.1:{nobody}'")),
    ];
    let site = Site::start(&(routes.concat() + &monitor.table())).await;
    let (alice, bob, stranger) = (site.signed_in("alice").await, site.signed_in("bob").await, site.browser());
    let form = stranger.open(&site.url("{app}/staff")).await.form();
    stranger.submit(&form, &[("username", "bob"), ("password", "wrong")]).await;
    for (browser, request, status) in [
        (&alice, "GET /staff?sleep=120", 200),
        (&alice, "GET /staff?status=500", 500),
        (&alice, "GET /staff?sleep=9000", 504),
        (&alice, "POST /staff", 405),
        (&bob, "GET /staff", 403),
        (&bob, "POST /?do=drop", 502),
        (&bob, "GET /down", 502),
    ] {
        assert_eq!(site.status_of(Some(browser), request, "").await, status);
    }
    let mut garbled = Wire::connect(site.port).await;
    garbled.send("\u{16}\r\n\r\n").await;
    assert_eq!(garbled.status().await, 400);
    for (series, value) in [
        ("requests_total{route='{app}/staff',outcome='allowed'}", 2),
        ("requests_total{route='{app}/staff',outcome='login'}", 1),
        ("requests_total{route='{app}/staff',outcome='denied'}", 1),
        ("requests_total{route='{app}/staff',outcome='rejected'}", 1),
        ("requests_total{route='{app}/staff',outcome='upstream_failed'}", 1),
        ("requests_total{route='gateway',outcome='served'}", 2),
        ("responses_total{route='{app}/staff',status='5xx'}", 2),
        ("request_duration_seconds_count{route='{app}/staff'}", 6),
        ("upstream_failures_total{route='{app}/staff',cause='timeout'}", 1),
        ("upstream_failures_total{route='{app}/down',cause='connect'}", 1),
        ("upstream_failures_total{route='{app}',cause='broken'}", 1),
        ("sign_ins_total{result='success'}", 2),
        ("sign_ins_total{result='wrong'}", 1),
        ("connection_errors_total{cause='head'}", 1),
    ] {
        monitor.assert_count(&site, series, value).await;
    }
    assert!(monitor.read(&site, "request_duration_seconds_bucket{le='0.1',route='{app}/staff'}").await <= 4.0);
    assert!(monitor.read(&site, "request_duration_seconds_sum{route='{app}/staff'}").await >= 2.12);

    site.app.forget();
    let impatient = site.wire(Some(&bob), "GET /?sleep=20000", "").await;
    eventually("the app has the request", async || !site.app.seen().is_empty()).await;
    assert!(monitor.read(&site, "connections").await >= 1.0);
    drop((impatient, alice, bob, stranger, garbled));
    let aborted = "requests_total{route='{app}',outcome='aborted'}";
    eventually("the request is given up", async || monitor.read(&site, aborted).await == 1.0).await;
    eventually("all is closed", async || monitor.read(&site, "connections").await == 0.0).await;
}

#[tokio::test]
async fn no_request_adds_a_series_and_each_is_documented() {
    let monitor = Monitor::new();
    let site = Site::start(&(route("http://*.apps.localhost:{port}", "allow = ['anyone']") + &monitor.table())).await;
    let series = async || {
        let page = monitor.get(&site, "/metrics").await.body;
        page.lines().map(|line| line.rsplit_once(' ').unwrap().0.to_owned()).collect::<Vec<_>>()
    };
    let (before, browser) = (series().await, site.browser());
    for number in 0..5 {
        for host in ["apps.localhost", "unknown.localhost"] {
            let url = site.url(&format!("http://n{number}.{host}:{{port}}/{number}?status=29{number}"));
            browser.send(browser.request(format!("M{number}").parse().unwrap(), &url)).await;
        }
    }
    monitor.assert_count(&site, "requests_total{route='http://*.apps.localhost:{port}',outcome='allowed'}", 5).await;
    monitor.assert_count(&site, "requests_total{route='none',outcome='rejected'}", 5).await;
    assert_eq!(series().await, before);
    let page = std::fs::read_to_string(repository().join("docs/reference/log-and-metrics.md")).unwrap();
    let names: Vec<_> = before.iter().filter_map(|line| line.strip_prefix("# TYPE ")).collect();
    assert!(
        names.len() > 10 && names.iter().all(|name| name.starts_with("guichet_") && page.contains(name)),
        "{names:?}"
    );
}

#[tokio::test]
async fn the_monitor_and_the_routes_do_not_answer_for_each_other() {
    let monitor = Monitor::new();
    let site = Site::start(&format!("{ONE_APP}{}", monitor.table())).await;
    let browser = site.browser();
    for path in ["/metrics", "/healthz", "/readyz"] {
        let url = format!("http://127.0.0.1:{}{path}", monitor.0);
        for (method, status) in [(Method::GET, 200), (Method::HEAD, 200), (Method::POST, 405)] {
            assert_eq!(browser.send(browser.request(method, &url)).await.status, status);
        }
        assert_eq!(browser.fetch(&site.url(&format!("{{auth}}{path}"))).await.status, 404);
    }
    assert_eq!(browser.fetch(&format!("http://auth.localhost:{}/keys", monitor.0)).await.status, 404);
}

#[tokio::test]
async fn it_is_alive_but_not_ready_while_it_drains() {
    let monitor = Monitor::new();
    let mut site = Site::start(&(open_app() + &monitor.table())).await;
    let mut events = site.wire(None, "GET /?do=events", "").await;
    assert_eq!(events.status().await, 200);
    site.process().signal("TERM");
    site.process().wait_for_log("stopping").await;
    monitor.get(&site, "/readyz").await.assert_says(503, "stopping");
    assert_eq!((monitor.get(&site, "/healthz").await.status, monitor.read(&site, "ready").await), (200, 0.0));
    drop(events);
    assert_eq!(site.process().exit_code().await, Some(0));
}

#[tokio::test]
async fn it_is_not_ready_while_it_cannot_follow_the_store() {
    let monitor = Monitor::new();
    let site = Site::start(&(open_app() + &monitor.table())).await;
    site.sql("ALTER TABLE feed_head RENAME TO hidden").await;
    eventually("it is not ready", async || monitor.get(&site, "/readyz").await.status == 503).await;
    assert_eq!(monitor.get(&site, "/healthz").await.status, 200);
    site.sql("ALTER TABLE hidden RENAME TO feed_head").await;
    eventually("it is ready again", async || monitor.get(&site, "/readyz").await.status == 200).await;
}
