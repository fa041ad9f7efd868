//! What each control of a form would send if the user touched nothing (HTML §4.10.22.4).

use std::collections::HashSet;

use super::tree::{Element, TreeNode, text_in};

/// Of an option, no more nodes are read for its text.
const MAX_OPTION_NODES: usize = 64;
/// Each choice of a list gets a copy of its name and hints.
const MAX_CHOICES: usize = 32;

/// A control that is not disabled. One with no name sends nothing.
#[derive(Clone)]
pub struct Control {
    pub kind: ControlKind,
    pub name: String,
    /// `None` for a box that is not ticked. A list with several choices is a control for each.
    pub value: Option<String>,
    /// Its type, id, placeholder and `autocomplete`, in lower case.
    pub hints: String,
    /// How many elements hide it, itself included.
    pub hiddenness: usize,
    /// What a button says in the place of its form's attributes.
    pub destination: Destination,
}

/// The kinds of control that signing in tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ControlKind {
    Hidden,
    Text,
    Password,
    Submit,
    /// A button that sends where it was clicked.
    Image,
    Radio,
    File,
    Other,
}

/// Where a form is sent and how, as it is written.
#[derive(Clone, Default)]
pub struct Destination {
    pub action: Option<String>,
    pub method: Option<String>,
    pub enctype: Option<String>,
}

impl ControlKind {
    pub fn is_button(self) -> bool {
        matches!(self, Self::Submit | Self::Image)
    }
}

impl Destination {
    /// `prefix` is `form` for a button.
    pub(super) fn of(element: &Element, prefix: &str) -> Self {
        let get = |name: &str| element.get(&format!("{prefix}{name}")).map(str::to_owned);
        Self { action: get("action"), method: get("method"), enctype: get("enctype") }
    }

    /// This button's, in `form`.
    pub fn or(&self, form: &Self) -> Self {
        Self {
            action: self.action.clone().or_else(|| form.action.clone()),
            method: self.method.clone().or_else(|| form.method.clone()),
            enctype: self.enctype.clone().or_else(|| form.enctype.clone()),
        }
    }
}

/// For an `<input>`, a `<button>`, a `<select>` or a `<textarea>`.
pub(super) fn controls_of(node: TreeNode, element: &Element, hiddenness: usize) -> Vec<Control> {
    let kind = element.text("type").to_ascii_lowercase();
    let control = |kind: ControlKind, value: Option<String>| Control {
        kind,
        name: element.text("name").to_owned(),
        value,
        hints: ["type", "id", "placeholder", "autocomplete"].map(|name| element.text(name)).join(" ").to_lowercase(),
        hiddenness,
        destination: if kind.is_button() { Destination::of(element, "form") } else { Destination::default() },
    };
    let value = element.text("value");
    let ticked = || element.has("checked").then(|| element.get("value").unwrap_or("on").to_owned());
    let main = match (element.tag(), kind.as_str()) {
        ("select", _) => {
            return Vec::from_iter(chosen(node, element).into_iter().map(|it| control(ControlKind::Other, Some(it))));
        }
        ("textarea", _) => control(ControlKind::Other, Some(text_in(node, usize::MAX))),
        (_, "button" | "reset") => return Vec::new(),
        ("button", _) => control(ControlKind::Submit, Some(value.to_owned())),
        (_, "submit") => control(ControlKind::Submit, Some(element.get("value").unwrap_or("Submit").to_owned())),
        (_, "image") => control(ControlKind::Image, None),
        (_, "file") => control(ControlKind::File, Some(String::new())),
        (_, "checkbox") => control(ControlKind::Other, ticked()),
        (_, "radio") => control(ControlKind::Radio, ticked()),
        (_, "hidden") => control(ControlKind::Hidden, Some(value.to_owned())),
        (_, "password") => control(ControlKind::Password, Some(sanitized(&kind, value))),
        _ => control(ControlKind::Text, Some(sanitized(&kind, value))),
    };
    let is_typed = matches!(main.kind, ControlKind::Text | ControlKind::Password) || element.tag() == "textarea";
    let direction = element.get("dirname").filter(|_| is_typed && !main.name.is_empty());
    let direction =
        direction.map(|name| Control { name: name.to_owned(), ..control(ControlKind::Other, Some("ltr".to_owned())) });
    [main].into_iter().chain(direction).collect()
}

/// Of the ticked radio buttons that have one name, only the last stays ticked.
pub(super) fn settle_radio_groups(controls: &mut [Control]) {
    let mut ticked = HashSet::new();
    for control in controls.iter_mut().rev().filter(|control| control.kind == ControlKind::Radio) {
        if control.value.is_some() && !ticked.insert(control.name.clone()) {
            control.value = None;
        }
    }
}

fn sanitized(kind: &str, value: &str) -> String {
    let is_number = value.parse::<f64>().is_ok_and(f64::is_finite);
    match kind {
        "number" if !is_number => String::new(),
        "range" if !is_number => "50".to_owned(),
        "color" if value.is_empty() => "#000000".to_owned(),
        "email" | "url" => value.replace(['\r', '\n'], "").trim_ascii().to_owned(),
        _ => value.replace(['\r', '\n'], ""),
    }
}

/// The values that a `<select>` sends.
fn chosen(node: TreeNode, select: &Element) -> Vec<String> {
    // Each option, and whether it is enabled.
    let mut options: Vec<(TreeNode, &Element, bool)> = Vec::new();
    for child in node.children() {
        let is_disabled = child.value().element().is_some_and(|element| element.has("disabled"));
        for node in [child].into_iter().chain(child.children()) {
            let option = node.value().element().filter(|element| element.tag() == "option");
            options.extend(option.map(|option| (node, option, !is_disabled && !option.has("disabled"))));
        }
    }
    let is_enabled = |(.., is_enabled): &&(TreeNode, &Element, bool)| *is_enabled;

    let mut selected = Vec::from_iter(options.iter().filter(|(_, option, _)| option.has("selected")));
    if !select.has("multiple") {
        let is_drop_down = select.text("size").trim().parse::<u32>().unwrap_or(1) <= 1;
        let first = || options.iter().find(is_enabled).filter(|_| is_drop_down);
        selected = Vec::from_iter(selected.pop().or_else(first));
    }
    let value = |(node, option, _): &(TreeNode, &Element, bool)| match option.get("value") {
        Some(value) => value.to_owned(),
        None => Vec::from_iter(text_in(*node, MAX_OPTION_NODES).split_ascii_whitespace()).join(" "),
    };
    selected.into_iter().filter(is_enabled).take(MAX_CHOICES).map(value).collect()
}
