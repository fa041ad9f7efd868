//! Has each protocol tell its applications of a logout.

use std::net::IpAddr;

use super::Web;
use crate::base::clock::Timestamp;
use crate::config::{Application, Protocol};
use crate::sign_in::{Courier, Logout, Undelivered};
use crate::store::{self, AnySession, LogoutNotice};

impl Web {
    /// Carries `logout` out. Gives the addresses that the browser should load, for the applications that hear of it so.
    pub async fn log_out(
        &self,
        logout: &Logout,
        account: Option<&AnySession>,
        from: IpAddr,
        now: Timestamp,
    ) -> store::Result<Vec<String>> {
        let ended = logout.carry_out(&self.context, account, from, now).await?;
        Ok(self.provider.logout_frames(&ended))
    }
}

impl Courier for Web {
    async fn deliver(&self, app: &Application, notice: &LogoutNotice, now: Timestamp) -> Result<(), Undelivered> {
        match app.protocol {
            Protocol::OpenId => self.provider.send_logout_token(notice, now).await,
            // They read the session itself.
            Protocol::Own | Protocol::Proxy(_) => Ok(()),
        }
    }
}
