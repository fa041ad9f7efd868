//! The tree of a page, as html5ever builds it. It also keeps the form that the parser has tied each control to.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

use ego_tree::{NodeId, NodeRef, Tree};
use html5ever::interface::{ElementFlags, NodeOrText, QuirksMode, TreeSink};
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::{Attribute, ExpandedName, ParseOpts, QualName, local_name, ns, parse_document};

const PIECE_BYTES: usize = 256;
/// For some tags the parser looks at every open element, so deep nesting costs its square. A usual page takes 2 steps a byte.
const MAX_STEPS_PER_BYTE: usize = 64;
const SPARE_STEPS: usize = 4096;
/// An element can be made anew, with its attributes, for each run of text.
const STEPS_PER_NODE: usize = 64;
/// The parser compares each attribute with those before it. This bounds the spaces, quotes and slashes between them.
const MAX_SEPARATORS_IN_TAG: usize = 32 * 1024;

pub type TreeNode<'a> = NodeRef<'a, Content>;

/// What a node is.
pub enum Content {
    Element(Element),
    Text(StrTendril),
    /// The document, a comment, or what a template holds.
    Other,
}

/// One element of a page.
pub struct Element {
    name: QualName,
    attributes: Vec<Attribute>,
    /// The form that was open when it was read. In a table, that need not be an ancestor.
    pub open_form: Option<NodeId>,
}

struct Sink {
    tree: RefCell<Tree<Content>>,
    steps: Cell<usize>,
}

#[derive(Clone)]
struct Handle {
    id: NodeId,
    name: Rc<QualName>,
}

/// A page that passes one of the limits above is read up to there.
pub fn parse(text: &str) -> Tree<Content> {
    let sink = Sink { tree: RefCell::new(Tree::new(Content::Other)), steps: Cell::new(0) };
    let mut parser = parse_document(sink, ParseOpts::default());
    let (mut rest, mut separators) = (text, 0);
    while let Some((piece, after)) = rest.split_at_checked(rest.ceil_char_boundary(PIECE_BYTES))
        && !piece.is_empty()
    {
        let steps_before = parser.tokenizer.sink.sink.steps.get();
        parser.process(piece.into());
        rest = after;

        let steps = parser.tokenizer.sink.sink.steps.get();
        let is_separator = |byte: &u8| byte.is_ascii_whitespace() || b"/\"'".contains(byte);
        separators = if steps == steps_before { separators + piece.bytes().filter(is_separator).count() } else { 0 };
        if steps > SPARE_STEPS + MAX_STEPS_PER_BYTE * (text.len() - rest.len()) || separators > MAX_SEPARATORS_IN_TAG {
            break;
        }
    }
    parser.finish()
}

impl Content {
    pub fn element(&self) -> Option<&Element> {
        if let Self::Element(element) = self { Some(element) } else { None }
    }
}

impl Element {
    /// It is empty for an element of SVG or MathML.
    pub fn tag(&self) -> &str {
        if self.name.ns == ns!(html) { &self.name.local } else { "" }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| &*attribute.name.local == name).map(|attribute| &*attribute.value)
    }

    /// It is empty if the attribute is absent.
    pub fn text(&self, name: &str) -> &str {
        self.get(name).unwrap_or_default()
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }
}

/// The text in the first `max_nodes` of `node`'s.
pub fn text_in(node: TreeNode, max_nodes: usize) -> String {
    let texts = node.descendants().take(max_nodes).filter_map(|node| match node.value() {
        Content::Text(text) => Some(&**text),
        _ => None,
    });
    texts.collect()
}

impl Sink {
    fn count(&self, steps: usize) {
        self.steps.set(self.steps.get() + steps);
    }

    fn add(&self, content: Content) -> NodeId {
        self.count(STEPS_PER_NODE);
        self.tree.borrow_mut().orphan(content).id()
    }

    fn id_of(&self, child: NodeOrText<Handle>) -> NodeId {
        match child {
            NodeOrText::AppendNode(handle) => handle.id,
            NodeOrText::AppendText(text) => self.add(Content::Text(text)),
        }
    }

    fn has_parent(&self, handle: &Handle) -> bool {
        self.tree.borrow().get(handle.id).is_some_and(|node| node.parent().is_some())
    }
}

impl Handle {
    fn nameless(id: NodeId) -> Self {
        Self { id, name: Rc::new(QualName::new(None, ns!(), local_name!(""))) }
    }
}

impl TreeSink for Sink {
    type Handle = Handle;
    type Output = Tree<Content>;
    type ElemName<'a> = ExpandedName<'a>;

    fn finish(self) -> Self::Output {
        self.tree.into_inner()
    }

    fn get_document(&self) -> Handle {
        Handle::nameless(self.tree.borrow().root().id())
    }

    fn elem_name<'a>(&'a self, target: &'a Handle) -> ExpandedName<'a> {
        self.count(1);
        target.name.expanded()
    }

    fn same_node(&self, one: &Handle, other: &Handle) -> bool {
        self.count(1);
        one.id == other.id
    }

    fn create_element(&self, name: QualName, attributes: Vec<Attribute>, _: ElementFlags) -> Handle {
        self.count(attributes.iter().map(|attribute| STEPS_PER_NODE / 2 + attribute.value.len()).sum());
        let id = self.add(Content::Element(Element { name: name.clone(), attributes, open_form: None }));
        Handle { id, name: Rc::new(name) }
    }

    fn create_comment(&self, _: StrTendril) -> Handle {
        Handle::nameless(self.add(Content::Other))
    }

    fn create_pi(&self, _: StrTendril, _: StrTendril) -> Handle {
        Handle::nameless(self.add(Content::Other))
    }

    /// What a template holds is no part of the page, so it goes under a node that has no parent.
    fn get_template_contents(&self, _: &Handle) -> Handle {
        Handle::nameless(self.add(Content::Other))
    }

    fn append(&self, parent: &Handle, child: NodeOrText<Handle>) {
        if let NodeOrText::AppendText(text) = &child
            && let Some(mut parent) = self.tree.borrow_mut().get_mut(parent.id)
            && let Some(mut last) = parent.last_child()
            && let Content::Text(before) = last.value()
        {
            self.count(1);
            return before.push_tendril(text);
        }
        let child = self.id_of(child);
        if let Some(mut parent) = self.tree.borrow_mut().get_mut(parent.id) {
            parent.append_id(child);
        }
    }

    fn append_before_sibling(&self, sibling: &Handle, child: NodeOrText<Handle>) {
        let child = self.id_of(child);
        if self.has_parent(sibling)
            && let Some(mut sibling) = self.tree.borrow_mut().get_mut(sibling.id)
        {
            sibling.insert_id_before(child);
        }
    }

    fn append_based_on_parent_node(&self, element: &Handle, previous: &Handle, child: NodeOrText<Handle>) {
        if self.has_parent(element) { self.append_before_sibling(element, child) } else { self.append(previous, child) }
    }

    fn associate_with_form(&self, target: &Handle, form: &Handle, _: (&Handle, Option<&Handle>)) {
        if let Some(mut node) = self.tree.borrow_mut().get_mut(target.id)
            && let Content::Element(element) = node.value()
        {
            element.open_form = Some(form.id);
        }
    }

    fn remove_from_parent(&self, target: &Handle) {
        if let Some(mut node) = self.tree.borrow_mut().get_mut(target.id) {
            node.detach();
        }
    }

    fn reparent_children(&self, node: &Handle, new_parent: &Handle) {
        let mut tree = self.tree.borrow_mut();
        while let Some(child) = tree.get(node.id).and_then(|node| node.first_child()).map(|child| child.id())
            && let Some(mut new_parent) = tree.get_mut(new_parent.id)
        {
            self.count(1);
            new_parent.append_id(child);
        }
    }

    fn parse_error(&self, _: Cow<'static, str>) {}

    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}

    fn set_quirks_mode(&self, _: QuirksMode) {}

    fn add_attrs_if_missing(&self, _: &Handle, _: Vec<Attribute>) {}
}
