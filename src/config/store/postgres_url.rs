//! Reads a PostgreSQL URL as libpq does, and spells it as the driver needs it.
//!
//! No error quotes more of the URL than a file's name: any other part may be a piece of a badly encoded password.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::Path;

use url::Url;

pub const EXAMPLE: &str = "postgres://guichet:PASSWORD@db.example.com/guichet";

const FILES: [&str; 3] = ["sslrootcert", "sslcert", "sslkey"];
const PASSED_ON: [&str; 9] =
    ["sslmode", "host", "hostaddr", "port", "dbname", "user", "password", "options", "application_name"];
/// guichet has its own timeouts and checks of its connections.
const WITHOUT_EFFECT: [&str; 8] = [
    "connect_timeout",
    "fallback_application_name",
    "keepalives",
    "keepalives_count",
    "keepalives_idle",
    "keepalives_interval",
    "sslcompression",
    "tcp_user_timeout",
];
/// With the values that ask for nothing but what guichet does anyway.
const AS_IT_IS: [(&str, &[&str]); 6] = [
    ("channel_binding", &["disable", "prefer", "require"]),
    ("client_encoding", &["utf8", "utf-8", "auto"]),
    ("gssencmode", &["disable", "prefer"]),
    ("sslnegotiation", &["postgres"]),
    ("sslsni", &["1"]),
    ("target_session_attrs", &["any", "primary", "read-write"]),
];
const MODES: [&str; 6] = ["verify-full", "verify-ca", "require", "prefer", "allow", "disable"];
/// Where Debian's and Red Hat's libpq look for a server when the URL names no host.
const SOCKET_FOLDER: &str = "/var/run/postgresql";

type Parameters = BTreeMap<String, String>;

pub fn read(text: &str, folder: &Path) -> Result<Url, String> {
    let (mut url, names_host) = parse(text)?;
    let mut parameters = Parameters::new();
    for (key, value) in url.query_pairs().into_owned() {
        check(&key, &value)?;
        let is_file = FILES.contains(&key.as_str()) && (key.as_str(), value.as_str()) != ("sslrootcert", "system");
        let value = if is_file { readable(&folder.join(value))? } else { value };
        if parameters.insert(key, value).is_some() {
            return Err(unknown_parameter());
        }
    }
    if !names_host && !parameters.contains_key("host") {
        let host = parameters.get("hostaddr").map_or(SOCKET_FOLDER, String::as_str).to_owned();
        parameters.insert("host".to_owned(), host);
    }
    let host = parameters.get("host").map(String::as_str).or(url.host_str()).unwrap_or_default().to_owned();
    if host.contains(',') {
        return Err("the URL names several hosts; give the one name that always leads to the primary".to_owned());
    }
    if url.path().len() < 2 && !parameters.contains_key("dbname") {
        return Err(format!("the URL must name a host and a database, as in {EXAMPLE}"));
    }

    let mode = tls_mode(parameters.get("hostaddr").unwrap_or(&host), &parameters)?;
    parameters.insert("sslmode".to_owned(), mode.to_owned());
    // The driver always trusts the system's authorities.
    parameters.retain(|key, value| (key.as_str(), value.as_str()) != ("sslrootcert", "system"));
    parameters.retain(|key, _| FILES.contains(&key.as_str()) || PASSED_ON.contains(&key.as_str()));
    parameters.entry("application_name".to_owned()).or_insert("guichet".to_owned());
    url.query_pairs_mut().clear().extend_pairs(parameters);
    Ok(url)
}

/// Also tells whether the URL has a host before its path. libpq takes a user or a port with none, and [`Url`] does not.
fn parse(text: &str) -> Result<(Url, bool), String> {
    let malformed =
        || format!("this is not a URL like {EXAMPLE}; in a password, write / ? # @ % as %2F %3F %23 %40 %25");
    let (scheme, rest) = text.split_once("://").ok_or_else(malformed)?;
    let (authority, path) = rest.split_at_checked(rest.find(['/', '?']).unwrap_or(rest.len())).ok_or_else(malformed)?;
    let host_start = authority.rfind('@').map_or(0, |at| at + 1);
    let (user, host) = authority.split_at_checked(host_start).ok_or_else(malformed)?;
    let names_host = !host.is_empty() && !host.starts_with(':');
    let stand_in = if names_host { "" } else { "localhost" };
    let url = Url::parse(&format!("{scheme}://{user}{stand_in}{host}{path}")).map_err(|_| malformed())?;
    if !["postgres", "postgresql"].contains(&scheme) || url.fragment().is_some() || url.path().contains('@') {
        return Err(malformed());
    }
    Ok((url, names_host))
}

fn check(key: &str, value: &str) -> Result<(), String> {
    if let Some((key, values)) = AS_IT_IS.into_iter().find(|(known, _)| *known == key) {
        let fits = values.contains(&value.to_ascii_lowercase().as_str());
        return if fits { Ok(()) } else { Err(format!("with guichet, {key} can only be {}", values.join(", "))) };
    }
    match key {
        "port" if value.parse::<u16>().is_err() => Err("port is one number".to_owned()),
        "hostaddr" if value.parse::<IpAddr>().is_err() => Err("hostaddr is one IP address".to_owned()),
        _ if FILES.iter().chain(&PASSED_ON).chain(&WITHOUT_EFFECT).any(|known| *known == key) => Ok(()),
        _ => Err(unknown_parameter()),
    }
}

fn unknown_parameter() -> String {
    let known = [&PASSED_ON[..], &FILES, &WITHOUT_EFFECT, &AS_IT_IS.map(|(key, _)| key)].concat().join(", ");
    format!("the URL has an unknown or repeated parameter; it can have {known}")
}

/// Whoever can pose as the database can let anyone in, so TLS is verified unless the URL says otherwise.
fn tls_mode(host: &str, parameters: &Parameters) -> Result<&'static str, String> {
    let get = |key: &str| parameters.get(key).map(String::as_str);
    let given = match get("sslmode") {
        Some(mode) => Some(
            MODES.into_iter().find(|known| *known == mode).ok_or(format!("sslmode is one of {}", MODES.join(", ")))?,
        ),
        None => None,
    };
    let is_socket = host.starts_with('/') || host.to_ascii_lowercase().starts_with("%2f");
    let is_loopback =
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    let binds_channel = get("channel_binding").is_some_and(|value| value.eq_ignore_ascii_case("require"));
    match (given, get("sslrootcert")) {
        (Some("disable"), _) if binds_channel => {
            Err("channel_binding=require needs TLS; remove sslmode=disable".to_owned())
        }
        // The driver has no channel binding. A verified certificate keeps out the same impostor.
        _ if binds_channel => Ok("verify-full"),
        (Some("verify-ca"), Some("system")) => {
            Err("anyone can get a certificate from the system's authorities; write sslmode=verify-full".to_owned())
        }
        (Some(mode @ ("verify-full" | "verify-ca")), _) => Ok(mode),
        // libpq checks the authority here. The driver trusts the system's too, so the name must be checked as well.
        (None | Some("require"), Some(_)) => Ok("verify-full"),
        (Some(_), Some(_)) => {
            Err("this sslmode would not check the server against sslrootcert; write sslmode=verify-full".to_owned())
        }
        (Some("allow"), None) => Ok("prefer"),
        (Some(mode), None) => Ok(mode),
        (None, None) => Ok(if is_socket || is_loopback { "prefer" } else { "verify-full" }),
    }
}

/// The driver's own error would not say which file it lacks.
fn readable(file: &Path) -> Result<String, String> {
    let name = file.display().to_string();
    std::fs::File::open(file).map_err(|cause| format!("cannot read {name}: {cause}")).map(|_| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parameter(text: &str, name: &str) -> Option<String> {
        read(text, Path::new("")).unwrap().query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into())
    }

    #[test]
    fn tls_is_verified_unless_the_database_is_on_this_host_or_the_url_says_otherwise() {
        for (text, mode) in [
            ("postgres://db.example.com/guichet", "verify-full"),
            ("postgres://10.0.0.1/guichet", "verify-full"),
            ("postgres://localhost/guichet?host=db.example.com", "verify-full"),
            ("postgres://localhost/guichet?hostaddr=10.0.0.1", "verify-full"),
            ("postgres://localhost/guichet?sslrootcert=Cargo.toml", "verify-full"),
            ("postgres://localhost/guichet?sslrootcert=system", "verify-full"),
            ("postgres://db.example.com/guichet?sslmode=require&channel_binding=require", "verify-full"),
            ("postgres://db.example.com/guichet?sslmode=disable", "disable"),
            ("postgresql://[::1]/guichet", "prefer"),
            ("postgres:///guichet?host=/run/postgresql", "prefer"),
        ] {
            assert_eq!(parameter(text, "sslmode").unwrap(), mode, "{text}");
        }
    }

    #[test]
    fn the_driver_gets_a_host_and_only_the_parameters_that_it_knows() {
        assert_eq!(parameter("postgres://me@/guichet", "host").unwrap(), SOCKET_FOLDER);
        assert_eq!(parameter("postgres://me@:5433/guichet?host=/tmp", "host").unwrap(), "/tmp");
        assert_eq!(parameter("postgres://db/guichet?connect_timeout=10", "connect_timeout"), None);
        assert_eq!(parameter("postgres://db/guichet?sslrootcert=system", "sslrootcert"), None);
        for text in [
            "postgres://a,b/guichet",
            "postgres://db/guichet?target_session_attrs=standby",
            "postgres://db/g?port=x",
            "postgres://db/g?sslmode=verify-ca&sslrootcert=system",
        ] {
            assert!(read(text, Path::new("")).is_err(), "{text}");
        }
    }
}
