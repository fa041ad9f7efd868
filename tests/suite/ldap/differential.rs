//! The same entries in guichet and in Debian's slapd give the same results, for searches that are drawn from a seed.

use std::fmt::Write;
use std::process::Command;

use base64::prelude::BASE64_STANDARD;
use ldap3::{SearchOptions, ldap_escape};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::*;
use crate::harness::{Output, Process, free_port, program};

const SEARCHES: usize = 2500;

const PEOPLE: &str = "\
Zoe.B,zoe@example.com,Zoë  de la Brède,staff;\"R+D <x>\"
li+x,LI@Example.org,李 雷,staff;ops;#1
dave,dave@example.com,,ops;staff;a=b\\c
erin,,Erin,staff;Équipe
o_neil,dave@example.com,Sean O'Neil (Jr*),ops
alice2,a.l@example.org,alice liddell,staff;ops;Équipe
";

/// The schema is that of the standards, and entries are not checked against it: a group here has three structural classes.
const SETTINGS: &str = "
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/nis.schema
include /etc/ldap/schema/inetorgperson.schema
attributetype ( 1.2.840.113556.1.2.102 NAME 'memberOf' EQUALITY distinguishedNameMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.12 )
modulepath /usr/lib/ldap
moduleload back_mdb
database mdb
dbnosync
directory .
suffix dc=wiki,dc=guichet
";

const ATTRIBUTES: [&str; 23] = [
    "uid",
    "UID",
    "userid",
    "cn",
    "2.5.4.3",
    "sn",
    "givenName",
    "displayName",
    "mail",
    "name",
    "ou",
    "dc",
    "objectClass",
    "memberOf",
    "member",
    "uniqueMember",
    "memberUid",
    "entryUUID",
    "modifyTimestamp",
    "telephoneNumber",
    "title",
    "nosuch",
    "cn;lang-fr",
];

async fn load_slapd(site: &Site, entries: &Entries) -> (Process, Ldap) {
    let mut ldif = String::new();
    let mut parents_first = Vec::from_iter(entries);
    parents_first.sort_by_key(|(dn, _)| dn.len());
    for (dn, attributes) in parents_first {
        writeln!(ldif, "dn:: {}", BASE64_STANDARD.encode(dn)).unwrap();
        for (name, value) in attributes.iter().flat_map(|(name, values)| values.iter().map(move |value| (name, value)))
        {
            writeln!(ldif, "{name}:: {}", BASE64_STANDARD.encode(value)).unwrap();
        }
        // slapd would give it the present time, and another time than guichet's could not be compared.
        if !attributes.contains_key("modifyTimestamp") {
            ldif.push_str("modifyTimestamp: 19700101000000Z\n");
        }
        ldif.push('\n');
    }
    site.write("slapd.conf", SETTINGS);
    let command = |name: &str, arguments: &[&str]| {
        let mut command = Command::new(program(name));
        command.args(["-f", "slapd.conf"]).args(arguments).current_dir(site.path(""));
        command
    };
    Output::of(command("slapadd", &["-s"]), &ldif).await.success();
    let port = free_port();
    let process =
        Process::serving(&mut command("slapd", &["-d", "0", "-h", &format!("ldap://127.0.0.1:{port}")]), port).await;
    (process, connect(port).await)
}

/// An attribute with a value that some entry has there, spelled in some way, or else with any value.
fn pairs(entries: &Entries) -> impl Strategy<Value = (String, String)> + Clone + use<> {
    let held =
        entries.values().flatten().flat_map(|(name, values)| values.iter().map(|value| (name.clone(), value.clone())));
    let held = Vec::from_iter(held.filter(|(name, _)| ATTRIBUTES.contains(&name.as_str())));
    let odd = ["nobody", "posixAccount", "2.5.6.6", "20200101000000Z", "2999010100+0100", "uid=x,dc=y", " ", "e"]
        .map(str::to_owned);
    let any_value = prop_oneof![select(held.clone()).prop_map(|(_, value)| value), select(odd.to_vec())];
    let mixed = (select(ATTRIBUTES.to_vec()).prop_map(str::to_owned), any_value);
    (prop_oneof![3 => select(held), 1 => mixed], 0..6).prop_map(|((name, value), spelling)| {
        let is_text = !["entryUUID", "modifyTimestamp", "objectClass"].contains(&name.as_str());
        let value = match spelling {
            0 if is_text => value.to_uppercase(),
            1 if is_text => value.replace(' ', "  ").replace(',', ", "),
            _ => value,
        };
        (name, value)
    })
}

fn filters(entries: &Entries) -> impl Strategy<Value = String> + use<> {
    let item = (pairs(entries), 0..16, any::<[u8; 2]>()).prop_map(|((name, value), kind, cuts)| {
        let letters = Vec::from_iter(value.chars());
        let mut cuts = cuts.map(|cut| usize::from(cut) % (letters.len() + 1));
        cuts.sort();
        let [first, middle, last] = [0..cuts[0], cuts[0]..cuts[1], cuts[1]..letters.len()]
            .map(|part| ldap_escape(String::from_iter(&letters[part])).into_owned());
        let value = ldap_escape(value);
        // Only users have this here, and slapd gives it to every entry.
        let guard = if name == "modifyTimestamp" { "(uid=*)" } else { "" };
        let item = match kind {
            0 => format!("({name}=*)"),
            1 => format!("({name}>={value})"),
            2 => format!("({name}<={value})"),
            3 if !first.is_empty() => format!("({name}={first}*)"),
            4 if !last.is_empty() => format!("({name}=*{last})"),
            5 if !middle.is_empty() => format!("({name}=*{middle}*)"),
            6 if !first.is_empty() => format!("({name}={first}*{last})"),
            // slapd finds no UUID in this way, not even the entry's own.
            7 if !name.contains(';') && name != "entryUUID" => format!("({name}:dn:={value})"),
            8 if ["uid", "cn", "sn", "nosuch"].contains(&name.as_str()) => format!("({name}:caseExactMatch:={value})"),
            9 if ["uid", "ou"].contains(&name.as_str()) => format!("(:dn:2.5.13.2:={value})"),
            _ => format!("({name}={value})"),
        };
        format!("(&{guard}{item})")
    });
    item.prop_recursive(3, 10, 3, |inner| {
        let several = prop::collection::vec(inner.clone(), 0..4).prop_map(|parts| parts.concat());
        prop_oneof![
            several.clone().prop_map(|parts| format!("(&{parts})")),
            several.prop_map(|parts| format!("(|{parts})")),
            inner.prop_map(|part| format!("(!{part})")),
        ]
    })
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn generated_searches_and_compares_give_what_slapd_gives() {
    let site =
        Site::start(&config("allow = ['group:staff', 'group:ops']\nattributes = { telephoneNumber = 'phone_number' }"))
            .await;
    import(&site, &PEOPLE.replace('"', "")).await;
    site.run(&["user", "set", "dave", "--claim", "phone_number=+33 1-23 45"]).await.success();
    let mut ours = bound(&site, SEARCH_DN, SECRET).await;
    let kept = ["*", "entryUUID", "modifyTimestamp", "structuralObjectClass"];
    let (_, entries) = search(&mut ours, BASE, Scope::Subtree, "(objectClass=*)", &kept).await;
    assert_eq!(entries.len(), 16);
    let (_slapd, mut theirs) = load_slapd(&site, &entries).await;

    let mut bases = Vec::from_iter(entries.keys().cloned());
    bases.extend([
        user_dn("nobody"),
        group_dn("none"),
        format!("cn=x,{}", user_dn("dave")),
        "OU=People, DC=Wiki,dc=guichet".to_owned(),
    ]);
    let base = prop_oneof![2 => Just(BASE.to_owned()), 1 => select(bases.clone())];
    let scope = select(vec![Scope::Base, Scope::OneLevel, Scope::Subtree, Scope::Subtree, Scope::Subtree]);
    let selectable = ATTRIBUTES.into_iter().filter(|name| *name != "modifyTimestamp").chain([
        "*",
        "1.1",
        "entryDN",
        "hasSubordinates",
    ]);
    let selection = prop::collection::vec(select(Vec::from_iter(selectable)), 0..3);
    let searches = (base, scope, filters(&entries), selection, prop::bool::weighted(0.1));
    let compares = (select(bases), pairs(&entries));

    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(27), ..Config::default() });
    let mut differences = Vec::new();
    let mut with_entries = 0;
    for _ in 0..SEARCHES {
        let (base, scope, filter, selection, types_only) = searches.new_tree(&mut runner).unwrap().current();
        let mut results = Vec::new();
        for server in [&mut ours, &mut theirs] {
            server.with_search_options(SearchOptions::new().typesonly(types_only));
            results.push(search(server, &base, scope, &filter, &selection).await);
        }
        with_entries += usize::from(!results[1].1.is_empty());
        if results[0] != results[1] {
            let only_in = |one: usize| {
                let unlike = results[one].1.iter().filter(|(dn, entry)| results[1 - one].1.get(*dn) != Some(entry));
                (results[one].0, unlike.map(|(dn, entry)| (dn, Vec::from_iter(entry.keys()))).next())
            };
            differences.push(format!(
                "{filter} at {base} {scope:?} {selection:?}: {:?} against {:?}",
                only_in(0),
                only_in(1)
            ));
        }

        let (dn, (name, value)) = compares.new_tree(&mut runner).unwrap().current();
        if name != "modifyTimestamp" && !name.contains(';') && value.is_ascii() {
            let codes = [
                ours.compare(&dn, &name, &value).await.unwrap().0.rc,
                theirs.compare(&dn, &name, &value).await.unwrap().0.rc,
            ];
            differences.extend((codes[0] != codes[1]).then(|| format!("compare {name}={value} at {dn}: {codes:?}")));
        }
    }
    differences.sort_by_key(String::len);
    assert!(
        differences.is_empty(),
        "{} differ:\n{}",
        differences.len(),
        differences[..differences.len().min(40)].join("\n")
    );
    assert!(with_entries > SEARCHES / 4, "only {with_entries} searches found anything");
}
