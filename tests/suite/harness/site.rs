//! The built binary, with a folder and an app of its own.

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use super::{App, Authority, Browser, Database, Output, Postgres, Process, free_port, log_review, template};

pub const PASSWORD: &str = "correct horse battery";

/// In a configuration, and in [`Site::url`]:
///
/// - `{auth}`, `{app}` and `{other}` are three origins on `{port}`, on unrelated domains under HTTPS;
/// - `{upstream}` is the app, which listens on `{upstream_port}`;
/// - `{ldap_port}` is a port for `[ldap_server]`.
///
/// The issuer is `{auth}` unless the text names one. The users are alice, who is in `staff` and has a name and an
/// e-mail address, and bob, who has nothing.
///
/// The store is SQLite, or PostgreSQL when `GUICHET_TEST_STORE` is `postgres`.
pub struct Site {
    pub port: u16,
    pub ldap_port: u16,
    pub app: App,
    pub authority: Authority,
    /// The built one, unless a test names another.
    pub binary: PathBuf,
    https: bool,
    origins_name_port: bool,
    roaming: bool,
    process: Option<Process>,
    database: Option<Database>,
    folder: TempDir,
}

impl Site {
    pub async fn start(config: &str) -> Self {
        Self::from_template(config, |site| site).await
    }

    pub async fn start_https(config: &str) -> Self {
        Self::from_template(config, Self::with_https).await
    }

    /// Nothing is written or started yet.
    pub async fn new() -> Self {
        Self { database: chosen_server().map(Postgres::database), ..Self::new_on_sqlite().await }
    }

    /// On PostgreSQL, copying a database costs less than making an empty one and filling it.
    async fn from_template(config: &str, adjust: fn(Self) -> Self) -> Self {
        let Some(server) = chosen_server().filter(|_| template::suits(config)) else {
            return adjust(Self::new().await).launch(config).await;
        };
        let mut site = adjust(Self { database: Some(server.database_to_come()), ..Self::new_on_sqlite().await });
        site.configure(config);
        site.copy_template_database().await;
        site.serve().await;
        site
    }

    /// For a test of PostgreSQL or of several nodes. Its browsers connect anew for each request.
    pub async fn new_on(server: &Postgres) -> Self {
        Self { database: Some(server.database()), roaming: true, ..Self::new_on_sqlite().await }
    }

    /// For a test of the store's file.
    pub async fn new_on_sqlite() -> Self {
        let (folder, app) = (TempDir::new().unwrap(), App::start().await);
        let (port, authority) = (free_port(), Authority::new());
        Self {
            port,
            ldap_port: free_port(),
            app,
            authority,
            binary: env!("CARGO_BIN_EXE_guichet").into(),
            https: false,
            origins_name_port: true,
            roaming: false,
            process: None,
            database: None,
            folder,
        }
    }

    pub async fn new_https() -> Self {
        Self::new().await.with_https()
    }

    /// Origins that are the same in every run, as if port 443 were forwarded to the site's.
    pub fn with_fixed_origins(self) -> Self {
        Self { origins_name_port: false, ..self.with_https() }
    }

    /// Writes `ca.pem`, and a certificate for each of the three origins.
    fn with_https(self) -> Self {
        let site = Self { https: true, ..self };
        site.write("ca.pem", &site.authority.pem());
        site.authority.issue(site.folder.path(), "auth", &["auth.login.test", "localhost", "127.0.0.1"]);
        site.authority.issue(site.folder.path(), "app", &["*.wiki.test"]);
        site.authority.issue(site.folder.path(), "other", &["other.shop.test"]);
        site
    }

    pub async fn launch(mut self, config: &str) -> Self {
        self.configure(config);
        self.seed(config).await;
        self.serve().await;
        self
    }

    pub async fn add_usual_users(&self) {
        self.add_user("alice", &["--group", "staff", "--email", "alice@example.com", "--name", "Alice Liddell"]).await;
        self.add_user("bob", &[]).await;
    }

    pub fn configure(&self, config: &str) {
        self.write("guichet.toml", &self.complete(config, self.port));
    }

    /// Adds what `config` leaves out, for a server on `port`.
    pub(super) fn complete(&self, config: &str, port: u16) -> String {
        let mut text = config.to_owned();
        if !text.contains("issuer =") {
            text = format!("issuer = \"{{auth}}\"\n{text}");
        }
        if !text.contains("[server]") {
            text.push_str("\n[server]\n");
        }
        let mut server_table = text
            .lines()
            .skip_while(|line| !line.contains("[server]"))
            .skip(1)
            .take_while(|line| !line.starts_with('['));
        if !text.contains("listen")
            || (text.contains("[ldap_server]") && !server_table.any(|line| line.contains("listen")))
        {
            let key = if self.https { "listen_tls" } else { "listen" };
            text = text.replace("[server]", &format!("[server]\n{key} = [\"127.0.0.1:{port}\"]"));
        }
        for stem in ["auth", "app", "other"].into_iter().filter(|_| self.https) {
            text.push_str(&format!("\n[[certificate]]\ncert = \"{stem}.pem\"\nkey = \"{stem}.key\"\n"));
        }
        if let Some(database) = &self.database {
            if !text.contains("[store]") {
                text.push_str("\n[store]\n");
            }
            let table = text.lines().skip_while(|line| !line.contains("[store]")).skip(1);
            if !table.take_while(|line| !line.starts_with('[')).any(|line| line.starts_with("url")) {
                text = text.replace("[store]", &format!("[store]\nurl = \"{}\"", database.url()));
            }
        }
        if log_review::is_on() && !text.contains("[log]") {
            text.push_str("\n[log]\nlevel = \"debug\"\n");
        }
        self.url(&text)
    }

    pub fn is_on_postgres(&self) -> bool {
        self.database.is_some()
    }

    pub(super) fn into_database(self) -> Option<Database> {
        self.database
    }

    pub fn database(&self) -> &Database {
        self.database.as_ref().expect("this site is on SQLite")
    }

    /// Fills in the placeholders of any text.
    pub fn url(&self, text: &str) -> String {
        let origins = match self.https {
            true => ["https://auth.login.test", "https://app.wiki.test", "https://other.shop.test"],
            false => ["http://auth.localhost", "http://app.localhost", "http://other.localhost"],
        };
        let named = ["{auth}", "{app}", "{other}"].into_iter().zip(origins);
        let port = if self.origins_name_port { ":{port}" } else { "" };
        let text = named.fold(text.to_owned(), |text, (name, origin)| text.replace(name, &format!("{origin}{port}")));
        let text = text.replace("{upstream}", "http://127.0.0.1:{upstream_port}");
        let text = text.replace("{ldap_port}", &self.ldap_port.to_string());
        text.replace("{port}", &self.port.to_string()).replace("{upstream_port}", &self.app.port.to_string())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub async fn serve(&mut self) {
        self.serve_by(self.command(&["serve"])).await;
    }

    pub async fn serve_by(&mut self, mut command: Command) {
        let mut process = Process::spawn(&mut command);
        process.wait_for_log("listening on").await;
        self.process = Some(process);
    }

    pub fn process(&mut self) -> &mut Process {
        self.process.as_mut().unwrap()
    }

    /// The log so far. Lines are written a moment after their event, so wait for one or use [`Self::stop`].
    pub fn log(&self) -> String {
        self.process.as_ref().unwrap().log()
    }

    /// Stops the server in good order, and gives its whole log.
    pub async fn stop(&mut self) -> String {
        self.process().signal("TERM");
        assert_eq!(self.process().exit_code().await, Some(0));
        self.log()
    }

    /// `kill -9`, then a new start.
    pub async fn crash_and_restart(&mut self) {
        self.process = None;
        self.serve().await;
    }

    /// Changes the configuration of the running server.
    pub async fn reload(&mut self, config: &str) {
        let before = self.log().matches("reloaded").count();
        self.configure(config);
        self.process().signal("HUP");
        super::eventually("the reload is logged", async || self.log().matches("reloaded").count() > before).await;
    }

    /// The binary, in this site's folder.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(arguments.iter().map(|argument| self.url(argument))).current_dir(self.folder.path());
        command.env_remove("GUICHET_CONFIG");
        command
    }

    pub async fn run(&self, arguments: &[&str]) -> Output {
        Output::of(self.command(arguments), "").await
    }

    pub async fn add_user(&self, name: &str, options: &[&str]) {
        let command = self.command(&[&["user", "add", name, "--password-stdin"], options].concat());
        Output::of(command, PASSWORD).await.success();
    }

    /// Runs one statement on the store, and gives the first column of its first row, if it is a number.
    pub async fn sql(&self, statement: &str) -> Option<i64> {
        use sqlx::{ConnectOptions, Connection};
        if let Some(database) = &self.database {
            return database.sql(statement).await;
        }
        let options = sqlx::sqlite::SqliteConnectOptions::new().filename(self.path("data/guichet.db"));
        let mut connection = options.connect().await.unwrap();
        let rows: Vec<i64> =
            sqlx::query_scalar(sqlx::AssertSqlSafe(statement)).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        rows.first().copied()
    }

    /// Makes every session older by `time`. The running server notices within a moment.
    pub async fn age_sessions(&self, time: Duration) {
        let columns = ["created_at", "authenticated_at", "chosen_at", "last_seen_at", "ends_at"];
        let changes = columns.map(|column| format!("{column} = {column} - {}", time.as_millis()));
        self.sql(&format!("UPDATE sessions SET {}", changes.join(", "))).await;
        // A gap in the change feed makes the server drop its cache.
        self.sql("UPDATE feed_head SET seq = seq + 1").await;
    }

    /// Every byte that the store has written.
    pub fn stored_bytes(&self) -> String {
        if let Some(database) = &self.database {
            return database.dump();
        }
        let files =
            ["data/guichet.db", "data/guichet.db-wal"].map(|name| std::fs::read(self.path(name)).unwrap_or_default());
        String::from_utf8_lossy(&files.concat()).into_owned()
    }

    pub fn browser(&self) -> Browser {
        if !self.origins_name_port {
            return Browser::forwarded_to(self.port, &self.authority);
        }
        if self.roaming { Browser::roaming(&self.authority) } else { Browser::new(&self.authority) }
    }

    /// A browser in which `user` has signed in at `{app}`.
    pub async fn signed_in(&self, user: &str) -> Browser {
        let browser = self.browser();
        browser.sign_in(&self.url("{app}/"), user).await;
        browser
    }
}

fn chosen_server() -> Option<&'static Postgres> {
    match std::env::var("GUICHET_TEST_STORE").as_deref() {
        Err(_) | Ok("sqlite") => None,
        Ok("postgres") => Some(Postgres::shared()),
        Ok(other) => panic!("GUICHET_TEST_STORE is sqlite or postgres, not {other:?}"),
    }
}
