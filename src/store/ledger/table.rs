//! A sorted table: lines of a key, a tab and a value, in blocks that each have a checksum.
//!
//! ```text
//! blocks   the lines, in the order of their keys
//! footer   a line for each block: its first key, its length and its checksum
//! ```
//!
//! The ledger's state holds the footer's place and checksum. Every read verifies its block, and nothing is mapped. So a
//! file that is damaged, truncated or overwritten gives an error, even while it is open.
//!
//! Format 1 wrote only the lines. Opening such a table reads it once, to divide it into blocks.

use crate::cancellation;
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::store::disk::checksum::MISMATCH;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

/// A block ends with the first line that reaches this size. A lookup reads one block, and opening reads a line for
/// each.
const BLOCK_BYTES: usize = 8 << 10;

/// The place and checksum of a table's footer.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct FooterHandle {
    offset: u64,
    length: u64,
    checksum: u64,
}

/// One line of a table.
pub(super) struct Row {
    pub key: String,
    pub value: String,
}

/// The first key, place and checksum of one block.
struct BlockHandle {
    first_key: String,
    bytes: Range<u64>,
    checksum: u64,
}

/// A sorted table, open for reading.
pub(super) struct Table {
    pub path: PathBuf,
    file: File,
    blocks: Vec<BlockHandle>,
}

/// Divides lines into blocks.
#[derive(Default)]
struct BlockBuilder {
    pending: Vec<u8>,
    blocks: Vec<BlockHandle>,
}

impl BlockBuilder {
    fn end(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.bytes.end)
    }

    /// Ends the pending block, and writes it to `out`.
    fn flush(&mut self, out: &mut impl Write) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let first_key = self.pending.split(|&byte| byte == b'\t').next().unwrap_or_default();
        self.blocks.push(BlockHandle {
            first_key: String::from_utf8_lossy(first_key).into_owned(),
            bytes: self.end()..self.end() + self.pending.len() as u64,
            checksum: xxh3_64(&self.pending),
        });
        out.write_all(&self.pending)?;
        self.pending.clear();
        Ok(())
    }

    fn flush_if_full(&mut self, out: &mut impl Write) -> io::Result<()> {
        if self.pending.len() < BLOCK_BYTES { Ok(()) } else { self.flush(out) }
    }
}

impl Table {
    /// `footer` is `None` in format 1.
    pub fn open(path: PathBuf, footer: Option<FooterHandle>) -> StoreResult<Self> {
        let file = File::open(&path).at(&path)?;
        let blocks = match footer {
            Some(footer) => read_footer(&file, footer).ok_or_else(|| StoreError::damaged(&path, MISMATCH))?,
            None => scan_blocks(&file).at(&path)?,
        };
        Ok(Self { path, file, blocks })
    }

    /// The rows must be sorted by key.
    pub fn write(path: &Path, rows: impl Iterator<Item = StoreResult<Row>>) -> StoreResult<FooterHandle> {
        let mut out = BufWriter::with_capacity(256 << 10, File::create_new(path).at(path)?);
        let mut builder = BlockBuilder::default();
        for row in rows {
            let Row { key, value } = row?;
            writeln!(builder.pending, "{key}\t{value}").at(path)?;
            builder.flush_if_full(&mut out).at(path)?;
        }
        builder.flush(&mut out).at(path)?;

        let mut footer = Vec::new();
        for BlockHandle { first_key, bytes, checksum } in &builder.blocks {
            writeln!(footer, "{first_key}\t{}\t{checksum}", bytes.end - bytes.start).at(path)?;
        }
        out.write_all(&footer).at(path)?;
        out.flush().at(path)?;
        out.get_ref().sync_all().at(path)?;
        Ok(FooterHandle { offset: builder.end(), length: footer.len() as u64, checksum: xxh3_64(&footer) })
    }

    /// The size of its lines.
    pub fn row_bytes(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.bytes.end)
    }

    /// The block that has this key, if any has.
    fn block_for(&self, key: &str) -> Option<usize> {
        self.blocks.partition_point(|block| *block.first_key <= *key).checked_sub(1)
    }

    fn read_block(&self, number: usize) -> StoreResult<String> {
        cancellation::check()?;
        let block = &self.blocks[number];
        let text = read_verified(&self.file, block.bytes.clone(), block.checksum);
        text.ok_or_else(|| StoreError::damaged(&self.path, MISMATCH))
    }

    fn split<'l>(&self, line: &'l str) -> StoreResult<(&'l str, &'l str)> {
        line.split_once('\t').ok_or_else(|| StoreError::damaged(&self.path, "a line has no entry"))
    }

    pub fn get(&self, key: &str) -> StoreResult<Option<String>> {
        let Some(number) = self.block_for(key) else { return Ok(None) };
        for line in self.read_block(number)?.split_terminator('\n') {
            let (found, value) = self.split(line)?;
            if found >= key {
                return Ok((found == key).then(|| value.to_owned()));
            }
        }
        Ok(None)
    }

    fn rows_of_block(&self, number: usize) -> Vec<StoreResult<Row>> {
        let block = match self.read_block(number) {
            Ok(block) => block,
            Err(error) => return vec![Err(error)],
        };
        let row = |line| self.split(line).map(|(key, value)| Row { key: key.to_owned(), value: value.to_owned() });
        block.split_terminator('\n').map(row).collect()
    }

    /// The rows from this key on. A damaged block gives one error, and the next block follows it.
    pub fn rows_from(&self, key: &str) -> impl Iterator<Item = StoreResult<Row>> + use<'_> {
        let first = key.to_owned();
        let blocks = self.block_for(key).unwrap_or(0)..self.blocks.len();
        let rows = blocks.flat_map(|number| self.rows_of_block(number));
        rows.skip_while(move |row| row.as_ref().is_ok_and(|row| row.key < first))
    }
}

fn read_verified(file: &File, range: Range<u64>, checksum: u64) -> Option<String> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.read_exact_at(&mut bytes, range.start).ok()?;
    String::from_utf8(bytes).ok().filter(|text| xxh3_64(text.as_bytes()) == checksum)
}

fn read_footer(file: &File, footer: FooterHandle) -> Option<Vec<BlockHandle>> {
    let mut blocks = Vec::new();
    let mut start = 0;
    for line in read_verified(file, footer.offset..footer.offset + footer.length, footer.checksum)?.lines() {
        let mut fields = line.split('\t');
        let first_key = fields.next()?.to_owned();
        let end = start + fields.next()?.parse::<u64>().ok()?;
        blocks.push(BlockHandle { first_key, bytes: start..end, checksum: fields.next()?.parse().ok()? });
        start = end;
    }
    Some(blocks)
}

fn scan_blocks(file: &File) -> io::Result<Vec<BlockHandle>> {
    let mut reader = BufReader::with_capacity(256 << 10, file);
    let mut builder = BlockBuilder::default();
    while reader.read_until(b'\n', &mut builder.pending)? > 0 {
        builder.flush_if_full(&mut io::sink())?;
    }
    builder.flush(&mut io::sink())?;
    Ok(builder.blocks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lookup_is_right_or_fails_wherever_a_bit_is_flipped() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table");
        let key = |number: u32| format!("item/{number:04}");
        let rows = (0..600).step_by(2).map(|number| Ok(Row { key: key(number), value: format!("{number:90}") }));
        let footer = Table::write(&path, rows).unwrap();
        let whole = std::fs::read(&path).unwrap();

        for position in (0..whole.len()).step_by(97).chain(whole.len() - 120..whole.len()) {
            let mut bytes = whole.clone();
            bytes[position] ^= 1 << (position % 8);
            std::fs::write(&path, bytes).unwrap();
            let Ok(table) = Table::open(path.clone(), Some(footer)) else { continue };
            assert!(table.rows_from("").any(|row| row.is_err()));
            for number in (0..600).step_by(7) {
                let expected = (number % 2 == 0).then(|| format!("{number:90}"));
                assert!(table.get(&key(number)).ok().is_none_or(|found| found == expected));
            }
        }
    }
}
