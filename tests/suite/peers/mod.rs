//! guichet beside programs that other people wrote.

mod apache;
mod django;
mod dokuwiki;
mod example;
mod forward_auth;
mod frames;
mod openid_client;
mod relying_party;
