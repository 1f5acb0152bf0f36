//! The term dictionary, which interns RDF terms so that equal terms have equal ids.

use super::known;
use super::term_id::TermId;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef};
use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Whether a term is an IRI, a blank node or a literal, with a literal's language tag or datatype.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TermKind {
    Iri,
    Blank,
    /// An `xsd:string`.
    Text,
    /// A language-tagged string. The tag is itself interned as an `xsd:string`.
    Tagged(TermId),
    /// A literal of any other datatype.
    Typed(TermId),
}

impl TermKind {
    pub fn is_literal(self) -> bool {
        !matches!(self, Self::Iri | Self::Blank)
    }

    pub fn datatype(self) -> Option<TermId> {
        match self {
            Self::Iri | Self::Blank => None,
            Self::Text => Some(known::XSD_STRING),
            Self::Tagged(_) => Some(known::RDF_LANG_STRING),
            Self::Typed(datatype) => Some(datatype),
        }
    }

    pub fn of_datatype(datatype: TermId) -> Self {
        if datatype == known::XSD_STRING { Self::Text } else { Self::Typed(datatype) }
    }
}

/// One term in the dictionary. `value` is its range in [`Terms::text`].
struct TermEntry {
    value: Range<usize>,
    kind: TermKind,
    hash: u64,
}

/// A dictionary of terms. A record's dictionary extends the shared one of the profiles, so the term ids in the compiled
/// shapes and mapping are valid for every record without a lookup.
pub(crate) struct Terms {
    shared: Option<Arc<Terms>>,
    /// The id of this dictionary's first term. Lower ids belong to the shared dictionary.
    first: u32,
    hasher: RandomState,
    /// The values of all entries, one after the other.
    text: String,
    entries: Vec<TermEntry>,
    /// Finds an entry's index by its hash.
    table: HashTable<u32>,
    /// In a shared dictionary, each entry's rank when the entries are sorted by value.
    ranks: OnceLock<Vec<u32>>,
}

impl Terms {
    /// A dictionary that contains the terms of [`known`] under their fixed ids.
    pub fn new() -> Self {
        let mut terms = Self::empty(None, 0, RandomState::default());
        for iri in known::ALL {
            terms.iri(iri.as_str());
        }
        terms
    }

    /// An empty dictionary on top of `shared`, which must come from [`Terms::new`].
    pub fn extending(shared: &Arc<Self>) -> Self {
        Self::empty(Some(Arc::clone(shared)), shared.entries.len() as u32, shared.hasher.clone())
    }

    fn empty(shared: Option<Arc<Self>>, first: u32, hasher: RandomState) -> Self {
        Self {
            shared,
            first,
            hasher,
            text: String::new(),
            entries: Vec::new(),
            table: HashTable::new(),
            ranks: OnceLock::new(),
        }
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.entries.clear();
        self.table.clear();
    }

    pub fn iri(&mut self, iri: &str) -> TermId {
        self.intern(TermKind::Iri, iri)
    }

    pub fn text(&mut self, text: &str) -> TermId {
        self.intern(TermKind::Text, text)
    }

    pub fn intern(&mut self, kind: TermKind, value: &str) -> TermId {
        let hash = self.hasher.hash_one((kind, value));
        let shared = || self.shared.as_ref()?.find(hash, kind, value);
        if let Some(id) = self.find(hash, kind, value).or_else(shared) {
            return id;
        }
        let index = self.entries.len() as u32;
        let start = self.text.len();
        self.text.push_str(value);
        self.entries.push(TermEntry { value: start..self.text.len(), kind, hash });
        let entries = &self.entries;
        self.table.insert_unique(hash, index, |&i| entries[i as usize].hash);
        TermId(self.first + index)
    }

    fn find(&self, hash: u64, kind: TermKind, value: &str) -> Option<TermId> {
        let found = self.table.find(hash, |&i| {
            let entry = &self.entries[i as usize];
            entry.kind == kind && self.text[entry.value.clone()] == *value
        });
        found.map(|&i| TermId(self.first + i))
    }

    /// The kind, and the IRI, label or lexical form.
    #[inline]
    pub fn get(&self, id: TermId) -> (TermKind, &str) {
        let owner = match &self.shared {
            Some(shared) if id.0 < self.first => shared,
            _ => self,
        };
        let entry = &owner.entries[(id.0 - owner.first) as usize];
        (entry.kind, &owner.text[entry.value.clone()])
    }

    #[inline]
    pub fn kind(&self, id: TermId) -> TermKind {
        self.get(id).0
    }

    #[inline]
    pub fn value(&self, id: TermId) -> &str {
        self.get(id).1
    }

    /// The term's value as an IRI, to compare or match with the constants in `vocab`. Its kind is not checked.
    pub fn as_iri(&self, id: TermId) -> NamedNodeRef<'_> {
        NamedNodeRef::new_unchecked(self.value(id))
    }

    /// Compares two IRIs as strings. Predicates have long common prefixes, so those in the shared dictionary are
    /// compared by a precomputed rank.
    #[inline]
    pub fn compare_iris(&self, a: TermId, b: TermId) -> Ordering {
        match &self.shared {
            Some(shared) if a.0.max(b.0) < self.first => {
                let ranks = shared.ranks.get_or_init(|| shared.ranks_by_value());
                ranks[a.index()].cmp(&ranks[b.index()])
            }
            _ => self.value(a).cmp(self.value(b)),
        }
    }

    fn ranks_by_value(&self) -> Vec<u32> {
        let mut sorted: Vec<TermId> = (0..self.entries.len() as u32).map(TermId).collect();
        sorted.sort_unstable_by_key(|&term| self.value(term));
        let mut ranks = vec![0; sorted.len()];
        for (rank, term) in (0..).zip(sorted) {
            ranks[term.index()] = rank;
        }
        ranks
    }

    pub fn language(&self, id: TermId) -> Option<&str> {
        match self.kind(id) {
            TermKind::Tagged(tag) => Some(self.value(tag)),
            _ => None,
        }
    }

    /// Appends the term in the canonical syntax of N-Triples.
    pub fn write(&self, id: TermId, out: &mut String) {
        let (kind, value) = self.get(id);
        match kind {
            TermKind::Iri => {
                out.push('<');
                out.push_str(value);
                out.push('>');
            }
            TermKind::Blank => {
                out.push_str("_:");
                out.push_str(value);
            }
            TermKind::Text => write_quoted(value, out),
            TermKind::Tagged(tag) => {
                write_quoted(value, out);
                out.push('@');
                out.push_str(self.value(tag));
            }
            TermKind::Typed(datatype) => {
                write_quoted(value, out);
                out.push_str("^^");
                self.write(datatype, out);
            }
        }
    }

    pub fn to_ntriples(&self, id: TermId) -> String {
        let mut out = String::new();
        self.write(id, &mut out);
        out
    }

    pub fn to_term(&self, id: TermId) -> oxrdf::Term {
        let (kind, value) = self.get(id);
        match kind {
            TermKind::Iri => NamedNode::new_unchecked(value).into(),
            TermKind::Blank => BlankNode::new_unchecked(value).into(),
            TermKind::Text => Literal::new_simple_literal(value).into(),
            TermKind::Tagged(tag) => Literal::new_language_tagged_literal_unchecked(value, self.value(tag)).into(),
            TermKind::Typed(datatype) => {
                Literal::new_typed_literal(value, NamedNode::new_unchecked(self.value(datatype))).into()
            }
        }
    }

    /// The term as a message shows it: an IRI with its prefix where it has one.
    pub fn display(&self, id: TermId) -> String {
        match self.get(id) {
            (TermKind::Iri, iri) => super::prefixes::display(iri),
            (TermKind::Typed(_), value) => value.to_owned(),
            _ => self.to_ntriples(id),
        }
    }
}

fn needs_escape(byte: u8) -> bool {
    (byte < 0x20) | (byte == b'"') | (byte == b'\\') | (byte == 0x7f)
}

/// Appends the text as a quoted and escaped N-Triples string.
pub(crate) fn write_quoted(text: &str, out: &mut String) {
    // Without an early exit, the compiler can vectorize this loop.
    let has_escapes = text.bytes().fold(false, |found, byte| found | needs_escape(byte));
    let mut rest = text;
    out.push('"');
    while has_escapes && let Some(at) = rest.bytes().position(needs_escape) {
        // The escapes must be the same as Oxigraph's, so that a store returns the same bytes.
        out.push_str(&rest[..at]);
        match rest.as_bytes()[at] {
            b'"' => out.push_str("\\\""),
            b'\n' => out.push_str("\\n"),
            _ => {
                let quoted = oxrdf::LiteralRef::new_simple_literal(&rest[at..=at]).to_string();
                out.push_str(&quoted[1..quoted.len() - 1]);
            }
        }
        rest = &rest[at + 1..];
    }
    out.push_str(rest);
    out.push('"');
}
