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

#[cfg(test)]
mod tests {
    use super::*;

    fn row(cells: &[&str], style: CsvCells) -> String {
        let mut out = Vec::new();
        write_row(&mut out, cells.iter().copied(), style).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn only_cells_with_special_characters_are_quoted() {
        let cells = ["plain", "", "a,b", "say \"hi\"", "two\nlines", "a\rb", "Größe"];
        let expected = "plain,,\"a,b\",\"say \"\"hi\"\"\",\"two\nlines\",\"a\rb\",Größe\r\n";
        assert_eq!(row(&cells, CsvCells::Exact), expected);
        assert_eq!(row(&cells, CsvCells::Guarded), expected);
    }

    #[test]
    fn a_formula_gets_an_apostrophe_only_in_a_guarded_cell() {
        for formula in ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =A1", "＝A1", "-inf"] {
            assert_eq!(row(&[formula], CsvCells::Guarded), format!("'{formula}\r\n"));
            assert_eq!(row(&[formula], CsvCells::Exact), format!("{formula}\r\n"));
        }
    }

    #[test]
    fn the_apostrophe_goes_inside_the_quotes() {
        assert_eq!(row(&["=SUM(1,2)", "\tx"], CsvCells::Guarded), "\"'=SUM(1,2)\",\"'\tx\"\r\n");
    }

    #[test]
    fn a_signed_number_is_not_a_formula() {
        assert_eq!(row(&["-3", "+1.5", "-2e3"], CsvCells::Guarded), "-3,+1.5,-2e3\r\n");
    }

    #[test]
    fn a_guarded_cell_cannot_be_split_at_a_semicolon_or_tab() {
        assert_eq!(row(&["a;=1", "a\t=1"], CsvCells::Guarded), "\"a;=1\",\"a\t=1\"\r\n");
        assert_eq!(row(&["a;=1", "a\t=1"], CsvCells::Exact), "a;=1,a\t=1\r\n");
    }
}
