//! The faults that no single record shows.

use super::Store;
use crate::error::{Error, Result};
use crate::finding::{Finding, Observer, Severity};
use crate::graph::known;
use crate::output::lines;
use crate::pipeline::{Summary, Tally, counted};
use std::collections::{BTreeMap, BTreeSet};

const SAME_AS: &str = known::iri(known::SCHEMA_SAME_AS);
const PARENT: &str = known::iri(known::SREL_PARENT);

/// What the records say about one another, by their keys.
#[derive(Default)]
struct Relations {
    units: BTreeSet<String>,
    parents: BTreeMap<String, Vec<String>>,
    /// For each unit: the first link to it as record, node and property, and the number of links.
    mentions: BTreeMap<String, ([String; 3], u64)>,
    /// DOIs ignore case.
    dois: BTreeMap<String, Vec<String>>,
}

impl Store {
    /// Finds links to units that are not loaded, cycles in the unit tree, and DOIs on several publications.
    /// A finding has the file and line from which its record was loaded.
    pub fn check(&self, observer: &mut dyn Observer) -> Result<Summary> {
        let (relations, base) = (self.relations()?, self.base());
        let (mut tally, mut invalid) = (Tally::default(), BTreeSet::new());
        let mut report = |mut finding: Finding, key: &str, path: &str, value: String| -> Result<()> {
            let (file, line) = self.ledger.index.get(key)?.unwrap_or_default().origin;
            finding.record = Some([base, key].concat());
            finding.node = finding.node.or(finding.record.clone());
            (finding.path, finding.value) = (Some(path.to_owned()), Some(value));
            tally.count(&finding);
            invalid.extend((finding.severity == Severity::Violation).then(|| key.to_owned()));
            observer.finding(&finding.at(&file, line)).map_err(Error::Output)
        };
        for (unit, ([key, node, path], links)) in
            relations.mentions.iter().filter(|(unit, _)| !relations.units.contains(*unit))
        {
            let message = format!(
                "The unit <{unit}> is not in the store, and has {} to it; load it too",
                counted(*links, "link")
            );
            let finding =
                Finding { node: Some(node.clone()), ..Finding::new(Severity::Warning, "unit-not-loaded", message) };
            report(finding, key, path, [base, unit].concat())?;
        }
        for (unit, parent) in cycles(&relations.parents) {
            let message = format!("The unit tree has a cycle: this unit's parent <{parent}> is also below it");
            report(Finding::new(Severity::Violation, "unit-cycle", message), unit, PARENT, [base, parent].concat())?;
        }
        for (doi, keys) in relations.dois.iter().filter(|(_, keys)| keys.len() > 1) {
            for (index, key) in keys.iter().enumerate() {
                let other = &keys[usize::from(index == 0)];
                let message =
                    format!("{} publications have this DOI, among them <{other}>; they may be duplicates", keys.len());
                report(Finding::new(Severity::Warning, "doi-shared", message), key, SAME_AS, doi.clone())?;
            }
        }
        let (records, triples) = (self.ledger.state.records, self.ledger.state.triples);
        Ok(Summary {
            read: records,
            written: records,
            triples,
            with_violations: invalid.len() as u64,
            findings: tally.rules(),
            ..Summary::default()
        })
    }

    fn relations(&self) -> Result<Relations> {
        let mut found = Relations::default();
        for entry in self.ledger.index.from("")? {
            let (key, entry) = entry?;
            let Some(content) = entry.content else { continue };
            let is_publication = entry.profiles.iter().any(|profile| profile == "publication");
            for line in lines::split(&self.ledger.packs.lines(&content)?) {
                let Some(object) = line.iri().filter(|object| !object.contains('#')) else { continue };
                if let Some(unit) = object.strip_prefix(self.base()).filter(|key| key.starts_with("ou/")) {
                    let first = || ([key.as_str(), line.subject, line.predicate].map(str::to_owned), 0);
                    found.mentions.entry(unit.to_owned()).or_insert_with(first).1 += 1;
                    if line.predicate == PARENT {
                        found.parents.entry(key.clone()).or_default().push(unit.to_owned());
                    }
                } else if is_publication
                    && line.predicate == SAME_AS
                    && !line.subject.contains('#')
                    && object.starts_with("https://doi.org/")
                {
                    let keys = found.dois.entry(object.to_ascii_lowercase()).or_default();
                    keys.extend((keys.last() != Some(&key)).then(|| key.clone()));
                }
            }
            if key.starts_with("ou/") {
                found.units.insert(key);
            }
        }
        Ok(found)
    }
}

/// The links from a unit to its parent that close a cycle. Without them the units would form none.
fn cycles(parents: &BTreeMap<String, Vec<String>>) -> Vec<(&str, &str)> {
    let (mut closing, mut on_path) = (Vec::new(), BTreeMap::new());
    for start in parents.keys() {
        let mut path = vec![(start.as_str(), 0)];
        while let Some((unit, next)) = path.pop() {
            if next == 0 && on_path.contains_key(unit) {
                continue;
            }
            let parent = parents.get(unit).and_then(|all| all.get(next));
            on_path.insert(unit, parent.is_some());
            if let Some(parent) = parent.map(String::as_str) {
                closing.extend((on_path.get(parent) == Some(&true)).then_some((unit, parent)));
                path.extend([(unit, next + 1), (parent, 0)]);
            }
        }
    }
    closing
}
