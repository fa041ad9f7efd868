//! The root DSE (RFC 4512 §5.1): what the server can do. It is all that a client reads without a bind.

use ldap3_proto::proto::OID_WHOAMI;

use super::LdapService;
use super::codec::{MANAGE_DSA_IT, PAGED_RESULTS};
use super::entry::Entry;
use super::schema::SUBSCHEMA_DN;
use crate::config::LdapClient;

pub const START_TLS: &str = "1.3.6.1.4.1.1466.20037";
/// `+` for all operational attributes (RFC 3673), and the filters `(&)` and `(|)` (RFC 4526).
const FEATURES: [&str; 2] = ["1.3.6.1.4.1.4203.1.5.1", "1.3.6.1.4.1.4203.1.5.3"];

/// It names the subtree of `client` alone, since the others are none of its business.
pub fn entry(service: &LdapService, client: Option<&LdapClient>) -> Entry<'static> {
    let mut entry = Entry::new(String::new());
    entry.add("objectClass", ["top"]);
    entry.add("namingContexts", client.map(|client| &client.base_dn));
    entry.add("subschemaSubentry", [SUBSCHEMA_DN]);
    entry.add("supportedLDAPVersion", ["3"]);
    entry.add("supportedControl", [PAGED_RESULTS, MANAGE_DSA_IT]);
    entry.add("supportedExtension", [OID_WHOAMI].into_iter().chain(service.settings.offers_tls.then_some(START_TLS)));
    entry.add("supportedFeatures", FEATURES);
    entry.add("vendorName", ["guichet"]);
    entry
}
