//! The pages on which users prove who they are.

use askama::Template;
use axum::response::Response;

use super::steps::{FlowPage, Hidden, look_of};
use super::submit::HALFWAY_LIFETIME;
use crate::identity::{OutsideProvider, Passkeys, PendingMfa};
use crate::oidc::Error;
use crate::store::FactorKind;
use crate::web::Notice;
use crate::web::ui::builder::{Block, Field, Form, Link, PageBuilder, PasskeyPrompt};
use crate::web::ui::page::{Allowances, Locale, PASSKEY_SCRIPT};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    locale: Locale,
    title: String,
    app: String,
    problem: Option<String>,
    hidden: Hidden,
    cancel: Option<String>,
    username: &'a str,
    takes_password: bool,
    providers: &'a [OutsideProvider],
    passkey: Option<PasskeyPrompt>,
}

impl FlowPage<'_> {
    pub async fn sign_in(mut self, name: Option<&str>) -> Response {
        let (visit, locale) = (self.visit, look_of(self.visit, &self.flow));
        let providers = visit.web.sources.providers.as_slice();
        let takes_password = providers.is_empty()
            || !visit.web.sources.directories.is_empty()
            || visit.provider().store().has_local_users().await.unwrap_or(true);
        // After a problem the page stays, or the browser would go round.
        if let ([only], false, None) = (providers, takes_password, &self.problem) {
            match self.leave_for(only).await {
                Ok(redirect) => return redirect,
                Err(problem) => self.problem = Some(problem),
            }
        }
        let username = name.or(self.flow.login_hint.as_deref()).unwrap_or_default();
        let (title, app, problem) = (locale.say("sign-in-title"), self.app(), self.problem());
        let ask = |passkeys: Passkeys| passkeys.ask_to_sign(&[], visit.now).filter(|_| takes_password);
        let passkey = visit.passkey_prompt("get", locale.say("passkey-sign-in"), ask);
        let allowances = Allowances { script: passkey.as_ref().map(|_| PASSKEY_SCRIPT), ..Allowances::default() };
        self.render(&allowances, |hidden, cancel| SignInPage {
            locale,
            title,
            app,
            problem,
            hidden,
            cancel,
            username,
            takes_password,
            providers,
            passkey,
        })
    }

    /// `sealed` is `halfway` as an earlier showing of this page sealed it.
    pub async fn second_factor(self, halfway: &PendingMfa, sealed: Option<&str>) -> Response {
        let sheet = self.second_factor_sheet(halfway, sealed).await;
        sheet.map_or_else(|_| Notice::failure().show(look_of(self.visit, &self.flow)), |sheet| sheet.show(self.visit))
    }

    async fn second_factor_sheet(&self, halfway: &PendingMfa, sealed: Option<&str>) -> Result<PageBuilder, Error> {
        let (visit, locale) = (self.visit, look_of(self.visit, &self.flow));
        let factors = visit.provider().store().factors(halfway.user_id()).await?;
        let has = |kind| factors.iter().any(|factor| factor.kind == kind);
        let ask = |passkeys: Passkeys| passkeys.ask_to_sign(&factors, visit.now).filter(|_| has(FactorKind::Passkey));
        let passkey = visit.passkey_prompt("get", locale.say("passkey-use"), ask);
        let beside =
            self.problem.as_ref().filter(|problem| problem.field == "code").map(|problem| problem.text.clone());

        let mut sheet = PageBuilder::new(locale, locale.say("second-title"));
        let flow = visit.provider().seal_flow(&self.flow)?;
        let halfway = sealed.map_or_else(
            || visit.seal_field("halfway", halfway, visit.now + HALFWAY_LIFETIME),
            |sealed| Ok(sealed.to_owned()),
        )?;
        sheet.hidden = vec![("flow", flow.clone()), ("halfway", halfway)];
        sheet.status = self.status();
        sheet.add(Block::Text(locale.say_of("continue-to", &self.app())));
        sheet.blocks.extend(self.problem().filter(|_| beside.is_none()).map(Block::Problem));
        let code = Field { name: "code", kind: "text", problem: beside, ..Field::default() };
        let button = Some(locale.say("continue"));
        if has(FactorKind::Totp) {
            let code = Field { label: locale.say("field-code"), ..code }.hint(locale.say("second-hint"));
            let code = code.attributes(
                "autocomplete=\"one-time-code\" autocapitalize=\"none\" spellcheck=\"false\" required autofocus",
            );
            sheet.add(Block::Form(Form { fields: vec![code], button, passkey, ..Form::default() }));
        } else {
            let code = Field { label: locale.say("field-recovery"), ..code }
                .attributes("autocomplete=\"off\" autocapitalize=\"none\" required");
            sheet.add(Block::Form(Form { passkey, ..Form::default() }));
            sheet.add(Block::Form(Form { fields: vec![code], button, style: "quiet", ..Form::default() }));
        }
        let cancel =
            self.cancel_address(&flow).map(|address| Link { text: locale.say("cancel"), address, marked: false });
        sheet.blocks.extend(cancel.map(|link| Block::Links(vec![link])));
        Ok(sheet)
    }
}
