//! The classes and properties of a store's graph, counted in its triple index.

use super::checked_file::Paging;
use super::ledger::Ledger;
use super::reader::Store;
use super::triples::{Direction, IndexedTerm, TermNumber, TripleIndex};
use crate::error::Result;
use crate::graph::lines;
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
    /// Without a sound triple index, this reads every record.
    pub(crate) fn partitions(&self) -> Result<Partitions> {
        // A server asks this in its own process, which must survive whatever happens to the files.
        let index = self.open_triple_index(Paging::Copied);
        match index.map(|index| (count(&index), index)) {
            Some((partitions, index)) if !index.is_damaged() => Ok(partitions),
            _ => count_in_records(&self.ledger),
        }
    }
}

fn count_in_records(ledger: &Ledger) -> Result<Partitions> {
    let mut partitions = Partitions::default();
    for entry in ledger.index.entries() {
        let Some(content) = entry?.1.content else { continue };
        for line in lines::split(&ledger.packs.lines(&content)?) {
            *partitions.properties.entry(line.predicate.to_owned()).or_default() += 1;
            if let (Some(class), true) = (line.iri(), line.predicate == rdf::TYPE.as_str()) {
                *partitions.classes.entry(class.to_owned()).or_default() += 1;
            }
        }
    }
    Ok(partitions)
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
