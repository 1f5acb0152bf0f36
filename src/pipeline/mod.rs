//! Joins the stages into jobs. No stage knows of this module.
//!
//! A [`Pipeline`] is `prepared` once, and has the `jobs` and the iterator of `records`.
//! `run` drives a job on the `threads`. One thread cuts the input into pieces. Each `worker` takes a piece
//! through parsing, identity, mapping, withholding and `validation`, and `locate` gives its findings
//! their lines. The calling thread takes the results in the order of the input, keeps the counts, and
//! hands each `converted` record to the job's [`RecordSink`]. Fedora's objects wait in `fedora` until all are there.

mod fedora;
mod jobs;
mod locate;
mod parallel;
mod records;
mod rejects;
mod run;
mod settings;
mod setup;
mod sink;
mod validation;
mod worker;

pub use records::{MappedRecord, RecordStatus, Records};
pub(crate) use run::Job;
pub(crate) use settings::folder_iri;
pub use settings::{DEFAULT_BASE, OnInvalid, Settings};
pub use setup::Pipeline;
pub(crate) use sink::{ConvertedRecord, Disposition, Precedence, RecordGraph, RecordSink};
