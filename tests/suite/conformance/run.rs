//! The provider, clients and browser of one module.

use serde_json::Value;

use super::checks;
use crate::harness::{Browser, Page, Site, query_value};
use crate::provider::kit::{Fields, Party, Proof, Reply, Tokens, client, json_of, part};

const PROFILE: &[&str] = &[
    "family_name=Liddell",
    "given_name=Alice",
    "middle_name=Pleasance",
    "nickname=Al",
    "profile=https://example.com/alice",
    "picture=https://example.com/alice.png",
    "website=https://example.com/",
    "gender=female",
    "birthdate=1992-02-29",
    "zoneinfo=Europe/London",
    "locale=en-GB",
    "email_verified=true",
    "address.locality=Oxford",
    "address.country=GB",
    "phone_number=+44 1632 960123",
];

pub struct Run {
    pub site: Site,
    pub party: Party,
    pub browser: Browser,
    pub metadata: Value,
}

/// A code flow that went to its end.
pub struct Login {
    pub reply: Reply,
    pub tokens: Tokens,
    pub claims: Value,
    pub userinfo: Value,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Password {
    Asked,
    NotAsked,
}

impl Run {
    /// The client `first` gets the further `keys`.
    pub async fn start(keys: &str) -> Self {
        let first = format!("consent = true\npost_logout_redirect_uris = [\"{{other}}/bye\"]\n{keys}");
        let others = client("second", "consent = true") + &client("posting", "consent = true");
        let site = Site::start_https(&(client("first", &first) + &others)).await;
        let claims = PROFILE.iter().flat_map(|claim| ["--claim", claim]);
        site.run(&Vec::from_iter(["user", "set", "alice"].into_iter().chain(claims))).await.success();
        let party = Party::new(&site, "first");
        checks::keys(&party.keys().await);
        Self { metadata: party.discovery().await, browser: site.browser(), party, site }
    }

    pub async fn log_in(&self, changes: Fields<'_>) -> Login {
        self.log_in_at(&self.party.url(changes), Password::Asked).await
    }

    pub async fn log_in_at(&self, url: &str, password: Password) -> Login {
        self.finish(url, self.party.open(&self.browser, url).await, password, &[]).await
    }

    /// Goes on from the first `page` of the request at `url`, and redeems the code with `fields`.
    pub async fn finish(&self, url: &str, mut page: Page, password: Password, fields: Fields<'_>) -> Login {
        let (party, browser) = (&self.party, &self.browser);
        let method = if party.proof == Proof::Post { "client_secret_post" } else { "client_secret_basic" };
        assert!(checks::lists(&self.metadata, "token_endpoint_auth_methods_supported", method));
        assert_eq!(page.is_sign_in(), password == Password::Asked, "{page:?}");
        if password == Password::Asked {
            page = party.enter_password(browser, &page, "alice").await;
        }
        if page.body.contains("name=\"decision\"") && query_value(url, "prompt").as_deref() != Some("none") {
            page = party.press(browser, &page, "decision", "allow").await;
        }
        let reply = party.reply(&page);
        assert_eq!(reply.get("state"), query_value(url, "state").as_deref());
        let tokens = Tokens::of(&party.redeem(reply.code(), fields).await);
        let (claims, userinfo) = self.check_tokens(&tokens).await;
        assert_eq!(claims["nonce"].as_str(), query_value(url, "nonce").as_deref());
        Login { reply, tokens, claims, userinfo }
    }

    /// Gives the claims of the ID token and those of UserInfo.
    pub async fn check_tokens(&self, tokens: &Tokens) -> (Value, Value) {
        let claims = self.party.verify(&tokens.id()).await;
        assert_eq!(part(&tokens.id(), 0)["alg"], "RS256");
        checks::id_token(&claims, &tokens.access());
        let userinfo = json_of(&self.party.userinfo(&tokens.access()).await, 200);
        checks::standard_claims(&userinfo);
        assert_eq!(userinfo["sub"], claims["sub"]);
        (claims, userinfo)
    }

    pub async fn expect_error(&self, changes: Fields<'_>, error: &str) {
        let reply = self.party.ask(&self.browser, changes).await;
        assert_eq!(reply.error(), error);
        assert_eq!(reply.get("state"), query_value(&self.party.url(changes), "state").as_deref());
    }
}
