//! A set of triples, sorted for lookup.

use super::{TermId, known};
use foldhash::HashSet;
use std::cell::OnceCell;

/// A triple of term ids, with its source position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Triple {
    pub subject: TermId,
    pub predicate: TermId,
    pub object: TermId,
    /// Where it was read: a byte offset in a record, or a line in an RDF file.
    pub position: u32,
}

/// The triples of a graph. Lookups use binary search, so [`Triples::sort_and_dedup`] must be called after adding
/// triples and before looking any up.
#[derive(Clone, Default)]
pub(crate) struct Triples {
    by_subject: Vec<Triple>,
    /// A copy sorted by object, predicate and subject, which the first lookup by object builds.
    by_object: OnceCell<Vec<Triple>>,
}

impl Triples {
    pub fn clear(&mut self) {
        self.by_subject.clear();
        self.by_object.take();
    }

    pub fn add(&mut self, subject: TermId, predicate: TermId, object: TermId, position: u32) {
        self.by_subject.push(Triple { subject, predicate, object, position });
    }

    /// Removes all but the first `length` triples that were added.
    pub fn truncate(&mut self, length: usize) {
        self.by_subject.truncate(length);
    }

    /// Replaces all triples, and sorts the new ones.
    pub fn replace_all(&mut self, triples: Vec<Triple>) {
        self.by_subject = triples;
        self.sort_and_dedup();
    }

    /// Sorts the triples and removes duplicates, keeping the earliest position of each.
    pub fn sort_and_dedup(&mut self) {
        self.by_subject.sort_unstable_by_key(sort_key);
        self.dedup();
    }

    /// As [`Triples::sort_and_dedup`], and quicker if only a few triples have been added since.
    pub fn sort_added(&mut self) {
        // The stable sort finds the run that is sorted already.
        self.by_subject.sort_by_key(sort_key);
        self.dedup();
    }

    fn dedup(&mut self) {
        self.by_subject.dedup_by_key(|t| (t.subject, t.predicate, t.object));
        self.by_object.take();
    }

    pub fn all(&self) -> &[Triple] {
        &self.by_subject
    }

    /// The triples of a subject, sorted by predicate.
    pub fn about(&self, subject: TermId) -> &[Triple] {
        equal_range(&self.by_subject, |t| t.subject, subject)
    }

    /// The triples with this subject and predicate, sorted by object.
    pub fn for_subject_predicate(&self, subject: TermId, predicate: TermId) -> &[Triple] {
        Self::with_predicate(self.about(subject), predicate)
    }

    /// Narrows the result of [`Triples::about`] or [`Triples::for_object`] to one predicate.
    #[inline]
    pub fn with_predicate(triples: &[Triple], predicate: TermId) -> &[Triple] {
        equal_range(triples, |t| t.predicate, predicate)
    }

    /// Triples in the order in which they were read.
    pub fn in_source_order(triples: &[Triple]) -> Vec<&Triple> {
        let mut sorted: Vec<_> = triples.iter().collect();
        sorted.sort_by_key(|triple| triple.position);
        sorted
    }

    pub fn objects(&self, subject: TermId, predicate: TermId) -> impl Iterator<Item = TermId> + '_ {
        self.for_subject_predicate(subject, predicate).iter().map(|t| t.object)
    }

    pub fn object(&self, subject: TermId, predicate: TermId) -> Option<TermId> {
        self.objects(subject, predicate).next()
    }

    pub fn find(&self, subject: TermId, predicate: TermId, object: TermId) -> Option<&Triple> {
        equal_range(self.for_subject_predicate(subject, predicate), |t| t.object, object).first()
    }

    /// The triples with this object, sorted by predicate.
    pub fn for_object(&self, object: TermId) -> &[Triple] {
        let sorted = self.by_object.get_or_init(|| {
            let mut sorted = self.by_subject.clone();
            sorted.sort_unstable_by_key(|t| (t.object, t.predicate, t.subject));
            sorted
        });
        equal_range(sorted, |t| t.object, object)
    }

    /// The classes of a node, with their superclasses.
    pub fn classes(&self, node: TermId) -> Vec<TermId> {
        let mut classes: Vec<TermId> = self.objects(node, known::RDF_TYPE).collect();
        let mut seen = HashSet::default();
        let mut next = 0;
        while let Some(&class) = classes.get(next) {
            let broader = self.objects(class, known::RDFS_SUB_CLASS_OF);
            classes.extend(broader.filter(|&class| seen.insert(class)));
            next += 1;
        }
        classes
    }

    /// The members of an RDF list, or `None` if it is not a well-formed one.
    pub fn list(&self, mut head: TermId) -> Option<Vec<TermId>> {
        let mut members = Vec::new();
        while head != known::RDF_NIL {
            let ([first], [rest]) =
                (self.for_subject_predicate(head, known::RDF_FIRST), self.for_subject_predicate(head, known::RDF_REST))
            else {
                return None;
            };
            // A list with more members than the graph has triples must be cyclic.
            if members.len() > self.by_subject.len() {
                return None;
            }
            members.push(first.object);
            head = rest.object;
        }
        Some(members)
    }

    /// The source position of a node: that of its `rdf:type`, or else of its first triple as a subject or an object.
    pub fn position_of(&self, node: TermId) -> Option<u32> {
        let first = |triples: &[Triple]| triples.iter().map(|t| t.position).min();
        first(self.for_subject_predicate(node, known::RDF_TYPE))
            .or_else(|| first(self.about(node)))
            .or_else(|| first(self.for_object(node)))
    }
}

/// One 128-bit key compares faster than a tuple of four numbers.
#[inline]
fn sort_key(triple: &Triple) -> u128 {
    let high = u64::from(triple.subject.0) << 32 | u64::from(triple.predicate.0);
    let low = u64::from(triple.object.0) << 32 | u64::from(triple.position);
    u128::from(high) << 64 | u128::from(low)
}

/// The range of a sorted slice in which `key` equals `wanted`.
#[inline]
fn equal_range(triples: &[Triple], key: impl Fn(&Triple) -> TermId, wanted: TermId) -> &[Triple] {
    let rest = &triples[triples.partition_point(|t| key(t) < wanted)..];
    // Most ranges have at most one triple, and need no second binary search.
    match rest {
        [first, ..] if key(first) != wanted => &[],
        [_, second, ..] if key(second) != wanted => &rest[..1],
        _ => &rest[..rest.partition_point(|t| key(t) == wanted)],
    }
}
