//! What a job reports about its input: a [`Finding`] for each problem, and a [`Summary`] of counts.
//!
//! A problem in a record is never an [`Error`](crate::Error). Every stage describes it as a finding with a stable
//! `code`, and the job passes it to an [`Observer`] and goes on.

mod code;
mod finding;
mod summary;

pub(crate) use code::Code;
pub use code::Severity;
pub use finding::Finding;
pub use finding::{Observer, Progress, Stage};
pub(crate) use finding::{ReadError, ShaclResult, UnlocatedFinding};
pub(crate) use summary::{Coverage, FindingCounts, describe_findings};
pub use summary::{RuleCount, Summary};
