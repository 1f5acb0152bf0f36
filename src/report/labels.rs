//! What the reports for people call a finding's rule and node.

use crate::findings::Finding;
use crate::record::RecordKind;
use std::borrow::Cow;

/// What findings are grouped by. Shapes without an IRI share their codes, so their paths tell them apart.
pub(super) fn rule_label(finding: &Finding) -> Cow<'_, str> {
    match &finding.path {
        Some(path) if finding.code.starts_with("shacl-") => format!("{} on {path}", finding.code).into(),
        _ => finding.code.as_str().into(),
    }
}

/// A finding's node, or else its record, without the base: `ou/20`, `item/7#event-1`.
pub(super) fn short_subject(finding: &Finding) -> Option<&str> {
    let iri = finding.node.as_ref().or(finding.record.as_ref())?;
    let base = finding.record.as_deref().and_then(base_of).unwrap_or_default();
    Some(iri.strip_prefix(base).unwrap_or(iri))
}

/// What stands before the key in a record's IRI.
fn base_of(record: &str) -> Option<&str> {
    let (folder, _) = record.rsplit_once('/')?;
    RecordKind::ALL.iter().find_map(|kind| folder.strip_suffix(kind.folder()))
}
