//! Account files as people save them.
//!
//! One store is enough: these are about files that users write.

use encoding_rs::{WINDOWS_1251, WINDOWS_1252};

use super::{APR1, SHA1, empty_site, htpasswd, import, import_with_groups, users};

type Saving = fn(&str) -> Vec<u8>;

const SAVINGS: &[(&str, Saving)] = &[
    ("clean", |text| text.into()),
    ("a byte-order mark", |text| format!("\u{feff}{text}").into()),
    ("files joined", |text| text.replace('\n', "\n\u{feff}").into()),
    ("CRLF and Ctrl-Z", |text| (text.replace('\n', "\r\n") + "\u{1a}").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("no last line end", |text| text.trim_end().into()),
    ("comments", |text| format!("# é: x\n\n{}", text.replace('\n', "  # a note\n \n  #old:x\n")).into()),
    ("stray spaces", |text| text.replace('\n', " \t\n  ").replace(':', " : ").into()),
    ("decomposed letters", |text| text.replace('ë', "e\u{308}").replace('é', "e\u{301}").into()),
    ("UTF-16", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("UTF-16 with no mark", |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ("windows-1252", |text| WINDOWS_1252.encode(text).0.into()),
    ("windows-1252, then UTF-8", |text| {
        let (first, rest) = text.split_at(text.find('\n').unwrap());
        [&WINDOWS_1252.encode(first).0, rest.as_bytes()].concat()
    }),
];

#[tokio::test]
async fn files_import_the_same_however_they_were_saved() {
    let file = format!("zoë:{APR1}\nrené:{SHA1}:a comment: with a colon\ncarol:{APR1}\n");
    let groups = "équipe: zoë\tcarol\nstaff: rené \\\n  carol\néquipe: zoë\nempty:\n";
    for (how, save) in SAVINGS {
        let site = empty_site().await;
        // A comment cannot stand inside a continued line.
        let groups = if *how == "comments" { groups.replace("\\\n", "") } else { groups.to_owned() };
        let output = import_with_groups(&site, save(&file), save(&groups), &[]).await;
        let guessed = output.stderr.contains("users:1: not UTF-8, so read as windows-1252: \"zoë\"");
        assert!(if how.starts_with("windows") { guessed } else { output.stderr.is_empty() }, "{how}: {output:?}");
        assert_eq!(users(&site).await, ["carol:staff,équipe", "rené:staff", "zoë:équipe"], "{how}");
    }
}

#[tokio::test]
async fn another_code_page_can_be_named() {
    let site = empty_site().await;
    let file = WINDOWS_1251.encode(&htpasswd(&["ключ"])).0.into_owned();
    assert!(import(&site, &file, &[]).await.failure().contains("--encoding names another code page"));
    assert!(
        import(&site, &file, &["--encoding", "utf-8"]).await.failure().starts_with("users:1: this line is not UTF-8")
    );
    assert_eq!(import(&site, &file, &["--encoding", "utf-16"]).await.code, 2);
    assert_eq!(import(&site, &file, &["--encoding", "cp1251"]).await.stderr, "");
    assert_eq!(users(&site).await, ["ключ:"]);
}

#[tokio::test]
async fn a_file_that_holds_no_accounts_is_refused_with_the_cause() {
    let site = empty_site().await;
    assert!(import(&site, "# nobody\n", &[]).await.failure().contains("users holds no users"));
    assert!(import(&site, b"\xce\x9a\x57\x13\0\x10\0\0", &[]).await.failure().contains("users is not a text file"));
    for (file, cause) in [("absent", "cannot read absent"), (".", "cannot read ."), ("/dev/zero", "larger than 64 MiB")]
    {
        assert!(site.run(&["user", "import", "--htpasswd", file]).await.failure().contains(cause), "{file}");
    }
}
