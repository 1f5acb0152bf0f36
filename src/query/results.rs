//! Writes query results: in the formats of SPARQL, as RDF, or as a table for a terminal.

use super::answer::{AnswerTriples, QueryAnswer, Solutions};
use crate::error::{Error, QueryError, Result};
use crate::file_name::FileName;
use crate::graph::prefixes::{self, OF_RECORDS};
use crate::output::csv::{self, CsvCells};
use crate::output::{Format, TripleWriter};
use crate::text::{counted, printable};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxrdf::{Literal, Term, Triple, Variable};
use std::borrow::Cow;
use std::io::Write;
use std::path::Path;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The form of a query's results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultFormat {
    /// A table for solutions and N-Triples for a graph. The table fits this many columns, if given.
    Natural(Option<usize>),
    /// A table that fits this many columns, if given.
    Table(Option<usize>),
    /// CSV in which a cell that a spreadsheet would run has a `'` in front.
    Csv,
    /// SPARQL's CSV, unchanged.
    ExactCsv,
    /// SPARQL's TSV.
    Tsv,
    /// SPARQL's JSON.
    Json,
    /// SPARQL's XML.
    Xml,
    /// RDF, for `CONSTRUCT` and `DESCRIBE`.
    Rdf(Format),
}

impl ResultFormat {
    /// The format with this name or file extension. A table has no limit on its width.
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "table" => Self::Table(None),
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "json" => Self::Json,
            "xml" => Self::Xml,
            _ => Self::Rdf(Format::from_name(name)?),
        })
    }

    /// The format that a file's extension names, before that of a compression such as `.gz`.
    pub fn from_path(path: &Path) -> Option<Self> {
        Self::from_name(&FileName::of(path).extension)
    }

    /// The RDF format in which this one writes triples, unless it writes them as rows.
    fn for_triples(self) -> Option<Format> {
        match self {
            Self::Rdf(format) => Some(format),
            Self::Natural(_) => Some(Format::NTriples),
            Self::Json => Some(Format::JsonLd),
            Self::Xml => Some(Format::RdfXml),
            Self::Table(_) | Self::Csv | Self::ExactCsv | Self::Tsv => None,
        }
    }
}

impl<'s> QueryAnswer<'s> {
    pub(crate) fn write(self, format: ResultFormat, base: &str, out: &mut dyn Write) -> Result<()> {
        self.on_its_stack(|answer| match (answer, format.for_triples()) {
            (Self::Triples(triples), Some(rdf)) => write_triples(triples, rdf, out),
            (answer, _) => answer.write_rows(format, base, out),
        })?;
        out.flush().map_err(Error::Output)
    }

    fn write_rows(self, format: ResultFormat, base: &str, out: &mut dyn Write) -> Result<()> {
        match format {
            ResultFormat::Natural(width) | ResultFormat::Table(width) => {
                write_table(self.into_rows(), width, base, out)
            }
            ResultFormat::Csv => write_csv(self.into_rows(), CsvCells::Guarded, out),
            ResultFormat::ExactCsv => write_csv(self.into_rows(), CsvCells::Exact, out),
            ResultFormat::Tsv => self.write_standard(QueryResultsFormat::Tsv, out),
            ResultFormat::Json => self.write_standard(QueryResultsFormat::Json, out),
            ResultFormat::Xml => self.write_standard(QueryResultsFormat::Xml, out),
            ResultFormat::Rdf(_) => Err(QueryError::Request(
                "only CONSTRUCT and DESCRIBE give RDF; choose table, csv, tsv, json or xml".to_owned(),
            )
            .into()),
        }
    }

    fn into_rows(self) -> ResultRows<'s> {
        match self {
            Self::Solutions(solutions) => solution_rows(solutions),
            Self::Triples(triples) => ResultRows {
                columns: ["subject", "predicate", "object"].map(str::to_owned).into(),
                rows: Box::new(triples.map(|triple| triple.map(triple_row))),
            },
            Self::Boolean(answer) => {
                let row = vec![Some(Literal::from(answer).into())];
                ResultRows { columns: Vec::new(), rows: Box::new([Ok(row)].into_iter()) }
            }
        }
    }

    /// One of the formats that SPARQL defines, with a line break at its end.
    fn write_standard(self, format: QueryResultsFormat, out: &mut dyn Write) -> Result<()> {
        let serializer = QueryResultsSerializer::from_format(format);
        if let Self::Boolean(answer) = self {
            let out = serializer.serialize_boolean_to_writer(out, answer).map_err(Error::Output)?;
            return writeln!(out).map_err(Error::Output);
        }
        let ResultRows { columns, rows } = self.into_rows();
        let variables: Vec<Variable> = columns.into_iter().map(Variable::new_unchecked).collect();
        let mut serializer = serializer.serialize_solutions_to_writer(out, variables.clone()).map_err(Error::Output)?;
        for row in rows {
            let row = row?;
            let bound = variables.iter().zip(&row).filter_map(|(variable, cell)| Some((variable, cell.as_ref()?)));
            serializer.serialize(bound).map_err(Error::Output)?;
        }
        let out = serializer.finish().map_err(Error::Output)?;
        if format == QueryResultsFormat::Tsv { Ok(()) } else { writeln!(out).map_err(Error::Output) }
    }
}

fn solution_rows(solutions: Solutions<'_>) -> ResultRows<'_> {
    let columns = solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect();
    ResultRows { columns, rows: Box::new(solutions.map(|solution| Ok(solution?.values().to_vec()))) }
}

fn triple_row(triple: Triple) -> ResultRow {
    vec![Some(triple.subject.into()), Some(triple.predicate.into()), Some(triple.object)]
}

fn write_triples(triples: AnswerTriples<'_>, format: Format, out: &mut dyn Write) -> Result<()> {
    let mut writer = TripleWriter::new(format, OF_RECORDS, out).map_err(Error::Output)?;
    for triple in triples {
        writer.write(&triple?).map_err(Error::Output)?;
    }
    writer.finish().map_err(Error::Output)?;
    Ok(())
}

fn write_csv(ResultRows { columns, rows }: ResultRows<'_>, style: CsvCells, out: &mut dyn Write) -> Result<()> {
    if !columns.is_empty() {
        csv::write_row(out, columns.iter().map(String::as_str), style).map_err(Error::Output)?;
    }
    for row in rows {
        let row = row?;
        let cells: Vec<_> = row.iter().map(|cell| plain_text(cell.as_ref())).collect();
        csv::write_row(out, cells.iter().map(AsRef::as_ref), style).map_err(Error::Output)?;
    }
    Ok(())
}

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
pub(super) fn write_table(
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
