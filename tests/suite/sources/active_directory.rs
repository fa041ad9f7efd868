//! The Active Directory preset, against OpenLDAP with entries that a real domain makes only by chance. `samba` runs one.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::slapd::{BASE, Slapd, group_dn};
use super::{groups_at_app, try_password};
use crate::gateway::{ONE_APP, until_refused};
use crate::harness::{PASSWORD, Site};

const DN: &str = r"cn=User\, Test (ext),ou=people,dc=example,dc=test";

/// Names are in lower case, as some servers and proxies answer.
fn schema() -> String {
    let texts = [
        "samaccountname",
        "userprincipalname",
        "objectcategory",
        "useraccountcontrol",
        "accountexpires",
        "primarygroupid",
        "pwdlastset",
    ];
    let texts = texts.map(|name| (name, "caseIgnoreMatch", 15));
    let all = texts.into_iter().chain(["objectguid", "objectsid"].map(|name| (name, "octetStringMatch", 40)));
    let all = all.chain([("grouptype", "integerMatch", 27)]);
    // The arc that RFC 5612 sets aside for examples.
    let attribute = |(number, (name, rule, syntax))| {
        format!(
            "attributetype ( 1.3.6.1.4.1.32473.1.{number} NAME '{name}' EQUALITY {rule} SYNTAX 1.3.6.1.4.1.1466.115.121.1.{syntax} )\n"
        )
    };
    let class =
        |number, name| format!("objectclass ( 1.3.6.1.4.1.32473.2.{number} NAME '{name}' STRUCTURAL MUST cn )\n");
    all.enumerate().map(attribute).chain([class(1, "user"), class(2, "group")]).collect()
}

fn sid(last: u32) -> String {
    BASE64_STANDARD.encode([&[1, 2, 0, 0, 0, 0, 0, 5, 21, 0, 0, 0][..], &last.to_le_bytes()].concat())
}

fn user(dn: &str, name: &str, guid: [u8; 16], more: &str) -> String {
    format!(
        "dn: {dn}\nobjectClass: user\nobjectClass: extensibleObject\nobjectCategory: person\nsAMAccountName: {name}\n\
         userPrincipalName: {name}@corp.example.test\nobjectGUID:: {}\nobjectSid:: {}\nprimaryGroupID: 513\n\
         userPassword: {PASSWORD}\n{more}\n\n",
        BASE64_STANDARD.encode(guid),
        sid(1000 + u32::from(guid[0]))
    )
}

fn group(name: &str, last: u32, more: &str) -> String {
    let classes = "objectClass: group\nobjectClass: extensibleObject\ngroupType: -2147483646";
    format!("dn: {}\n{classes}\nsAMAccountName: {name}\nobjectSid:: {}\n{more}\n\n", group_dn(name), sid(last))
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn an_awkward_entry_signs_in_with_its_primary_and_nested_groups_until_it_is_disabled() {
    let plain = |name: &str, byte, more| user(&format!("cn={name},ou=people,{BASE}"), name, [byte; 16], more);
    let entries = [
        user(DN, "tuser", *b"\xff\0()*\\\x80 abcdefgh", "userAccountControl: 512\naccountExpires: 9223372036854775807"),
        // An id that happens to be valid UTF-8.
        plain("never", b'a', "userAccountControl: 66048\naccountExpires: 0\npwdLastSet: 0"),
        plain("expired", 1, "userAccountControl: 512\naccountExpires: 132000000000000000"),
        plain("hidden", 2, ""),
        plain("reset", 3, "userAccountControl: 512\npwdLastSet: 134000000000000000"),
        group("Domain Users", 513, ""),
        group("Sales", 2001, &format!("member: {DN}")),
        group("Newsletter", 2003, &format!("member: {DN}")).replace("-2147483646", "2"),
        group("Everyone", 2002, &format!("member: {}", group_dn("Domain Users"))),
    ];
    let slapd = Slapd::with_schema(&schema(), &entries.concat()).await;
    let site = Site::start(&format!("{ONE_APP}{}", slapd.table("preset = 'active-directory'"))).await;
    let (browser, never) = (site.signed_in("TUser").await, site.signed_in("never").await);
    assert_eq!(groups_at_app(&site, &browser).await, "Domain Users,Everyone,Sales");
    assert_eq!(
        (site.app.last().header("remote-user").unwrap(), site.app.last().header("remote-email")),
        ("tuser".into(), None)
    );
    for spelling in [r"CORP\tuser", "tuser@corp.example.test"] {
        try_password(&site, spelling, PASSWORD).await.assert_says(200, "Hello, tuser");
    }
    for name in ["expired", "hidden"] {
        try_password(&site, name, PASSWORD).await.assert_says(403, "may not sign in");
    }
    assert_eq!(groups_at_app(&site, &browser).await, "Domain Users,Everyone,Sales");

    let reset = site.signed_in("reset").await;
    slapd.modify(&format!("cn=reset,ou=people,{BASE}"), "replace", "pwdLastSet", "0").await;
    until_refused(&site, &reset).await;
    slapd.modify(DN, "replace", "userAccountControl", "514").await;
    until_refused(&site, &browser).await;
    assert_eq!(groups_at_app(&site, &never).await, "Domain Users,Everyone");
}
