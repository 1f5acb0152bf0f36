//! The tree of the organisational units that a store has records of. A unit is named by its key, such as `ou/10`.

use crate::error::Result;
use crate::graph::vocab::srel;
use crate::record::{RecordKey, RecordKind};
use crate::store::{ChangeFilter, Store};
use crate::work::{RecordNodes, entity_linked_by, name_of};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The names, children and parents of the units.
#[derive(Default)]
pub(crate) struct UnitTree {
    names: BTreeMap<String, String>,
    children: BTreeMap<String, Vec<String>>,
    with_parent: BTreeSet<String>,
}

impl UnitTree {
    pub fn name(&self, unit: &str) -> Option<&str> {
        self.names.get(unit).map(String::as_str)
    }

    pub fn children(&self, unit: &str) -> &[String] {
        self.children.get(unit).map_or(&[], Vec::as_slice)
    }

    /// Those of these units and of all parents that have no parent themselves.
    pub fn roots(&self, mut units: BTreeSet<String>) -> Vec<String> {
        units.extend(self.children.keys().cloned());
        units.into_iter().filter(|unit| !self.with_parent.contains(unit)).collect()
    }

    /// A unit and all units under it, each once even if they form a cycle.
    pub fn subtree<'a>(&'a self, unit: &'a str) -> BTreeSet<&'a str> {
        let mut subtree = BTreeSet::new();
        let mut pending = vec![unit];
        while let Some(unit) = pending.pop() {
            if subtree.insert(unit) {
                pending.extend(self.children(unit).iter().map(String::as_str));
            }
        }
        subtree
    }
}

impl UnitTree {
    /// It is read once for each generation.
    pub fn of(store: &Store) -> Result<Arc<Self>> {
        store.cached(|| Self::read(store))
    }

    fn read(store: &Store) -> Result<Self> {
        let mut tree = Self::default();
        let before_all_units = RecordKey::of_segment(RecordKind::Unit, "");
        for record in store.changes(ChangeFilter::default(), Some(&before_all_units)) {
            let record = record?;
            if record.key.kind() != RecordKind::Unit {
                break;
            }
            let Some(lines) = record.lines()? else { continue };
            let nodes = RecordNodes::new(&lines);
            let unit = record.key.to_string();
            for parent in nodes.root().values(srel::PARENT).filter_map(|line| entity_linked_by(line, store.base())) {
                tree.children.entry(parent.to_owned()).or_default().push(unit.clone());
                tree.with_parent.insert(unit.clone());
            }
            tree.names.extend(name_of(nodes.root()).map(|name| (unit, name)));
        }
        Ok(tree)
    }
}
