//! Serves a copy of a released store as if it had been frozen a moment ago.
//!
//! These are all the changes that are made to the copy. They are made before the current build first opens it.

use std::path::Path;
use std::time::UNIX_EPOCH;

use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};
use sqlx::{AnyConnection, AssertSqlSafe};

use super::manifest::{Manifest, SavedBrowser};
use super::rows;
use super::seal::SealKey;
use super::setup::{self, ACME_HOST, Engine, KEY_FILE, Neighbours};
use crate::harness::{Browser, Form, Site, query_value};
use crate::provider::kit::Signer;
use crate::sources::forged::Forger;

const HOUR: i64 = 3_600_000;
/// Some of these are only seconds away, which a slow machine would outrun.
const DEADLINES: [&str; 2] = ["expires_at", "due_at"];
/// The hidden fields that are sealed with their deadline, for one browser.
const TIMED_FIELDS: [&str; 3] = ["halfway", "seed", "ceremony"];

/// The current build, serving a released store. The directory and the ACME authority are down.
pub struct Thawed {
    pub site: Site,
    pub manifest: Manifest,
    pub provider: Forger,
    /// That of the client `keyed`.
    pub client_key: Signer,
}

pub async fn serve(release: &Path, engine: Engine) -> Thawed {
    let manifest = std::fs::read(release.join(engine.manifest_file())).unwrap();
    let mut manifest: Manifest = serde_json::from_slice(&manifest).unwrap();
    let mut site = engine.site_with_store(release).await;
    let provider = Forger::start(json!({})).await;
    let neighbours = Neighbours { provider_issuer: provider.issuer.clone(), ..Neighbours::absent() };
    let client_key = setup::configure(&site, release, &neighbours);

    let age = i64::try_from(UNIX_EPOCH.elapsed().unwrap().as_millis()).unwrap() - manifest.frozen_at;
    let mut store = rows::connect(&site).await;
    move_time_columns(&mut store, engine, age).await;
    move_pushed_request(&mut store, manifest.frozen_at, age).await;
    move_sealed_times(&site, &mut manifest, age);
    move_provider(&mut store, manifest.value("provider issuer"), &neighbours.provider_issuer).await;
    move_acme_authority(&site, &mut store, manifest.value("acme directory"), &neighbours.acme_directory).await;
    rows::close(store).await;

    site.serve().await;
    Thawed { site, manifest, provider, client_key }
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
            let step = if DEADLINES.contains(&column.as_str()) { age + HOUR } else { age };
            let sql = format!("UPDATE {table} SET {column} = {column} + $1");
            sqlx::query(AssertSqlSafe(sql)).bind(step).execute(&mut *store).await.unwrap();
        }
    }
}

/// Its JSON says when it was pushed, and it counts for half an hour from then.
async fn move_pushed_request(store: &mut AnyConnection, frozen_at: i64, age: i64) {
    let select = sqlx::query_scalar("SELECT request FROM pushed_requests");
    let request: String = select.fetch_one(&mut *store).await.unwrap();
    let mut request = serde_json::from_str(&request).unwrap();
    move_json_times(&mut request, frozen_at, age);
    sqlx::query("UPDATE pushed_requests SET request = $1").bind(request.to_string()).execute(store).await.unwrap();
}

fn move_sealed_times(site: &Site, manifest: &mut Manifest, age: i64) {
    let field_key = SealKey::new(&site.path(KEY_FILE), "form field");
    let flow_key = SealKey::new(&site.path(KEY_FILE), "authorization flow");
    let frozen_at = manifest.frozen_at;
    let moved = |key: &SealKey, context: &str, sealed: &str| {
        let mut value = serde_json::from_slice(&key.open(context, &BASE64.decode(sealed).unwrap())).unwrap();
        move_json_times(&mut value, frozen_at, age);
        BASE64.encode(key.seal(context, value.to_string().as_bytes()))
    };
    let csrf_of = |browser: &SavedBrowser| {
        let cookie = browser.cookies_at(&site.url("{auth}")).find(|(name, _)| name.contains("csrf"));
        cookie.map(|(_, value)| value.to_owned()).unwrap_or_default()
    };

    for browser in manifest.browsers.values_mut() {
        let csrf = csrf_of(browser);
        let Some(form) = &mut browser.form else { continue };
        for (name, value) in &mut form.fields {
            if TIMED_FIELDS.contains(&name.as_str()) {
                *value = moved(&field_key, &format!("{name} {csrf}"), value);
            } else if name == "flow" && !form.action.contains("/logout") {
                *value = moved(&flow_key, &site.url("{auth}"), value);
            }
        }
    }

    let request = manifest.values.get_mut("request to the provider").unwrap();
    let state = query_value(request, "state").unwrap();
    let csrf = csrf_of(&manifest.browsers["at the provider"]);
    *request = request.replace(&state, &moved(&field_key, &format!("provider:own {csrf}"), &state));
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
        let plain = key.open(&format!("{old}{rest_of_context}"), &sealed);
        let sealed = key.seal(&format!("{new}{rest_of_context}"), &plain);
        let update = sqlx::query(AssertSqlSafe(format!("UPDATE {table} SET directory = $1, {column} = $2")));
        update.bind(new).bind(sealed).execute(&mut *store).await.unwrap();
    }
}
