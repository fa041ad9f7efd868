//! What changes in a request on its way to the app, and in the response on its way back.

pub mod request;
pub mod response;
pub mod scrub;
pub mod urls;
