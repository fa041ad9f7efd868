//! Finds the user of a token. Tokens are cached like sessions, and the change feed withdraws them in the same way.

use std::sync::Arc;
use std::time::Duration;

use http::Method;

use super::bearer::Bearer;
use super::decision::SignedInUser;
use crate::base::clock::Timestamp;
use crate::config::{Address, Origin};
use crate::context::Context;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::identity::{User, is_multi_factor};
use crate::oidc::Provider;
use crate::session::{Memos, Stamp, cached_bytes};
use crate::store;

const MAX_BYTES: u64 = 64 << 20;
const KEPT_UNUSED: Duration = Duration::from_secs(900);

/// What a read-only token may do, WebDAV's reads among it.
const READING_METHODS: &[&str] = &["GET", "HEAD", "OPTIONS", "PROPFIND", "REPORT"];
const OTHER_ADDRESSES: &str = "the token is for other addresses; see its client's resources, or its own URLs";

/// A value, or why the token does not count.
type Validity<T> = Result<T, &'static str>;

/// The live tokens of one configuration, whose clients have a say in what a token is worth.
///
/// A token has an entry for each origin, since the identity headers that it keeps may name the origin.
pub struct LiveTokens {
    context: Arc<Context>,
    provider: Arc<Provider>,
    cache: moka::sync::Cache<(Bearer, Arc<Origin>), (Arc<TokenUser>, Stamp)>,
}

/// The user of a live token, and what the token allows.
pub struct TokenUser {
    pub bearer: Bearer,
    pub user: User,
    pub read_only: bool,
    pub memos: Memos,
    /// When the token ends, or must be read again because its session or something of its user's may have ended.
    pub valid_until: Timestamp,
    /// The token came from a sign-in with a second factor, or from the operator.
    multi_factor: bool,
    /// When the user signed in for it. A personal token stands for no sign-in.
    authenticated_at: Option<Timestamp>,
    /// It opens what is at or below these.
    addresses: Vec<Address>,
}

impl LiveTokens {
    pub fn new(context: Arc<Context>, provider: Arc<Provider>) -> Self {
        let cache = moka::sync::Cache::builder()
            .max_capacity(MAX_BYTES)
            .time_to_idle(KEPT_UNUSED)
            .weigher(|_, (token, _): &(Arc<TokenUser>, Stamp)| cached_bytes(&token.user))
            .build();
        Self { context, provider, cache }
    }

    pub async fn user(
        &self,
        bearer: Bearer,
        target: &Target,
        method: &Method,
        now: Timestamp,
    ) -> Result<Validity<Arc<TokenUser>>, Refusal> {
        let key = (bearer, target.origin.clone());
        let token = match self.cache.get(&key) {
            Some((token, stamp)) if now < token.valid_until && self.context.sessions.cache.is_current(stamp, now) => {
                token
            }
            _ => match Box::pin(self.load(key, now)).await? {
                Ok(token) => token,
                Err(cause) => return Ok(Err(cause)),
            },
        };
        if token.read_only && !READING_METHODS.contains(&method.as_str()) {
            return Err(Refusal::Forbidden("this token is read-only"));
        }
        let covers =
            |address: &Address| address.origin == *target.origin && address.prefix.strip(target.uri.path()).is_some();
        if !token.addresses.iter().any(covers) {
            return Ok(Err(OTHER_ADDRESSES));
        }
        Ok(Ok(token))
    }

    /// Whether it comes from a sign-in with a second factor, and until when it counts. The store is asked.
    pub async fn standing(&self, bearer: Bearer, now: Timestamp) -> store::Result<Option<(bool, Timestamp)>> {
        Ok(self.read(bearer, now).await?.ok().map(|token| (token.multi_factor, token.valid_until)))
    }

    /// Evicts what is due. moka does that only when it is used.
    pub fn tidy(&self) {
        self.cache.run_pending_tasks();
    }

    async fn load(&self, key: (Bearer, Arc<Origin>), now: Timestamp) -> store::Result<Validity<Arc<TokenUser>>> {
        let changes = &self.context.sessions.cache;
        // The store is not responding, so fail at once. While this waited for it, open streams would keep flowing.
        if changes.has_lapsed(now) {
            return Err(store::Error::FeedUnread);
        }
        let generation = changes.generation();
        let mut token = match self.read(key.0, now).await? {
            Ok(token) => token,
            Err(cause) => {
                self.cache.invalidate(&key);
                return Ok(Err(cause));
            }
        };
        if let Some(expiry) = token.user.next_expiry() {
            token.valid_until = token.valid_until.min(expiry);
        }
        let token = Arc::new(token);
        self.cache.insert(key, (token.clone(), changes.stamp(&token.user.id, generation)));
        Ok(Ok(token))
    }

    async fn read(&self, bearer: Bearer, now: Timestamp) -> store::Result<Validity<TokenUser>> {
        let store = &self.context.store;
        match bearer {
            Bearer::Access(hash) => {
                let holder = self.provider.token_holder(&hash, now).await?.map_err(|invalid| invalid.cause);
                Ok(holder.map(|holder| TokenUser {
                    bearer,
                    user: holder.user,
                    read_only: false,
                    memos: Memos::default(),
                    valid_until: holder.valid_until,
                    multi_factor: is_multi_factor(&holder.terms.amr),
                    authenticated_at: holder.terms.authenticated_at,
                    addresses: addresses(&holder.terms.resources),
                }))
            }
            Bearer::Personal(hash) => {
                let Some(token) = store.personal_token(&hash, now).await? else {
                    return Ok(Err("the personal token is unknown, expired or revoked"));
                };
                let Some(user) = store.active_user(&token.user_id, now).await? else {
                    return Ok(Err("the personal token's user is disabled"));
                };
                Ok(Ok(TokenUser {
                    bearer,
                    user,
                    read_only: token.read_only,
                    memos: Memos::default(),
                    valid_until: token.expires_at,
                    multi_factor: token.multi_factor,
                    authenticated_at: None,
                    addresses: addresses(&token.urls),
                }))
            }
        }
    }
}

impl TokenUser {
    pub fn subject(&self, now: Timestamp) -> SignedInUser<'_> {
        let age = self.authenticated_at.map(|time| now.since(time));
        SignedInUser { principal: self.user.principal(), multi_factor: self.multi_factor, age, is_token: true }
    }
}

/// A resource that is no address, such as a URN, opens no route.
fn addresses(urls: &[String]) -> Vec<Address> {
    urls.iter().filter_map(|url| Address::parse(url).ok()).collect()
}
