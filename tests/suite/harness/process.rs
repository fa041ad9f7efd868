//! Child processes, and the ports that they listen on.

use std::fs::File;
use std::io::Write;
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use tempfile::NamedTempFile;

use super::{eventually, log_review};

/// A child in a process group of its own, which is killed when this is dropped.
pub struct Process {
    child: Child,
    log: NamedTempFile,
    is_guichet: bool,
}

#[derive(Debug)]
pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let sink = || File::options().append(true).open(log.path()).unwrap();
        let child = command.stdin(Stdio::null()).stdout(sink()).stderr(sink()).process_group(0).spawn();
        let is_guichet = command.get_program() == env!("CARGO_BIN_EXE_guichet");
        Self { child: child.unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}")), log, is_guichet }
    }

    /// Starts a server, and waits until it takes connections on `port`.
    pub async fn serving(command: &mut Command, port: u16) -> Self {
        let mut process = Self::spawn(command);
        eventually("the server listens", async || {
            assert!(process.child.try_wait().unwrap().is_none(), "{command:?} ended:\n{}", process.log());
            tokio::net::TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await.is_ok()
        })
        .await;
        process
    }

    /// All that it has written, on either stream, less guichet's debug lines.
    pub fn log(&self) -> String {
        let log = self.whole_log();
        log.split_inclusive('\n').filter(|line| !self.is_guichet || !line.contains("Z DEBUG ")).collect()
    }

    pub fn whole_log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    pub async fn wait_for_log(&mut self, text: &str) {
        eventually(&format!("the log says {text:?}"), async || {
            let (ended, log) = (self.child.try_wait().unwrap().is_some(), self.log());
            assert!(log.contains(text) || !ended, "the process ended without saying {text:?}:\n{log}");
            log.contains(text)
        })
        .await;
    }

    pub fn signal(&self, name: &str) {
        assert!(kill(name, &self.child.id().to_string()));
    }

    /// Waits for the end, and gives the exit code unless a signal ended it.
    pub async fn exit_code(&mut self) -> Option<i32> {
        eventually("the process ends", async || self.child.try_wait().unwrap().is_some()).await;
        self.child.wait().unwrap().code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Once it has been waited for, its id may be someone else's.
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            kill("KILL", &format!("-{}", self.child.id()));
            let _ = self.child.wait();
        }
        if std::thread::panicking() {
            eprintln!("--- log of process {} ---\n{}", self.child.id(), self.log());
        } else if self.is_guichet && log_review::is_on() {
            assert_eq!(log_review::first_fault(&self.whole_log()), None, "a secret, or a refusal with no cause");
        }
    }
}

impl Output {
    /// Runs a command to its end, off the test's own thread so that its mock servers go on answering.
    pub async fn of(mut command: Command, input: &str) -> Self {
        let input = input.to_owned();
        let run = move || {
            let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
            let mut child = child.unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
            let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
            child.wait_with_output().unwrap()
        };
        let output = tokio::task::spawn_blocking(run).await.unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code().unwrap_or(-1), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn failure(self) -> String {
        assert_eq!(self.code, 1, "{}{}", self.stdout, self.stderr);
        self.stderr
    }
}

/// A port below the range that the kernel hands out. A lock file keeps it from other test runs on this machine.
pub fn free_port() -> u16 {
    static HELD: Mutex<(u16, Vec<File>)> = Mutex::new((0, Vec::new()));
    const BLOCK: u16 = 200;
    let (next, locks) = &mut *HELD.lock().unwrap();
    loop {
        if *next % BLOCK == 0 {
            let claim = |start: u16| {
                let lock = File::create(std::env::temp_dir().join(format!("guichet-test-ports-{start}"))).ok()?;
                lock.try_lock().is_ok().then_some((start, lock))
            };
            let (start, lock) = (20_000..32_000).step_by(BLOCK.into()).find_map(claim).expect("no free block of ports");
            *next = start;
            locks.push(lock);
        }
        *next += 1;
        // Binding to find out would race with the forks of other tests, which hold the socket for a moment.
        if std::net::TcpStream::connect((Ipv4Addr::LOCALHOST, *next - 1)).is_err() {
            return *next - 1;
        }
    }
}

/// Holds a port, so that a server finds it busy.
pub fn occupy(port: u16) -> TcpListener {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).unwrap()
}

/// Finds a program that `scripts/test` installs.
pub fn program(name: &str) -> PathBuf {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates = std::env::split_paths(&path).chain(["/usr/sbin".into()]).map(|folder| folder.join(name));
    candidates.find(|file| file.is_file()).unwrap_or_else(|| panic!("{name} is not installed; run scripts/test"))
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn kill(signal: &str, id: &str) -> bool {
    Command::new("sh").args(["-c", &format!("kill -s {signal} -- {id}")]).status().unwrap().success()
}
