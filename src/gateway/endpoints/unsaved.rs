//! A form that an app has not saved, because its session had ended. The user is told so, gets their text back, and may
//! send it again.

use axum::response::Response;
use bytes::Bytes;
use http::{HeaderMap, StatusCode};

use super::kept_form::{KeptForms, UPLOAD_TIMEOUTS, ticket_context};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::gateway::app::form::posted::PostedForm;
use crate::gateway::app::form::record::SignInRecord;
use crate::gateway::buffered_body::{BufferedBody, read_body};
use crate::gateway::downstream::Downstream;
use crate::gateway::proxy::delivery::Unsaved;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::gateway::wire::BodyLength;
use crate::session::Session;
use crate::store::Purpose;
use crate::telemetry::Reason;
use crate::web::Locale;
use crate::web::ui::page::redirect;
use crate::web::unsaved::UnsavedPage;

impl KeptForms {
    /// Reads the form that `downstream` is sending, unless it has more than `max_bytes`, or more than can be kept.
    pub async fn hold(&self, downstream: &mut Downstream, max_bytes: usize) -> Result<Option<BufferedBody>, Refusal> {
        let limits = &self.web.context.config.limits;
        let max_bytes = max_bytes.min(limits.kept_form_size);
        match downstream.request.length {
            BodyLength::Known(bytes) if bytes <= max_bytes as u64 => {
                read_body(downstream, limits, max_bytes, limits.body_timeout * UPLOAD_TIMEOUTS).await.map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Keeps a form that was posted to `target` with `headers`, and leads to the page that offers it again.
    pub async fn offer_again(
        &self,
        cause: Unsaved,
        headers: &HeaderMap,
        body: Option<&Bytes>,
        target: &Target,
        session: &Session,
    ) -> Result<Response, Refusal> {
        let id = match body {
            Some(body) => self.store_form(headers, body, target, Timestamp::now()).await?,
            None => None,
        };
        let response = match id {
            Some(id) => {
                let context = ticket_context(cause.name(), session, &target.origin);
                let form = (id.expose(), target.uri.as_str());
                let ticket = self.web.context.master_key().seal_text(Purpose::FormTicket, &context, &form)?;
                let page = format!("{}{}/form", target.origin, target.guichet_path());
                redirect(StatusCode::SEE_OTHER, &format!("{page}?unsaved={}&ticket={ticket}", cause.name()))
            }
            None => {
                let form = PostedForm::read(headers, body.cloned().unwrap_or_default()).await;
                self.unsaved_page(cause, &form, target, headers, false)
            }
        };
        Ok(Reason::of(&session.user.name, "the app's session had ended, and it has not saved a form")
            .given_for(response))
    }

    /// `target` is where the form was posted.
    pub(super) async fn show_unsaved(
        &self,
        id: &str,
        cause: Unsaved,
        target: &Target,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let id = Digest::of(id);
        let Some(sealed) = self.web.context.store.peek_at_form(&id, now).await? else {
            return Ok(self.gone(target, headers));
        };
        let (kept_headers, body) = self.open_form(&id, target, &sealed)?;
        let form = PostedForm::read(&kept_headers.into_iter().collect(), body).await;
        let page = self.unsaved_page(cause, &form, target, headers, true);
        Ok(Reason::new("this is the page for a form that the app has not saved").given_for(page))
    }

    fn unsaved_page(
        &self,
        cause: Unsaved,
        form: &PostedForm,
        target: &Target,
        headers: &HeaderMap,
        is_kept: bool,
    ) -> Response {
        let page = UnsavedPage {
            locale: Locale::of(headers),
            cause: match cause {
                Unsaved::AskedForLogin => "unsaved-login",
                Unsaved::Outdated => "unsaved-outdated",
                Unsaved::Refused => "unsaved-refused",
            },
            may_work_again: cause != Unsaved::Refused,
            is_kept,
            texts: form.texts(SignInRecord::encoding_in(headers)),
            start_page: target.start_page(&self.web.context.config, headers),
        };
        page.show()
    }
}
