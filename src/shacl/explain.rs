//! Turns a validation result into a finding that a person can act on.

use super::validate::Detail;
use super::{Breach, Constraint, Path, Shapes, Test};
use crate::finding::{Finding, Severity, ShaclResult};
use crate::graph::prefixes::local_name;
use crate::graph::{Graph, Id, Kind, Terms, known};
use std::cmp::Ordering;

impl Shapes {
    /// The finding, and the position of the triple to mend.
    pub fn explain(&self, breach: &Breach, graph: &Graph) -> (Finding, u32) {
        let (shape, terms) = (&self.shapes[breach.shape], &graph.terms);
        let (closed, position) = match breach.detail {
            Detail::Closed { predicate, position } => (Some(Path::Predicate(predicate)), position),
            _ => (None, position(breach, shape.path.as_ref(), graph)),
        };
        let path = closed.as_ref().or(shape.path.as_ref());
        let (component, cause) = describe(&shape.constraints[breach.constraint], breach.detail, terms);
        let is_english = |&&message: &&Id| terms.language(message).is_none_or(|tag| tag.starts_with("en"));
        let message = match (shape.messages.iter().find(is_english).or(shape.messages.first()), path) {
            (Some(&message), _) => terms.value(message).to_owned(),
            (None, Some(path)) => format!("{} {cause}", path.to_sparql(&|id| terms.display(id))),
            (None, None) => format!("The node {cause}"),
        };
        let code = match terms.get(shape.node) {
            (Kind::Iri, iri) if !local_name(iri).is_empty() => local_name(iri).to_owned(),
            _ => component.chars().fold("shacl".to_owned(), |mut code, c| {
                code.extend(c.is_ascii_uppercase().then_some('-').into_iter().chain([c.to_ascii_lowercase()]));
                code
            }),
        };
        let severity = match shape.severity {
            known::SH_WARNING => Severity::Warning,
            known::SH_INFO => Severity::Info,
            _ => Severity::Violation,
        };
        let plain = |id| if terms.kind(id) == Kind::Blank { terms.to_ntriples(id) } else { terms.value(id).to_owned() };
        let mut finding = Finding::new(severity, &code, message);
        finding.node = Some(plain(breach.focus));
        finding.value = breach.value.map(plain);
        finding.path = path.map(|path| match path {
            Path::Predicate(predicate) => plain(*predicate),
            path => path.to_sparql(&|id| terms.to_ntriples(id)),
        });
        finding.shacl = Some(Box::new(ShaclResult {
            focus: terms.to_ntriples(breach.focus),
            path: path.map(|path| path.to_turtle(terms)),
            value: breach.value.map(|value| terms.to_ntriples(value)),
            shape: terms.to_ntriples(shape.node),
            component,
            severity: terms.to_ntriples(shape.severity),
            messages: shape.messages.iter().map(|&message| terms.to_ntriples(message)).collect(),
        }));
        (finding, position)
    }
}

/// The value at fault if there is one, else the last value, else the node that lacks one.
fn position(breach: &Breach, path: Option<&Path>, Graph { triples, .. }: &Graph) -> u32 {
    let exact = match (path, breach.value) {
        (Some(Path::Predicate(predicate)), Some(value)) => {
            triples.find(breach.focus, *predicate, value).map(|t| t.position)
        }
        (Some(Path::Predicate(predicate)), None) => {
            triples.with(breach.focus, *predicate).iter().map(|t| t.position).max()
        }
        _ => None,
    };
    exact.or_else(|| triples.position_of(breach.focus)).unwrap_or(0)
}

/// The constraint component's name, and what is wrong.
fn describe(constraint: &Constraint, detail: Detail, terms: &Terms) -> (&'static str, String) {
    let show = |id: &Id| terms.display(*id);
    match constraint {
        Constraint::MinCount(1) => ("MinCount", "is missing".to_owned()),
        Constraint::MinCount(least) => ("MinCount", format!("has fewer than {least} values")),
        Constraint::MaxCount(most) => ("MaxCount", format!("has too many values; at most {most} may stand")),
        Constraint::UniqueLang => ("UniqueLang", "has two values in one language".to_owned()),
        Constraint::HasValue(value) => ("HasValue", format!("must have the value {}", show(value))),
        Constraint::Equals(other) => ("Equals", format!("must have the same values as {}", show(other))),
        Constraint::Disjoint(other) => ("Disjoint", format!("must share no value with {}", show(other))),
        Constraint::LessThan { other, or_equal: false } => ("LessThan", format!("must be less than {}", show(other))),
        Constraint::LessThan { other, .. } => ("LessThanOrEquals", format!("must not be greater than {}", show(other))),
        Constraint::Qualified { max: Some(most), .. } if detail == Detail::TooMany => {
            ("QualifiedMaxCount", format!("has too many values of one kind; at most {most} may stand"))
        }
        Constraint::Qualified { min, .. } => {
            ("QualifiedMinCount", format!("has too few values of the required kind; it needs {}", min.unwrap_or(0)))
        }
        Constraint::Closed(_) => ("Closed", "is not allowed here, because the shape is closed".to_owned()),
        Constraint::Property(_) => ("Property", "does not fit a property shape".to_owned()),
        Constraint::Each(test) => match test {
            Test::Class(class) => ("Class", format!("must be an instance of {}", show(class))),
            Test::Datatype(datatype) => ("Datatype", format!("must be a valid {}", show(datatype))),
            Test::NodeKind { kind, .. } => ("NodeKind", format!("must be of the kind {}", show(kind))),
            Test::Range { bound, side, inclusive } => {
                let (component, relation) = match (side, inclusive) {
                    (Ordering::Less, false) => ("MaxExclusive", "less than"),
                    (Ordering::Less, true) => ("MaxInclusive", "at most"),
                    (_, false) => ("MinExclusive", "greater than"),
                    (_, true) => ("MinInclusive", "at least"),
                };
                (component, format!("must be {relation} {}", show(bound)))
            }
            Test::MinLength(least) => ("MinLength", format!("must have at least {least} characters")),
            Test::MaxLength(most) => ("MaxLength", format!("must have at most {most} characters")),
            Test::Pattern(pattern) => ("Pattern", format!("must match the pattern {pattern}")),
            Test::LanguageIn(tags) => ("LanguageIn", format!("must be in one of the languages {}", tags.join(", "))),
            Test::In(_) => ("In", "must be one of the values that the shape lists".to_owned()),
            Test::Not(_) => ("Not", "fits a shape that it must not fit".to_owned()),
            Test::And(_) => ("And", "must fit all of the listed shapes".to_owned()),
            Test::Or(_) => ("Or", "must fit one of the listed shapes".to_owned()),
            Test::Xone(_) => ("Xone", "must fit exactly one of the listed shapes".to_owned()),
            Test::Node(_) => ("Node", "does not fit its node shape".to_owned()),
        },
    }
}
