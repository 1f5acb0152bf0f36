//! Brings Fedora's items and their components together.
//!
//! They are objects of their own, and may come in any file and order. So each waits here until the input
//! has ended. Its bytes wait in a nameless temporary file, and only their place and its id in memory.

use crate::error::{AtPath, Result};
use crate::identity::Revision;
use crate::input::{RawRecord, XmlScope};
use foldhash::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

/// The most bytes of an item and its components together, which are in memory at once.
pub(super) const MAX_JOINED_BYTES: usize = 512 << 20;

/// What an object waits for. Ids are bare, without prefix and version.
pub(super) enum Wait {
    ForComponents(Vec<Box<str>>),
    ForItem { id: Box<str>, revision: Revision },
}

/// One of the records in a piece.
pub(super) struct PieceRecord {
    pub piece: RawRecord,
    pub index: usize,
}

/// What is left to convert when the input has ended.
pub(super) enum Reunion {
    Item {
        item: PieceRecord,
        /// Those that the input has. `None` if they are past [`MAX_JOINED_BYTES`].
        components: Option<Vec<PieceRecord>>,
    },
    /// No item names it.
    Orphan(PieceRecord),
}

impl Reunion {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Item { item, components } => {
                [item].into_iter().chain(components.iter().flatten()).map(|object| object.piece.bytes.len()).sum()
            }
            Self::Orphan(component) => component.piece.bytes.len(),
        }
    }
}

/// A piece in the temporary file, where the name of its file stands before its bytes.
struct Shelved {
    start: u64,
    name_length: u32,
    length: u32,
    line: u64,
    scope: Option<Arc<XmlScope>>,
    index: u32,
}

struct WaitingComponent {
    shelved: Shelved,
    revision: Revision,
    has_item: bool,
}

#[derive(Default)]
pub(super) struct WaitingRoom {
    /// Made for the first object, since most input has none.
    shelf: Option<BufWriter<File>>,
    shelf_length: u64,
    last_scope: Option<Arc<XmlScope>>,
    items: Vec<(Shelved, Vec<Box<str>>)>,
    components: HashMap<Box<str>, WaitingComponent>,
}

impl WaitingRoom {
    pub fn is_empty(&self) -> bool {
        self.shelf.is_none()
    }

    pub fn add(&mut self, piece: &RawRecord, index: usize, wait: Wait) -> Result<()> {
        let shelved = self.shelve(piece, index).at(&std::env::temp_dir())?;
        match wait {
            Wait::ForComponents(ids) => self.items.push((shelved, ids)),
            Wait::ForItem { id, revision } => {
                // Of two states of one file the newer counts, since it may have been closed meanwhile.
                let has_newer = self.components.get(&id).is_some_and(|known| revision.is_older_than(known.revision));
                if !has_newer {
                    self.components.insert(id, WaitingComponent { shelved, revision, has_item: false });
                }
            }
        }
        Ok(())
    }

    fn shelve(&mut self, piece: &RawRecord, index: usize) -> io::Result<Shelved> {
        let shelf = match &mut self.shelf {
            Some(shelf) => shelf,
            None => self.shelf.insert(BufWriter::new(tempfile::tempfile()?)),
        };
        shelf.write_all(piece.file.as_bytes())?;
        shelf.write_all(&piece.bytes)?;
        let start = self.shelf_length;
        self.shelf_length += (piece.file.len() + piece.bytes.len()) as u64;
        // Each file has a scope of its own, and in a Fedora folder they are all alike.
        if self.last_scope != piece.scope {
            self.last_scope.clone_from(&piece.scope);
        }
        Ok(Shelved {
            start,
            name_length: piece.file.len() as u32,
            length: piece.bytes.len() as u32,
            line: piece.line,
            scope: self.last_scope.clone(),
            index: index as u32,
        })
    }

    /// Gives each item with its components and then the orphans, in the order of the input, while `take` says to go on.
    pub fn reunite(mut self, mut take: impl FnMut(Reunion) -> bool) -> io::Result<()> {
        let Some(shelf) = self.shelf.take() else { return Ok(()) };
        let mut shelf = shelf.into_inner()?;
        for (item, ids) in std::mem::take(&mut self.items) {
            let components = self.claim(&ids, &mut shelf)?;
            if !take(Reunion::Item { item: item.read(&mut shelf)?, components }) {
                return Ok(());
            }
        }
        let orphans = self.components.into_values().filter(|component| !component.has_item);
        let mut orphans: Vec<Shelved> = orphans.map(|component| component.shelved).collect();
        orphans.sort_by_key(|orphan| orphan.start);
        for orphan in orphans {
            if !take(Reunion::Orphan(orphan.read(&mut shelf)?)) {
                break;
            }
        }
        Ok(())
    }

    fn claim(&mut self, ids: &[Box<str>], shelf: &mut File) -> io::Result<Option<Vec<PieceRecord>>> {
        let mut claimed = Vec::new();
        let mut bytes = 0;
        for id in ids {
            let Some(component) = self.components.get_mut(id) else { continue };
            component.has_item = true;
            bytes += component.shelved.length as usize;
            if bytes <= MAX_JOINED_BYTES {
                claimed.push(component.shelved.read(shelf)?);
            }
        }
        Ok((bytes <= MAX_JOINED_BYTES).then_some(claimed))
    }
}

impl Shelved {
    fn read(&self, shelf: &mut File) -> io::Result<PieceRecord> {
        let mut name = vec![0; self.name_length as usize];
        let mut bytes = vec![0; self.length as usize];
        shelf.seek(SeekFrom::Start(self.start))?;
        shelf.read_exact(&mut name)?;
        shelf.read_exact(&mut bytes)?;
        let file = String::from_utf8_lossy(&name).into();
        let piece = RawRecord { bytes, file, line: self.line, scope: self.scope.clone(), fault: None };
        Ok(PieceRecord { piece, index: self.index as usize })
    }
}
