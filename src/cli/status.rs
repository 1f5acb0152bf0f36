//! How a command ended.

/// The exit status. The numbers are a promise to operators' scripts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    /// Some input was unreadable or left out, or the job found what it looked for.
    NeedsAttention = 1,
    CouldNotRun = 2,
    Interrupted = 130,
}

impl Status {
    pub fn done_if(is_complete: bool) -> Self {
        if is_complete { Self::Done } else { Self::NeedsAttention }
    }
}
