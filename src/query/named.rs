//! The queries in `queries/`. A file's first comment says what it asks. Each parameter has a
//! `# param` line, and a `VALUES` block with an example or default, so the file also runs as it is.

use crate::error::{Error, Result};
use crate::mapping::{dates, links};
use crate::pipeline::Settings;
use oxrdf::{Literal, NamedNode};
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;
use unicode_normalization::UnicodeNormalization;

macro_rules! queries {
    ($($name:literal),+ $(,)?) => { &[$(($name, include_str!(concat!("../../queries/", $name, ".rq")))),+] };
}

const FILES: &[(&str, &str)] = queries![
    "output-by-year",
    "unit-publications",
    "person-works",
    "co-authors",
    "invited-talks",
    "cases-by-court",
    "works-by-funder",
    "works-by-programme",
    "works-by-grant",
    "open-files-by-licence",
    "embargoes-ending",
    "unit-tree",
    "units-with-coordinates",
    "title-search",
    "find-person",
    "publication-by-doi",
];

/// A query that comes with the program.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct NamedQuery {
    /// The name that [`Query::named`](super::Query::named) takes.
    pub name: &'static str,
    /// What it asks, in one sentence.
    pub description: &'static str,
    /// The values that it takes.
    pub parameters: Vec<Parameter>,
    /// Its SPARQL.
    pub text: &'static str,
}

/// A value that a named query takes.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: &'static str,
    /// What it means.
    pub description: &'static str,
    /// A value that has an answer in the sample records.
    pub example: &'static str,
    /// Whether the query needs it.
    pub required: bool,
    #[serde(skip)]
    kind: &'static str,
}

/// All named queries.
pub fn named_queries() -> Vec<NamedQuery> {
    FILES
        .iter()
        .map(|&(name, text)| {
            let description = text.lines().next().unwrap_or_default().trim_start_matches("# ");
            NamedQuery { name, description, parameters: text.lines().filter_map(parameter).collect(), text }
        })
        .collect()
}

/// Reads `# param NAME=EXAMPLE (KIND[, optional]): DESCRIPTION`.
fn parameter(line: &'static str) -> Option<Parameter> {
    let (name, rest) = line.strip_prefix("# param ")?.split_once('=')?;
    let (example, rest) = rest.split_once(" (")?;
    let (kind, description) = rest.split_once("): ")?;
    Some(Parameter {
        name,
        description,
        example,
        required: !kind.ends_with(", optional"),
        kind: kind.trim_end_matches(", optional"),
    })
}

pub(super) fn find(name: &str) -> Result<NamedQuery> {
    named_queries().into_iter().find(|query| query.name == name).ok_or_else(|| {
        let names: Vec<_> = FILES.iter().map(|(name, _)| *name).collect();
        Error::Query(format!("there is no named query {name:?}; the names are {}", names.join(", ")))
    })
}

impl NamedQuery {
    pub(super) fn arguments<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Vec<(Parameter, String)>> {
        let mut arguments: Vec<(Parameter, String)> = Vec::new();
        let refuse = |message: String| Err(Error::Query(format!("the query {} {message}", self.name)));
        for (name, value) in values {
            let Some(parameter) = self.parameters.iter().find(|parameter| parameter.name == name) else {
                let names: Vec<_> = self.parameters.iter().map(|parameter| parameter.name).collect();
                let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
                return refuse(format!("has no parameter {name:?}; it takes {names}"));
            };
            if arguments.iter().any(|(given, _)| given.name == name) {
                return refuse(format!("takes the parameter {name} only once"));
            }
            arguments.push((parameter.clone(), value.trim().nfc().collect()));
        }
        match self.parameters.iter().find(|p| p.required && arguments.iter().all(|(given, _)| given.name != p.name)) {
            Some(Parameter { name, description, example, .. }) => {
                refuse(format!("needs {name}: {description}, such as {name}={example}"))
            }
            None => Ok(arguments),
        }
    }
}

impl Parameter {
    /// The terms that a value may stand for in the graph.
    fn terms(&self, value: &str, base: &str) -> Result<Vec<GroundTerm>> {
        let refuse = |cause: &str| Error::Query(format!("the parameter {}={value:?} {cause}", self.name));
        let (links, bare) =
            (Settings::new().with_base(base).links()?, value.trim_start_matches('<').trim_end_matches('>'));
        let address =
            || bare.starts_with("http").then(|| bare.to_owned()).or(bare.strip_prefix(base).map(|_| bare.to_owned()));
        let text = || Ok(vec![Literal::new_simple_literal(value).into()]);
        let mut iris: Vec<String> = match self.kind {
            "unit" => vec![address().unwrap_or_else(|| links.object("ou", bare.trim_start_matches("ou/")))],
            "person" => [links::orcid(bare, true), links.cone(bare), address()].into_iter().flatten().collect(),
            "doi" => {
                let iri = links::doi(bare, true).ok_or_else(|| refuse("is no DOI"))?;
                let (resolver, doi) = iri.split_at("https://doi.org/".len());
                vec![
                    iri.clone(),
                    [resolver, &doi.to_ascii_lowercase()].concat(),
                    [resolver, &doi.to_ascii_uppercase()].concat(),
                ]
            }
            "date" => {
                let date = dates::read(value).map_err(|cause| refuse(&format!("is no date: {cause}")))?;
                return Ok(vec![Literal::new_simple_literal(date.text).into()]);
            }
            _ => return text(),
        };
        iris.sort();
        iris.dedup();
        if iris.is_empty() {
            return text();
        }
        iris.into_iter()
            .map(|iri| Ok(NamedNode::new(iri).map_err(|error| refuse(&format!("is no IRI: {error}")))?.into()))
            .collect()
    }
}

/// Puts the arguments into the `VALUES` blocks of their variables.
pub(super) fn bind(query: &mut spargebra::Query, arguments: &[(Parameter, String)], base: &str) -> Result<()> {
    if let spargebra::Query::Select { pattern, .. } = query {
        for (parameter, value) in arguments {
            replace(pattern, parameter.name, &parameter.terms(value, base)?);
        }
    }
    Ok(())
}

fn replace(pattern: &mut GraphPattern, name: &str, terms: &[GroundTerm]) {
    use GraphPattern::*;
    match pattern {
        Values { variables, bindings } if variables.len() == 1 && variables[0].as_str() == name => {
            *bindings = terms.iter().map(|term| vec![Some(term.clone())]).collect();
        }
        Join { left, right } | LeftJoin { left, right, .. } | Union { left, right } | Minus { left, right } => {
            replace(left, name, terms);
            replace(right, name, terms);
        }
        Filter { inner, .. }
        | Extend { inner, .. }
        | OrderBy { inner, .. }
        | Project { inner, .. }
        | Distinct { inner }
        | Slice { inner, .. }
        | Group { inner, .. } => replace(inner, name, terms),
        _ => {}
    }
}
