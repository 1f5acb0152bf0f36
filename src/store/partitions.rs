//! The classes and properties of a store's graph, counted in its triple index.

use super::checked_file::Paging;
use super::reader::Store;
use super::triples::{Direction, IndexedTerm, TermNumber, TripleIndex};
use oxrdf::vocab::rdf;
use std::collections::BTreeMap;

#[derive(Default)]
pub(crate) struct Partitions {
    /// The nodes of each class.
    pub classes: BTreeMap<String, u64>,
    /// The triples with each property.
    pub properties: BTreeMap<String, u64>,
}

impl Store {
    /// They are empty without a sound triple index.
    pub(crate) fn partitions(&self) -> Partitions {
        // A server asks this in its own process, which must survive whatever happens to the files.
        let Some(index) = self.open_triple_index(Paging::Copied) else { return Partitions::default() };
        let partitions = count(&index);
        if index.is_damaged() { Partitions::default() } else { partitions }
    }
}

fn count(index: &TripleIndex) -> Partitions {
    let entry = |term: TermNumber, count: u64| {
        (count > 0 && !index.is_literal(term)).then(|| (index.term(term).text.into_owned(), count))
    };
    let mut partitions = Partitions::default();
    for predicate in index.predicates() {
        partitions.properties.extend(entry(predicate.term, index.counts(&predicate).triples));
    }
    if let Some(has_type) = index.number_of(&IndexedTerm::iri(rdf::TYPE.as_str())).map(|term| index.predicate(term)) {
        for class in index.objects(has_type) {
            let nodes = index.edges(Direction::Backward, class, Some(&has_type), None).count();
            partitions.classes.extend(entry(class, nodes as u64));
        }
    }
    partitions
}
