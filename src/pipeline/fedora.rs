//! Joins Fedora items with their components (files).
//!
//! Items and components are separate objects, which may come in any file and in any order. They are therefore
//! deferred until the input has ended. Their bytes are spilled to an anonymous temporary file, and only their ids and
//! positions stay in memory.

use crate::error::{AtPath, Result};
use crate::findings::{Code, Finding, UnlocatedFinding};
use crate::identity::Revision;
use crate::input::{RawRecord, XmlScope};
use crate::record::{Envelope, ObjectId, Record};
use foldhash::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

/// The maximum total size of an item's components, which are all in memory at the same time as the item.
pub(super) const MAX_JOINED_BYTES: usize = 512 << 20;

/// What a Fedora object needs before it can be converted. The ids have no prefix or version.
pub(super) enum Dependency {
    /// The object is an item, and needs the components with these ids.
    OnComponents(Vec<Box<str>>),
    /// The object is the component with this id, and needs an item that refers to it.
    OnItem { id: Box<str>, revision: Revision },
}

/// A Fedora object, identified by its index among the records of a raw record.
pub(super) struct FedoraObject {
    pub raw_record: RawRecord,
    pub index: usize,
}

/// The Fedora objects that are converted together as one record.
pub(super) enum JoinedObjects {
    Item {
        item: FedoraObject,
        /// The components that were found in the input. It is `None` if they exceed [`MAX_JOINED_BYTES`].
        components: Option<Vec<FedoraObject>>,
    },
    /// A component that no item refers to.
    Orphan(FedoraObject),
}

impl JoinedObjects {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Item { item, components } => {
                [item].into_iter().chain(components.iter().flatten()).map(|object| object.raw_record.bytes.len()).sum()
            }
            Self::Orphan(component) => component.raw_record.bytes.len(),
        }
    }
}

/// The position of an object in the spill file, which stores the name of its input file and then its bytes.
struct SpilledObject {
    start: u64,
    name_length: u32,
    length: u32,
    line: u64,
    scope: Option<Arc<XmlScope>>,
    index: u32,
}

/// A deferred component.
struct SpilledComponent {
    spilled: SpilledObject,
    revision: Revision,
    has_item: bool,
}

/// Holds the deferred objects on disk until they can be joined.
#[derive(Default)]
pub(super) struct SpillBuffer {
    /// Created on first use, because most input has no Fedora objects.
    spill_file: Option<BufWriter<File>>,
    spilled_bytes: u64,
    last_scope: Option<Arc<XmlScope>>,
    items: Vec<(SpilledObject, Vec<Box<str>>)>,
    components: HashMap<Box<str>, SpilledComponent>,
}

impl SpillBuffer {
    pub fn is_empty(&self) -> bool {
        self.spill_file.is_none()
    }

    pub fn add(&mut self, raw_record: &RawRecord, index: usize, dependency: Dependency) -> Result<()> {
        let spilled = self.spill(raw_record, index).at(&std::env::temp_dir())?;
        match dependency {
            Dependency::OnComponents(ids) => self.items.push((spilled, ids)),
            Dependency::OnItem { id, revision } => {
                // The newer revision of a file wins, because access to it may have been restricted since the older
                // one.
                let has_newer = self.components.get(&id).is_some_and(|known| revision.is_older_than(known.revision));
                if !has_newer {
                    self.components.insert(id, SpilledComponent { spilled, revision, has_item: false });
                }
            }
        }
        Ok(())
    }

    fn spill(&mut self, raw_record: &RawRecord, index: usize) -> io::Result<SpilledObject> {
        let spill_file = match &mut self.spill_file {
            Some(spill_file) => spill_file,
            None => self.spill_file.insert(BufWriter::new(tempfile::tempfile()?)),
        };
        spill_file.write_all(raw_record.file.as_bytes())?;
        spill_file.write_all(&raw_record.bytes)?;
        let start = self.spilled_bytes;
        self.spilled_bytes += (raw_record.file.len() + raw_record.bytes.len()) as u64;
        // Each input file has its own scope, but in a Fedora folder they are all equal. Sharing one saves memory.
        if self.last_scope != raw_record.scope {
            self.last_scope.clone_from(&raw_record.scope);
        }
        Ok(SpilledObject {
            start,
            name_length: raw_record.file.len() as u32,
            length: raw_record.bytes.len() as u32,
            line: raw_record.line,
            scope: self.last_scope.clone(),
            index: index as u32,
        })
    }

    /// Emits each item with its components, and then the orphans, both in input order. Stops if `emit` returns
    /// `false`.
    pub fn join(mut self, mut emit: impl FnMut(JoinedObjects) -> bool) -> io::Result<()> {
        let Some(spill_file) = self.spill_file.take() else { return Ok(()) };
        let mut spill_file = spill_file.into_inner()?;
        for (item, ids) in std::mem::take(&mut self.items) {
            let components = self.read_components(&ids, &mut spill_file)?;
            if !emit(JoinedObjects::Item { item: item.read(&mut spill_file)?, components }) {
                return Ok(());
            }
        }
        let orphans = self.components.into_values().filter(|component| !component.has_item);
        let mut orphans: Vec<SpilledObject> = orphans.map(|component| component.spilled).collect();
        orphans.sort_by_key(|orphan| orphan.start);
        for orphan in orphans {
            if !emit(JoinedObjects::Orphan(orphan.read(&mut spill_file)?)) {
                break;
            }
        }
        Ok(())
    }

    /// Reads the components with these ids, and marks them as having an item. Returns `None` if they are too large.
    fn read_components(&mut self, ids: &[Box<str>], spill_file: &mut File) -> io::Result<Option<Vec<FedoraObject>>> {
        let mut components = Vec::new();
        let mut bytes = 0;
        for id in ids {
            let Some(component) = self.components.get_mut(id) else { continue };
            component.has_item = true;
            bytes += component.spilled.length as usize;
            if bytes <= MAX_JOINED_BYTES {
                components.push(component.spilled.read(spill_file)?);
            }
        }
        Ok((bytes <= MAX_JOINED_BYTES).then_some(components))
    }
}

impl SpilledObject {
    fn read(&self, spill_file: &mut File) -> io::Result<FedoraObject> {
        let mut name = vec![0; self.name_length as usize];
        let mut bytes = vec![0; self.length as usize];
        spill_file.seek(SeekFrom::Start(self.start))?;
        spill_file.read_exact(&mut name)?;
        spill_file.read_exact(&mut bytes)?;
        let file = String::from_utf8_lossy(&name).into();
        let raw_record = RawRecord { bytes, file, line: self.line, scope: self.scope.clone(), error: None };
        Ok(FedoraObject { raw_record, index: self.index as usize })
    }
}

fn bare_id(id: &str) -> &str {
    ObjectId::parse(id).bare
}

/// Returns what a record depends on, or `None` if it can be converted at once.
pub(super) fn dependency_of(record: &Record<'_>) -> Option<Dependency> {
    if record.envelope == (Envelope::Component { in_fedora: true }) {
        return Some(Dependency::OnItem { id: bare_id(record.id?).into(), revision: Revision::of(record) });
    }
    let ids = record.component_links.iter().filter_map(|link| link.referenced_id());
    let mut ids: Vec<Box<str>> = ids.map(|id| bare_id(id).into()).collect();
    ids.sort();
    ids.dedup();
    (!ids.is_empty()).then_some(Dependency::OnComponents(ids))
}

/// Returns a finding for each file that the item refers to and that is not among `components`.
pub(super) fn missing_components(item: &Record<'_>, components: &[Record<'_>]) -> Vec<UnlocatedFinding> {
    let present: HashSet<&str> = components.iter().filter_map(|component| component.id).map(bare_id).collect();
    let mut findings = Vec::new();
    for link in &item.component_links {
        let Some(id) = link.referenced_id().filter(|id| !present.contains(bare_id(id))) else { continue };
        let message = "The item has a file whose Fedora object is not in the input; read the two together";
        let finding = Finding { value: Some(id.to_owned()), ..Finding::new(Code::ComponentMissing, message) };
        findings.push(UnlocatedFinding { finding, offset: link.offset() });
    }
    findings
}

/// The finding for a component whose item is not in the input.
pub(super) fn orphan_finding(component: &Record<'_>) -> UnlocatedFinding {
    let message = "The file is held back, because only its item says whether it is public; read the two together";
    let id = component.components.first().and_then(|file| file.id);
    let finding = Finding { value: id.map(str::to_owned), ..Finding::new(Code::ComponentWithoutItem, message) };
    UnlocatedFinding { finding, offset: component.root.offset() }
}
