//! The classes and properties of a store's graph, counted in its triple index.

use crate::error::Result;
use crate::graph::lines;
use crate::store::triples::{Direction, IndexTermId, IndexedTerm, TripleIndex};
use crate::store::{ChangeFilter, Store};
use oxrdf::vocab::rdf;
use std::collections::BTreeMap;
use std::sync::Arc;

/// VoID's class and property partitions, by IRI.
#[derive(Clone, Default)]
pub(crate) struct Partitions {
    /// The number of instances of each class.
    pub classes: BTreeMap<String, u64>,
    /// The number of triples with each property.
    pub properties: BTreeMap<String, u64>,
}

impl Partitions {
    /// Counts the partitions, once for each generation. If the triple index is missing or damaged, this reads
    /// every record.
    pub fn of(store: &Store) -> Result<Arc<Self>> {
        store.cached(|| {
            if let Some(index) = store.copy_of_triple_index() {
                let partitions = count_in_index(&index);
                // Damage is only detected while the index is read, so this check comes after the counting.
                if !index.is_damaged() {
                    return Ok(partitions);
                }
            }
            count_in_records(store)
        })
    }
}

fn count_in_records(store: &Store) -> Result<Partitions> {
    let mut partitions = Partitions::default();
    for record in store.changes(ChangeFilter::default(), None) {
        let Some(record_lines) = record?.lines()? else { continue };
        for line in lines::split(&record_lines) {
            *partitions.properties.entry(line.predicate.to_owned()).or_default() += 1;
            if line.predicate == rdf::TYPE
                && let Some(class) = line.iri()
            {
                *partitions.classes.entry(class.to_owned()).or_default() += 1;
            }
        }
    }
    Ok(partitions)
}

fn count_in_index(index: &TripleIndex) -> Partitions {
    let entry = |term: IndexTermId, count: u64| {
        (count > 0 && !index.is_literal(term)).then(|| (index.term(term).text.into_owned(), count))
    };
    let mut partitions = Partitions::default();
    for predicate in index.predicates() {
        partitions.properties.extend(entry(predicate.term, index.counts(&predicate).triples));
    }
    if let Some(has_type) = index.id_of(&IndexedTerm::iri(rdf::TYPE.as_str())).map(|term| index.predicate(term)) {
        for class in index.objects(has_type) {
            let nodes = index.edges(Direction::Backward, class, Some(&has_type), None).count();
            partitions.classes.extend(entry(class, nodes as u64));
        }
    }
    partitions
}
