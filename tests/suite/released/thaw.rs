//! Serves a copy of a released store as if it had been frozen a moment ago.
//!
//! These are all the changes that are made to the copy. They are made before the current build first opens it.

use std::time::UNIX_EPOCH;

use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};
use sqlx::{AnyConnection, AssertSqlSafe};

use super::manifest::{Manifest, SavedBrowser};
use super::rows;
use super::seal::SealKey;
use super::setup::{self, ACME_HOST, Engine, KEY_FILE, Neighbours};
use crate::app_sessions::old_app::{OldApp, Style};
use crate::harness::{Browser, Form, Site, query_value};
use crate::provider::kit::Signer;
use crate::sources::forged::Forger;

const HOUR: i64 = 3_600_000;
/// Some of these are only seconds away, which a slow machine would outrun.
const DEADLINES: [&str; 2] = ["expires_at", "due_at"];
/// The hidden fields that are sealed with their deadline, for one browser.
const TIMED_FIELDS: [&str; 3] = ["halfway", "seed", "ceremony"];
/// A `state` of this length only names one that waits in the store.
const REFERENCE_LENGTH: usize = 43;

/// The current build, serving a released store. The directory, the mail server and the ACME authority are down.
pub struct Thawed {
    pub format: u8,
    pub site: Site,
    pub manifest: Manifest,
    pub provider: Forger,
    pub old_app: OldApp,
    pub smtp_port: u16,
    /// That of the client `keyed`.
    pub client_key: Signer,
}

pub async fn serve(format: u8, engine: Engine) -> Thawed {
    let release = &super::folder_of(format);
    let manifest = std::fs::read(release.join(engine.manifest_file())).unwrap();
    let mut manifest: Manifest = serde_json::from_slice(&manifest).unwrap();
    let mut site = engine.site_with_store(release).await;
    let provider = Forger::start(json!({})).await;
    let old_app = OldApp::start(Style::Redirects).await;
    let neighbours =
        Neighbours { provider_issuer: provider.issuer.clone(), old_app: old_app.origin(), ..Neighbours::absent() };
    let client_key = setup::configure(&site, release, &neighbours);

    let age = i64::try_from(UNIX_EPOCH.elapsed().unwrap().as_millis()).unwrap() - manifest.frozen_at;
    let mut store = rows::connect(&site).await;
    move_time_columns(&mut store, engine, age).await;
    move_pushed_requests(&site, &mut store, &manifest, age).await;
    move_sealed_times(&site, &mut manifest, age);
    move_provider(&mut store, manifest.value("provider issuer"), &neighbours.provider_issuer).await;
    move_acme_authority(&site, &mut store, manifest.value("acme directory"), &neighbours.acme_directory).await;
    rows::close(store).await;

    site.serve().await;
    Thawed { format, site, manifest, provider, old_app, smtp_port: neighbours.smtp_port, client_key }
}

impl Thawed {
    /// A browser with the cookies that were saved under `name`.
    pub fn browser(&self, name: &str) -> Browser {
        let browser = self.site.browser();
        let saved = &self.manifest.browsers[name];
        for origin in saved.cookies.keys() {
            for (cookie, value) in saved.cookies_at(origin) {
                browser.set_cookie(origin, cookie, Some(value));
            }
        }
        browser
    }

    /// The form that was on that browser's screen.
    pub fn form(&self, name: &str) -> &Form {
        self.manifest.browsers[name].form.as_ref().unwrap()
    }
}

async fn move_time_columns(store: &mut AnyConnection, engine: Engine, age: i64) {
    for table in rows::tables(store, engine).await {
        let row = rows::read(store, &table).await.remove(0);
        for column in row.keys().filter(|column| *column == "at" || column.ends_with("_at")) {
            // One account had expired before the freeze, and stays so.
            let step = if DEADLINES.contains(&column.as_str()) && table != "users" { age + HOUR } else { age };
            // Zero stands for never.
            let sql = format!("UPDATE {table} SET {column} = {column} + $1 WHERE {column} <> 0");
            sqlx::query(AssertSqlSafe(sql)).bind(step).execute(&mut *store).await.unwrap();
        }
    }
}

/// A request's JSON says when it was pushed, and it counts for half an hour from then. From format 2 on, a sign-in at
/// another provider waits in the same table, as a sealed text.
async fn move_pushed_requests(site: &Site, store: &mut AnyConnection, manifest: &Manifest, age: i64) {
    let select = sqlx::query_scalar("SELECT request FROM pushed_requests");
    let requests: Vec<String> = select.fetch_all(&mut *store).await.unwrap();
    for old in requests {
        let mut new = serde_json::from_str(&old).unwrap();
        match &mut new {
            Value::String(state) => match moved_provider_state(site, manifest, state, age) {
                Some(moved) => *state = moved,
                // It is another browser's, whose sign-in is over.
                None => continue,
            },
            request => move_json_times(request, manifest.frozen_at, age),
        }
        let update = sqlx::query("UPDATE pushed_requests SET request = $1 WHERE request = $2");
        update.bind(new.to_string()).bind(old).execute(&mut *store).await.unwrap();
    }
}

fn move_sealed_times(site: &Site, manifest: &mut Manifest, age: i64) {
    let field_key = SealKey::new(&site.path(KEY_FILE), "form field");
    let flow_key = SealKey::new(&site.path(KEY_FILE), "authorization flow");
    let frozen_at = manifest.frozen_at;
    for browser in manifest.browsers.values_mut() {
        let csrf = csrf_of(site, browser);
        let Some(form) = &mut browser.form else { continue };
        for (name, value) in &mut form.fields {
            if TIMED_FIELDS.contains(&name.as_str()) {
                *value = moved(&field_key, &format!("{name} {csrf}"), value, frozen_at, age).unwrap();
            } else if name == "flow" && !form.action.contains("/logout") {
                *value = moved(&flow_key, &site.url("{auth}"), value, frozen_at, age).unwrap();
            }
        }
    }

    let request = manifest.value("request to the provider");
    let state = query_value(request, "state").unwrap();
    if state.len() > REFERENCE_LENGTH {
        let request = request.replace(&state, &moved_provider_state(site, manifest, &state, age).unwrap());
        manifest.values.insert("request to the provider".to_owned(), request);
    }
}

fn moved_provider_state(site: &Site, manifest: &Manifest, state: &str, age: i64) -> Option<String> {
    let context = format!("provider:own {}", csrf_of(site, &manifest.browsers["at the provider"]));
    moved(&SealKey::new(&site.path(KEY_FILE), "form field"), &context, state, manifest.frozen_at, age)
}

/// The same sealed JSON, with its times moved. `None` if it was sealed for another context.
fn moved(key: &SealKey, context: &str, sealed: &str, frozen_at: i64, age: i64) -> Option<String> {
    let mut value = serde_json::from_slice(&key.open(context, &BASE64.decode(sealed).unwrap())?).unwrap();
    move_json_times(&mut value, frozen_at, age);
    Some(BASE64.encode(key.seal(context, value.to_string().as_bytes())))
}

fn csrf_of(site: &Site, browser: &SavedBrowser) -> String {
    let cookie = browser.cookies_at(&site.url("{auth}")).find(|(name, _)| name.contains("csrf"));
    cookie.map(|(_, value)| value.to_owned()).unwrap_or_default()
}

/// Any number within a day of the freeze is a time.
fn move_json_times(value: &mut Value, frozen_at: i64, age: i64) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| move_json_times(item, frozen_at, age)),
        Value::Object(members) => members.values_mut().for_each(|member| move_json_times(member, frozen_at, age)),
        _ => {
            if let Some(time) = value.as_i64()
                && (time - frozen_at).abs() < 24 * HOUR
            {
                *value = json!(time + age);
            }
        }
    }
}

async fn move_provider(store: &mut AnyConnection, old: &str, new: &str) {
    let sql = "UPDATE outside_accounts SET source_id = replace(source_id, $1, $2), given = replace(given, $1, $2)";
    sqlx::query(sql).bind(old).bind(new).execute(store).await.unwrap();
}

/// The old port may be another program's by now. The URL is part of what the values are sealed with.
async fn move_acme_authority(site: &Site, store: &mut AnyConnection, old: &str, new: &str) {
    let key = SealKey::new(&site.path(KEY_FILE), "acme");
    let host = format!(" {ACME_HOST}");
    for (table, column, rest_of_context) in
        [("acme_accounts", "sealed_credentials", ""), ("acme_certificates", "sealed_pem", &host)]
    {
        let select = sqlx::query_scalar(AssertSqlSafe(format!("SELECT {column} FROM {table}")));
        let sealed: Vec<u8> = select.fetch_one(&mut *store).await.unwrap();
        let plain = key.open(&format!("{old}{rest_of_context}"), &sealed).unwrap();
        let sealed = key.seal(&format!("{new}{rest_of_context}"), &plain);
        let update = sqlx::query(AssertSqlSafe(format!("UPDATE {table} SET directory = $1, {column} = $2")));
        update.bind(new).bind(sealed).execute(&mut *store).await.unwrap();
    }
}
