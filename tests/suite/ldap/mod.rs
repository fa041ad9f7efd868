//! The LDAP server, asked by the ldap3 crate, by OpenLDAP's tools and with bare sockets.

mod binds;
mod differential;
mod limits;
mod operation;
mod searches;
mod session_passwords;
mod tls;
mod withdrawal;

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ldap3::{Ldap, LdapConnAsync, Scope, SearchEntry, SearchResult};

use crate::gateway::route;
use crate::harness::{Browser, Site};

const SECRET: &str = "wiki-secret-0123456789";
const BASE: &str = "dc=wiki,dc=guichet";
const SEARCH_DN: &str = "cn=search,dc=wiki,dc=guichet";
const SERVER: &str = "\n[ldap_server]\nlisten = ['127.0.0.1:{ldap_port}']\n";

const WRONG: u32 = 49;
const NO_ACCESS: u32 = 50;
const NO_SUCH_OBJECT: u32 = 32;

/// Each DN with its attributes, all sorted.
type Entries = BTreeMap<String, BTreeMap<String, Vec<String>>>;

/// `keys` go into the client's table. It allows `group:staff` unless they say otherwise.
fn client(id: &str, keys: &str) -> String {
    let allow = if keys.contains("allow =") { "" } else { "allow = ['group:staff']" };
    format!("\n[[ldap_client]]\nid = '{id}'\nsecret = '{SECRET}'\n{allow}\n{keys}\n")
}

/// The client `wiki`, and a route at `{app}` that sends its session passwords by HTTP Basic.
pub fn config(client_keys: &str) -> String {
    route("{app}", "ldap_client = 'wiki'\naccept_tokens = true") + SERVER + &client("wiki", client_keys)
}

fn user_dn(name: &str) -> String {
    format!("uid={name},ou=people,{BASE}")
}

fn group_dn(name: &str) -> String {
    format!("cn={name},ou=groups,{BASE}")
}

async fn connect(port: u16) -> Ldap {
    let (connection, ldap) = LdapConnAsync::new(&format!("ldap://127.0.0.1:{port}")).await.unwrap();
    ldap3::drive!(connection);
    ldap
}

async fn bound(site: &Site, dn: &str, password: &str) -> Ldap {
    let mut ldap = connect(site.ldap_port).await;
    assert_eq!(ldap.simple_bind(dn, password).await.unwrap().rc, 0, "{dn}\n{}", site.log());
    ldap
}

/// The result code.
async fn bind(site: &Site, dn: &str, password: &str) -> u32 {
    connect(site.ldap_port).await.simple_bind(dn, password).await.unwrap().rc
}

pub async fn binds(site: &Site, user: &str, password: &str) -> bool {
    bind(site, &user_dn(user), password).await == 0
}

async fn search(ldap: &mut Ldap, base: &str, scope: Scope, filter: &str, attributes: &[&str]) -> (u32, Entries) {
    let SearchResult(found, result) = ldap.search(base, scope, filter, attributes).await.unwrap();
    let count = found.len();
    let sorted = |(name, mut values): (String, Vec<String>)| {
        values.sort();
        (name, values)
    };
    let entries = found.into_iter().map(SearchEntry::construct);
    let entries: Entries = entries.map(|entry| (entry.dn, entry.attrs.into_iter().map(sorted).collect())).collect();
    assert_eq!(entries.len(), count, "an entry came twice for {filter}");
    (result.rc, entries)
}

/// The first part of each DN that a search of the whole subtree finds, joined by spaces.
async fn find(ldap: &mut Ldap, filter: &str) -> String {
    let (code, entries) = search(ldap, BASE, Scope::Subtree, filter, &["1.1"]).await;
    assert_eq!(code, 0, "{filter}");
    Vec::from_iter(entries.keys().map(|dn| dn.split(',').next().unwrap())).join(" ")
}

/// The password that the app was last sent by HTTP Basic, for `user`.
fn last_password(site: &Site, user: &str) -> String {
    let header = site.app.last().header("authorization").unwrap();
    let pair = String::from_utf8(BASE64_STANDARD.decode(header.strip_prefix("Basic ").unwrap()).unwrap()).unwrap();
    pair.strip_prefix(&format!("{user}:")).unwrap().to_owned()
}

/// A browser in which `user` has signed in, with the session's password.
async fn session(site: &Site, user: &str) -> (Browser, String) {
    let browser = site.signed_in(user).await;
    (browser, last_password(site, user))
}

async fn app_password(site: &Site, user: &str, client: &str) -> String {
    site.run(&["token", "create", "--user", user, "--ldap-client", client]).await.success().trim().to_owned()
}

/// `rows` have a name, an e-mail address, a full name and groups.
async fn import(site: &Site, rows: &str) {
    site.write("people.csv", &format!("username,email,full_name,groups\n{rows}"));
    site.run(&["user", "import", "--csv", "people.csv"]).await.success();
}

async fn run(site: &Site, command: &str) -> String {
    site.run(&Vec::from_iter(command.split(' '))).await.success()
}
