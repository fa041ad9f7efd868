//! A kept form, as it goes to the app in the place of the request that came to fetch its response.

use bytes::Bytes;
use http::header::COOKIE;
use http::{HeaderName, HeaderValue, Method};
use pingora_http::RequestHeader;
use serde::{Deserialize, Serialize};

use crate::base::token::Digest;
use crate::store::SealedForm;

/// The headers that describe the submission, rather than the request that comes to fetch its response.
pub const KEPT_HEADERS: [&str; 10] = [
    "content-type",
    "content-encoding",
    "content-language",
    "cookie",
    "origin",
    "referer",
    "sec-fetch-dest",
    "sec-fetch-mode",
    "sec-fetch-site",
    "sec-fetch-user",
];

/// The browser adds these to its GET from what it has cached, and they would mean something else on a POST.
const CONDITIONS: [&str; 6] =
    ["if-match", "if-modified-since", "if-none-match", "if-range", "if-unmodified-since", "range"];

/// Why an app has not saved a form that it was sent.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unsaved {
    AskedForLogin,
    /// It is refused, and another request has signed in to the app anew, perhaps since the form was shown.
    Outdated,
    /// It is from a session at the app that has ended, and is refused even with the tokens of the new one.
    Refused,
}

impl Unsaved {
    pub fn name(self) -> &'static str {
        match self {
            Self::AskedForLogin => "login",
            Self::Outdated => "outdated",
            Self::Refused => "refused",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::AskedForLogin, Self::Outdated, Self::Refused].into_iter().find(|cause| cause.name() == name)
    }
}

/// A kept form on its way to the app. It is no longer in the store.
pub struct FormDelivery {
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub body: Bytes,
    /// The browser kept the app's cookies from the POST, so those of the GET go with it.
    pub is_foreign: bool,
    pub id: Digest,
    pub sealed: SealedForm,
}

impl FormDelivery {
    /// Turns the GET that came to deliver the form into the POST that was kept.
    pub fn restore(&self, request: &mut RequestHeader) {
        request.set_method(Method::POST);
        for name in KEPT_HEADERS.into_iter().chain(CONDITIONS) {
            if !(self.is_foreign && name == "cookie") {
                request.remove_header(name);
            }
        }
        for (name, value) in self.headers.iter().filter(|(name, _)| !(self.is_foreign && name == COOKIE)) {
            // It can only fail for a name or a value that is not valid, and these are typed.
            let _ = request.insert_header(name, value);
        }
    }
}
