//! Writes CSV in which every cell stays text. An import reads a list of users back.

use serde_json::{Map, Value};

use super::cells::{GUARD, is_number, parts};
use crate::identity::{GROUP_SEPARATORS, User};

const HEADERS: [&str; 11] = [
    "username",
    "full_name",
    "given_name",
    "family_name",
    "email",
    "phone",
    "locale",
    "groups",
    "expires",
    "disabled",
    "email_verified",
];

/// A CSV file that is being written.
pub struct Export {
    writer: csv::Writer<Vec<u8>>,
    width: usize,
}

impl Export {
    /// The last column is there only where some membership has an end.
    pub fn of_users(has_group_ends: bool) -> csv::Result<Self> {
        Self::new(&Vec::from_iter(HEADERS.into_iter().chain(has_group_ends.then_some("groups_until"))))
    }

    pub fn new(headers: &[&str]) -> csv::Result<Self> {
        let mut builder = csv::WriterBuilder::new();
        builder.quote_style(csv::QuoteStyle::Always).terminator(csv::Terminator::CRLF);
        // Without the byte-order mark, Excel reads the file in the system's code page.
        let mut writer = builder.from_writer("\u{feff}".into());
        writer.write_record(headers)?;
        Ok(Self { writer, width: headers.len() })
    }

    pub fn add_row(&mut self, cells: &[String]) -> csv::Result<()> {
        self.writer.write_record(cells.iter().take(self.width).map(|cell| with_guards(cell)))
    }

    pub fn add(&mut self, user: &User) -> csv::Result<()> {
        let claim = |name| user.claim(name).as_ref().and_then(Value::as_str).unwrap_or_default().to_owned();
        // A membership that ends is listed apart, so that no reader of the file takes it for a lasting one.
        let ends = Map::from_iter(user.group_ends.iter().map(|(group, end)| (group.clone(), end.to_string().into())));
        let groups: Vec<&str> =
            user.groups.iter().filter(|group| !user.group_ends.contains_key(*group)).map(String::as_str).collect();
        let needs_json = groups.iter().any(|group| group.contains(GROUP_SEPARATORS) || group.contains(['"', '=']));
        let cells = [
            user.name.clone(),
            claim("name"),
            claim("given_name"),
            claim("family_name"),
            claim("email"),
            claim("phone_number"),
            claim("locale"),
            if needs_json { Value::from(groups).to_string() } else { groups.join("; ") },
            user.expires_at.map(|end| end.to_string()).unwrap_or_default(),
            yes_or_no(user.disabled),
            user.claim("email_verified").map(|is_verified| yes_or_no(is_verified == true)).unwrap_or_default(),
            if ends.is_empty() { String::new() } else { Value::from(ends).to_string() },
        ];
        self.add_row(&cells)
    }

    pub fn finish(self) -> std::io::Result<Vec<u8>> {
        self.writer.into_inner().map_err(|error| error.into_error())
    }
}

fn yes_or_no(is_so: bool) -> String {
    if is_so { "yes" } else { "no" }.to_owned()
}

fn with_guards(cell: &str) -> String {
    let mut guarded = String::new();
    for (index, (part, is_formula)) in parts(cell).into_iter().enumerate() {
        if is_formula || index == 0 && is_number(cell) {
            guarded.push(GUARD);
        }
        guarded.push_str(part);
    }
    guarded
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::identity::accounts::csv::cells::{CELL_BREAKS, without_guards};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(21), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn no_part_of_a_cell_is_a_formula_and_all_reads_back(cell in "[a0=+@' \",;\t-]{0,8}") {
            let guarded = with_guards(&cell);
            prop_assert!(guarded.split(CELL_BREAKS).all(|part| !part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@'])));
            prop_assert_eq!(without_guards(&guarded), cell);
        }
    }
}
