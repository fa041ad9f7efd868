//! Tells which elements a user does not see, as far as the page alone says so. Decoy fields and closed dialogs are hidden.

use std::collections::HashSet;

use super::tree::Element;

/// What the usual stylesheets call it. A page's own stylesheets are not fetched.
const HIDING_CLASSES: [&str; 10] = [
    "hidden",
    "hide",
    "d-none",
    "is-hidden",
    "invisible",
    "sr-only",
    "visually-hidden",
    "honeypot",
    "modal",
    "ng-hide",
];
/// Without spaces.
const HIDING_DECLARATIONS: [&str; 8] =
    ["display:none", "visibility:hidden", "opacity:0", "opacity:0.0", "height:0", "height:0px", "width:0", "width:0px"];

/// The selectors of one class or one id that the page's `<style>` elements hide.
#[derive(Default)]
pub struct HidingRules(HashSet<String>);

impl HidingRules {
    pub fn add(&mut self, stylesheet: &str) {
        for rule in stylesheet.split('}') {
            let mut parts = rule.rsplit('{');
            if parts.next().is_some_and(is_hiding) {
                let selectors = parts.next().unwrap_or_default().split(',');
                self.0.extend(selectors.map(|selector| selector.trim().trim_start_matches("input").to_owned()));
            }
        }
    }

    pub fn hides(&self, element: &Element) -> bool {
        let has_rule = |mark: char, name: &str| !self.0.is_empty() && self.0.contains(&format!("{mark}{name}"));
        let mut classes = element.text("class").split_ascii_whitespace();
        element.has("hidden")
            || element.text("aria-hidden") == "true"
            || (element.tag() == "dialog" && !element.has("open"))
            || (element.tag() == "input" && element.text("tabindex") == "-1")
            || is_hiding(element.text("style"))
            || has_rule('#', element.text("id"))
            || classes.any(|class| HIDING_CLASSES.contains(&class) || has_rule('.', class))
    }
}

fn is_hiding(declarations: &str) -> bool {
    declarations.split(';').any(|declaration| {
        let declaration = declaration.split('!').next().unwrap_or_default();
        let compact = String::from_iter(declaration.split_ascii_whitespace()).to_ascii_lowercase();
        let offset = compact.strip_prefix("left:-").or(compact.strip_prefix("top:-")).unwrap_or_default();
        let is_off_screen = offset.bytes().take_while(u8::is_ascii_digit).count() >= 3;
        is_off_screen || HIDING_DECLARATIONS.contains(&compact.as_str())
    })
}
