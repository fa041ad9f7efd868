//! What changes in a request on its way to the app, and in the response on its way back.

pub mod added_script;
pub mod body;
pub mod caching;
pub mod cookies;
pub mod gzip;
pub mod marker;
mod marking;
mod origin;
pub mod request;
pub mod response;
pub mod scrub;
pub mod set_cookie;
pub mod urls;
