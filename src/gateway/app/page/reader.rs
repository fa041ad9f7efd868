//! Walks a page's tree, and collects its forms, its links, its scripts and its text.

use std::collections::HashMap;

use ego_tree::iter::Edge;
use ego_tree::{NodeId, Tree};
use encoding_rs::Encoding;

use super::controls::{Destination, controls_of, settle_radio_groups};
use super::hiding::HidingRules;
use super::tree::{Content, Element, TreeNode, text_in};
use super::{HtmlForm, HtmlPage, Link};

/// Of a link or a button, no more nodes are read for its text.
const MAX_LABEL_NODES: usize = 16;
const MAX_LABEL_BYTES: usize = 256;
const UNSHOWN_ELEMENTS: [&str; 7] = ["script", "style", "title", "noscript", "textarea", "iframe", "noframes"];
/// Every other element starts a line of the text.
const INLINE_ELEMENTS: [&str; 12] = ["a", "b", "code", "em", "font", "i", "kbd", "small", "span", "strong", "tt", "u"];

struct Reader<'t> {
    page: HtmlPage,
    rules: HidingRules,
    /// The first element of each id.
    ids: HashMap<&'t str, NodeId>,
    /// The position of each form among the page's.
    forms: HashMap<NodeId, usize>,
}

/// What an element's ancestors say of it.
#[derive(Clone, Copy, Default)]
struct Surroundings {
    form: Option<NodeId>,
    hiddenness: usize,
    /// The disabled `<fieldset>` elements around it.
    disabling: usize,
    /// The first `<legend>` of the parent, which that does not disable.
    spared_legend: Option<NodeId>,
    is_unshown: bool,
}

pub fn read(tree: &Tree<Content>, encoding: &'static Encoding) -> HtmlPage {
    let page = HtmlPage::empty(encoding);
    let mut reader = Reader { page, rules: HidingRules::default(), ids: HashMap::new(), forms: HashMap::new() };
    // A control can name a form, and a rule can hide an element, that comes before or after it.
    for (node, element) in elements(tree) {
        reader.index(node, element);
    }
    let mut open: Vec<Surroundings> = Vec::new();
    for edge in tree.root().traverse() {
        let around = open.last().copied().unwrap_or_default();
        match edge {
            Edge::Open(node) => open.push(reader.enter(node, around)),
            Edge::Close(node) => {
                reader.break_line(node);
                open.pop();
            }
        }
    }
    let mut page = reader.page;
    page.forms.iter_mut().for_each(|form| settle_radio_groups(&mut form.controls));
    page
}

pub fn elements(tree: &Tree<Content>) -> impl Iterator<Item = (TreeNode<'_>, &Element)> {
    tree.root().descendants().filter_map(|node| Some((node, node.value().element()?)))
}

impl<'t> Reader<'t> {
    fn index(&mut self, node: TreeNode<'t>, element: &'t Element) {
        if let Some(id) = element.get("id").filter(|id| !id.is_empty()) {
            self.ids.entry(id).or_insert(node.id());
        }
        match element.tag() {
            "style" => self.rules.add(&text_in(node, usize::MAX)),
            "form" => {
                self.forms.insert(node.id(), self.page.forms.len());
                self.page.forms.push(HtmlForm {
                    destination: Destination::of(element, ""),
                    accept_charset: element.text("accept-charset").to_owned(),
                    has_script: element.has("onsubmit"),
                    controls: Vec::new(),
                    labels: ["id", "name", "class"].map(|name| element.text(name)).join(" "),
                });
            }
            _ => {}
        }
    }

    /// Returns the surroundings of the node's children.
    fn enter(&mut self, node: TreeNode, mut around: Surroundings) -> Surroundings {
        self.break_line(node);
        let element = match node.value() {
            Content::Element(element) => element,
            Content::Text(text) if around.hiddenness == 0 && !around.is_unshown => {
                self.add_text(text);
                return around;
            }
            _ => return around,
        };
        around.hiddenness += usize::from(self.rules.hides(element));
        around.is_unshown |= UNSHOWN_ELEMENTS.contains(&element.tag());
        if around.spared_legend.take() == Some(node.id()) {
            around.disabling -= 1;
        }
        let page = &mut self.page;
        match element.tag() {
            "form" => around.form = Some(node.id()),
            "fieldset" if element.has("disabled") => {
                let is_legend = |child: &TreeNode| child.value().element().is_some_and(|it| it.tag() == "legend");
                around.spared_legend = node.children().find(is_legend).map(|legend| legend.id());
                around.disabling += 1;
            }
            "input" | "button" | "select" | "textarea" => self.add_control(node, element, around),
            "a" => page.links.extend(element.get("href").map(|url| Link { url: url.to_owned(), label: label(node) })),
            "base" if page.base.is_none() => page.base = element.get("href").map(str::to_owned),
            "meta" if element.text("http-equiv").eq_ignore_ascii_case("refresh") => {
                page.refresh = element.get("content").map(str::to_owned);
            }
            "script" => match element.get("src") {
                Some(url) => page.script_urls.push(url.to_owned()),
                None => page.scripts.push(text_in(node, usize::MAX)),
            },
            "link" if element.text("rel").eq_ignore_ascii_case("stylesheet") => {
                page.style_urls.extend(element.get("href").map(str::to_owned));
            }
            _ => {}
        }
        around
    }

    fn add_control(&mut self, node: TreeNode, element: &Element, around: Surroundings) {
        let owner = match element.get("form") {
            Some(id) => self.ids.get(id).copied(),
            None => element.open_form.or(around.form),
        };
        let position = owner.and_then(|owner| self.forms.get(&owner));
        let form = position.and_then(|at| self.page.forms.get_mut(*at)).unwrap_or(&mut self.page.formless);
        let is_button = element.tag() == "button" || element.text("type").eq_ignore_ascii_case("submit");
        let label = if is_button { label(node) } else { element.text("autocomplete").to_owned() };
        form.labels.extend([" ", &label]);
        if around.disabling == 0 && !element.has("disabled") {
            form.controls.extend(controls_of(node, element, around.hiddenness));
        }
    }

    fn add_text(&mut self, text: &str) {
        let shown = &mut self.page.text;
        for letter in text.chars() {
            if !letter.is_whitespace() {
                shown.push(letter);
            } else if !shown.is_empty() && !shown.ends_with([' ', '\n']) {
                shown.push(' ');
            }
        }
    }

    fn break_line(&mut self, node: TreeNode) {
        let shown = &mut self.page.text;
        if node.value().element().is_some_and(|element| !INLINE_ELEMENTS.contains(&element.tag())) && !shown.is_empty()
        {
            shown.truncate(shown.trim_end().len());
            shown.push('\n');
        }
    }
}

/// What a link or a button says, in words or in the attributes of its icon.
fn label(node: TreeNode) -> String {
    let mut label = String::new();
    for node in node.descendants().take(MAX_LABEL_NODES) {
        let texts = match node.value() {
            Content::Text(text) => vec![&**text],
            Content::Element(element) => ["value", "title", "alt", "aria-label"].map(|name| element.text(name)).into(),
            Content::Other => Vec::new(),
        };
        for text in texts {
            label.push_str(text.get(..text.floor_char_boundary(MAX_LABEL_BYTES)).unwrap_or_default());
        }
    }
    label
}
