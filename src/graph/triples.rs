//! A set of triples, sorted for lookup.

use super::{Id, known};
use foldhash::HashSet;
use std::cell::OnceCell;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Triple {
    pub subject: Id,
    pub predicate: Id,
    pub object: Id,
    /// Where it was read: a byte offset in a record, or a line in an RDF file.
    pub position: u32,
}

/// Add triples, call [`Triples::seal`], then look them up.
#[derive(Clone, Default)]
pub(crate) struct Triples {
    by_subject: Vec<Triple>,
    by_object: OnceCell<Vec<Triple>>,
}

impl Triples {
    pub fn clear(&mut self) {
        self.by_subject.clear();
        self.by_object.take();
    }

    pub fn add(&mut self, subject: Id, predicate: Id, object: Id, position: u32) {
        self.by_subject.push(Triple { subject, predicate, object, position });
    }

    /// Takes back all but the first `length` triples that were added.
    pub fn truncate(&mut self, length: usize) {
        self.by_subject.truncate(length);
    }

    /// Sorts the triples and drops repeats, keeping the earliest position of each.
    pub fn seal(&mut self) {
        self.by_subject.sort_unstable_by_key(|t| {
            let high = u64::from(t.subject.0) << 32 | u64::from(t.predicate.0);
            let low = u64::from(t.object.0) << 32 | u64::from(t.position);
            u128::from(high) << 64 | u128::from(low)
        });
        self.by_subject.dedup_by_key(|t| (t.subject, t.predicate, t.object));
        self.by_object.take();
    }

    pub fn all(&self) -> &[Triple] {
        &self.by_subject
    }

    /// The triples of a subject, sorted by predicate.
    pub fn about(&self, subject: Id) -> &[Triple] {
        run(&self.by_subject, |t| t.subject, subject)
    }

    pub fn with(&self, subject: Id, predicate: Id) -> &[Triple] {
        Self::among(self.about(subject), predicate)
    }

    /// Narrows what [`Triples::about`] or [`Triples::pointing_at`] gave to one predicate.
    #[inline]
    pub fn among(triples: &[Triple], predicate: Id) -> &[Triple] {
        run(triples, |t| t.predicate, predicate)
    }

    /// Triples in the order in which they were read.
    pub fn in_order(triples: &[Triple]) -> Vec<&Triple> {
        let mut sorted: Vec<_> = triples.iter().collect();
        sorted.sort_by_key(|triple| triple.position);
        sorted
    }

    pub fn objects(&self, subject: Id, predicate: Id) -> impl Iterator<Item = Id> + '_ {
        self.with(subject, predicate).iter().map(|t| t.object)
    }

    pub fn object(&self, subject: Id, predicate: Id) -> Option<Id> {
        self.objects(subject, predicate).next()
    }

    pub fn find(&self, subject: Id, predicate: Id, object: Id) -> Option<&Triple> {
        run(self.with(subject, predicate), |t| t.object, object).first()
    }

    /// The triples with this object, sorted by predicate.
    pub fn pointing_at(&self, object: Id) -> &[Triple] {
        let sorted = self.by_object.get_or_init(|| {
            let mut sorted = self.by_subject.clone();
            sorted.sort_unstable_by_key(|t| (t.object, t.predicate, t.subject));
            sorted
        });
        run(sorted, |t| t.object, object)
    }

    /// The classes of a node, with their superclasses.
    pub fn classes(&self, node: Id) -> Vec<Id> {
        let mut classes: Vec<Id> = self.objects(node, known::RDF_TYPE).collect();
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
    pub fn list(&self, mut head: Id) -> Option<Vec<Id>> {
        let mut members = Vec::new();
        while head != known::RDF_NIL {
            let ([first], [rest]) = (self.with(head, known::RDF_FIRST), self.with(head, known::RDF_REST)) else {
                return None;
            };
            if members.len() > self.by_subject.len() {
                return None;
            }
            members.push(first.object);
            head = rest.object;
        }
        Some(members)
    }

    /// Where a node stands: at its type, or else at the first triple that names it.
    pub fn position_of(&self, node: Id) -> Option<u32> {
        let first = |triples: &[Triple]| triples.iter().map(|t| t.position).min();
        first(self.with(node, known::RDF_TYPE))
            .or_else(|| first(self.about(node)))
            .or_else(|| first(self.pointing_at(node)))
    }
}

/// The stretch of a sorted slice in which `key` gives `wanted`.
#[inline]
fn run(triples: &[Triple], key: impl Fn(&Triple) -> Id, wanted: Id) -> &[Triple] {
    let rest = &triples[triples.partition_point(|t| key(t) < wanted)..];
    match rest {
        [first, ..] if key(first) != wanted => &[],
        [_, second, ..] if key(second) != wanted => &rest[..1],
        _ => &rest[..rest.partition_point(|t| key(t) == wanted)],
    }
}
