//! The routes and clients in force. TOML stays their one source, so they are only shown.

use axum::response::Response;
use serde_json::Value;

use super::{APPS, console_page};
use crate::identity::Result;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Item;

pub async fn page(admin: SignedIn) -> Result<Response> {
    let config = admin.request.config();
    let mut page = console_page(&admin, "apps-title", APPS);
    page.text("apps-text");
    page.heading("routes-heading");
    page.items(config.route_summaries().iter().map(|route| item(route, "from")).collect(), "none");
    page.heading("clients-heading");
    page.items(config.client_summaries().iter().map(|client| item(client, "id")).collect(), "none");
    Ok(admin.show(page))
}

/// Lists the settings under their names in the config file, so that each line is easy to find there.
fn item(summary: &Value, title_key: &str) -> Item {
    let mut lines = Vec::new();
    for (key, value) in summary.as_object().into_iter().flatten() {
        if key != title_key && (key == "allow" || is_set(value)) {
            let spaced = value.to_string().replace("\",\"", "\", \"");
            lines.push(format!("{key} = {spaced}"));
        }
    }
    let title = summary.get(title_key).and_then(Value::as_str).unwrap_or_default().to_owned();
    Item { title, lines, ..Item::default() }
}

fn is_set(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => false,
        Value::Array(list) => !list.is_empty(),
        _ => true,
    }
}
