//! Configurations as editors save them.
//!
//! One store is enough: these are about files that users write.

use crate::harness::{Output, Site};

const CONFIG: &str = r#"issuer = "http://localhost:8080/auth"   # “any” text – even this

[[route]]
from = "http://localhost:8080"
to = "http://127.0.0.1:3000"
allow = ["group:équipe"]
"#;

async fn routes(site: &Site, file: impl AsRef<[u8]>) -> Output {
    std::fs::write(site.path("guichet.toml"), file).unwrap();
    site.run(&["route", "list", "--json"]).await
}

/// Each line is added to the configuration as its seventh.
async fn assert_explained(cases: &[(&str, &str)]) {
    let site = Site::new().await;
    for (line, cause) in cases {
        let complaint = routes(&site, format!("{CONFIG}{line}\n")).await.failure();
        assert!(complaint.starts_with("guichet.toml:7: ") && complaint.contains(cause), "{line}: {complaint}");
        assert!(!complaint.contains("hunter2"), "{complaint}");
    }
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[tokio::test]
async fn a_configuration_loads_the_same_however_it_was_saved() {
    let site = Site::new().await;
    let clean = routes(&site, CONFIG).await.success();
    assert!(clean.contains("group:équipe"));
    let windows = format!("\u{feff}{}", CONFIG.replace('\n', "\r\n"));
    for (how, file) in [
        ("a byte-order mark and CRLF", windows.clone().into_bytes()),
        ("UTF-16LE", utf16(&windows, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&windows, u16::to_be_bytes)),
        ("UTF-16LE with no mark", utf16(CONFIG, u16::to_le_bytes)),
        ("UTF-16BE with no mark", utf16(CONFIG, u16::to_be_bytes)),
        ("CR", CONFIG.replace('\n', "\r").into()),
        ("files joined", CONFIG.replace("[[route", "\u{feff}[[route").into()),
        ("Ctrl-Z", format!("{CONFIG}\u{1a}").into()),
        ("tabs", CONFIG.replace(" = ", "\t=\t").replace('\n', " \n\t").into()),
        ("decomposed letters", CONFIG.replace('é', "e\u{301}").into()),
    ] {
        let output = routes(&site, file).await;
        assert_eq!(output.stdout, clean, "{how}: {}", output.stderr);
    }
}

#[tokio::test]
async fn a_file_that_is_not_unicode_text_is_refused_with_its_line() {
    let site = Site::new().await;
    for (file, expected) in [
        (b"\n# caf\xe9\n".to_vec(), "2: this is not UTF-8"),
        (CONFIG.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(), "1: this is not UTF-8"),
        ([CONFIG.as_bytes(), &utf16("[log]", u16::to_le_bytes)].concat(), "7: this line has NUL bytes"),
        (br"{\rtf1\ansi issuer".to_vec(), "1: this is a word processor's document"),
    ] {
        let complaint = routes(&site, file).await.failure();
        assert!(complaint.starts_with(&format!("guichet.toml:{expected}")), "{complaint}");
    }
}

#[tokio::test]
async fn a_line_that_is_nearly_toml_is_told_its_cause() {
    assert_explained(&[
        ("name = “Wiki”", "typographic quotes (U+201C)"),
        ("name = \"Wiki”", "typographic quotes (U+201D)"),
        ("name\u{a0}= \"Wiki\"", "no-break or other special space (U+00A0)"),
        ("\u{200b}name = \"Wiki\"", "an invisible character (U+200B)"),
        ("name ＝ \"Wiki\"", "a full-width character"),
        ("n\u{430}me = \"Wiki\"", "a Cyrillic or Greek letter"),
        ("request_headers = { X–Tenant = \"blue\" }", "a typographic dash"),
        (r#"ca_file = "C:\Users\ca.pem""#, "a backslash starts an escape"),
        (r#"basic_password = "hunter2\q""#, "a backslash starts an escape"),
        ("basic_password = hunter2", "take double quotes"),
        ("timeout = 30s   # it’s “slow”", "take double quotes"),
        ("deny = [group:guests]", "take double quotes"),
        ("networks = [10.0.0.0/8]", "take double quotes"),
        ("require_mfa = True", "true or false, in small letters"),
        ("require_mfa = yes", "true or false, in small letters"),
        ("require_mfa: true", "looks like YAML"),
        ("- \"group:staff\"", "looks like YAML"),
        ("{\"name\": \"Wiki\"}", "looks like JSON"),
        ("name \"Wiki\"", "take = between them"),
        ("name == \"Wiki\"", "take one = between them"),
        ("name =", "has no value"),
        ("name = \"Wiki\";", "remove the ;"),
        ("name = \"Wiki", "no closing quote"),
        ("deny = \"user:a\", \"user:b\"", "a list takes brackets"),
        ("; a note", "a comment starts with #"),
        ("name = \"Wiki\" // a note", "a comment starts with #"),
        ("```", "Markdown"),
        ("<<<<<<< HEAD", "conflict marker"),
        ("allow = []", "this key is there already"),
        ("[route]", "this table is there already"),
        ("name = \"Wiki\"\rtimeout = \"1s\"", "mixes kinds of line ends"),
    ])
    .await;
}

/// Each of these is valid TOML, and most would load as a rule that keeps nobody out.
#[tokio::test]
async fn a_string_that_only_looks_right_is_refused() {
    assert_explained(&[
        ("deny = [\"group:ex\u{2011}staff\"]", "a typographic dash (U+2011)"),
        ("deny = [\"group:former\u{a0}staff\"]", "no-break"),
        ("deny = [\"user:bob\u{200b}\"]", "an invisible character"),
        ("deny = [\"user:b\u{43e}b\"]", "a Cyrillic or Greek letter"),
        ("deny = [\"group:“guests”\"]", "typographic quotes"),
        ("deny = [\"group:sta\u{fb00}\"]", "a ligature"),
        ("request_headers = { \"X–Tenant\" = \"blue\" }", "a typographic dash"),
        (r#"ca_file = "tls\new.pem""#, "this path has a backslash"),
        (r"ca_file = 'tls\ca.pem'", "this path has a backslash"),
    ])
    .await;
    let site = Site::new().await;
    let complaint = routes(&site, format!("{CONFIG}[store]\nurl = 'sqlite:data\\guichet.db'")).await.failure();
    assert!(complaint.starts_with("guichet.toml:8: this path has a backslash"), "{complaint}");
}

#[tokio::test]
async fn other_scripts_free_text_secrets_and_escapes_are_taken_as_they_are() {
    let site = Site::new().await;
    let more = r#"deny = ["group:l’équipe", "group:сотрудники", "group:営業（東京）部", "group:Sales \u2013 North"]
name = "The “old” wiki – archive"
basic_user = "shared"
basic_password = 'a–b\c'
"#;
    assert!(routes(&site, format!("{CONFIG}{more}")).await.success().contains("group:Sales – North"));
}
