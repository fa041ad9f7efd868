//! The `service` parameter: the page that a ticket is for, and that the browser goes back to.

use url::Url;

use crate::config::{Application, CasClient, Config};
use crate::policy::has_one_root;

const MAX_BYTES: usize = 8 * 1024;

/// A service URL as browsers read it. Only this spelling is ever sent on, so no other parser can read it otherwise.
pub struct Service(Url);

impl Service {
    /// The error is why it is none, and never repeats it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut url = Url::parse(text).map_err(|cause| format!("the service is no URL: {cause}"))?;
        if url.as_str().len() > MAX_BYTES {
            return Err(format!("the service is longer than {} KiB", MAX_BYTES / 1024));
        }
        if !["http", "https"].contains(&url.scheme()) {
            return Err("the service must start with https:// or http://".to_owned());
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err("the service holds a user name or password".to_owned());
        }
        // After a failure, some clients send the old ticket along. They would find it again before the new one.
        let pairs = url.query().unwrap_or_default().split('&');
        let query = Vec::from_iter(pairs.filter(|pair| !pair.starts_with("ticket=ST-"))).join("&");
        url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
        Ok(Self(url))
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub fn client<'a>(&self, config: &'a Config) -> Result<&'a CasClient, String> {
        let owner = config.cas_clients.owner_of(&self.identity());
        // The rest of a deep link may hold a secret.
        owner.map_err(|cause| format!("the service at {} is refused: {cause}", self.0.origin().ascii_serialization()))
    }

    /// Whether `text` is a service of `app` under this configuration.
    pub fn belongs_to(text: &str, app: &Application, config: &Config) -> bool {
        let owner = Self::parse(text).and_then(|service| service.client(config));
        owner.is_ok_and(|owner| owner.app.id == app.id)
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        let (own, others) = (self.identity(), other.identity());
        // Clients build the query anew, and may then encode it otherwise.
        own.origin() == others.origin() && own.path() == others.path() && own.query_pairs().eq(others.query_pairs())
    }

    /// With `pairs` at the end of its query.
    pub fn with(&self, pairs: &[(String, String)]) -> String {
        let mut url = self.0.clone();
        url.query_pairs_mut().extend_pairs(pairs);
        url.into()
    }

    /// Without what an app no longer sees when the browser comes back: the fragment, and the session id that a Java app
    /// puts at the end of the path until it knows that cookies work.
    fn identity(&self) -> Url {
        let mut url = self.0.clone();
        url.set_fragment(None);
        let is_id = |id: &str| id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-!+:".contains(&byte));
        if let Some((path, id)) = self.0.path().rsplit_once(";jsessionid=")
            && is_id(id)
            && has_one_root(path)
        {
            url.set_path(path);
        }
        url
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLIENTS: &str = "issuer = 'https://auth.test'
        cas_client = [
            { id = 'lists', service_urls = ['https://a.test/sympa/', 'https://b.test/login.php'], allow = [] },
            { id = 'site', service_urls = ['https://c.test'], allow = [] },
            { id = 'admin', service_urls = ['https://c.test/admin/'], allow = [] },
        ]";

    fn client_of(text: &str) -> Option<String> {
        let config = Config::parse("guichet.toml".as_ref(), CLIENTS).unwrap();
        Service::parse(text).ok()?.client(&config).ok().map(|client| client.id.clone())
    }

    #[test]
    fn a_service_belongs_to_the_narrowest_client_above_it() {
        for (text, id) in [
            ("https://a.test/sympa", "lists"),
            ("HTTPS://A.test:443/sympa/arc/café au lait?x=../..#top", "lists"),
            ("https://a.test/sympa;jsessionid=1A.node2", "lists"),
            ("https://b.test/login.php?next=https://elsewhere.test/", "lists"),
            ("https://c.test/administer", "site"),
            ("https://c.test/admin/users", "admin"),
            ("https://c.test/x/../admin/", "admin"),
        ] {
            assert_eq!(client_of(text).as_deref(), Some(id), "{text}");
        }
    }

    #[test]
    fn no_spelling_leaves_a_service_url_or_slips_into_a_narrower_one() {
        for text in [
            "http://a.test/sympa/",
            "https://a.test:8443/sympa/",
            "https://a.test.evil.test/sympa/",
            "https://a.test@evil.test/sympa/",
            "https://evil.test\\@a.test/sympa/",
            "https://evil.test#@a.test/sympa/",
            "https://user@a.test/sympa/",
            "https://a.test/sympathy",
            "https://a.test/SYMPA/",
            "https://a.test//sympa/",
            "https://a.test/sympa/../x",
            "https://a.test/sympa/%2e%2e/x",
            "https://a.test/sympa/..;/x",
            "https://a.test/sympa/..%2fx",
            "https://a.test/sympa/%252e%252e/x",
            "https://a.test/sympa/x/..;jsessionid=1",
            "https://a.test/sympa;jsessionid=1/../x",
            "https://b.test/login.php.bak",
            "https://c.test/%61dmin/",
            "https://c.test/ADMIN/",
            "https://c.test//admin/",
            "https://c.test/admin;x/",
            "blob:https://a.test/sympa/",
            "javascript:alert(1)//https://a.test/sympa/",
            "/sympa/",
            &format!("https://a.test/sympa/{}", "a".repeat(MAX_BYTES)),
        ] {
            assert_eq!(client_of(text), None, "{text}");
        }
    }

    #[test]
    fn two_services_are_the_same_only_if_the_app_cannot_tell_them_apart() {
        let is_same = |one, other| Service::parse(one).unwrap().is_same_as(&Service::parse(other).unwrap());
        assert!(is_same("https://a.test", "https://A.test:443/?#top"));
        assert!(is_same("https://a.test/a b;jsessionid=1?x=1&ticket=ST-1", "https://a.test/a%20b?x=1"));
        assert!(is_same("https://a.test/?next=%2fa+b", "https://a.test/?next=/a%20b"));
        assert!(!is_same("https://a.test/?a=1&b=2", "https://a.test/?a=1%26b=2"));
        for other in
            ["https://a.test/a/", "https://a.test/A", "https://a.test/a?x", "http://a.test/a", "https://a.test/a;x"]
        {
            assert!(!is_same("https://a.test/a", other), "{other}");
        }
    }

    #[test]
    fn the_ticket_ends_the_query_and_the_rest_keeps_its_spelling() {
        let service = Service::parse("https://a.test/?ticket=ST-old&next=%2fa+b&flag#top").unwrap();
        let ticket = [("ticket".to_owned(), "ST-new".to_owned())];
        assert_eq!(service.with(&ticket), "https://a.test/?next=%2fa+b&flag&ticket=ST-new#top");
    }
}
