//! What sign-ins leave in the store, in whichever protocol. A `client_id` column here holds the id of any application.

pub mod consents;
pub mod logout_notices;
