//! The file's JSON Schema: its shape from the types that read it, and its words from the reference.

use std::borrow::Cow;
use std::collections::HashMap;

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use super::spanned::Spanned;
use super::values::{FromText, OneOrMore, Text};
use crate::config::File;

const REFERENCE: &str = include_str!("../../../config/reference.toml");

pub fn schema() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut schema = settings.into_generator().into_root_schema_for::<File>().to_value();
    describe(&mut schema, "", &comments());
    add_route_defaults(&mut schema);
    // The generator does not know serde's aliases.
    if let Some(Value::Object(keys)) = schema.pointer_mut("/properties/branding/properties") {
        keys.insert("colour".to_owned(), json!({ "type": "string" }));
    }
    if let Some(Value::Array(all)) = schema.pointer_mut("/properties/client/items/properties/grant_types/items/enum") {
        all.push("urn:ietf:params:oauth:grant-type:device_code".into());
    }
    if let Some(top) = schema.as_object_mut() {
        top.insert("title".to_owned(), "guichet.toml".into());
    }
    schema
}

/// They have the keys of a route. A route needs no `allow` of its own if they have one.
fn add_route_defaults(schema: &mut Value) {
    let Some(Value::Object(route)) = schema.pointer_mut("/properties/route/items") else { return };
    route.insert("required".to_owned(), json!(["from"]));
    let mut defaults = route.clone();
    defaults.remove("required");
    defaults.insert("description".to_owned(), comments().remove(&("", "route_defaults")).into());
    if let Some(Value::Object(keys)) = defaults.get_mut("properties") {
        keys.retain(|key, _| key != "from" && key != "to");
    }
    if let Some(Value::Object(top)) = schema.get_mut("properties") {
        top.insert("route_defaults".to_owned(), defaults.into());
    }
    if let Some(top) = schema.as_object_mut() {
        let has_default = json!({ "route_defaults": { "required": ["allow"] } });
        top.insert("if".to_owned(), json!({ "required": ["route_defaults"], "properties": has_default }));
        top.insert("else".to_owned(), json!({ "properties": { "route": { "items": { "required": ["allow"] } } } }));
    }
}

/// By table and key, the comment that stands right above it in the reference. A table is a key of the top, "".
fn comments() -> HashMap<(&'static str, &'static str), String> {
    let mut found = HashMap::new();
    let mut table = "";
    let mut above = Vec::new();
    for line in REFERENCE.lines().map(|line| line.strip_prefix("#= ").unwrap_or(line)) {
        if let Some(text) = line.strip_prefix("# ") {
            above.push(text);
            continue;
        }
        let place = match line.split_once(" = ") {
            Some((key, _)) => (table, key),
            None if line.starts_with('[') => {
                table = line.trim_matches(['[', ']']);
                ("", table)
            }
            None => ("", ""),
        };
        if !above.is_empty() {
            found.entry(place).or_insert(std::mem::take(&mut above).join(" "));
        }
    }
    found
}

fn describe(schema: &mut Value, table: &str, comments: &HashMap<(&str, &str), String>) {
    let Some(schema) = schema.as_object_mut() else { return };
    // TOML has no null: a key that may be left out is only not required.
    if let Some(Value::Array(kinds)) = schema.get("type")
        && let [kind, null] = kinds.as_slice()
        && null == "null"
    {
        schema.insert("type".to_owned(), kind.clone());
    }
    if let Some(Value::Array(values)) = schema.get_mut("enum") {
        values.retain(|value| !value.is_null());
    }
    // The doc comments of tables and enums are for programmers. Operators get the words of the reference.
    if schema.contains_key("properties") || schema.contains_key("enum") {
        schema.retain(|keyword, _| keyword != "description");
    }
    if let Some(items) = schema.get_mut("items") {
        describe(items, table, comments);
    }
    for (key, inner) in schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten() {
        describe(inner, key, comments);
        if let Some((inner, comment)) = inner.as_object_mut().zip(comments.get(&(table, key.as_str()))) {
            inner.insert("description".to_owned(), comment.as_str().into());
        }
    }
}

impl<T: JsonSchema> JsonSchema for Spanned<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

impl<T: FromText> JsonSchema for Text<T> {
    fn schema_name() -> Cow<'static, str> {
        T::EXPECTED.into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "description": T::EXPECTED })
    }
}

impl<T: FromText> JsonSchema for OneOrMore<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("{}, or a list of them", T::EXPECTED).into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["string", "array"], "items": { "type": "string" }, "description": Self::schema_name() })
    }
}
