//! Debian's OpenLDAP server on loopback, with a folder of its own.

use std::process::Command;

use tempfile::TempDir;

use crate::harness::{Authority, Output, PASSWORD, Process, free_port, program};

pub const BASE: &str = "dc=example,dc=test";
pub const SERVICE_PASSWORD: &str = "the reader's password";

/// `bind_anon_dn` lets an empty password bind, as Active Directory does. A search that does not page gets 100 entries.
const SETTINGS: &str = r#"
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/nis.schema
include /etc/ldap/schema/inetorgperson.schema
{schema}
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload ppolicy
TLSCertificateFile {folder}/server.pem
TLSCertificateKeyFile {folder}/server.key
allow bind_anon_dn
sizelimit size.soft=100 size.hard=100 size.prtotal=400
database mdb
dbnosync
directory {folder}
suffix "dc=example,dc=test"
rootdn "cn=root,dc=example,dc=test"
rootpw root
access to attrs=userPassword by anonymous auth by * none
access to * by dn.exact="cn=reader,dc=example,dc=test" read by * none
overlay ppolicy
ppolicy_default "cn=policy,dc=example,dc=test"
"#;

const TOP: &str = "
dn: dc=example,dc=test
objectClass: domain
dc: example

dn: cn=policy,dc=example,dc=test
objectClass: device
objectClass: pwdPolicy
cn: policy
pwdAttribute: userPassword
pwdLockout: TRUE
pwdMaxAge: 31536000

dn: cn=reader,dc=example,dc=test
objectClass: person
cn: reader
sn: reader
userPassword: the reader's password

dn: ou=people,dc=example,dc=test
objectClass: organizationalUnit
ou: people

dn: ou=groups,dc=example,dc=test
objectClass: organizationalUnit
ou: groups
";

pub struct Slapd {
    pub port: u16,
    pub tls_port: u16,
    process: Option<Process>,
    folder: TempDir,
}

impl Slapd {
    pub async fn start(entries: &str) -> Self {
        Self::with_schema("", entries).await
    }

    pub async fn with_schema(schema: &str, entries: &str) -> Self {
        let (folder, authority) = (TempDir::new().unwrap(), Authority::new());
        authority.issue(folder.path(), "server", &["localhost"]);
        std::fs::write(folder.path().join("ca.pem"), authority.pem()).unwrap();
        let settings = SETTINGS.replace("{folder}", folder.path().to_str().unwrap()).replace("{schema}", schema);
        std::fs::write(folder.path().join("slapd.conf"), settings).unwrap();
        let mut load = Command::new(program("slapadd"));
        load.arg("-f").arg(folder.path().join("slapd.conf"));
        Output::of(load, &format!("{TOP}\n{entries}")).await.success();
        let mut slapd = Self { port: free_port(), tls_port: free_port(), process: None, folder };
        slapd.resume().await;
        slapd
    }

    pub fn stop(&mut self) {
        self.process = None;
    }

    pub async fn resume(&mut self) {
        let urls = format!("ldap://127.0.0.1:{} ldaps://127.0.0.1:{}", self.port, self.tls_port);
        let mut command = Command::new(program("slapd"));
        command.args(["-d", "stats", "-h", &urls, "-f"]).arg(self.folder.path().join("slapd.conf"));
        self.process = Some(Process::serving(&mut command, self.tls_port).await);
    }

    pub fn log(&self) -> String {
        self.process.as_ref().unwrap().log()
    }

    /// Applies LDIF as the server's administrator.
    pub async fn change(&self, ldif: &str) {
        let mut command = Command::new(program("ldapmodify"));
        command.args(["-a", "-x", "-D", &format!("cn=root,{BASE}"), "-w", "root", "-H"]);
        command.arg(format!("ldap://127.0.0.1:{}", self.port));
        Output::of(command, ldif).await.success();
    }

    pub fn certificate_file(&self) -> std::path::PathBuf {
        self.folder.path().join("server.pem")
    }

    /// `verb` is add, replace or delete.
    pub async fn modify(&self, dn: &str, verb: &str, attribute: &str, value: &str) {
        self.change(&format!("dn: {dn}\nchangetype: modify\n{verb}: {attribute}\n{attribute}: {value}\n")).await;
    }

    /// A `[[directory]]` for this server, in which `keys` replace the usual ones. An empty value leaves a key out.
    pub fn table(&self, keys: &str) -> String {
        let usual = format!(
            "name = 'corp'\npreset = 'openldap'\nurls = ['ldap://localhost:{}']\nca_file = '{}/ca.pem'\n\
             bind_dn = 'cn=reader,{BASE}'\nbind_password = \"{SERVICE_PASSWORD}\"\nuser_base = 'ou=people,{BASE}'\nrefresh = '300ms'",
            self.port,
            self.folder.path().display()
        );
        let key = |line: &str| line.split('=').next().unwrap().trim().to_owned();
        let kept = usual.lines().filter(|line| keys.lines().all(|given| key(given) != key(line)));
        let lines: Vec<&str> = kept.chain(keys.lines().filter(|line| !line.ends_with('='))).collect();
        format!("\n[[directory]]\n{}\n", lines.join("\n"))
    }
}

pub fn person_dn(name: &str) -> String {
    format!("uid={name},ou=people,{BASE}")
}

pub fn group_dn(name: &str) -> String {
    format!("cn={name},ou=groups,{BASE}")
}

pub fn person(name: &str, more: &str) -> String {
    let dn = person_dn(name);
    format!(
        "dn: {dn}\nobjectClass: inetOrgPerson\nuid: {name}\ncn: {name} in full\nsn: x\nuserPassword: {PASSWORD}\n{more}\n\n"
    )
}

/// A group must have a member, so each also holds the service account.
pub fn group(name: &str, members: &[String]) -> String {
    let members: String = members.iter().map(|dn| format!("member: {dn}\n")).collect();
    format!("dn: {}\nobjectClass: groupOfNames\ncn: {name}\nmember: cn=reader,{BASE}\n{members}\n", group_dn(name))
}

/// carol, who is in `staff`, and dave, who is in nothing.
pub fn usual_entries() -> String {
    let carol = person("carol", "mail: carol@example.test\nemployeeNumber: 7");
    [carol, person("dave", ""), group("staff", &[person_dn("carol")])].concat()
}
