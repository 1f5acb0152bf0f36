//! The memory of the process that runs a query. A query cannot be stopped from within, so a limit must end the process.

use std::time::Duration;

/// A sort can take hundreds of megabytes in a second.
const SAMPLING_INTERVAL: Duration = Duration::from_millis(20);

/// A figure in one of Linux's files such as `/proc/meminfo`, in megabytes.
fn megabytes_in(file: &str, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let (_, from_figure) = text.split_once(label)?;
    let kilobytes: u64 = from_figure.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes >> 10)
}

/// The megabytes that the machine has to spare. `None` on other systems than Linux.
pub fn available_memory() -> Option<u64> {
    megabytes_in("/proc/meminfo", "MemAvailable:")
}

/// Waits until this process has that many megabytes of its own, and gives `true`, or until `is_over` says to stop.
///
/// The pages of mapped files, which all processes share, do not count. Only on Linux is the limit ever reached.
pub fn wait_for_memory_limit(megabytes: u64, mut is_over: impl FnMut() -> bool) -> bool {
    while !is_over() {
        if megabytes_in("/proc/self/status", "RssAnon:").is_some_and(|used| used >= megabytes) {
            return true;
        }
        std::thread::sleep(SAMPLING_INTERVAL);
    }
    false
}
