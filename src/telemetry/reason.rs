//! Why guichet responded as it did.

/// It travels in the response's extensions, to the log and never to the client.
#[derive(Clone, Debug)]
pub struct Reason {
    pub text: String,
    /// Who was refused, when they are known. Never a name that belongs to nobody.
    pub user: Option<String>,
    /// The client that it concerns.
    pub client_id: Option<String>,
    /// A password, a code or a passkey was refused.
    pub is_sign_in: bool,
}

/// Marks an error status that is an ordinary step of a protocol, and needs no line in the log.
#[derive(Clone, Copy)]
pub struct Routine;

impl Reason {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), user: None, client_id: None, is_sign_in: false }
    }

    pub fn of(user: &str, text: impl Into<String>) -> Self {
        Self { user: Some(user.to_owned()), ..Self::new(text) }
    }

    pub fn at_client(self, id: &str) -> Self {
        Self { client_id: Some(id.to_owned()), ..self }
    }

    /// Attaches `reason` to `response`, if there is one.
    pub fn attach<B>(reason: Option<Self>, response: http::Response<B>) -> http::Response<B> {
        match reason {
            Some(reason) => reason.given_for(response),
            None => response,
        }
    }

    pub fn given_for<B>(self, mut response: http::Response<B>) -> http::Response<B> {
        response.extensions_mut().insert(self);
        response
    }
}
