//! Results as a table for a terminal.

use super::results::{Row, plain};
use crate::error::{Error, Result};
use crate::graph::prefixes;
use crate::pipeline::counted;
use crate::report::printable;
use oxrdf::Term;
use std::io::Write;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The rows that decide the widths. Later ones are written as they come.
const MEASURED: usize = 1000;
const GAP: &str = "  ";
/// Without a limit, one long cell must not pad every row.
const MAX_PADDED: usize = 100;

/// With a `limit` on the width, IRIs are shortened and long cells are cut.
pub(super) fn write(
    names: &[String],
    rows: impl Iterator<Item = Result<Row>>,
    limit: Option<usize>,
    base: &str,
    out: &mut dyn Write,
) -> Result<()> {
    let shown = |cell: &Option<Term>| match (cell, limit) {
        (Some(Term::NamedNode(node)), Some(_)) => match prefixes::split(node.as_str(), prefixes::all()) {
            Some((prefix, local)) => format!("{prefix}:{local}"),
            None => printable(node.as_str().strip_prefix(base).unwrap_or(node.as_str())).into_owned(),
        },
        _ => printable(&plain(cell)).into_owned(),
    };
    let mut rows = rows.map(|row| row.map(|row| row.iter().map(shown).collect::<Vec<_>>()));
    let first: Vec<Vec<String>> = rows.by_ref().take(MEASURED).collect::<Result<_>>()?;
    if names.is_empty() {
        return first.iter().try_for_each(|row| writeln!(out, "{}", row.concat())).map_err(Error::Output);
    }
    let widest = |column: usize| first.iter().map(|row| row[column].width()).fold(names[column].width(), usize::max);
    let mut widths: Vec<usize> =
        (0..names.len()).map(|column| widest(column).min(limit.unwrap_or(MAX_PADDED))).collect();
    while limit.is_some_and(|limit| widths.iter().sum::<usize>() + GAP.len() * (names.len() - 1) > limit) {
        let Some(width) = widths.iter_mut().max().filter(|width| **width > 1) else { break };
        *width -= 1;
    }
    let mut line = |cells: &[String]| {
        let fitted: Vec<String> =
            cells.iter().zip(&widths).map(|(cell, &width)| fit(cell, width, limit.is_some())).collect();
        writeln!(out, "{}", fitted.join(GAP).trim_end()).map_err(Error::Output)
    };
    line(names)?;
    line(&widths.iter().map(|&width| "-".repeat(width)).collect::<Vec<_>>())?;
    let mut count = 0;
    for row in first.into_iter().map(Ok).chain(rows) {
        line(&row?)?;
        count += 1;
    }
    writeln!(out, "({})", counted(count, "row")).map_err(Error::Output)
}

fn fit(cell: &str, width: usize, cut: bool) -> String {
    let mut text = cell.to_owned();
    if cut && cell.width() > width {
        let mut used = 1;
        text = cell
            .chars()
            .take_while(|c| {
                used += c.width().unwrap_or(0);
                used <= width
            })
            .chain(['…'])
            .collect();
    }
    let padding = width.saturating_sub(text.width());
    text + &" ".repeat(padding)
}
