//! `serve --upgrade` and SIGQUIT.

use std::fs::{Permissions, set_permissions};
use std::net::{Ipv4Addr, TcpStream};
use std::os::unix::fs::PermissionsExt;

use http::Method;

use super::kit::{Monitor, ask_again, open_app, successor, upgrade};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Site, Wire, free_port, occupy, pause};

#[tokio::test]
async fn sessions_streams_and_sign_ins_under_way_cross_an_upgrade() {
    for https in [false, true] {
        let monitor = Monitor::new();
        let config = format!("{ONE_APP}{}", monitor.table());
        let mut site = if https { Site::start_https(&config).await } else { Site::start(&config).await };
        let (alice, bob, url) = (site.signed_in("alice").await, site.browser(), site.url("{app}/"));
        let form = bob.open(&url).await;
        let mut events = alice.request(Method::GET, &format!("{url}?do=events")).send().await.unwrap();
        assert!(events.chunk().await.unwrap().is_some());

        let mut old = upgrade(&mut site).await;
        let bob = bob.reconnected(&site.authority);
        bob.follow(bob.enter_password(&form, "bob").await).await.assert_says(200, "Hello, bob");
        alice.fetch(&url).await.assert_says(200, "Hello, alice");
        assert_eq!(monitor.get(&site, "/readyz").await.status, 200);
        site.app.tick();
        assert!(events.chunk().await.unwrap().is_some());

        // The process that drains still follows the store.
        site.run(&["user", "disable", "alice"]).await.success();
        assert!(events.chunk().await.is_err_and(|error| !error.is_timeout()));
        drop(alice);
        assert_eq!(old.exit_code().await, Some(0));
        assert!(!old.log().contains("ERROR") && !old.log().contains("still busy") && !site.log().contains("ERROR"));
    }
}

#[tokio::test]
async fn an_idle_connection_gets_one_more_answer_and_a_silent_one_does_not_hold_up_the_exit() {
    let mut site = Site::start(&format!("{}[limits]\ndrain_timeout = '1h'\nidle_timeout = '1h'", open_app())).await;
    let (mut idle, mut silent) = (Wire::connect(site.port).await, Wire::connect(site.port).await);
    for wire in [&mut idle, &mut silent] {
        assert!(!ask_again(&site, wire, "/").await.contains("connection: close"));
    }
    let mut old = upgrade(&mut site).await;
    pause(600).await;
    assert!(ask_again(&site, &mut idle, "/").await.contains("connection: close"));
    assert_eq!(old.exit_code().await, Some(0));
    assert_eq!(silent.read_to_end().await, "");
}

#[tokio::test]
async fn the_new_process_adds_and_drops_listeners() {
    let (dropped, added) = (free_port(), free_port());
    let with = |port| format!("{}[server]\nlisten = ['127.0.0.1:{{port}}', '127.0.0.1:{port}']", open_app());
    let mut site = Site::start(&with(dropped)).await;
    site.configure(&with(added));
    assert_eq!(upgrade(&mut site).await.exit_code().await, Some(0));
    for port in [site.port, added] {
        assert!(ask_again(&site, &mut Wire::connect(port).await, "/").await.starts_with("http/1.1 200"));
    }
    assert!(TcpStream::connect((Ipv4Addr::LOCALHOST, dropped)).is_err());
}

#[tokio::test]
async fn the_old_process_serves_on_when_the_new_one_fails_and_a_later_try_works() {
    let (mut site, port) = (Site::start(&open_app()).await, free_port());
    site.configure("oops");
    assert!(site.run(&["serve", "--upgrade"]).await.failure().contains("guichet.toml:2"));

    let _busy = occupy(port);
    site.configure(&format!(
        "{}[server]\nlisten = ['127.0.0.1:{{port}}', '127.0.0.1:{port}']",
        route("{app}", "allow = []")
    ));
    let mut new = successor(&site).await;
    site.process().signal("QUIT");
    assert!(new.exit_code().await == Some(1) && new.log().contains(&format!("cannot listen on 127.0.0.1:{port}")));
    site.process().wait_for_log("not upgraded, and still serving: the new process did not get ready").await;

    // One that is killed leaves its socket behind.
    site.configure(&open_app());
    drop(successor(&site).await);
    site.process().signal("QUIT");
    site.process().wait_for_log("no `guichet serve --upgrade` is waiting").await;
    assert_eq!(site.status_of(None, "GET /", "").await, 200);

    assert_eq!(upgrade(&mut site).await.exit_code().await, Some(0));
    assert_eq!(site.status_of(None, "GET /", "").await, 200);
}

#[tokio::test]
async fn the_two_meet_only_in_a_private_folder_and_one_at_a_time() {
    let mut site = Site::start(&format!("{}[server]\nupgrade_dir = 'meet'", open_app())).await;
    let (mut new, folder) = (successor(&site).await, site.path("meet"));
    assert_eq!(folder.metadata().unwrap().permissions().mode() & 0o777, 0o700);
    assert!(site.run(&["serve", "--upgrade"]).await.failure().contains("another new process is waiting"));

    set_permissions(&folder, Permissions::from_mode(0o711)).unwrap();
    site.process().signal("QUIT");
    site.process().wait_for_log("not upgraded, and still serving: meet must be a folder with mode 700").await;
    new.signal("TERM");
    assert_eq!(new.exit_code().await, Some(1));
    let left: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert!(matches!(left.as_slice(), [control] if control.to_string_lossy().starts_with("serve-")), "{left:?}");
    assert!(site.run(&["serve", "--upgrade"]).await.failure().contains("mode 700"));

    site.configure(&format!("[server]\nupgrade_dir = '{}'", "long".repeat(30)));
    assert!(site.run(&["serve", "--upgrade"]).await.failure().contains("a shorter path"));
    assert_eq!(site.status_of(None, "GET /", "").await, 200);
}

#[tokio::test]
async fn more_listeners_than_can_be_sent_stay_with_the_old_process() {
    let more: String = (0..32).map(|_| format!(", '127.0.0.1:{}'", free_port())).collect();
    let mut site = Site::start(&format!("{}[server]\nlisten = ['127.0.0.1:{{port}}'{more}]", open_app())).await;
    let _new = successor(&site).await;
    site.process().signal("QUIT");
    site.process().wait_for_log("not upgraded, and still serving: there are 33 listeners").await;
    assert_eq!(site.status_of(None, "GET /", "").await, 200);
}
