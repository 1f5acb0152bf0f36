//! A record, taken apart into what the later stages ask about.

use super::namespaces::Family;
use super::tree::Element;

/// What a record's envelope says that it holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Envelope {
    Item,
    Unit,
    /// A file that stands apart from its item. It is the one entry of [`Record::components`].
    Component {
        /// Fedora keeps each file so, and the item names it. Any other such file has lost its item.
        in_fedora: bool,
    },
    /// There is none, or it does not say.
    Unknown,
}

/// One item, unit or bare profile element.
pub(crate) struct Record<'t> {
    pub envelope: Envelope,
    pub root: Element<'t>,
    pub id: Option<&'t str>,
    /// The profile's element.
    pub metadata: Option<Element<'t>>,
    pub status: Option<Element<'t>>,
    pub pid: Option<Element<'t>>,
    pub context: Option<Element<'t>>,
    pub version: Version<'t>,
    pub modified: Option<&'t str>,
    pub parents: Vec<Element<'t>>,
    pub predecessors: Vec<Element<'t>>,
    pub components: Vec<Component<'t>>,
    /// Links to the files that are Fedora objects of their own.
    pub component_links: Vec<Element<'t>>,
    /// Each `xml:base` around the envelope's children, outermost first.
    pub bases: Vec<&'t str>,
    /// The `md-record`s that are not the record.
    pub passed_over: u64,
    /// The server says that it is gone.
    pub deleted: bool,
    pub oai_identifier: Option<&'t str>,
}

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
    /// Where Fedora says that the bytes are. It never goes out, but may stand in the file's other values too.
    pub storage_address: Option<&'t str>,
}

/// Where a file's bytes are.
pub(crate) struct ContentLink<'t> {
    pub text: &'t str,
    pub offset: u32,
    /// It is an address elsewhere that someone typed in, and not a link to the repository.
    pub is_external: bool,
    /// Each `xml:base` between the envelope and the link, outermost first.
    pub bases: Vec<&'t str>,
}

impl<'t> Component<'t> {
    /// The property with this name, unless it is empty.
    pub fn property(&self, name: &'static str) -> Option<Element<'t>> {
        self.properties?.child(name).filter(|element| element.is_filled())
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
            version: Version::default(),
            modified: root.attribute(Family::None, "last-modification-date"),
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

    /// A profile's element without any envelope.
    pub fn of_metadata(metadata: Element<'t>) -> Self {
        Self { metadata: Some(metadata), ..Self::new(metadata) }
    }

    /// The local name decides, because each of the envelope's dozen versions has namespaces of its own.
    pub(super) fn set_property(&mut self, property: Element<'t>) {
        match property.local() {
            "public-status" if property.is_filled() => self.status = Some(property),
            // The earliest envelopes have one status, for the item and its version.
            "status" if property.is_filled() => self.status = self.status.or(Some(property)),
            "pid" => self.pid = Some(property),
            "context" => self.context = Some(property),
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

    pub(super) fn set_version_property(&mut self, property: Element<'t>) {
        let field = match property.local() {
            "number" => &mut self.version.number,
            "date" => &mut self.version.date,
            "status" | "version-status" => &mut self.version.status,
            "pid" => &mut self.version.pid,
            _ => return,
        };
        *field = property.is_filled().then_some(property);
    }
}
