//! Adds a table to the end of the configuration, and leaves every other byte as it is.

use std::fs::OpenOptions;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, bail};

use crate::config::Config;
use crate::server::CheckedConfig;

/// Checks the file as it would be with `table`, and gives the warnings that this brings.
pub fn check_with(path: &Path, table: &str) -> anyhow::Result<Vec<String>> {
    let before = CheckedConfig::load(path).map(|checked| checked.warnings).unwrap_or_default();
    let config = Config::parse(path, &format!("{}\n{table}", Config::text_of(path)?));
    let checked = config.map_err(anyhow::Error::from).and_then(CheckedConfig::new);
    let checked = checked.with_context(|| format!("with this route, {} would not be valid", path.display()))?;
    Ok(checked.warnings.into_iter().filter(|warning| !before.contains(warning)).collect())
}

/// The file is written in place, so it keeps its owner, its mode and any link to it.
pub fn append(path: &Path, table: &str) -> anyhow::Result<()> {
    let cannot = || format!("cannot write to {}; add the route above to it yourself", path.display());
    let mut file = OpenOptions::new().read(true).append(true).open(path).with_context(cannot)?;
    let mut old = Vec::new();
    file.read_to_end(&mut old).with_context(cannot)?;

    // The text that guichet reads has the file's line ends, or else LF for an old Mac's CR.
    let old_text = Config::text_of(path)?;
    let gap = if old_text.ends_with('\n') { "\n" } else { "\n\n" };
    let line_end = match (old_text.contains("\r\n"), old.contains(&b'\n')) {
        (true, _) => "\r\n",
        (false, true) => "\n",
        (false, false) if old.contains(&b'\r') => "\r",
        (false, false) => "\n",
    };
    let text = format!("{gap}{table}").replace('\n', line_end);
    let bytes = match old.as_slice() {
        [0xFF, 0xFE, ..] | [_, 0, ..] => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xFE, 0xFF, ..] | [0, ..] => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.into_bytes(),
    };
    let written = file.write_all(&bytes).and_then(|()| file.sync_all());
    if let Err(cause) = written.map_err(anyhow::Error::from).and_then(|()| Ok(Config::load(path)?)) {
        file.set_len(old.len() as u64).with_context(|| format!("cannot restore the end of {}", path.display()))?;
        bail!("{}: {cause:#}", cannot());
    }
    Ok(())
}
