//! Everything that a command writes.
//!
//! Data goes to a `destination`, which `job_files` opens after checking that it replaces no input. Progress, findings
//! and summaries go through the `console` to the `terminal`.

pub mod console;
pub mod destination;
pub mod job_files;
pub mod terminal;
