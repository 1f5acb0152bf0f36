//! Keeps a small archive from unpacking without end.
//!
//! Each byte that is read from a file earns the right to unpack some more, through any number of archives.

use super::limits::MAX_RECORD_BYTES;
use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Exports shrink to a tenth or a fiftieth. Deflate's own limit is a thousandth.
const MAX_EXPANSION: u64 = 500;
/// Enough to tell any format, and tar's whole header.
const SNIFFED_BYTES: usize = 512;

/// One thread reads. The counts are atomic because another one shows the progress.
#[derive(Default)]
pub(super) struct ExpansionBudget {
    read: AtomicU64,
    allowed: AtomicU64,
}

impl ExpansionBudget {
    /// Begins a file, which may unpack to one record's worth whatever its size.
    pub fn renew(&self) {
        self.allowed.store(MAX_RECORD_BYTES as u64, Relaxed);
    }

    /// The bytes read from all files.
    pub fn bytes_read(&self) -> u64 {
        self.read.load(Relaxed)
    }

    pub fn is_spent(&self) -> bool {
        self.allowed.load(Relaxed) == 0
    }

    pub fn earning<R: Read>(&self, file: R) -> EarningReader<'_, R> {
        EarningReader { source: file, budget: self }
    }

    pub fn spending<R: Read>(&self, unpacked: R) -> SpendingReader<'_, R> {
        SpendingReader { source: unpacked, budget: self }
    }
}

pub(super) struct EarningReader<'a, R> {
    source: R,
    budget: &'a ExpansionBudget,
}

impl<R: Read> Read for EarningReader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(out)?;
        self.budget.read.fetch_add(length as u64, Relaxed);
        self.budget.allowed.fetch_add(length as u64 * MAX_EXPANSION, Relaxed);
        Ok(length)
    }
}

pub(super) struct SpendingReader<'a, R> {
    source: R,
    budget: &'a ExpansionBudget,
}

impl<R: Read> Read for SpendingReader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(out)?;
        let left = self.budget.allowed.load(Relaxed).saturating_sub(length as u64);
        self.budget.allowed.store(left, Relaxed);
        if length > 0 && left == 0 {
            let message = format!("The archive is past the limit: it unpacks to over {MAX_EXPANSION} times its size");
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(length)
    }
}

/// The first bytes of a stream, and the whole of it.
pub(super) fn sniffed<R: Read>(mut source: R) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::with_capacity(SNIFFED_BYTES);
    source.by_ref().take(SNIFFED_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}
