//! Tests modelled on the modules of the OpenID Foundation's provider plans.
