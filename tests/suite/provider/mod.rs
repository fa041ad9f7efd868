//! The OpenID Connect provider, endpoint by endpoint.
