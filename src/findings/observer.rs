//! The callbacks through which a running job reports its findings and its progress.

use super::finding::Finding;

/// Hears of findings and progress while a job runs, in the order of the input.
///
/// `()` ignores everything, and a `Vec<Finding>` collects the findings.
pub trait Observer {
    /// Takes a finding. An error ends the job.
    fn finding(&mut self, finding: &Finding) -> std::io::Result<()>;

    /// Hears how far the job is.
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

/// How far a job is with its present stage.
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
