//! Values that the file spells as strings.

use std::fmt;
use std::marker::PhantomData;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use http::Method;
use ipnet::IpNet;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use secrecy::SecretString;
use serde::de::{self, Deserialize, Deserializer, Visitor};

use super::error::{Blame, Checked, Source};
use super::spanned::Spanned;
use super::text::read_text;
use crate::base::trust::{self, Trust};
use crate::policy::{Prefix, Rule, parse_network};

/// A type that the file spells as a string.
pub trait FromText: Sized {
    const EXPECTED: &'static str;

    fn from_text(text: &str) -> Result<Self, String>;
}

/// A string of the file, read as a `T`. The TOML reader locates its errors.
pub struct Text<T>(pub T);

pub fn unwrap_all<T>(texts: Vec<Text<T>>) -> Vec<T> {
    texts.into_iter().map(|text| text.0).collect()
}

pub fn seconds_or(given: Option<Text<Duration>>, default: u64) -> Duration {
    given.map_or(Duration::from_secs(default), |text| text.0)
}

/// A number of bytes.
#[derive(Clone, Copy)]
pub struct Size(pub u64);

/// A key that takes one value or a list of them.
pub struct OneOrMore<T>(pub Vec<T>);

pub fn bytes_or(given: Option<Text<Size>>, default: u64) -> u64 {
    given.map_or(default, |text| text.0.0)
}

/// Reads a duration from the command line, where it needs no quotes.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    Duration::from_text(text).map_err(|error| error.replace("a duration in quotes", "a duration"))
}

/// Reads the secret `key` from whichever of `key`, `key_file` and `key_env` is given.
pub fn secret(source: &Source, key: &str, given: [Option<Spanned<String>>; 3]) -> Checked<Option<SecretString>> {
    let (value, read) = match &given {
        [None, None, None] => return Ok(None),
        [Some(literal), None, None] => (literal, Ok(literal.get_ref().clone())),
        // The secret itself may stand here by mistake, so a value is repeated only if it looks like a path or a name.
        [None, Some(file), None] if file.get_ref().contains("://") => {
            (file, Err(format!("{key}_file is the path of a file; a URL goes in {key}")))
        }
        [None, Some(file), None] => {
            let text = read_text(&source.file_named(file));
            (file, text.map(|text| text.trim_end_matches(['\r', '\n']).to_owned()))
        }
        [None, None, Some(name)] => {
            let is_usual_name = name.get_ref().bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'));
            let shown = if is_usual_name { format!("{:?}", name.get_ref()) } else { format!("that {key}_env names") };
            let unset = |_| format!("the environment variable {shown} is not set");
            (name, std::env::var(name.get_ref()).map_err(unset))
        }
        [_, _, Some(extra)] | [_, Some(extra), _] => {
            return extra.blame(format!("give only one of {key}, {key}_file and {key}_env"));
        }
    };
    match read {
        Ok(secret) if secret.is_empty() => value.blame(format!("the {key} is empty")),
        Ok(secret) => Ok(Some(secret.into())),
        Err(cause) => value.blame(cause),
    }
}

/// What `ca_file` and `insecure_expired_certificate` say.
pub fn trust(file: Option<Spanned<String>>, accepts_expired: bool, source: &Source) -> Checked<Trust> {
    let Some(file) = file else { return Ok(Trust { certificates: Vec::new(), accepts_expired }) };
    let text = read_text(&source.file_named(&file)).or_else(|cause| file.blame(cause))?;
    let certificates: Vec<_> =
        CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<_, _>>().unwrap_or_default();
    if certificates.is_empty() || certificates.iter().any(|certificate| trust::parse(certificate).is_err()) {
        return file.blame(format!("{} does not hold certificates in PEM form", file.get_ref()));
    }
    Ok(Trust { certificates, accepts_expired })
}

impl<'de, T: FromText> Deserialize<'de> for Text<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);

        impl<T: FromText> Visitor<'_> for Reader<T> {
            type Value = Text<T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(T::EXPECTED)
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Text<T>, E> {
                T::from_text(text).map(Text).map_err(E::custom)
            }
        }

        deserializer.deserialize_str(Reader(PhantomData))
    }
}

impl<'de, T: FromText> Deserialize<'de> for OneOrMore<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);

        impl<'de, T: FromText> Visitor<'de> for Reader<T> {
            type Value = Vec<T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                write!(f, "{}, or a list of them", T::EXPECTED)
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
                Ok(vec![T::from_text(text).map_err(E::custom)?])
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Vec<T>, A::Error> {
                Deserialize::deserialize(de::value::SeqAccessDeserializer::new(list)).map(unwrap_all)
            }
        }

        deserializer.deserialize_any(Reader(PhantomData)).map(Self)
    }
}

impl FromText for Size {
    const EXPECTED: &'static str = "a size in quotes, such as \"64KiB\", \"10MiB\" or \"5GB\"";

    fn from_text(text: &str) -> Result<Self, String> {
        let size = text.parse::<bytesize::ByteSize>().map_err(|_| format!("{text:?} is not {}", Self::EXPECTED))?;
        Ok(Self(size.as_u64()))
    }
}

impl FromText for Duration {
    const EXPECTED: &'static str = "a duration in quotes, such as \"30s\", \"15m\", \"8h\" or \"7d\"";

    fn from_text(text: &str) -> Result<Self, String> {
        const TEN_YEARS: Duration = Duration::from_secs(3650 * 86_400);
        // To some, a capital M is months, and to others minutes.
        if text.split(|letter: char| !letter.is_alphabetic()).any(|unit| unit == "M") {
            return Err(format!(
                "{text:?} could be minutes or months; write minutes as m, and months in days, as \"30d\""
            ));
        }
        let Ok(duration) = humantime::parse_duration(&text.to_lowercase()) else {
            let fix = if text.trim().parse::<f64>().is_ok() { "; it needs a unit" } else { "" };
            return Err(format!("{text:?} is not {}{fix}", Self::EXPECTED));
        };
        if !(Duration::from_millis(1)..=TEN_YEARS).contains(&duration) {
            return Err(format!("{text:?} is out of range; a duration lies between 1ms and 3650d"));
        }
        Ok(duration)
    }
}

impl FromText for SocketAddr {
    const EXPECTED: &'static str = "an IP address and a port in quotes, such as \"0.0.0.0:443\" or \"[::]:443\"";

    fn from_text(text: &str) -> Result<Self, String> {
        let address = text.parse::<Self>().ok().filter(|address| address.port() != 0);
        address.ok_or_else(|| format!("{text:?} is not {}", Self::EXPECTED))
    }
}

impl FromText for IpAddr {
    const EXPECTED: &'static str = "an IP address, such as \"10.1.2.3\"";

    fn from_text(text: &str) -> Result<Self, String> {
        text.parse()
            .map(|address: Self| address.to_canonical())
            .map_err(|_| format!("{text:?} is not {}", Self::EXPECTED))
    }
}

impl FromText for IpNet {
    const EXPECTED: &'static str = "an IP address or network, such as \"10.1.2.3\" or \"10.0.0.0/8\"";

    fn from_text(text: &str) -> Result<Self, String> {
        parse_network(text)
    }
}

impl FromText for Method {
    const EXPECTED: &'static str = "an HTTP method, such as \"GET\"";

    fn from_text(text: &str) -> Result<Self, String> {
        text.to_ascii_uppercase().parse().map_err(|_| format!("{text:?} is not {}", Self::EXPECTED))
    }
}

impl FromText for Rule {
    const EXPECTED: &'static str = "a rule in quotes, such as \"authenticated\"";

    fn from_text(text: &str) -> Result<Self, String> {
        text.parse()
    }
}

impl FromText for Prefix {
    const EXPECTED: &'static str = "a path in quotes, such as \"/api/.guichet\"";

    fn from_text(text: &str) -> Result<Self, String> {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte));
        if !text.starts_with('/') || text == "/" || !is_plain {
            return Err(format!("{text:?} is not {}, of letters, digits and - . _ ~", Self::EXPECTED));
        }
        Self::parse(text)
    }
}

impl FromText for std::path::PathBuf {
    const EXPECTED: &'static str = "a path in quotes, such as \"apps/*.toml\"";

    fn from_text(text: &str) -> Result<Self, String> {
        Ok(text.into())
    }
}
