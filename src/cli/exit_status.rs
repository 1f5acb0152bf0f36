//! The exit status of a command.

/// How a command ended. Operators' scripts rely on the numbers, so they must not change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ExitStatus {
    Done = 0,
    /// Some input was unreadable or left out, or a check found violations or damage.
    NeedsAttention = 1,
    CouldNotRun = 2,
    Interrupted = 130,
}

impl ExitStatus {
    pub fn done_if(is_complete: bool) -> Self {
        if is_complete { Self::Done } else { Self::NeedsAttention }
    }
}
