//! A private PostgreSQL server on loopback, and databases in it.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};

use super::{Authority, free_port};

pub const DATABASE_PASSWORD: &str = "database-secret-4711";

/// guichet's role owns its databases and is no superuser. The tests' own work needs no password. SCRAM is
/// slow in an unoptimised build, so only [`Postgres::require_tls`] asks for it.
const ACCESS: &str = "host all postgres 127.0.0.1/32 trust\nhost replication postgres 127.0.0.1/32 trust
host all guichet 127.0.0.1/32 password\n";

/// Waits for the end of its input, which comes however the tests end.
const JANITOR: &str = r#"read -r _; "$0" stop --silent --mode immediate --pgdata "$1/data"; rm -rf "$1""#;

/// The server stops, and its files go, with the last of its handles and databases.
#[derive(Clone)]
pub struct Postgres {
    pub port: u16,
    home: Arc<Home>,
}

/// It is dropped when this is.
pub struct Database {
    pub server: Postgres,
    pub name: String,
}

struct Home {
    folder: PathBuf,
    janitor: Child,
}

impl Postgres {
    /// A server for a test that stops or changes it.
    pub fn start() -> Self {
        let server = Self::empty();
        // A locale that sorts unlike SQLite, as most servers' does.
        let options = "--no-sync --username postgres --encoding UTF8 --locale C --locale-provider icu --icu-locale en";
        run(server.command("initdb").args(options.split(' ')));
        fs::write(server.path("pg_hba.conf"), ACCESS).unwrap();
        server.set("listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\nmax_connections = 400");
        // The tests kill processes, never the machine.
        server.set("fsync = off\nshared_buffers = 32MB");
        server.resume();
        server.psql("postgres", &format!("CREATE ROLE guichet LOGIN PASSWORD '{DATABASE_PASSWORD}'"));
        server
    }

    /// The one server of all tests that only need a database.
    pub fn shared() -> &'static Self {
        static SHARED: LazyLock<Postgres> = LazyLock::new(Postgres::start);
        &SHARED
    }

    /// A running standby that streams from this server.
    pub fn standby(&self) -> Self {
        let standby = Self::empty();
        let options = format!("-h 127.0.0.1 -p {} -U postgres --write-recovery-conf --no-sync -c fast -D", self.port);
        run(standby.command("pg_basebackup").args(options.split(' ')).arg(standby.path("")));
        standby.resume();
        standby
    }

    pub fn promote(&self) {
        run(self.command("pg_ctl").args(["promote", "--wait"]));
    }

    /// Stops at once, as in a crash.
    pub fn stop(&self) {
        run(self.command("pg_ctl").args(["stop", "--wait", "--mode", "immediate"]));
    }

    pub fn resume(&self) {
        let port = format!("-p {}", self.port);
        run(self.command("pg_ctl").args(["start", "--wait", "--log", "log", "--options", &port]));
    }

    /// Adds lines to the server's settings, for its next start.
    pub fn set(&self, lines: &str) {
        writeln!(fs::File::options().append(true).open(self.path("postgresql.conf")).unwrap(), "{lines}").unwrap();
    }

    /// Restarts with a certificate for `names`, and takes guichet's connections over TLS alone.
    pub fn require_tls(&self, authority: &Authority, names: &[&str]) {
        authority.issue(&self.path(""), "server", names);
        hand_over(&self.path("server.key"));
        fs::set_permissions(self.path("server.key"), Permissions::from_mode(0o600)).unwrap();
        let access = ACCESS.replace("host all guichet", "hostssl all guichet").replace("password", "scram-sha-256");
        fs::write(self.path("pg_hba.conf"), access).unwrap();
        self.set("ssl = on\nssl_cert_file = 'server.pem'");
        self.stop();
        self.resume();
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.home.folder.join("log")).unwrap()).into_owned()
    }

    pub fn database(&self) -> Database {
        self.database_with("")
    }

    /// `options` are those of `CREATE DATABASE`.
    pub fn database_with(&self, options: &str) -> Database {
        let database = self.database_to_come();
        database.create(options);
        database
    }

    /// Only a name, until [`Database::create`] is called.
    pub(super) fn database_to_come(&self) -> Database {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        Database { server: self.clone(), name: format!("site{}", COUNT.fetch_add(1, Relaxed)) }
    }

    /// Runs statements as the superuser, and gives what they print.
    pub fn psql(&self, database: &str, statements: &str) -> String {
        run(self.client("psql", database).args(["-XAtq", "-v", "ON_ERROR_STOP=1", "-c", statements])).trim().to_owned()
    }

    /// One of PostgreSQL's programs, run as the owner of this server's files.
    pub fn command(&self, name: &str) -> Command {
        let mut command = as_owner(&programs().join(name), &self.home.folder);
        command.env("PGDATA", self.path(""));
        command
    }

    /// Writes a file for a program that [`Self::command`] runs.
    pub fn write_beside(&self, name: &str, text: &str) -> PathBuf {
        let path = self.home.folder.join(name);
        fs::write(&path, text).unwrap();
        hand_over(&path);
        path
    }

    fn client(&self, name: &str, database: &str) -> Command {
        let mut command = self.command(name);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-U", "postgres", "-d", database]);
        command
    }

    fn path(&self, name: &str) -> PathBuf {
        self.home.folder.join("data").join(name)
    }

    fn empty() -> Self {
        let pg_ctl = programs().join("pg_ctl");
        let folder = tempfile::Builder::new().prefix("guichet-postgres-").tempdir().unwrap().keep();
        hand_over(&folder);
        let mut janitor = as_owner(Path::new("/bin/sh"), &folder);
        janitor.args(["-c", JANITOR]).arg(pg_ctl).arg(&folder).process_group(0);
        let janitor = janitor.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        Self { port: free_port(), home: Arc::new(Home { folder, janitor }) }
    }
}

impl Database {
    pub(super) fn create(&self, options: &str) {
        self.server.psql("postgres", &format!("CREATE DATABASE {} OWNER guichet {options}", self.name));
    }

    pub fn url(&self) -> String {
        self.url_at(self.server.port)
    }

    /// By way of a relay or a standby.
    pub fn url_at(&self, port: u16) -> String {
        format!("postgres://guichet:{DATABASE_PASSWORD}@127.0.0.1:{port}/{}", self.name)
    }

    pub async fn connect(&self) -> PgConnection {
        PgConnection::connect(&self.url()).await.unwrap()
    }

    /// Runs statements, and gives the first column of the first row, which must be a number.
    pub async fn sql(&self, statements: &str) -> Option<i64> {
        let mut connection = self.connect().await;
        let rows = sqlx::raw_sql(AssertSqlSafe(statements)).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        rows.first().map(|row| row.try_get(0).unwrap_or_else(|_| row.get::<i32, _>(0).into()))
    }

    /// Its tables and rows, with readable bytes left readable.
    pub fn dump(&self) -> String {
        let dump = run(self.server.client("pg_dump", &self.name).env("PGOPTIONS", "-c bytea_output=escape"));
        // Two lines hold a random key.
        dump.lines().filter(|line| !line.contains("restrict ")).collect::<Vec<_>>().join("\n")
    }

    /// Loads a file that [`Self::dump`] wrote.
    pub fn restore(&self, dump: &Path) {
        let mut psql = self.server.client("psql", &self.name);
        run(psql
            .args(["-Xq", "--single-transaction", "-v", "ON_ERROR_STOP=1", "-f", "-"])
            .stdin(fs::File::open(dump).unwrap()));
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // Fails when the test has stopped the server, whose files then go anyway.
        let statement = format!("DROP DATABASE {} WITH (FORCE)", self.name);
        let _ = self.server.client("psql", "postgres").args(["-Xc", &statement]).output();
    }
}

impl Drop for Home {
    fn drop(&mut self) {
        // Closes its input first.
        let _ = self.janitor.wait();
    }
}

/// Those of the newest version that Debian has installed.
fn programs() -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let folders = versions.map(|version| version.path().join("bin")).filter(|folder| folder.join("initdb").exists());
    folders.max().expect("PostgreSQL is not installed; run scripts/test")
}

/// PostgreSQL refuses to run as root, who takes the user and group `postgres` for it.
fn stand_in() -> Option<(u32, u32)> {
    static IDS: LazyLock<Option<(u32, u32)>> = LazyLock::new(|| {
        let id = |flag| run(Command::new("id").args([flag, "postgres"])).trim().parse().unwrap();
        (fs::metadata("/proc/self").unwrap().uid() == 0).then(|| (id("-u"), id("-g")))
    });
    *IDS
}

fn hand_over(path: &Path) {
    if let Some((user, group)) = stand_in() {
        chown(path, Some(user), Some(group)).unwrap();
    }
}

fn as_owner(program: &Path, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder).env_clear().env("PATH", "/usr/bin:/bin");
    if let Some((user, group)) = stand_in() {
        command.uid(user).gid(group);
    }
    command
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
    assert!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}
