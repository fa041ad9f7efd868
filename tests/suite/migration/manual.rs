//! The manual page and the shell completions.
//!
//! One store is enough: these are about files that users write.

use std::process::Command;

use crate::harness::{Output, Site, program};

#[tokio::test]
async fn the_manual_and_the_completions_need_no_configuration_and_reach_every_level() {
    let site = Site::new().await;
    let page = site.run(&["generate", "man"]).await.success();
    for part in
        [".TH GUICHET 1", ".SS \"guichet serve\"", ".SS \"guichet user import\"", "\\-\\-htpasswd", "EXIT STATUS"]
    {
        assert!(page.contains(part), "the manual lacks {part}");
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(site.run(&["generate", "completions", shell]).await.success().contains("htpasswd"), "{shell}");
    }
    assert_eq!(site.run(&["generate", "completions", "csh"]).await.code, 2);
}

#[tokio::test]
#[ignore = "needs bash: run scripts/test"]
async fn bash_completes_an_option() {
    let script = Site::new().await.run(&["generate", "completions", "bash"]).await.success();
    let ask =
        "COMP_WORDS=(guichet user import --htg); COMP_CWORD=3; _guichet guichet --htg import; echo ${COMPREPLY[*]}";
    assert_eq!(Output::of(Command::new(program("bash")), &format!("{script}\n{ask}")).await.success(), "--htgroup\n");
}
