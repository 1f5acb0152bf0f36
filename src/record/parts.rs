//! A record, broken down into the parts that later stages need.

use super::namespaces::NamespaceFamily;
use super::tree::Element;

/// The kind of object that a record's envelope declares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Envelope {
    Item,
    Unit,
    /// A file that is not inside its item. It is the only entry of [`Record::components`].
    Component {
        /// The file is a Fedora object, which is always separate from its item. Any other such file has lost its
        /// item.
        in_fedora: bool,
    },
    /// There is no envelope, or it does not declare a kind.
    Unknown,
}

/// One item, unit or standalone profile element, as references into its tree.
pub(crate) struct Record<'t> {
    pub envelope: Envelope,
    pub root: Element<'t>,
    pub id: Option<&'t str>,
    /// The profile's element.
    pub metadata: Option<Element<'t>>,
    pub status: Option<Element<'t>>,
    pub pid: Option<Element<'t>>,
    pub context: Option<Element<'t>>,
    /// The labels with which an institute marks an item, such as the name of a group.
    pub local_tags: Vec<Element<'t>>,
    pub version: Version<'t>,
    pub modified: Option<&'t str>,
    pub parents: Vec<Element<'t>>,
    pub predecessors: Vec<Element<'t>>,
    pub components: Vec<Component<'t>>,
    /// References to files that are separate Fedora objects.
    pub component_links: Vec<Element<'t>>,
    /// The `xml:base` values that apply to the envelope's children, outermost first.
    pub bases: Vec<&'t str>,
    /// The number of other `md-record`s, which are ignored.
    pub passed_over: u64,
    /// The repository marks the record as deleted.
    pub deleted: bool,
    pub oai_identifier: Option<&'t str>,
}

/// The properties of the item version that a record represents.
#[derive(Default)]
pub(crate) struct Version<'t> {
    pub number: Option<Element<'t>>,
    pub date: Option<Element<'t>>,
    pub status: Option<Element<'t>>,
    pub pid: Option<Element<'t>>,
}

/// A file of an item.
pub(crate) struct Component<'t> {
    pub root: Element<'t>,
    pub id: Option<&'t str>,
    pub properties: Option<Element<'t>>,
    pub metadata: Option<Element<'t>>,
    pub content: Option<ContentLink<'t>>,
    /// Where Fedora stores the content. It is never published, and is kept because the file's other values may repeat
    /// it.
    pub storage_address: Option<&'t str>,
}

/// The link to a file's content.
pub(crate) struct ContentLink<'t> {
    pub text: &'t str,
    pub offset: u32,
    /// The link is an external address that a user entered, rather than a link into the repository.
    pub is_external: bool,
    /// How the content is stored, as the input says it: `internal-managed`, `EXTERNAL_URL` or the like.
    pub storage: Option<&'t str>,
    /// Each `xml:base` between the envelope and the link, outermost first.
    pub bases: Vec<&'t str>,
}

impl<'t> Component<'t> {
    /// The property with this name, unless it is empty.
    pub fn property(&self, name: &'static str) -> Option<Element<'t>> {
        self.properties?.child(name).filter(|element| element.has_content())
    }
}

impl<'t> Record<'t> {
    pub(super) fn new(root: Element<'t>) -> Self {
        Self {
            envelope: Envelope::Unknown,
            root,
            id: None,
            metadata: None,
            status: None,
            pid: None,
            context: None,
            local_tags: Vec::new(),
            version: Version::default(),
            modified: root.attribute(NamespaceFamily::None, "last-modification-date"),
            parents: Vec::new(),
            predecessors: Vec::new(),
            components: Vec::new(),
            component_links: Vec::new(),
            bases: Vec::new(),
            passed_over: 0,
            deleted: false,
            oai_identifier: None,
        }
    }

    /// Creates a record from a profile's root element that has no envelope.
    pub fn of_metadata(metadata: Element<'t>) -> Self {
        Self { metadata: Some(metadata), ..Self::new(metadata) }
    }

    /// Stores a property of the envelope. It is recognised by its local name only, because each of the envelope's
    /// dozen versions has its own namespaces.
    pub(super) fn set_property(&mut self, property: Element<'t>) {
        match property.local() {
            "public-status" if property.has_content() => self.status = Some(property),
            // The earliest envelopes have one status, for the item and its version.
            "status" if property.has_content() => self.status = self.status.or(Some(property)),
            "pid" => self.pid = Some(property),
            "context" => self.context = Some(property),
            "content-model-specific" => self.add_local_tags(property),
            "parent" => self.parents.push(property),
            "predecessor" => self.predecessors.push(property),
            "version" | "current-version" => {
                self.id = self.id.or_else(|| property.object_id());
                for child in property.children() {
                    self.set_version_property(child);
                }
            }
            _ => {}
        }
    }

    pub(super) fn add_local_tags(&mut self, content_model_specific: Element<'t>) {
        let lists = content_model_specific.children_named("local-tags");
        self.local_tags.extend(lists.flat_map(|list| list.children_named("local-tag")));
    }

    /// The name of the item's context, which is the title of the link to it.
    pub fn context_name(&self) -> Option<&'t str> {
        self.context?.attributes().find(|attribute| attribute.local == "title").map(|title| title.value)
    }

    pub(super) fn set_version_property(&mut self, property: Element<'t>) {
        let field = match property.local() {
            "number" => &mut self.version.number,
            "date" => &mut self.version.date,
            "status" | "version-status" => &mut self.version.status,
            "pid" => &mut self.version.pid,
            _ => return,
        };
        *field = property.has_content().then_some(property);
    }
}
