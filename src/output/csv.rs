//! Writes CSV as defined by RFC 4180, with optional protection against formula injection in spreadsheets.

use std::io::{self, Write};

/// Whether cells are protected against formula injection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CsvCells {
    /// A cell that a spreadsheet would run as a formula gets a `'` in front.
    Guarded,
    /// Cells keep their exact text.
    Exact,
}

/// Writes one row, ended by CRLF.
pub(crate) fn write_row<'a>(
    out: &mut dyn Write,
    cells: impl IntoIterator<Item = &'a str>,
    style: CsvCells,
) -> io::Result<()> {
    let mut row = String::new();
    for (index, cell) in cells.into_iter().enumerate() {
        if index > 0 {
            row.push(',');
        }
        push_cell(cell, style, &mut row);
    }
    row.push_str("\r\n");
    out.write_all(row.as_bytes())
}

fn push_cell(cell: &str, style: CsvCells, row: &mut String) {
    let is_guarded = style == CsvCells::Guarded;
    let guard = if is_guarded && is_formula(cell) { "'" } else { "" };
    // Some spreadsheets split at semicolons and tabs too.
    let needs_quotes = cell.contains([',', '"', '\r', '\n']) || is_guarded && cell.contains([';', '\t']);
    if needs_quotes {
        row.extend(["\"", guard, &cell.replace('"', "\"\""), "\""]);
    } else {
        row.extend([guard, cell]);
    }
}

fn is_formula(cell: &str) -> bool {
    let begins_like_one = cell.starts_with(['\t', '\r', '\n'])
        || cell.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    begins_like_one && !cell.parse::<f64>().is_ok_and(f64::is_finite)
}
