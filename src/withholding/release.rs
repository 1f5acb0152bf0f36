//! Whether the repository has made a record public.

use crate::findings::{Code, Finding, UnlocatedFinding};
use crate::mapping::status_token;
use crate::record::{Record, RecordKind};

/// The publication state of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Release {
    Public,
    /// A draft, or a unit that has not been opened.
    Unreleased,
    /// Withdrawn or deleted.
    Gone,
}

/// Whether a unit with this status is public. A `closed` unit no longer exists, but its record stays public.
pub(crate) fn is_public_unit_status(status: &str) -> bool {
    matches!(status, "opened" | "closed" | "released")
}

/// The publication state for one status, or `None` if eSciDoc does not define the status.
fn release_by_status(status: &str, kind: RecordKind) -> Option<Release> {
    let is_unit = kind == RecordKind::Unit;
    match status {
        "withdrawn" | "deleted" => Some(Release::Gone),
        "released" => Some(Release::Public),
        "pending" | "submitted" | "in-revision" => Some(Release::Unreleased),
        "created" if is_unit => Some(Release::Unreleased),
        _ if is_unit && is_public_unit_status(status) => Some(Release::Public),
        _ => None,
    }
}

/// The publication state of a record, which is public unless its status or its version's status says otherwise. An
/// unknown status adds a finding to `notes`.
pub(crate) fn release_of(record: &Record<'_>, kind: RecordKind, notes: &mut Vec<UnlocatedFinding>) -> Release {
    let mut release = if record.deleted { Release::Gone } else { Release::Public };
    let mut first_unknown = None;
    for status in [record.status, record.version.status].into_iter().filter_map(status_token) {
        let stated = release_by_status(&status, kind);
        match stated {
            Some(Release::Public) => {}
            Some(Release::Gone) => release = Release::Gone,
            _ if release == Release::Public => release = Release::Unreleased,
            _ => {}
        }
        if stated.is_none() {
            first_unknown.get_or_insert(status);
        }
    }
    if let Some(status) = first_unknown {
        let noun = if kind == RecordKind::Unit { "unit" } else { "item" };
        let message = format!("The status is not one that eSciDoc defines, so the {noun} counts as not released");
        let finding = Finding { value: Some(status), ..Finding::new(Code::UnknownStatus, message) };
        notes.push(UnlocatedFinding { finding, offset: record.status.unwrap_or(record.root).offset() });
    }
    release
}
