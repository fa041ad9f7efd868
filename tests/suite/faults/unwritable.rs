//! A SQLite store that takes no writes: its disk is full, or another program holds its lock.

use std::process::Command;
use std::time::Instant;

use rlimit::Resource;
use sqlx::{ConnectOptions, Connection};

use super::checker::Bounds;
use super::{assert_intact, sqlite_site};
use crate::accounts::CodeApp;
use crate::gateway::{ONE_APP, until_refused};
use crate::harness::{Browser, PASSWORD, Process, Site, pause};
use crate::provider::kit::{OFFLINE, Party, Tokens, assert_error, client};
use crate::sources::try_password;

/// A server, and those who signed in while all was well.
struct Scene {
    server: Process,
    site: Site,
    party: Party,
    /// In the server's cache.
    alice: Browser,
    /// Known only to the store.
    bob: Browser,
    tokens: Tokens,
}

#[tokio::test]
async fn a_full_disk_refuses_new_sign_ins_and_keeps_the_others() {
    let mut scene = Scene::new().await;
    scene.limit_files_to(scene.log_of_writes());
    scene.assert_refuses_writes().await;
    scene.assert_serves_the_signed_in().await;
    scene.server.wait_for_log("disk I/O error").await;
    scene.limit_files_to(u64::MAX);
    scene.assert_recovers().await;
}

#[tokio::test]
async fn a_disk_that_fills_at_any_step_of_a_sign_in_leaves_it_whole_or_refused() {
    const PAGE: u64 = 4096;
    let (scene, mut refusals) = (Scene::new().await, 0);
    let app = scene.site.url("{app}/");
    // Each try has a little more room than the last, and ends in the middle of a page.
    for room in (0..).map(|step| step * 7 * PAGE + 100) {
        scene.limit_files_to(u64::MAX);
        scene.empty_log_of_writes().await;
        scene.limit_files_to(room);
        let browser = scene.site.browser();
        let page = browser.sign_in(&app, "alice").await;
        if page.body == "Hello, alice" {
            break;
        }
        assert!(page.status == 503 && room < 200 * PAGE, "with {room} bytes: {page:?}");
        assert_eq!(browser.fetch(&app).await.status, 401);
        scene.assert_serves_the_signed_in().await;
        refusals += 1;
    }
    assert!(refusals >= 4, "only {refusals} sign-ins met the limit");
    scene.limit_files_to(u64::MAX);
    scene.assert_recovers().await;
}

#[tokio::test]
async fn a_full_disk_that_also_holds_the_log_changes_nothing_to_that() {
    let scene = Scene::new().await;
    scene.limit_files_to(0);
    scene.assert_refuses_writes().await;
    scene.assert_serves_the_signed_in().await;
    scene.limit_files_to(u64::MAX);
    scene.assert_recovers().await;
}

#[tokio::test]
async fn a_stopped_server_starts_on_a_full_disk() {
    let mut scene = Scene::new().await;
    scene.server.signal("TERM");
    assert_eq!(scene.server.exit_code().await, Some(0));
    // The limit would hold for a log in a file too.
    scene.server = serve(&scene.site, "ulimit -S -f 0", "2>&1 | cat");
    scene.server.wait_for_log("is full, so this process has the store to itself").await;
    scene.server.wait_for_log("listening on").await;
    let authority = &scene.site.authority;
    let (alice, bob) = (scene.alice.reconnected(authority), scene.bob.reconnected(authority));
    let mut scene = Scene { alice, bob, party: Party::new(&scene.site, "app"), ..scene };
    scene.assert_serves_the_signed_in().await;
    scene.assert_refuses_writes().await;

    scene.limit_files_to(u64::MAX);
    let newcomer = scene.site.signed_in("bob").await;
    assert!(Command::new("kill").args(["-KILL", &scene.pid().to_string()]).status().unwrap().success());
    scene.server.exit_code().await;
    scene.site.serve().await;
    assert_eq!(newcomer.reconnected(&scene.site.authority).fetch(&scene.site.url("{app}/")).await.status, 200);
}

#[tokio::test]
async fn a_guess_that_cannot_be_counted_is_not_told_whether_it_is_right() {
    let scene = Scene::new().await;
    // Her right password would lead to the next page with no write.
    CodeApp::enrol(&scene.site, &scene.alice).await;
    scene.limit_files_to(0);
    for password in [PASSWORD, "a wrong guess"] {
        try_password(&scene.site, "alice", password).await.assert_says(503, "Signing in is not possible right now");
    }
}

#[tokio::test]
async fn a_locked_store_refuses_new_sign_ins_and_keeps_the_others() {
    let mut scene = Scene::new().await;
    let mut intruder = scene.connect().await;
    sqlx::query("BEGIN EXCLUSIVE").execute(&mut intruder).await.unwrap();
    let locked_at = Instant::now();
    let refused = async {
        let command = scene.site.run(&["user", "disable", "alice"]);
        let complaint = tokio::join!(command, scene.assert_refuses_writes()).0.failure();
        assert!(complaint.contains("database is locked"), "{complaint}");
    };
    // While writers wait, and for longer than a cache is trusted without the feed.
    let served = async {
        while locked_at.elapsed() < Bounds::DEFAULT.cut_off + Bounds::DEFAULT.connected {
            scene.assert_serves_the_signed_in().await;
            pause(250).await;
        }
    };
    tokio::join!(refused, served);
    scene.server.wait_for_log("database is locked").await;
    intruder.close().await.unwrap();
    scene.assert_recovers().await;
}

/// With SIGXFSZ ignored, a write past the limit on a file's size fails, as one to a full disk does.
fn serve(site: &Site, first: &str, pipe: &str) -> Process {
    let inner = format!("trap '' XFSZ; echo $$ >pid; {first}; exec \"$0\" serve");
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec sh -c \"$0\" \"$1\" {pipe}"), &inner, env!("CARGO_BIN_EXE_guichet")]);
    Process::spawn(shell.current_dir(site.path("")))
}

impl Scene {
    async fn new() -> Self {
        // With this idle time, activity is written behind every six seconds.
        let site = sqlite_site(&format!("{ONE_APP}{}[session]\nidle = \"2m\"\n", client("app", ""))).await;
        site.add_user("alice", &[]).await;
        site.add_user("bob", &[]).await;
        let mut server = serve(&site, "true", "");
        server.wait_for_log("listening on").await;

        let (party, alice, bob) = (Party::new(&site, "app"), site.signed_in("alice").await, site.browser());
        let entered = bob.enter_password(&bob.open(&site.url("{app}/")).await, "bob").await;
        bob.get(&entered.location()).await;
        let tokens = party.obtain(&alice, OFFLINE).await;
        Self { server, site, party, alice, bob, tokens }
    }

    fn pid(&self) -> i32 {
        std::fs::read_to_string(self.site.path("pid")).unwrap().trim().parse().unwrap()
    }

    fn limit_files_to(&self, bytes: u64) {
        let (_, most) = Resource::FSIZE.get().unwrap();
        rlimit::prlimit(self.pid(), Resource::FSIZE, Some((bytes.min(most), most)), None).unwrap();
    }

    /// The size of the write-ahead log, which is the file that grows.
    fn log_of_writes(&self) -> u64 {
        std::fs::metadata(self.site.path("data/guichet.db-wal")).unwrap().len()
    }

    async fn empty_log_of_writes(&self) {
        let mut connection = self.connect().await;
        sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(&mut connection).await.unwrap();
        connection.close().await.unwrap();
    }

    async fn connect(&self) -> sqlx::SqliteConnection {
        sqlx::sqlite::SqliteConnectOptions::new().filename(self.site.path("data/guichet.db")).connect().await.unwrap()
    }

    /// Above all, nothing is acknowledged that was not stored.
    async fn assert_refuses_writes(&self) {
        let (app, logout, newcomer) =
            (self.site.url("{app}/"), self.site.url("{app}/.guichet/logout"), self.site.browser());
        let refresh_token = self.tokens.refresh();
        let token = [("token", refresh_token.as_str())];
        let (sign_in, logout, refresh, revocation) = tokio::join!(
            newcomer.sign_in(&app, "bob"),
            self.alice.get(&logout),
            self.party.refresh(&refresh_token, &[]),
            self.party.call("/revoke", &token),
        );
        sign_in.assert_says(503, "Signing in is not possible right now");
        assert_eq!(newcomer.fetch(&app).await.status, 401);
        assert_eq!((logout.status, logout.header("set-cookie")), (503, None));
        assert_error(&refresh, 503, "server_error");
        assert_error(&revocation, 503, "server_error");
    }

    async fn assert_serves_the_signed_in(&self) {
        for (browser, greeting) in [(&self.alice, "Hello, alice"), (&self.bob, "Hello, bob")] {
            browser.fetch(&self.site.url("{app}/")).await.assert_says(200, greeting);
        }
        assert!(self.party.is_active(&self.tokens.access()).await);
    }

    /// With no restart. Then a crash shows that the file agrees.
    async fn assert_recovers(mut self) {
        let app = self.site.url("{app}/");
        self.assert_serves_the_signed_in().await;
        let newcomer = self.site.signed_in("alice").await;
        let renewed = Tokens::of(&self.party.refresh(&self.tokens.refresh(), &[]).await);
        self.site.run(&["session", "revoke", "--user", "bob"]).await.success();
        until_refused(&self.site, &self.bob).await;

        drop(self.server);
        self.site.serve().await;
        assert_intact(&self.site).await;
        for (browser, status) in [(self.alice, 200), (newcomer, 200), (self.bob, 401)] {
            assert_eq!(browser.reconnected(&self.site.authority).fetch(&app).await.status, status);
        }
        assert!(Party::new(&self.site, "app").is_active(&renewed.refresh()).await);
    }
}
