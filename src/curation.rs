//! Checks across all records of a store, for the problems that no single record shows.

use crate::error::{Error, Result};
use crate::findings::{Code, Finding, FindingCounts, Observer, Severity, Summary};
use crate::graph::lines::Line;
use crate::graph::vocab::{schema, srel};
use crate::record::{RecordKey, RecordKind};
use crate::store::{ChangeFilter, Store};
use crate::text::counted;
use crate::work::{RecordNodes, Work, facts};
use std::collections::{BTreeMap, BTreeSet};

const SAME_AS: &str = schema::SAME_AS.as_str();
const PARENT: &str = srel::PARENT.as_str();

/// The links between records, and their DOIs, collected in one pass over the store.
#[derive(Default)]
struct RecordRelations {
    units: BTreeSet<RecordKey>,
    parents: BTreeMap<RecordKey, Vec<RecordKey>>,
    links_to_units: BTreeMap<RecordKey, LinksToUnit>,
    /// The publications that have each DOI. DOIs ignore case, so it is in lower case here.
    dois: BTreeMap<String, Vec<RecordKey>>,
}

/// The first link to a unit, and the number of all links to it.
struct LinksToUnit {
    record: RecordKey,
    node: String,
    property: String,
    count: u64,
}

/// A finding, and the record that it is about.
type RecordFinding<'a> = (&'a RecordKey, Finding);

impl Store {
    /// Finds links to units that are not loaded, cycles in the unit tree, and DOIs on several publications.
    /// A finding has the file and line from which its record was loaded.
    pub fn check(&self, observer: &mut dyn Observer) -> Result<Summary> {
        let base = self.base();
        let relations = self.relations()?;
        let missing_units = relations.missing_units(base);
        let findings = missing_units.chain(relations.unit_cycles(base)).chain(relations.shared_dois());
        let mut counts = FindingCounts::default();
        let mut invalid = BTreeSet::new();
        for (key, mut finding) in findings {
            let (file, line) = self.origin_of(key)?;
            finding.record = Some(key.iri(base));
            finding.node.get_or_insert_with(|| key.iri(base));
            counts.count(&finding);
            if finding.severity == Severity::Violation {
                invalid.insert(key);
            }
            observer.finding(&finding.at(&file, line)).map_err(Error::Output)?;
        }
        Ok(Summary {
            read: self.record_count(),
            written: self.record_count(),
            triples: self.triple_count(),
            with_violations: invalid.len() as u64,
            findings: counts.rules(),
            ..Summary::default()
        })
    }

    fn relations(&self) -> Result<RecordRelations> {
        let mut relations = RecordRelations::default();
        for record in self.changes(ChangeFilter::default(), None) {
            let record = record?;
            let Some(lines) = record.lines()? else { continue };
            let nodes = RecordNodes::new(&lines);
            for &line in nodes.all().iter().filter(|line| !facts::is_derived(line)) {
                let link = line.iri().filter(|link| !link.contains('#'));
                let key = link.and_then(|link| RecordKey::of_iri(link, self.base()));
                if let Some(unit) = key.filter(|key| key.kind() == RecordKind::Unit) {
                    relations.add_unit_link(&record.key, line, unit);
                }
            }
            let work = Work::of(nodes.root());
            if work.is_publication {
                let dois = work.identifiers_of("DOI").filter_map(|doi| doi.url.as_deref());
                dois.for_each(|doi| relations.add_doi(&record.key, doi));
            }
            if record.key.kind() == RecordKind::Unit {
                relations.units.insert(record.key);
            }
        }
        Ok(relations)
    }
}

fn link_finding(code: Code, message: String, property: &str, link: String) -> Finding {
    Finding { path: Some(property.to_owned()), value: Some(link), ..Finding::new(code, message) }
}

impl RecordRelations {
    fn add_unit_link(&mut self, record: &RecordKey, line: Line<'_>, unit: RecordKey) {
        if line.predicate == PARENT {
            self.parents.entry(record.clone()).or_default().push(unit.clone());
        }
        let links = self.links_to_units.entry(unit).or_insert_with(|| LinksToUnit {
            record: record.clone(),
            node: line.subject.to_owned(),
            property: line.predicate.to_owned(),
            count: 0,
        });
        links.count += 1;
    }

    fn add_doi(&mut self, record: &RecordKey, doi: &str) {
        let publications = self.dois.entry(doi.to_ascii_lowercase()).or_default();
        if publications.last() != Some(record) {
            publications.push(record.clone());
        }
    }

    fn missing_units(&self, base: &str) -> impl Iterator<Item = RecordFinding<'_>> {
        let missing = self.links_to_units.iter().filter(|(unit, _)| !self.units.contains(unit));
        missing.map(|(unit, links)| {
            let count = counted(links.count, "link");
            let message = format!("The unit <{unit}> is not in the store, and has {count} to it; load it too");
            let finding = link_finding(Code::UnitNotLoaded, message, &links.property, unit.iri(base));
            (&links.record, Finding { node: Some(links.node.clone()), ..finding })
        })
    }

    fn unit_cycles(&self, base: &str) -> impl Iterator<Item = RecordFinding<'_>> {
        back_edges(&self.parents).into_iter().map(|(unit, parent)| {
            let message = format!("The unit tree has a cycle: this unit's parent <{parent}> is also below it");
            (unit, link_finding(Code::UnitCycle, message, PARENT, parent.iri(base)))
        })
    }

    fn shared_dois(&self) -> impl Iterator<Item = RecordFinding<'_>> {
        let shared = self.dois.iter().filter(|(_, publications)| publications.len() > 1);
        shared.flat_map(|(doi, publications)| {
            publications.iter().map(move |key| {
                let other = if *key == publications[0] { &publications[1] } else { &publications[0] };
                let count = publications.len();
                let message =
                    format!("{count} publications have this DOI, among them <{other}>; they may be duplicates");
                (key, link_finding(Code::DoiShared, message, SAME_AS, doi.clone()))
            })
        })
    }
}

/// Finds the back edges of the unit hierarchy: the links from a unit to a parent without which there would be no cycle.
/// The depth-first search uses an explicit stack, because a chain of units may be of any length.
fn back_edges(parents: &BTreeMap<RecordKey, Vec<RecordKey>>) -> Vec<(&RecordKey, &RecordKey)> {
    let parents_of = |unit| parents.get(unit).map_or(&[][..], Vec::as_slice).iter();
    let mut edges = Vec::new();
    let mut visited = BTreeSet::new();
    for start in parents.keys() {
        if !visited.insert(start) {
            continue;
        }
        let mut on_path = BTreeSet::from([start]);
        let mut path = vec![(start, parents_of(start))];
        while let Some((unit, remaining_parents)) = path.last_mut() {
            match remaining_parents.next() {
                Some(parent) if on_path.contains(parent) => edges.push((*unit, parent)),
                Some(parent) if visited.insert(parent) => {
                    on_path.insert(parent);
                    path.push((parent, parents_of(parent)));
                }
                Some(_) => {}
                None => {
                    on_path.remove(*unit);
                    path.pop();
                }
            }
        }
    }
    edges
}
