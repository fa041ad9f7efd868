//! Signing in with an imported hash, and its upgrade. htpasswd, openssl, slappasswd and libargon2 wrote these hashes.
//!
//! One store is enough: these are about files that users write.

use super::{APR1, SHA1, admits, audited, htpasswd, not_yet_upgraded, serving, sign_in};
use crate::accounts::{CodeApp, NEW_PASSWORD, give_password, is_in};
use crate::harness::{Output, PASSWORD, pause};

const DES: &str = "d6KgFaTbRuLEo";
const BCRYPT: &str = "$2y$05$nKjBsrjiTePLGZLCJqVUN.OQuWsa02j6eSt0yB1mM5CgGokl4Z/2m";

#[tokio::test]
async fn every_kind_of_hash_opens_for_its_password_alone_and_becomes_argon2id() {
    let hashes = [
        APR1,
        SHA1,
        DES,
        BCRYPT,
        &BCRYPT.replace("$2y", "$2a"),
        "$1$EN8cZZXV$PTo6GM6cXvsRs2uHKLyW41",
        "$5$rounds=1000$P/6lnpk2aNWjb5lB$qS2XgWEI/Cr3/ewd8FWOWSWcBv5nRYxo/LISmfhs49C",
        "$6$9/S402.3SHtLgAZg$ekTXq83RBvFiTyti3BxiEwTX77HyRUiEnWB/7CrkW5S.NVu9tkQnjij9ZDuF7NiUncl.uTAJnalHzed88qXp60",
        "{SSHA}rNcJKrDKu3F2cjvQngunhSRm766katKI",
        "$argon2id$v=19$m=4096,t=3,p=4$c2l4dGVlbiBieXRlIHNhbA$B9ZCGFKfVakNZHStIRWCMFW6b0vaMBJz59WTcurrgyE",
    ];
    let mut site =
        serving(&hashes.iter().zip(0..).map(|(hash, at)| format!("u{at}:{hash}\n")).collect::<String>()).await;
    for (at, hash) in hashes.into_iter().enumerate() {
        let name = format!("u{at}");
        for wrong in ["Correct horse battery", hash] {
            assert!(!admits(&site, &name, wrong).await, "{hash} opens for {wrong}");
        }
        assert_eq!(not_yet_upgraded(&site).await as usize, hashes.len() - at);
        assert!(admits(&site, &name, PASSWORD).await, "{hash}");
        assert_eq!(not_yet_upgraded(&site).await as usize, hashes.len() - at - 1);
        assert!(admits(&site, &name, PASSWORD).await && !admits(&site, &name, "Correct horse battery").await, "{hash}");
    }
    let log = site.stop().await;
    assert!(hashes.iter().all(|hash| !log.contains(hash)), "{log}");
    assert_eq!(audited(&site, "password_upgraded").await.len(), hashes.len());
}

#[tokio::test]
async fn a_slip_past_what_the_old_hash_looked_at_does_not_become_the_password() {
    let site = serving(&format!("des:{DES}\nlong:$2y$04$ZqVEPDZ7hPQ6KS4wsIl7gehXSYDie5uV2X.hOXTqJv9OmgtbD/Y2a")).await;
    let start = "x".repeat(72);
    // Each slip is the shortest text that the old hash takes.
    for (name, slip, password) in [("des", &PASSWORD[..8], PASSWORD), ("long", &start, &format!("{start}the end"))] {
        assert!(admits(&site, name, slip).await && admits(&site, name, password).await, "{name}");
        assert!(!admits(&site, name, &slip[..slip.len() - 1]).await && !admits(&site, name, "").await, "{name}");
    }
    assert_eq!(not_yet_upgraded(&site).await, 0);

    Output::of(site.command(&["user", "passwd", "des", "--password-stdin"]), PASSWORD).await.success();
    assert!(!admits(&site, "des", &PASSWORD[..8]).await && admits(&site, "des", PASSWORD).await);
}

#[tokio::test]
async fn a_password_that_the_old_hash_saw_whole_is_kept_whole_even_if_it_is_short() {
    let site = serving(&format!("des:ZEiTjW.UFA0qg\nbcrypt:{BCRYPT}")).await;
    assert!(admits(&site, "des", "short").await && admits(&site, "bcrypt", PASSWORD).await);
    assert_eq!(site.sql("SELECT COUNT(*) FROM users WHERE password_hash LIKE '%:%'").await, Some(0));
}

#[tokio::test]
async fn neither_an_empty_password_nor_one_with_a_nul_opens_an_imported_hash() {
    let site = serving(&format!("md5:$apr1$LazFWYFx$lXS9QI/N1qDTcUXrlUmEI.\ndes:ZEiTjW.UFA0qg\nbcrypt:{BCRYPT}")).await;
    for (name, password) in [("md5", ""), ("des", "short\0"), ("bcrypt", &format!("{PASSWORD}\0{PASSWORD}"))] {
        assert!(!admits(&site, name, password).await, "{name}");
    }
}

#[tokio::test]
async fn a_password_beyond_ascii_works_however_the_old_terminal_encoded_it() {
    let utf8 = "$apr1$kRrf57uI$.rZVbn.b2aaWcGo9FjyYi/";
    let site = serving(&format!(
        "utf8:{utf8}\ndecomposed:{utf8}\nlatin1:$apr1$a9gub5Yg$Pc.TbUVhgqXONqPCFj5aM.\nnot_nfkc:{{SHA}}KW5wyhfIatEp9NoFc1QiImN/woE="
    ))
    .await;
    assert!(!admits(&site, "utf8", "grÃ¼ÃŸe aus kÃ¶ln").await);
    let (composed, decomposed) = ("grüße aus köln", "gru\u{308}ße aus ko\u{308}ln");
    for (name, first, then) in [
        ("utf8", composed, decomposed),
        ("decomposed", decomposed, composed),
        ("latin1", composed, composed),
        ("not_nfkc", "x²ﬁ secret", "x²ﬁ secret"),
    ] {
        assert!(admits(&site, name, first).await && admits(&site, name, then).await, "{name}");
    }
    assert_eq!(not_yet_upgraded(&site).await, 0);
}

#[tokio::test]
async fn first_sign_ins_at_the_same_moment_all_succeed_and_none_ends_another() {
    let site = serving(&htpasswd(&["carol"])).await;
    let attempt = || sign_in(&site, "carol", PASSWORD);
    let browsers: [_; 3] = tokio::join!(attempt(), attempt(), attempt()).into();
    for browser in browsers {
        assert!(is_in(&site, &browser.unwrap()).await);
    }
    assert_eq!(audited(&site, "password_upgraded").await.len(), 1);
}

#[tokio::test]
async fn an_upgrade_ends_no_session_and_skips_no_second_factor() {
    let site = serving(&htpasswd(&["carol"])).await;
    let earlier = site.signed_in("carol").await;
    let mut app = CodeApp::enrol(&site, &earlier).await;
    site.sql("UPDATE users SET password_hash = 'imported:{SHA}mN7MYuzjmaIu0w1JDvMzvn/ec4U='").await;

    let browser = site.browser();
    let page = browser.follow(give_password(&site, &browser, "carol").await).await;
    assert!(!is_in(&site, &browser).await);
    browser.follow(browser.submit(&page.form(), &[("code", &app.code())]).await).await;
    assert!(is_in(&site, &browser).await && is_in(&site, &earlier).await);
    assert_eq!(not_yet_upgraded(&site).await, 0);
    assert_eq!(site.sql("SELECT COUNT(*) FROM sessions").await, Some(2));
}

/// Whichever of the two comes first, the new password stands and the old one has no session.
#[tokio::test]
async fn an_upgrade_never_overwrites_a_password_that_was_changed_meanwhile() {
    let site = serving("carol:$2y$14$o0FVf4Tkwk4yZHHo6Z8EbOEbzewR0iMurZP1YSTFNqYajhTZcsu7G").await;
    let change = async {
        pause(200).await;
        Output::of(site.command(&["user", "passwd", "carol", "--password-stdin"]), NEW_PASSWORD).await.success();
    };
    tokio::join!(sign_in(&site, "carol", PASSWORD), change);
    assert_eq!(site.sql("SELECT COUNT(*) FROM sessions").await, Some(0));
    assert!(!admits(&site, "carol", PASSWORD).await && admits(&site, "carol", NEW_PASSWORD).await);
}
