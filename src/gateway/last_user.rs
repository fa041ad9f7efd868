//! Who was signed in last at a guarded host. Its cookie outlasts the session's.

use http::HeaderMap;

use crate::config::Origin;
use crate::context::Context;
use crate::store::{Purpose, Result};
use crate::web::Cookie;

/// What that cookie says. One that format 2 set names the user alone, and the other two are then empty.
pub struct LastUser {
    pub user_id: String,
    pub session_id: String,
    pub browser_id: String,
}

impl LastUser {
    pub fn read(context: &Context, headers: &HeaderMap, origin: &Origin) -> Option<Self> {
        let sealed = Cookie::LastUser.read(headers, origin)?;
        let text: String = context.master_key().open_text(Purpose::LastUser, origin.as_str(), sealed)?;
        let mut words = text.split(' ');
        let [user_id, session_id, browser_id] = [(); 3].map(|()| words.next().unwrap_or_default().to_owned());
        Some(Self { user_id, session_id, browser_id })
    }

    pub fn seal(&self, context: &Context, origin: &Origin) -> Result<String> {
        let text = format!("{} {} {}", self.user_id, self.session_id, self.browser_id);
        context.master_key().seal_text(Purpose::LastUser, origin.as_str(), &text)
    }
}
