//! Results as rows, and those as a table for a terminal.

use crate::error::{Error, Result};
use crate::graph::prefixes;
use crate::text::{counted, printable};
use oxrdf::Term;
use std::borrow::Cow;
use std::io::Write;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The rows that decide the widths. Later ones are written as they come.
const MEASURED: usize = 1000;
const GAP: &str = "  ";
/// Without a limit, one long cell must not pad every row.
const MAX_PADDED: usize = 100;

/// The cells of one row. An unbound one is `None`.
pub(super) type ResultRow = Vec<Option<Term>>;

/// Any answer. That of an `ASK` has one cell, and no columns.
pub(super) struct ResultRows<'s> {
    pub columns: Vec<String>,
    pub rows: Box<dyn Iterator<Item = Result<ResultRow>> + 's>,
}

/// A cell as SPARQL's CSV has it.
pub(super) fn plain_text(cell: Option<&Term>) -> Cow<'_, str> {
    match cell {
        Some(Term::NamedNode(node)) => node.as_str().into(),
        Some(Term::Literal(literal)) => literal.value().into(),
        Some(Term::BlankNode(node)) => node.to_string().into(),
        None => "".into(),
    }
}

/// With a `limit` on the width, IRIs are shortened and long cells are cut.
pub(super) fn write(
    ResultRows { columns, rows }: ResultRows<'_>,
    limit: Option<usize>,
    base: &str,
    out: &mut dyn Write,
) -> Result<()> {
    let shown = |cell: &Option<Term>| match cell {
        Some(Term::NamedNode(node)) if limit.is_some() => short_iri(node.as_str(), base),
        _ => printable(&plain_text(cell.as_ref())).into_owned(),
    };
    let mut rows = rows.map(|row| Ok(row?.iter().map(shown).collect::<Vec<String>>()));
    let first_rows: Vec<Vec<String>> = rows.by_ref().take(MEASURED).collect::<Result<_>>()?;
    let mut write_line = |line: String| writeln!(out, "{line}").map_err(Error::Output);
    if columns.is_empty() {
        return first_rows.iter().try_for_each(|row| write_line(row.concat()));
    }
    let layout = TableLayout::fitting(&columns, &first_rows, limit);
    write_line(layout.line(&columns))?;
    write_line(layout.rule())?;
    let mut count = 0;
    for row in first_rows.into_iter().map(Ok).chain(rows) {
        write_line(layout.line(&row?))?;
        count += 1;
    }
    write_line(format!("({})", counted(count, "row")))
}

fn short_iri(iri: &str, base: &str) -> String {
    match prefixes::split(iri, prefixes::all()) {
        Some((prefix, local)) => format!("{prefix}:{local}"),
        None => printable(iri.strip_prefix(base).unwrap_or(iri)).into_owned(),
    }
}

/// The widths of the columns.
struct TableLayout {
    widths: Vec<usize>,
    cuts_cells: bool,
}

impl TableLayout {
    fn fitting(columns: &[String], rows: &[Vec<String>], limit: Option<usize>) -> Self {
        let widest = |index: usize| rows.iter().map(|row| row[index].width()).fold(columns[index].width(), usize::max);
        let mut widths: Vec<usize> =
            (0..columns.len()).map(|index| widest(index).min(limit.unwrap_or(MAX_PADDED))).collect();
        let gaps = GAP.len() * (columns.len() - 1);
        // The widest column gives way first.
        while limit.is_some_and(|limit| widths.iter().sum::<usize>() + gaps > limit) {
            let Some(width) = widths.iter_mut().max().filter(|width| **width > 1) else { break };
            *width -= 1;
        }
        Self { widths, cuts_cells: limit.is_some() }
    }

    fn rule(&self) -> String {
        self.line(&self.widths.iter().map(|&width| "-".repeat(width)).collect::<Vec<_>>())
    }

    fn line(&self, cells: &[String]) -> String {
        let mut line = String::new();
        for (cell, &width) in cells.iter().zip(&self.widths) {
            let text = if self.cuts_cells { cut(cell, width) } else { cell.into() };
            line.extend([&text, &*" ".repeat(width.saturating_sub(text.width())), GAP]);
        }
        line.trim_end().to_owned()
    }
}

fn cut(cell: &str, width: usize) -> Cow<'_, str> {
    if cell.width() <= width {
        return cell.into();
    }
    let mut text = String::new();
    let mut used = "…".width();
    for c in cell.chars() {
        used += c.width().unwrap_or(0);
        if used > width {
            break;
        }
        text.push(c);
    }
    (text + "…").into()
}
