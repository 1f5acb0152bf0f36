//! Short labels for a finding's rule and subject, shared by the text and HTML reports.

use crate::findings::Finding;
use crate::record::RecordKind;
use std::borrow::Cow;

/// The label by which findings are grouped. Shapes without an IRI share a code, so their path is added.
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

/// The base IRI: the part of a record's IRI before its key.
fn base_of(record: &str) -> Option<&str> {
    let (folder, _) = record.rsplit_once('/')?;
    RecordKind::ALL.iter().find_map(|kind| folder.strip_suffix(kind.folder()))
}
