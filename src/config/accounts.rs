//! `[accounts]`, `[audit]` and `[branding]`.

use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use schemars::JsonSchema;
use serde::Deserialize;
use unicode_normalization::UnicodeNormalization;

use super::file::error::{Blame, Checked, Source};
use super::file::spanned::Spanned;
use super::file::values::{Text, seconds_or};

const DAY: u64 = 86_400;
/// It is part of every page, since a page loads nothing from another origin.
const MAX_LOGO_BYTES: u64 = 64 * 1024;

/// The checked settings of `[accounts]`.
#[derive(Clone, Debug)]
pub struct AccountSettings {
    pub admin_group: String,
    pub admin_requires_mfa: bool,
    pub min_password_length: usize,
    pub invitation_lifetime: Duration,
    pub reset_lifetime: Duration,
    /// There is an `[smtp]`.
    pub sends_mail: bool,
}

/// The checked settings of `[audit]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AuditSettings {
    pub retention: Duration,
    pub file: Option<PathBuf>,
}

/// The checked settings of `[branding]`.
#[derive(Clone, Debug, Default)]
pub struct Branding {
    pub name: Option<String>,
    /// A `data:` URL.
    pub logo: Option<String>,
    pub color: Option<[u8; 3]>,
    /// Whom to ask for access, or for help.
    pub contact: Option<String>,
}

/// `[accounts]`, as written.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AccountsTable {
    admin_group: Option<String>,
    #[serde(default)]
    admin_requires_mfa: bool,
    min_password_length: Option<Spanned<usize>>,
    invitation_lifetime: Option<Text<Duration>>,
    reset_lifetime: Option<Text<Duration>>,
}

/// `[audit]`, as written.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AuditTable {
    retention: Option<Text<Duration>>,
    file: Option<String>,
}

/// `[branding]`, as written.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BrandingTable {
    name: Option<Spanned<String>>,
    logo: Option<Spanned<String>>,
    #[serde(alias = "colour")]
    color: Option<Spanned<String>>,
    contact: Option<String>,
}

impl AccountsTable {
    pub(super) fn check(self, sends_mail: bool) -> Checked<AccountSettings> {
        if let Some(length) = &self.min_password_length
            && !(8..=64).contains(length.get_ref())
        {
            return length.blame("\"min_password_length\" must lie between 8 and 64");
        }
        Ok(AccountSettings {
            admin_group: self.admin_group.as_deref().unwrap_or("admins").nfc().collect(),
            admin_requires_mfa: self.admin_requires_mfa,
            min_password_length: self.min_password_length.map_or(8, Spanned::into_inner),
            invitation_lifetime: seconds_or(self.invitation_lifetime, 7 * DAY),
            reset_lifetime: seconds_or(self.reset_lifetime, DAY),
            sends_mail,
        })
    }
}

impl AuditTable {
    pub(super) fn check(self, source: &Source) -> AuditSettings {
        AuditSettings {
            retention: seconds_or(self.retention, 90 * DAY),
            file: self.file.map(|file| source.resolve(&file)),
        }
    }
}

impl BrandingTable {
    pub(super) fn check(self, source: &Source) -> Checked<Branding> {
        let fits = |name: &str| (1..=64).contains(&name.chars().count()) && !name.contains(char::is_control);
        if let Some(name) = &self.name
            && !fits(name.get_ref())
        {
            return name.blame("the name takes 1 to 64 characters, on one line");
        }
        let logo =
            |file: Spanned<String>| read_logo(&source.resolve(file.get_ref())).or_else(|cause| file.blame(cause));
        let color = |text: Spanned<String>| {
            parse_color(text.get_ref()).map_or_else(|| text.blame("write the colour as \"#1a5fb4\""), Ok)
        };
        Ok(Branding {
            name: self.name.map(Spanned::into_inner),
            logo: self.logo.map(logo).transpose()?,
            color: self.color.map(color).transpose()?,
            contact: self.contact,
        })
    }
}

fn read_logo(file: &std::path::Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(file).and_then(|file| file.take(MAX_LOGO_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| format!("cannot read {}: {cause}", file.display()))? as u64 > MAX_LOGO_BYTES {
        return Err(format!("{} is larger than 64 KiB; scale it down to about 100 pixels high", file.display()));
    }
    let kind = match bytes.as_slice() {
        [0x89, b'P', b'N', b'G', ..] => "png",
        [0xFF, 0xD8, ..] => "jpeg",
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => "webp",
        _ if memchr::memmem::find(&bytes, b"<svg").is_some() => "svg+xml",
        _ => return Err(format!("{} is not a PNG, JPEG, WebP or SVG image", file.display())),
    };
    Ok(format!("data:image/{kind};base64,{}", BASE64_STANDARD.encode(bytes)))
}

fn parse_color(text: &str) -> Option<[u8; 3]> {
    let digits = text.strip_prefix('#').filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
    let digits =
        if digits.len() == 3 { digits.chars().flat_map(|digit| [digit; 2]).collect() } else { digits.to_owned() };
    if digits.len() != 6 {
        return None;
    }
    let [_, red, green, blue] = u32::from_str_radix(&digits, 16).ok()?.to_be_bytes();
    Some([red, green, blue])
}
