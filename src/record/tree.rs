//! A minimal DOM. Its elements are stored in a few flat buffers, which are reused from record to record.

use super::namespaces::{Namespace, NamespaceFamily};

/// The index of a namespace in one [`Tree`].
#[derive(Clone, Copy)]
pub(crate) struct NamespaceHandle(usize);

/// A range in one of the tree's buffers.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    end: u32,
}

impl Span {
    fn append(buffer: &mut String, text: &str) -> Self {
        let start = buffer.len() as u32;
        buffer.push_str(text);
        Self { start, end: buffer.len() as u32 }
    }

    #[inline]
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The stored form of an element.
struct TreeNode {
    namespace: NamespaceHandle,
    local: Span,
    /// The text of the element and all its descendants.
    text: Span,
    attributes: Span,
    /// The index of the first node after its descendants.
    end: u32,
    offset: u32,
    /// It directly contains text other than white space.
    has_own_text: bool,
    /// It or one of its descendants has text or a link.
    has_content: bool,
}

/// The stored form of an attribute.
struct StoredAttribute {
    namespace: NamespaceHandle,
    local: Span,
    value: Span,
}

/// The elements of a raw record, in document order. A parser builds it with `open`, `attribute`, `text` and `close`.
#[derive(Default)]
pub(crate) struct Tree {
    /// The text of all elements in document order, so that each element's text is a contiguous range.
    text: String,
    /// Names, and the values of attributes.
    strings: String,
    nodes: Vec<TreeNode>,
    attributes: Vec<StoredAttribute>,
    namespaces: Vec<(Span, Namespace)>,
    /// The elements that are not closed yet, outermost first.
    open: Vec<usize>,
    is_from_json: bool,
}

impl Tree {
    pub fn clear(&mut self) {
        self.text.clear();
        self.strings.clear();
        self.nodes.clear();
        self.attributes.clear();
        self.namespaces.clear();
        self.open.clear();
        self.is_from_json = false;
    }

    /// Records that the elements represent JSON keys, so that they are never mistaken for inline markup in a text.
    pub fn mark_as_json(&mut self) {
        self.is_from_json = true;
    }

    /// Adds `by` to all source offsets. This keeps offsets unique in a record that is joined from several raw
    /// records.
    pub fn shift_offsets(&mut self, by: u32) {
        for node in &mut self.nodes {
            node.offset += by;
        }
    }

    /// Registers a namespace, and returns the handle to pass to `open` and `attribute`.
    pub fn namespace(&mut self, uri: &str, namespace: Namespace) -> NamespaceHandle {
        self.namespaces.push((Span::append(&mut self.strings, uri), namespace));
        NamespaceHandle(self.namespaces.len() - 1)
    }

    /// Starts an element. `offset` is its byte offset in the record's text.
    #[inline]
    pub fn open(&mut self, namespace: NamespaceHandle, local: &str, offset: usize) {
        let text = self.text.len() as u32;
        let attributes = self.attributes.len() as u32;
        self.open.push(self.nodes.len());
        self.nodes.push(TreeNode {
            namespace,
            local: Span::append(&mut self.strings, local),
            text: Span { start: text, end: text },
            attributes: Span { start: attributes, end: attributes },
            end: 0,
            offset: offset as u32,
            has_own_text: false,
            has_content: false,
        });
    }

    /// Adds an attribute to the element that was opened last, which must not have a child yet.
    pub fn attribute(&mut self, namespace: NamespaceHandle, local: &str, value: &str) {
        let Some(node) = self.nodes.last_mut() else { return };
        let family = self.namespaces[namespace.0].1.family;
        node.has_content |= is_link(family, local) && !value.trim().is_empty();
        node.attributes.end += 1;
        let local = Span::append(&mut self.strings, local);
        let value = Span::append(&mut self.strings, value);
        self.attributes.push(StoredAttribute { namespace, local, value });
    }

    pub fn text(&mut self, text: &str) {
        let Some(&index) = self.open.last() else { return };
        self.text.push_str(text);
        let node = &mut self.nodes[index];
        if !node.has_own_text && !text.trim_ascii_start().is_empty() {
            node.has_own_text = true;
            node.has_content = true;
        }
    }

    /// Adds white space. It does not count as content, and matters only between the parts of a text.
    #[inline]
    pub fn whitespace(&mut self, whitespace: &str) {
        if !whitespace.is_empty() {
            self.text.push_str(whitespace);
        }
    }

    pub fn close(&mut self) {
        let Some(index) = self.open.pop() else { return };
        self.nodes[index].end = self.nodes.len() as u32;
        self.nodes[index].text.end = self.text.len() as u32;
        if let Some(&parent) = self.open.last() {
            self.nodes[parent].has_content |= self.nodes[index].has_content;
        }
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn element_count(&self) -> usize {
        self.nodes.len()
    }

    /// The name of the innermost element that is not closed.
    pub fn innermost(&self) -> Option<&str> {
        self.open.last().map(|&index| &self.strings[self.nodes[index].local.range()])
    }

    pub fn root(&self) -> Option<Element<'_>> {
        (!self.nodes.is_empty() && self.open.is_empty()).then_some(Element { tree: self, index: 0 })
    }
}

fn is_link(family: NamespaceFamily, local: &str) -> bool {
    matches!((family, local), (NamespaceFamily::Xlink, "href") | (NamespaceFamily::Rdf, "resource"))
}

/// A reference to an element in a [`Tree`].
#[derive(Clone, Copy)]
pub(crate) struct Element<'t> {
    tree: &'t Tree,
    index: u32,
}

/// An attribute of an [`Element`].
pub(crate) struct Attribute<'t> {
    pub family: NamespaceFamily,
    pub namespace: &'t str,
    pub local: &'t str,
    pub value: &'t str,
}

impl Attribute<'_> {
    pub fn is_link(&self) -> bool {
        is_link(self.family, self.local)
    }
}

/// A text node or a child element in mixed content.
pub(crate) enum ContentPart<'t> {
    Text(&'t str),
    Child(Element<'t>),
}

impl<'t> Element<'t> {
    #[inline]
    fn node(self) -> &'t TreeNode {
        &self.tree.nodes[self.index as usize]
    }

    #[inline]
    pub fn local(self) -> &'t str {
        &self.tree.strings[self.node().local.range()]
    }

    #[inline]
    pub fn namespace(self) -> Namespace {
        self.tree.namespaces[self.node().namespace.0].1
    }

    pub fn namespace_uri(self) -> &'t str {
        &self.tree.strings[self.tree.namespaces[self.node().namespace.0].0.range()]
    }

    pub fn offset(self) -> u32 {
        self.node().offset
    }

    /// The text of the element and all its descendants, without any normalisation.
    pub fn text(self) -> &'t str {
        &self.tree.text[self.node().text.range()]
    }

    /// Whether the element or one of its descendants has text or a link.
    pub fn has_content(self) -> bool {
        self.node().has_content
    }

    pub fn has_own_text(self) -> bool {
        self.node().has_own_text
    }

    pub fn is_from_json(self) -> bool {
        self.tree.is_from_json
    }

    pub fn has_children(self) -> bool {
        self.node().end > self.index + 1
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let end = self.node().end;
        let mut next = self.index + 1;
        std::iter::from_fn(move || {
            let child = (next < end).then_some(Self { tree: self.tree, index: next })?;
            next = child.node().end;
            Some(child)
        })
    }

    pub fn children_named(self, local: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.local() == local)
    }

    pub fn child(self, local: &'static str) -> Option<Self> {
        self.children_named(local).next()
    }

    /// Its own text and its children, in order.
    pub fn parts(self) -> Vec<ContentPart<'t>> {
        let mut parts = Vec::new();
        let Span { mut start, end } = self.node().text;
        for child in self.children() {
            let before = Span { start, end: child.node().text.start };
            parts.extend([ContentPart::Text(&self.tree.text[before.range()]), ContentPart::Child(child)]);
            start = child.node().text.end;
        }
        parts.push(ContentPart::Text(&self.tree.text[Span { start, end }.range()]));
        parts
    }

    /// The text nodes that are direct children of the element.
    pub fn own_texts(self) -> Vec<&'t str> {
        let text = |part| match part {
            ContentPart::Text(text) => Some(text),
            ContentPart::Child(_) => None,
        };
        self.parts().into_iter().filter_map(text).collect()
    }

    /// The element's own `xml:lang`. An empty value is returned too, because it cancels the inherited language.
    pub fn language(self) -> Option<&'t str> {
        let found = self.attributes().find(|a| a.family == NamespaceFamily::Xml && a.local == "lang")?;
        Some(found.value.trim())
    }

    pub fn attributes(self) -> impl Iterator<Item = Attribute<'t>> {
        let tree = self.tree;
        tree.attributes[self.node().attributes.range()].iter().map(move |stored| {
            let (uri, namespace) = tree.namespaces[stored.namespace.0];
            Attribute {
                family: namespace.family,
                namespace: &tree.strings[uri.range()],
                local: &tree.strings[stored.local.range()],
                value: &tree.strings[stored.value.range()],
            }
        })
    }

    /// The trimmed value of an attribute, unless it is empty.
    pub fn attribute(self, family: NamespaceFamily, local: &str) -> Option<&'t str> {
        let found = self.attributes().find(|a| a.family == family && a.local == local)?;
        Some(found.value.trim()).filter(|value| !value.is_empty())
    }

    /// Its `xlink:href` or `rdf:resource`.
    pub fn link(self) -> Option<&'t str> {
        self.attributes().filter(Attribute::is_link).map(|a| a.value.trim()).find(|value| !value.is_empty())
    }

    /// The id of the object that the element represents or refers to, from `objid` or else from its link.
    pub fn object_id(self) -> Option<&'t str> {
        let from_link = || self.link()?.trim_end_matches('/').rsplit('/').next().filter(|id| !id.is_empty());
        self.attribute(NamespaceFamily::None, "objid").or_else(from_link)
    }

    /// Like [`Element::object_id`], but falls back to the element's text.
    pub fn referenced_id(self) -> Option<&'t str> {
        self.object_id().or(Some(self.text().trim()).filter(|id| !id.is_empty()))
    }
}
