//! Turns a validation result into a finding that a person can act on.

use super::path::ShapePath;
use super::shapes::{Constraint, Shape, ShapeId, Shapes, ValueTest};
use super::validate::{Breach, BreachDetail};
use crate::findings::{Finding, Severity, ShaclResult, UnlocatedFinding};
use crate::graph::prefixes::local_name;
use crate::graph::{Graph, TermId, TermKind, Terms, Triples, known};
use std::cmp::Ordering;

/// How far a message follows shapes that refer to shapes. They may refer to themselves.
const MAX_NESTING: usize = 4;
/// The most reasons that a message gives for a value that does not fit another shape.
const MAX_REASONS: usize = 3;

impl Shapes {
    /// The finding, at the position of the triple to mend.
    pub fn explain(&self, breach: &Breach, graph: &Graph) -> UnlocatedFinding {
        let terms = &graph.terms;
        let shape = self.get(breach.shape);
        let path = self.path_of(breach);
        let (component, _) = describe(&shape.constraints[breach.constraint], breach.detail, terms);
        let severity = match shape.severity {
            known::SH_WARNING => Severity::Warning,
            known::SH_INFO => Severity::Info,
            _ => Severity::Violation,
        };
        let message = self.message(breach, graph, 0);
        let mut finding = Finding::of_rule(severity, &code(shape, component, terms), message);
        finding.node = Some(plain(breach.focus, terms));
        finding.value = breach.value.map(|value| plain(value, terms));
        finding.path = path.as_ref().map(|path| match path {
            ShapePath::Predicate(predicate) => plain(*predicate, terms),
            path => path.to_sparql(&|term| terms.to_ntriples(term)),
        });
        finding.shacl = Some(Box::new(ShaclResult {
            focus: terms.to_term(breach.focus),
            path: path.as_ref().map(|path| path.to_value(terms)),
            value: breach.value.map(|value| terms.to_term(value)),
            shape: terms.to_term(shape.node),
            component,
            severity: terms.to_term(shape.severity),
            messages: shape.messages.iter().map(|&message| terms.to_term(message)).collect(),
        }));
        UnlocatedFinding { finding, offset: position(breach, shape, &graph.triples) }
    }

    /// The one property that a breach is about, if its path is no longer than that.
    pub fn property_of(&self, breach: &Breach) -> Option<TermId> {
        match self.path_of(breach)? {
            ShapePath::Predicate(predicate) => Some(predicate),
            _ => None,
        }
    }

    fn path_of(&self, breach: &Breach) -> Option<ShapePath> {
        match breach.detail {
            BreachDetail::NotAllowed { predicate, .. } => Some(ShapePath::Predicate(predicate)),
            _ => self.get(breach.shape).path.clone(),
        }
    }

    /// The shape's own message or else a description, with the reasons of the shapes that it refers to.
    fn message(&self, breach: &Breach, graph: &Graph, nesting: usize) -> String {
        let terms = &graph.terms;
        let shape = self.get(breach.shape);
        let stated = stated_message(shape, terms);
        let message = stated.map(str::to_owned).unwrap_or_else(|| {
            let (_, cause) = describe(&shape.constraints[breach.constraint], breach.detail, terms);
            match self.path_of(breach) {
                Some(path) => format!("{} {cause}", path.to_sparql(&|term| terms.display(term))),
                None => format!("The node {cause}"),
            }
        });
        if nesting >= MAX_NESTING {
            return message;
        }
        let mut inner = self.inner_breaches(breach, graph);
        if stated.is_some() {
            // The author has summed it up, so only what the author wrote in the inner shapes adds to that.
            inner.retain(|inner| !self.get(inner.shape).messages.is_empty());
        }
        inner.truncate(MAX_REASONS);
        let mut reasons: Vec<String> = inner.iter().map(|inner| self.message(inner, graph, nesting + 1)).collect();
        reasons.dedup();
        if reasons.is_empty() { message } else { format!("{message}: {}", reasons.join("; ")) }
    }

    /// Why a value does not fit the shapes that it should. SHACL itself reports only that it does not.
    fn inner_breaches(&self, breach: &Breach, graph: &Graph) -> Vec<Breach> {
        let inner: &[ShapeId] = match &self.get(breach.shape).constraints[breach.constraint] {
            Constraint::Each(ValueTest::Node(shape)) => std::slice::from_ref(shape),
            Constraint::Each(ValueTest::And(shapes) | ValueTest::Or(shapes)) => shapes,
            _ => &[],
        };
        let Some(value) = breach.value else { return Vec::new() };
        inner.iter().flat_map(|&shape| self.validate_node(graph, shape, value)).collect()
    }
}

/// The English message, or else the first.
fn stated_message<'t>(shape: &Shape, terms: &'t Terms) -> Option<&'t str> {
    let is_english = |&&message: &&TermId| terms.language(message).is_none_or(|tag| tag.starts_with("en"));
    let message = shape.messages.iter().find(is_english).or(shape.messages.first())?;
    Some(terms.value(*message))
}

/// The end of the shape's IRI, or else one like `shacl-min-count`.
fn code(shape: &Shape, component: &str, terms: &Terms) -> String {
    if let (TermKind::Iri, iri) = terms.get(shape.node)
        && !local_name(iri).is_empty()
    {
        return local_name(iri).to_owned();
    }
    let mut code = "shacl".to_owned();
    for c in component.chars() {
        if c.is_ascii_uppercase() {
            code.push('-');
        }
        code.push(c.to_ascii_lowercase());
    }
    code
}

/// An IRI or a literal's text. A blank node keeps its `_:`.
fn plain(term: TermId, terms: &Terms) -> String {
    match terms.get(term) {
        (TermKind::Blank, _) => terms.to_ntriples(term),
        (_, value) => value.to_owned(),
    }
}

/// The value at fault if there is one, else the last value, else the node that lacks one.
fn position(breach: &Breach, shape: &Shape, triples: &Triples) -> u32 {
    let of_value = match (breach.detail, &shape.path, breach.value) {
        (BreachDetail::NotAllowed { position, .. }, ..) => Some(position),
        (_, Some(ShapePath::Predicate(predicate)), Some(value)) => {
            triples.find(breach.focus, *predicate, value).map(|triple| triple.position)
        }
        (_, Some(ShapePath::Predicate(predicate)), None) => {
            triples.with(breach.focus, *predicate).iter().map(|triple| triple.position).max()
        }
        _ => None,
    };
    of_value.or_else(|| triples.position_of(breach.focus)).unwrap_or(0)
}

/// The constraint component's name, and what is wrong.
fn describe(constraint: &Constraint, detail: BreachDetail, terms: &Terms) -> (&'static str, String) {
    let show = |id: &TermId| terms.display(*id);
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
        Constraint::Qualified { max: Some(most), .. } if detail == BreachDetail::TooMany => {
            ("QualifiedMaxCount", format!("has too many values of one kind; at most {most} may stand"))
        }
        Constraint::Qualified { min, .. } => {
            ("QualifiedMinCount", format!("has too few values of the required kind; it needs {}", min.unwrap_or(0)))
        }
        Constraint::Closed(_) => ("Closed", "is not allowed here, because the shape is closed".to_owned()),
        Constraint::Property(_) => ("Property", "does not fit a property shape".to_owned()),
        Constraint::Each(test) => describe_test(test, terms),
    }
}

fn describe_test(test: &ValueTest, terms: &Terms) -> (&'static str, String) {
    let show = |id: &TermId| terms.display(*id);
    match test {
        ValueTest::Class(class) => ("Class", format!("must be an instance of {}", show(class))),
        ValueTest::Datatype(datatype) => ("Datatype", format!("must be a valid {}", show(datatype))),
        ValueTest::NodeKind { kind, .. } => ("NodeKind", format!("must be of the kind {}", show(kind))),
        ValueTest::Range { bound, side, inclusive } => {
            let (component, relation) = match (side, inclusive) {
                (Ordering::Less, false) => ("MaxExclusive", "less than"),
                (Ordering::Less, true) => ("MaxInclusive", "at most"),
                (_, false) => ("MinExclusive", "greater than"),
                (_, true) => ("MinInclusive", "at least"),
            };
            (component, format!("must be {relation} {}", show(bound)))
        }
        ValueTest::MinLength(least) => ("MinLength", format!("must have at least {least} characters")),
        ValueTest::MaxLength(most) => ("MaxLength", format!("must have at most {most} characters")),
        ValueTest::Pattern { written, .. } => ("Pattern", format!("must match the pattern {}", terms.value(*written))),
        ValueTest::LanguageIn(tags) => ("LanguageIn", format!("must be in one of the languages {}", tags.join(", "))),
        ValueTest::In(_) => ("In", "must be one of the values that the shape lists".to_owned()),
        ValueTest::Not(_) => ("Not", "fits a shape that it must not fit".to_owned()),
        ValueTest::And(_) => ("And", "must fit all of the listed shapes".to_owned()),
        ValueTest::Or(_) => ("Or", "must fit one of the listed shapes".to_owned()),
        ValueTest::Xone(_) => ("Xone", "must fit exactly one of the listed shapes".to_owned()),
        ValueTest::Node(_) => ("Node", "does not fit its node shape".to_owned()),
    }
}
