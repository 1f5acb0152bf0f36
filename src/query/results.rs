//! Writes query results.

use super::table;
use crate::error::{Error, Result};
use crate::output::Format;
use crate::report::write_csv_row;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryEvaluationError, QueryResults};
use oxrdf::{Literal, Term};
use std::io::Write;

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

pub(super) type Row = Vec<Option<Term>>;
type Rows<'a> = Box<dyn Iterator<Item = Result<Row>> + 'a>;

pub(super) fn failed(error: QueryEvaluationError) -> Error {
    Error::Query(format!("the query failed: {error}"))
}

/// Any results as the names of columns, and rows.
fn rows(results: QueryResults<'_>) -> (Vec<String>, Rows<'_>) {
    match results {
        QueryResults::Solutions(solutions) => (
            solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect(),
            Box::new(solutions.map(|solution| Ok(solution.map_err(failed)?.values().to_vec()))),
        ),
        QueryResults::Graph(triples) => (
            ["subject", "predicate", "object"].map(str::to_owned).into(),
            Box::new(triples.map(|t| {
                t.map_err(failed).map(|t| vec![Some(t.subject.into()), Some(t.predicate.into()), Some(t.object)])
            })),
        ),
        QueryResults::Boolean(answer) => {
            (Vec::new(), Box::new([Ok(vec![Some(Literal::from(answer).into())])].into_iter()))
        }
    }
}

/// A cell as SPARQL's CSV has it.
pub(super) fn plain(cell: &Option<Term>) -> String {
    match cell {
        Some(Term::NamedNode(node)) => node.as_str().to_owned(),
        Some(Term::Literal(literal)) => literal.value().to_owned(),
        Some(other) => other.to_string(),
        None => String::new(),
    }
}

impl ResultFormat {
    pub(crate) fn write(self, results: QueryResults<'_>, base: &str, out: &mut dyn Write) -> Result<()> {
        match (self, results) {
            (Self::Natural(_), graph @ QueryResults::Graph(_)) => {
                Self::Rdf(Format::NTriples).write(graph, base, out)?
            }
            (Self::Json, graph @ QueryResults::Graph(_)) => Self::Rdf(Format::JsonLd).write(graph, base, out)?,
            (Self::Xml, graph @ QueryResults::Graph(_)) => Self::Rdf(Format::RdfXml).write(graph, base, out)?,
            (Self::Rdf(format), QueryResults::Graph(triples)) => {
                let mut serializer = format.serializer(crate::graph::prefixes::OF_RECORDS).for_writer(&mut *out);
                for triple in triples {
                    serializer.serialize_triple(&triple.map_err(failed)?).map_err(Error::Output)?;
                }
                serializer.finish().map_err(Error::Output)?;
            }
            (Self::Rdf(_), _) => {
                return Err(Error::Query(
                    "only CONSTRUCT and DESCRIBE give RDF; choose table, csv, tsv, json or xml".to_owned(),
                ));
            }
            (Self::Natural(width) | Self::Table(width), results) => {
                let (names, rows) = rows(results);
                table::write(&names, rows, width, base, out)?;
            }
            (Self::Csv | Self::ExactCsv, results) => {
                let (names, rows) = rows(results);
                let header = (!names.is_empty()).then_some(Ok(names));
                for cells in header.into_iter().chain(rows.map(|row| row.map(|row| row.iter().map(plain).collect()))) {
                    write_csv_row(out, cells?.iter().map(String::as_str), self == Self::ExactCsv)
                        .map_err(Error::Output)?;
                }
            }
            (Self::Tsv, results) => standard(QueryResultsFormat::Tsv, results, out)?,
            (Self::Json, results) => standard(QueryResultsFormat::Json, results, out)?,
            (Self::Xml, results) => standard(QueryResultsFormat::Xml, results, out)?,
        }
        out.flush().map_err(Error::Output)
    }
}

fn standard(format: QueryResultsFormat, results: QueryResults<'_>, out: &mut dyn Write) -> Result<()> {
    let serializer = QueryResultsSerializer::from_format(format);
    if let QueryResults::Boolean(answer) = results {
        return serializer
            .serialize_boolean_to_writer(out, answer)
            .and_then(|out| writeln!(out))
            .map_err(Error::Output);
    }
    let (names, rows) = rows(results);
    let variables: Vec<_> = names.into_iter().map(oxrdf::Variable::new_unchecked).collect();
    let mut serializer = serializer.serialize_solutions_to_writer(out, variables.clone()).map_err(Error::Output)?;
    for row in rows {
        let row = row?;
        serializer
            .serialize(variables.iter().zip(&row).filter_map(|(name, cell)| Some((name, cell.as_ref()?))))
            .map_err(Error::Output)?;
    }
    serializer
        .finish()
        .and_then(|out| if format == QueryResultsFormat::Tsv { Ok(()) } else { writeln!(out) })
        .map_err(Error::Output)
}
