//! The routes and clients in force. TOML stays their one source, so they are only shown.

use axum::response::Response;
use serde_json::Value;

use super::{APPS, sheet};
use crate::identity::Result;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Item;

pub async fn page(admin: SignedIn) -> Result<Response> {
    let config = &admin.visit.provider().config;
    let mut sheet = sheet(&admin, "apps-title", APPS);
    sheet.text("apps-text");
    sheet.heading("routes-heading");
    sheet.items(config.route_summaries().iter().map(|route| item(route, "from")).collect(), "none");
    sheet.heading("clients-heading");
    sheet.items(config.client_summaries().iter().map(|client| item(client, "id")).collect(), "none");
    Ok(admin.show(sheet))
}

/// In the words of the file, so that each line is easy to find there.
fn item(summary: &Value, title_key: &str) -> Item {
    let is_set = |value: &Value| {
        !matches!(value, Value::Null | Value::Bool(false)) && value.as_array().is_none_or(|list| !list.is_empty())
    };
    let keys = summary
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, value)| *key != title_key && (*key == "allow" || is_set(value)));
    let lines = keys.map(|(key, value)| format!("{key} = {}", value.to_string().replace("\",\"", "\", \"")));
    let title = summary.get(title_key).and_then(Value::as_str).unwrap_or_default().to_owned();
    Item { title, lines: lines.collect(), ..Item::default() }
}
