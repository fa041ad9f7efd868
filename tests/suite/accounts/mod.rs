//! Accounts: second factors, throttling, the account page, the admin console and the audit log.

mod admin;
mod audit;
pub mod authenticator;
pub mod browser;
mod demotion;
mod gate;
mod links;
pub mod lost_factor;
mod own_account;
pub mod passkeys;
mod renaming;
mod second_factor;
mod throttling;

use std::time::UNIX_EPOCH;

use totp_rs::{Builder, Secret};

use crate::harness::{Browser, Page, Site};

pub const NEW_PASSWORD: &str = "lamp gravel otter";

/// An authenticator app. A code works once, so each one that it gives is of a later time step.
pub struct CodeApp {
    pub seed: String,
    pub recovery_codes: Vec<String>,
    next_step: u64,
}

impl CodeApp {
    pub fn scan(page: &Page) -> Self {
        Self::with_seed(&page.secrets()[0])
    }

    pub fn with_seed(seed: &str) -> Self {
        Self { seed: seed.replace(' ', ""), recovery_codes: Vec::new(), next_step: 0 }
    }

    /// Adds one to the account that `browser` is signed in to.
    pub async fn enrol(site: &Site, browser: &Browser) -> Self {
        let page = browser.open(&site.url("{auth}/account/totp")).await;
        let mut app = Self::scan(&page);
        app.recovery_codes = browser.submit(&page.form(), &[("code", &app.code())]).await.secrets();
        app
    }

    /// Only two are sure to count at once: this step's and the next.
    pub fn code(&mut self) -> String {
        let step = self.next_step.max(UNIX_EPOCH.elapsed().unwrap().as_secs() / 30);
        self.next_step = step + 1;
        let totp = Builder::new().with_secret(Secret::try_from_base32(&self.seed).unwrap()).build().unwrap();
        totp.generate(step * 30).to_string()
    }
}

/// Makes alice an administrator, and signs her in.
pub async fn administrator(site: &Site) -> Browser {
    site.run(&["user", "set", "alice", "--add-group", "admins"]).await.success();
    site.signed_in("alice").await
}

/// Opens one of the provider's pages, and posts its form for `action`.
pub async fn act(site: &Site, browser: &Browser, path: &str, action: &str, values: &[(&str, &str)]) -> Page {
    let page = browser.open(&site.url(&format!("{{auth}}{path}"))).await;
    browser.follow(browser.submit(&page.form_for(action), values).await).await
}

/// Gives the password of `user` in `browser`, and stops at the answer to that.
pub async fn give_password(site: &Site, browser: &Browser, user: &str) -> Page {
    browser.enter_password(&browser.open(&site.url("{app}/")).await, user).await
}

pub async fn is_in(site: &Site, browser: &Browser) -> bool {
    browser.fetch(&site.url("{app}/")).await.status == 200
}

pub async fn age_sign_ins(site: &Site) {
    site.sql("UPDATE sessions SET authenticated_at = authenticated_at - 1000000").await;
}
