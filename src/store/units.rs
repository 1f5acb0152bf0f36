//! Reads the tree of units from their records.

use super::reader::Store;
use super::records::ChangeFilter;
use super::unit_tree::UnitTree;
use crate::catalogue::{RecordNodes, thing_linked_by};
use crate::error::Result;
use crate::record::{RecordKey, RecordKind};

impl Store {
    pub(crate) fn unit_tree(&self) -> Result<&UnitTree> {
        if let Some(tree) = self.unit_tree.get() {
            return Ok(tree);
        }
        let tree = self.read_unit_tree()?;
        Ok(self.unit_tree.get_or_init(|| tree))
    }

    fn read_unit_tree(&self) -> Result<UnitTree> {
        let mut tree = UnitTree::default();
        let before_all_units = RecordKey::of_segment(RecordKind::Unit, "");
        for record in self.changes(ChangeFilter::default(), Some(&before_all_units)) {
            let record = record?;
            if record.key.kind() != RecordKind::Unit {
                break;
            }
            let Some(lines) = record.lines()? else { continue };
            let nodes = RecordNodes::new(&lines);
            let iri = record.iri();
            let unit = record.key.to_string();
            for parent in nodes.lines(&iri, "srel:parent").filter_map(|line| thing_linked_by(line, self.base())) {
                tree.children.entry(parent.to_owned()).or_default().push(unit.clone());
                tree.with_parent.insert(unit.clone());
            }
            tree.names.extend(nodes.name(&iri).map(|name| (unit, name)));
        }
        Ok(tree)
    }
}
