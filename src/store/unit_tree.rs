//! The tree of the units that the store has records of. A unit is named by its key, such as `ou/10`.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub(crate) struct UnitTree {
    pub(super) names: BTreeMap<String, String>,
    pub(super) children: BTreeMap<String, Vec<String>>,
    pub(super) with_parent: BTreeSet<String>,
}

impl UnitTree {
    pub fn name(&self, unit: &str) -> Option<&str> {
        self.names.get(unit).map(String::as_str)
    }

    pub fn children(&self, unit: &str) -> &[String] {
        self.children.get(unit).map_or(&[], Vec::as_slice)
    }

    /// Those of these units and of all parents that have no parent themselves.
    pub fn tops(&self, mut units: BTreeSet<String>) -> Vec<String> {
        units.extend(self.children.keys().cloned());
        units.into_iter().filter(|unit| !self.with_parent.contains(unit)).collect()
    }

    /// A unit and all units under it, each once even if they form a cycle.
    pub fn branch<'a>(&'a self, unit: &'a str) -> BTreeSet<&'a str> {
        let mut branch = BTreeSet::new();
        let mut waiting = vec![unit];
        while let Some(unit) = waiting.pop() {
            if branch.insert(unit) {
                waiting.extend(self.children(unit).iter().map(String::as_str));
            }
        }
        branch
    }
}
