//! Files that Apache's own htpasswd has just written.
//!
//! One store is enough: these are about files that users write.

use std::process::Command;

use super::{admits, empty_site, not_yet_upgraded};
use crate::harness::{Output, Site, program};

async fn add(site: &Site, options: &str, name: &str, password: &str) {
    let mut command = Command::new(program("htpasswd"));
    command.arg("-i").args(options.split(' ')).arg(site.path("users")).arg(name);
    Output::of(command, password).await.success();
}

#[tokio::test]
#[ignore = "needs htpasswd: run scripts/test"]
async fn every_hash_that_htpasswd_writes_signs_its_user_in() {
    let mut site = empty_site().await;
    site.write("users", "");
    // SHA-crypt takes another path at each multiple of its digest's length.
    let passwords = ["a:b $c#", "пароль 合言葉 é", &"0123456789abcdef".repeat(4), &"seventeen letters".repeat(15)];
    let mut accounts = Vec::new();
    for options in ["-m", "-B", "-B -C 4", "-2", "-2 -r 1234", "-5", "-5 -r 1000", "-d", "-s"] {
        for password in passwords {
            let name = format!("u{}", accounts.len());
            add(&site, options, &name, password).await;
            accounts.push((name, password, options));
        }
    }
    let output = site.run(&["user", "import", "--htpasswd", "users"]).await;
    assert!(output.stderr.contains("only its first 8 bytes count for u28, u29, u30, u31\n"), "{output:?}");
    site.serve().await;
    for (name, password, options) in accounts {
        assert!(!admits(&site, &name, &format!("x{password}")).await, "{options} {password}");
        assert!(admits(&site, &name, password).await && admits(&site, &name, password).await, "{options} {password}");
    }
    assert_eq!(not_yet_upgraded(&site).await, 0);
}

#[tokio::test]
#[ignore = "needs htpasswd: run scripts/test"]
async fn the_plain_text_that_htpasswd_can_write_is_refused() {
    let site = empty_site().await;
    add(&site, "-c -p", "carol", "lamp gravel otter").await;
    let complaint = site.run(&["user", "import", "--htpasswd", "users"]).await.failure();
    assert!(complaint.starts_with("users:1: ") && complaint.contains("plain text") && !complaint.contains("otter"));
}
