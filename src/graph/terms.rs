//! Interned RDF terms, so that equal terms are equal numbers.

use super::known;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

/// A term's number in its [`Terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub(super) u32);

impl Id {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Iri,
    Blank,
    /// An `xsd:string`.
    Text,
    /// Text with a language tag, which is itself interned as text.
    Tagged(Id),
    /// A literal of any other datatype.
    Typed(Id),
}

impl Kind {
    pub fn is_literal(self) -> bool {
        !matches!(self, Self::Iri | Self::Blank)
    }

    pub fn datatype(self) -> Option<Id> {
        match self {
            Self::Iri | Self::Blank => None,
            Self::Text => Some(known::XSD_STRING),
            Self::Tagged(_) => Some(known::RDF_LANG_STRING),
            Self::Typed(datatype) => Some(datatype),
        }
    }

    pub fn of_datatype(datatype: Id) -> Self {
        if datatype == known::XSD_STRING { Self::Text } else { Self::Typed(datatype) }
    }
}

struct Entry {
    value: Range<usize>,
    kind: Kind,
    hash: u64,
}

/// A table of terms. A record's table extends the one of the profiles, so that
/// the compiled shapes and mapping hold for every record without a lookup.
pub(crate) struct Terms {
    shared: Option<Arc<Terms>>,
    first: u32,
    hasher: RandomState,
    text: String,
    entries: Vec<Entry>,
    table: HashTable<u32>,
}

impl Terms {
    /// A table that holds the terms of [`known`] under their fixed numbers.
    pub fn new() -> Self {
        let mut terms = Self::empty(None, 0, RandomState::default());
        for iri in known::ALL {
            terms.iri(iri);
        }
        terms
    }

    /// `shared` must be a table from [`Terms::new`].
    pub fn extending(shared: &Arc<Self>) -> Self {
        Self::empty(Some(Arc::clone(shared)), shared.entries.len() as u32, shared.hasher.clone())
    }

    fn empty(shared: Option<Arc<Self>>, first: u32, hasher: RandomState) -> Self {
        Self { shared, first, hasher, text: String::new(), entries: Vec::new(), table: HashTable::new() }
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.entries.clear();
        self.table.clear();
    }

    pub fn iri(&mut self, iri: &str) -> Id {
        self.intern(Kind::Iri, iri)
    }

    pub fn text(&mut self, text: &str) -> Id {
        self.intern(Kind::Text, text)
    }

    pub fn intern(&mut self, kind: Kind, value: &str) -> Id {
        let hash = self.hasher.hash_one((kind, value));
        let shared = || self.shared.as_ref()?.find(hash, kind, value);
        if let Some(id) = self.find(hash, kind, value).or_else(shared) {
            return id;
        }
        let index = self.entries.len() as u32;
        let start = self.text.len();
        self.text.push_str(value);
        self.entries.push(Entry { value: start..self.text.len(), kind, hash });
        let entries = &self.entries;
        self.table.insert_unique(hash, index, |&i| entries[i as usize].hash);
        Id(self.first + index)
    }

    fn find(&self, hash: u64, kind: Kind, value: &str) -> Option<Id> {
        let found = self.table.find(hash, |&i| {
            let entry = &self.entries[i as usize];
            entry.kind == kind && self.text[entry.value.clone()] == *value
        });
        found.map(|&i| Id(self.first + i))
    }

    /// The kind, and the IRI, label or lexical form.
    #[inline]
    pub fn get(&self, id: Id) -> (Kind, &str) {
        let owner = match &self.shared {
            Some(shared) if id.0 < self.first => shared,
            _ => self,
        };
        let entry = &owner.entries[(id.0 - owner.first) as usize];
        (entry.kind, &owner.text[entry.value.clone()])
    }

    #[inline]
    pub fn kind(&self, id: Id) -> Kind {
        self.get(id).0
    }

    #[inline]
    pub fn value(&self, id: Id) -> &str {
        self.get(id).1
    }

    pub fn language(&self, id: Id) -> Option<&str> {
        match self.kind(id) {
            Kind::Tagged(tag) => Some(self.value(tag)),
            _ => None,
        }
    }

    /// Appends the term in the canonical syntax of N-Triples.
    pub fn write(&self, id: Id, out: &mut String) {
        let (kind, value) = self.get(id);
        match kind {
            Kind::Iri => {
                out.push('<');
                out.push_str(value);
                out.push('>');
            }
            Kind::Blank => {
                out.push_str("_:");
                out.push_str(value);
            }
            Kind::Text => write_quoted(value, out),
            Kind::Tagged(tag) => {
                write_quoted(value, out);
                out.push('@');
                out.push_str(self.value(tag));
            }
            Kind::Typed(datatype) => {
                write_quoted(value, out);
                out.push_str("^^");
                self.write(datatype, out);
            }
        }
    }

    pub fn to_ntriples(&self, id: Id) -> String {
        let mut out = String::new();
        self.write(id, &mut out);
        out
    }

    /// The term as a message shows it: an IRI with its prefix where it has one.
    pub fn display(&self, id: Id) -> String {
        match self.get(id) {
            (Kind::Iri, iri) => super::prefixes::display(iri),
            (Kind::Typed(_), value) => value.to_owned(),
            _ => self.to_ntriples(id),
        }
    }
}

fn write_quoted(text: &str, out: &mut String) {
    // No early exit, so that the compiler checks many bytes at once.
    let special = |b: u8| (b < 0x20) | (b == b'"') | (b == b'\\') | (b == 0x7f);
    let mut rest = text;
    out.push('"');
    if text.bytes().fold(false, |found, b| found | special(b)) {
        while let Some(at) = rest.bytes().position(special) {
            let quoted = oxrdf::LiteralRef::new_simple_literal(&rest[at..=at]).to_string();
            out.extend([&rest[..at], &quoted[1..quoted.len() - 1]]);
            rest = &rest[at + 1..];
        }
    }
    out.push_str(rest);
    out.push('"');
}
