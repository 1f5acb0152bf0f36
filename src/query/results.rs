//! Writes query results.

use super::answer::{AnswerTriples, QueryAnswer, Solutions};
use super::table::{self, ResultRow, ResultRows, plain_text};
use crate::error::{Error, QueryError, Result};
use crate::file_name::FileName;
use crate::graph::prefixes::OF_RECORDS;
use crate::output::csv::{self, CsvCells};
use crate::output::{Format, TripleWriter};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxrdf::{Literal, Triple, Variable};
use std::io::Write;
use std::path::Path;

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
                table::write(self.into_rows(), width, base, out)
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
