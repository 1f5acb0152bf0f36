//! Connects the stages into jobs. No stage depends on this module.
//!
//! A [`Pipeline`] is built once from its `settings` (see `setup`). It offers the `jobs` and the `records` iterator.
//! `run` executes a job in three steps, on the threads of `parallel`:
//!
//! - One thread splits the input into raw records.
//! - Each `worker` takes a raw record through parsing, identity, mapping, withholding and `validation`. `locate` adds
//!   line numbers to its findings.
//! - The calling thread receives the results in input order, updates the summary, and passes each converted record to
//!   the job's `sink`. Invalid and unreadable records can be saved as `rejects`.
//!
//! Fedora items and their files are separate objects, so `fedora` defers them until the whole input has been read.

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
pub use settings::{DEFAULT_BASE, OnInvalid, Settings};
pub use setup::Pipeline;
pub(crate) use sink::{ConvertedRecord, Disposition, Precedence, RecordGraph, RecordSink};
