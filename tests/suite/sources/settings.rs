//! What `check` makes of `[[directory]]` and `[[identity_provider]]`.
//!
//! One store is enough: these are about files that users write.

use crate::harness::Site;

const DIRECTORY: &str = "[[directory]]\nname = 'corp'\npreset = 'openldap'\nuser_base = 'dc=example'\n";
const PROVIDER: &str = "[[identity_provider]]\nname = 'corp'\nclient_id = 'guichet'\n";

#[tokio::test]
async fn a_mistake_is_named_with_its_line() {
    let site = Site::new().await;
    let secure = |keys: &str| format!("{DIRECTORY}urls = 'ldaps://ldap.example.com'\n{keys}");
    let known = |keys: &str| format!("{PROVIDER}issuer='https://id.example.com'\n{keys}");
    for (tables, says) in [
        (
            format!("{DIRECTORY}urls = 'ldap://ldap.example.com'\nstart_tls = false"),
            ":6: ldap://ldap.example.com would carry passwords",
        ),
        (format!("{DIRECTORY}urls = 'ldap://me:hunter2@ldap.example.com'"), "with no user and no path"),
        (format!("{DIRECTORY}urls = 'ldaps://[2001:db8::1]'\nstart_tls = false"), "needs a host name"),
        (format!("{DIRECTORY}urls = 'ldap://[::1]'"), "needs a host name"),
        (format!("{DIRECTORY}urls = []"), "list 1 to 8 servers"),
        (secure("bind_dn = 'cn=reader'"), "both bind_dn and bind_password"),
        (secure("bind_dn = 'cn=reader'\nbind_password = ''"), ":8: the bind_password is empty"),
        (secure("user_filter = '(uid={input})'"), ":7: a filter takes no placeholder"),
        (secure("group_filter = '(&(a=b)'"), "is not an LDAP filter"),
        (secure("attributes = { name = 'uid)(x' }"), "is not an attribute's name"),
        (secure("claims = { groups = 'title' }"), "set by guichet itself"),
        (secure("name_suffix = ',admin'"), "name_suffix takes"),
        (secure("ca_file = 'guichet.toml'"), "does not hold certificates"),
        (secure(&known("allow = []")), "is used twice"),
        (known(""), "missing key \"allow\""),
        (known("allow = ['anyone']"), "unknown rule \"anyone\""),
        (known("allow = ['domain:*.example.com']"), "unknown rule"),
        (format!("{PROVIDER}allow = []\nissuer='http://id.example.com'"), "unencrypted"),
        (
            format!("{PROVIDER}allow = []\nissuer='https://id.example.com/.well-known/openid-configuration'"),
            "the issuer alone",
        ),
    ] {
        site.configure(&tables);
        let refusal = site.run(&["check"]).await.failure();
        assert!(refusal.contains(says) && !refusal.contains("hunter2"), "{tables}\n{refusal}");
    }
    site.configure(&format!(
        "{DIRECTORY}urls = 'ldap://ldap.example.com'\nstart_tls = false\ninsecure_plain_text = true"
    ));
    site.run(&["check"]).await.success();
}
