//! The queries in `queries/`. A file's first comment says what it asks. Each parameter has a
//! `# param` line, and a `VALUES` block with an example or default, so the file also runs as it is.

use crate::error::QueryError;
use crate::graph::prefixes;
use unicode_normalization::UnicodeNormalization;

macro_rules! queries {
    ($($name:literal),+ $(,)?) => { &[$(($name, include_str!(concat!("../../queries/", $name, ".rq")))),+] };
}

const FILES: &[(&str, &str)] = queries![
    "output-by-year",
    "open-access-by-year",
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
    pub(super) kind: ParameterKind,
}

/// How a parameter's value becomes terms.
#[derive(Clone, Copy, Debug)]
pub(super) enum ParameterKind {
    Text,
    Date,
    Unit,
    Person,
    Doi,
}

/// A parameter, and the value that it was given.
#[derive(Clone, Debug)]
pub(super) struct Argument {
    pub parameter: Parameter,
    pub value: String,
}

/// All named queries.
pub fn named_queries() -> Vec<NamedQuery> {
    FILES.iter().map(|&(name, text)| NamedQuery::read(name, text)).collect()
}

/// A query after the declarations of the standard prefixes that it seems to use.
pub(crate) fn with_declarations(query: &str) -> String {
    let used = prefixes::all().filter(|(prefix, _)| query.contains(&format!("{prefix}:")));
    let declarations: String = used.map(|(prefix, iri)| format!("PREFIX {prefix}: <{iri}>\n")).collect();
    declarations + query
}

pub(super) fn find(name: &str) -> Result<NamedQuery, QueryError> {
    if let Some(&(name, text)) = FILES.iter().find(|(known, _)| *known == name) {
        return Ok(NamedQuery::read(name, text));
    }
    let names: Vec<&str> = FILES.iter().map(|(name, _)| *name).collect();
    Err(QueryError::Request(format!("there is no named query {name:?}; the names are {}", names.join(", "))))
}

impl Parameter {
    /// Reads `# param NAME=EXAMPLE (KIND[, optional]): DESCRIPTION`.
    fn read(line: &'static str) -> Option<Self> {
        let (name, rest) = line.strip_prefix("# param ")?.split_once('=')?;
        let (example, rest) = rest.split_once(" (")?;
        let (traits, description) = rest.split_once("): ")?;
        let kind = match traits.trim_end_matches(", optional") {
            "date" => ParameterKind::Date,
            "unit" => ParameterKind::Unit,
            "person" => ParameterKind::Person,
            "doi" => ParameterKind::Doi,
            _ => ParameterKind::Text,
        };
        Some(Self { name, description, example, required: !traits.ends_with(", optional"), kind })
    }
}

impl NamedQuery {
    fn read(name: &'static str, text: &'static str) -> Self {
        let description = text.lines().next().unwrap_or_default().trim_start_matches("# ");
        Self { name, description, parameters: text.lines().filter_map(Parameter::read).collect(), text }
    }

    /// Its text for people to change, with its prefixes declared so that it can be copied to anywhere.
    pub(crate) fn as_example(&self) -> String {
        let body_start = self.text.find("\nSELECT").map_or(0, |line_break| line_break + 1);
        let (comment, body) = self.text.split_at(body_start);
        let comment: String = comment.split_inclusive('\n').filter(|line| !line.starts_with("# param")).collect();

        let mut text = comment.trim_end_matches(['#', '\n']).to_owned() + "\n";
        if !self.parameters.is_empty() {
            text += "# Put your own values into the VALUES lines.\n";
        }
        text + &with_declarations(body)
    }

    fn error(&self, cause: String) -> QueryError {
        QueryError::Request(format!("the query {} {cause}", self.name))
    }

    fn parameter(&self, name: &str) -> Result<&Parameter, QueryError> {
        self.parameters.iter().find(|parameter| parameter.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.parameters.iter().map(|parameter| parameter.name).collect();
            let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            self.error(format!("has no parameter {name:?}; it takes {names}"))
        })
    }

    pub(super) fn arguments<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Vec<Argument>, QueryError> {
        let is_among = |arguments: &[Argument], name: &str| arguments.iter().any(|given| given.parameter.name == name);
        let mut arguments = Vec::new();
        for (name, value) in values {
            if is_among(&arguments, name) {
                return Err(self.error(format!("takes the parameter {name} only once")));
            }
            // The graph's text is trimmed and in NFC.
            arguments.push(Argument { parameter: self.parameter(name)?.clone(), value: value.trim().nfc().collect() });
        }
        match self.parameters.iter().find(|parameter| parameter.required && !is_among(&arguments, parameter.name)) {
            Some(Parameter { name, description, example, .. }) => {
                Err(self.error(format!("needs {name}: {description}, such as {name}={example}")))
            }
            None => Ok(arguments),
        }
    }
}
