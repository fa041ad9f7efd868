//! What must hold of the reading of requests and of DNs for any input. Targets in `fuzz/` call this.

use bytes::BytesMut;
use ldap3_proto::proto::LdapOp;

use super::codec::decode;
use super::entry::Selection;
use super::filter::Filter;
use super::schema::{MatchingRule, Schema};
use super::search::Position;
use crate::policy::Dn;

/// The input is what a client sends.
pub fn ldap_request(input: &[u8]) {
    let schema = Schema::default();
    let mut entry = super::entry::Entry::new("uid=alice,ou=people,dc=a".to_owned());
    entry.add("cn", ["Alice  Zoë"]);
    entry.add("memberOf", ["cn=a\\2Cb,ou=groups,dc=a"]);
    entry.add("modifyTimestamp", ["20270101120000Z"]);
    let mut unread = BytesMut::from(input);
    while let Ok(Some(request)) = decode(&mut unread, 512 * 1024) {
        let _ = request.page.map(|page| Position::of_cookie(&page.cookie));
        let LdapOp::SearchRequest(search) = request.operation else { continue };
        let _ = Selection::new(&search.attrs, search.typesonly, schema).wants_values_of("cn");
        if let Ok(filter) = Filter::new(&search.filter, schema) {
            let matches = filter.matches(&entry, schema);
            assert_eq!(Filter::Not(filter.into()).matches(&entry, schema), matches.map(|value| !value));
        }
    }
}

/// The input is a DN, and then a value of each syntax.
pub fn ldap_value(input: &[u8]) {
    let Ok(text) = std::str::from_utf8(input) else { return };
    for part in text.parse::<Dn>().iter().flat_map(Dn::parts).flat_map(|part| part.values()) {
        // Escapes can make it longer than a DN may be.
        if let Ok(written) = Dn::part_text(&part.attribute, &part.value).parse::<Dn>() {
            assert_eq!(Vec::from_iter(written.parts().iter().flat_map(|part| part.values())), [part], "{text}");
        }
    }
    for rule in [MatchingRule::Dn, MatchingRule::Exact, MatchingRule::Phone, MatchingRule::Time, MatchingRule::Uuid] {
        let _ = rule.prepare_piece(text, false, false);
    }
}
