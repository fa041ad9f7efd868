//! Personal tokens.

use std::time::Duration;

use crate::audit::Event;
use crate::base::token::{self, Digest, Token};
use crate::config::{Address, Config};
use crate::identity::profile::short_text;
use crate::identity::{Refused, Result, User, Users};
use crate::store::PersonalToken;

const MAX_URLS: usize = 32;

/// What a user asks for when they create a personal token.
pub struct NewPersonalToken {
    pub urls: Vec<Address>,
    pub label: String,
    pub lifetime: Duration,
    pub read_only: bool,
    /// It counts on routes that require a second factor.
    pub multi_factor: bool,
    /// The session in which the user asks. An operator has none.
    pub session_id: Option<String>,
}

impl Users<'_> {
    /// Gives the token, this once.
    pub async fn create_token(&self, user: &User, new: NewPersonalToken, config: &Config) -> Result<String> {
        let NewPersonalToken { urls, label, lifetime, read_only, multi_factor, session_id } = new;
        if !label.is_empty() {
            short_text("a label", &label).map_err(|message| Refused::new("label", message))?;
        }
        if !(1..=MAX_URLS).contains(&urls.len()) {
            return Err(Refused::new("url", format!("a token takes 1 to {MAX_URLS} addresses")).into());
        }
        if let Some(url) = urls.iter().find(|url| !takes_tokens(config, url)) {
            let message = format!("no route at {url} takes tokens; set accept_tokens = true on it first");
            return Err(Refused::new("url", message).into());
        }
        let secret = format!("{}{}", PersonalToken::PREFIX, Token::generate().expose());
        let token = PersonalToken {
            id: token::random_id(),
            user_id: user.id.clone(),
            label,
            urls: urls.iter().map(ToString::to_string).collect(),
            app_id: None,
            read_only,
            multi_factor,
            session_id,
            created_at: self.now,
            expires_at: self.now + lifetime,
        };
        let event = Event::TokenCreated { id: token.id.clone(), urls: token.urls.clone() };
        self.store_token(user, &Digest::of(&secret), &token, event).await?;
        Ok(secret)
    }

    pub(super) async fn store_token(
        &self,
        user: &User,
        hash: &Digest,
        token: &PersonalToken,
        event: Event,
    ) -> Result<()> {
        if !self.store.insert_personal_token(hash, token, &self.record(event, user)).await? {
            let message = format!("{} is disabled, or has {} tokens already", user.name, PersonalToken::MAX_PER_USER);
            return Err(Refused::new("tokens", message).into());
        }
        Ok(())
    }

    /// False when the user has no such token or app password.
    pub async fn revoke_token(&self, user: &User, id: &str) -> Result<bool> {
        let own = self.store.personal_tokens(Some(&user.id), self.now).await?;
        let is_app_password = own.iter().any(|(_, token)| token.id == id && token.app_id.is_some());
        let event = match is_app_password {
            true => Event::AppPasswordRevoked { id: id.to_owned() },
            false => Event::TokenRevoked { id: id.to_owned() },
        };
        let record = self.record(event, user);
        Ok(self.store.revoke_personal_token(&user.id, id, &record, self.now).await?)
    }
}

fn takes_tokens(config: &Config, url: &Address) -> bool {
    let site = config.sites.at(&url.origin).map(|site| &*site.origin);
    let routes = config.routes.iter().filter(|route| route.accept_tokens && Some(&route.from.origin) == site);
    routes
        .map(|route| &route.from.prefix)
        .any(|prefix| prefix.strip(url.prefix.as_str()).or(url.prefix.strip(prefix.as_str())).is_some())
}
