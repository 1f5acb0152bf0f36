//! The callbacks through which a running job reports its findings and its progress.

use super::finding::Finding;

/// Receives findings and progress updates while a job runs, in the order of the input.
pub trait Observer {
    /// Receives a finding. Returning an error ends the job.
    fn finding(&mut self, finding: &Finding) -> std::io::Result<()>;

    /// Receives a progress update.
    fn progress(&mut self, _progress: &Progress) {}
}

impl Observer for () {
    fn finding(&mut self, _: &Finding) -> std::io::Result<()> {
        Ok(())
    }
}

impl Observer for Vec<Finding> {
    fn finding(&mut self, finding: &Finding) -> std::io::Result<()> {
        self.push(finding.clone());
        Ok(())
    }
}

/// The progress of a job in its current stage.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: Stage,
    /// Bytes while reading, and records in the other stages.
    pub done: u64,
    /// What `done` will reach, where that is known.
    pub total: Option<u64>,
}

/// A part of a job that takes time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Fetching records from a server.
    Fetching,
    /// Reading, mapping and validating.
    Reading,
    /// Writing the store's indexes.
    Indexing,
    /// Writing records out of a store.
    Exporting,
    /// Comparing the parts of a store.
    Verifying,
}
