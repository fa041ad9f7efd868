//! Runs the files of `examples/` themselves, so that an example which stops working fails a test.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{Site, repository};

/// Copies an example into the site's folder and starts its guichet, with `more` configuration at the end.
///
/// The example's port 8080 becomes the site's, and each first of `ports` becomes the second.
pub async fn launch(site: Site, name: &str, ports: &[(u16, u16)], more: &str) -> Site {
    let ports = [ports, &[(8080, site.port)]].concat();
    copy(&repository().join("examples").join(name), &site.path(""), &ports);
    let config = std::fs::read_to_string(site.path("guichet.toml")).unwrap();
    site.launch(&format!("{config}\n{more}")).await
}

/// A program that runs in the site's folder, and takes that for its home.
pub fn command(site: &Site, program: PathBuf, arguments: &[&str]) -> Command {
    let mut command = Command::new(program);
    command.args(arguments).current_dir(site.path("")).env("HOME", site.path(""));
    for name in ["XDG_CONFIG_HOME", "XDG_DATA_HOME", "http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"] {
        command.env_remove(name);
    }
    command
}

/// Something that `scripts/install-tools` puts in the repository.
pub fn installed(path: &str) -> PathBuf {
    let path = repository().join(path);
    assert!(path.exists(), "{} is not installed; run scripts/test", path.display());
    path
}

/// What running an example by hand leaves in its folder.
const LEFTOVERS: &[&str] = &["__pycache__", "data", "django.sqlite3", "httpd.pid", "nginx.pid", "tmp", "venv", "wiki"];

fn copy(from: &Path, to: &Path, ports: &[(u16, u16)]) {
    std::fs::create_dir_all(to).unwrap();
    let entries = std::fs::read_dir(from).unwrap().map(Result::unwrap);
    for entry in entries.filter(|entry| LEFTOVERS.iter().all(|name| entry.file_name() != *name)) {
        let (source, target) = (entry.path(), to.join(entry.file_name()));
        if source.is_dir() {
            copy(&source, &target, ports);
            continue;
        }
        let replace = |text: String, (old, new): &(u16, u16)| text.replace(&format!(":{old}"), &format!(":{new}"));
        std::fs::write(target, ports.iter().fold(std::fs::read_to_string(source).unwrap(), replace)).unwrap();
    }
}
