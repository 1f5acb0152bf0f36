//! Turns a validation result into a finding that a person can act on.

use super::path::ShapePath;
use super::shapes::{Constraint, Shape, ShapeId, Shapes, ValueConstraint};
use super::validate::{ResultDetail, ValidationResult};
use crate::findings::{Finding, Severity, ShaclResult, UnlocatedFinding};
use crate::graph::prefixes::local_name;
use crate::graph::vocab::sh;
use crate::graph::{Graph, TermId, TermKind, Terms, Triples, known};
use oxrdf::NamedNodeRef;
use std::cmp::Ordering;

/// How deep a message follows references between shapes. The limit also stops at recursive shapes.
const MAX_NESTING: usize = 4;
/// The maximum number of reasons that a message gives for a value that does not conform to another shape.
const MAX_REASONS: usize = 3;

impl Shapes {
    /// Converts a validation result to a finding, at the position of the triple that needs fixing.
    pub fn explain(&self, result: &ValidationResult, graph: &Graph) -> UnlocatedFinding {
        let terms = &graph.terms;
        let shape = self.get(result.shape);
        let path = self.result_path(result);
        let (component, _) = describe(&shape.constraints[result.constraint], result.detail, terms);
        let severity = match shape.severity {
            known::SH_WARNING => Severity::Warning,
            known::SH_INFO => Severity::Info,
            _ => Severity::Violation,
        };
        let message = self.message(result, graph, 0);
        let mut finding = Finding::of_rule(severity, &code(shape, component, terms), message);
        finding.node = Some(plain_text(result.focus, terms));
        finding.value = result.value.map(|value| plain_text(value, terms));
        finding.path = path.as_ref().map(|path| match path {
            ShapePath::Predicate(predicate) => plain_text(*predicate, terms),
            path => path.to_sparql(&|term| terms.to_ntriples(term)),
        });
        finding.shacl = Some(Box::new(ShaclResult {
            focus_node: terms.to_term(result.focus),
            path: path.as_ref().map(|path| path.to_value(terms)),
            value: result.value.map(|value| terms.to_term(value)),
            source_shape: terms.to_term(shape.node),
            component,
            severity: terms.to_term(shape.severity),
            messages: shape.messages.iter().map(|&message| terms.to_term(message)).collect(),
        }));
        UnlocatedFinding { finding, offset: position(result, shape, &graph.triples) }
    }

    /// The result's `sh:resultPath`, if that is a predicate path.
    pub fn property_of(&self, result: &ValidationResult) -> Option<TermId> {
        match self.result_path(result)? {
            ShapePath::Predicate(predicate) => Some(predicate),
            _ => None,
        }
    }

    fn result_path(&self, result: &ValidationResult) -> Option<ShapePath> {
        match result.detail {
            ResultDetail::NotAllowed { predicate, .. } => Some(ShapePath::Predicate(predicate)),
            _ => self.get(result.shape).path.clone(),
        }
    }

    /// The shape's `sh:message`, or else a generated one, followed by the reasons from the shapes that it refers to.
    fn message(&self, result: &ValidationResult, graph: &Graph, nesting: usize) -> String {
        let terms = &graph.terms;
        let shape = self.get(result.shape);
        let declared = declared_message(shape, terms);
        let message = declared.map(str::to_owned).unwrap_or_else(|| {
            let (_, cause) = describe(&shape.constraints[result.constraint], result.detail, terms);
            match self.result_path(result) {
                Some(path) => format!("{} {cause}", path.to_sparql(&|term| terms.display(term))),
                None => format!("The node {cause}"),
            }
        });
        if nesting >= MAX_NESTING {
            return message;
        }
        let mut inner = self.nested_results(result, graph);
        if declared.is_some() {
            // The shape has its own summary, so generated messages of the inner shapes would add nothing.
            inner.retain(|inner| !self.get(inner.shape).messages.is_empty());
        }
        inner.truncate(MAX_REASONS);
        let mut reasons: Vec<String> = inner.iter().map(|inner| self.message(inner, graph, nesting + 1)).collect();
        reasons.dedup();
        if reasons.is_empty() { message } else { format!("{message}: {}", reasons.join("; ")) }
    }

    /// The results of validating the value node against the shapes of `sh:node`, `sh:and` or `sh:or`. SHACL itself
    /// reports only that the value does not conform.
    fn nested_results(&self, result: &ValidationResult, graph: &Graph) -> Vec<ValidationResult> {
        let inner: &[ShapeId] = match &self.get(result.shape).constraints[result.constraint] {
            Constraint::EachValue(ValueConstraint::Node(shape)) => std::slice::from_ref(shape),
            Constraint::EachValue(ValueConstraint::And(shapes) | ValueConstraint::Or(shapes)) => shapes,
            _ => &[],
        };
        let Some(value) = result.value else { return Vec::new() };
        inner.iter().flat_map(|&shape| self.validate_node(graph, shape, value)).collect()
    }
}

/// The shape's first `sh:message` that is English or has no language, or else its first one.
fn declared_message<'t>(shape: &Shape, terms: &'t Terms) -> Option<&'t str> {
    let is_english = |&&message: &&TermId| terms.language(message).is_none_or(|tag| tag.starts_with("en"));
    let message = shape.messages.iter().find(is_english).or(shape.messages.first())?;
    Some(terms.value(*message))
}

/// The finding's code: the local name of the shape's IRI, or else a name such as `shacl-min-count`.
fn code(shape: &Shape, component: NamedNodeRef<'_>, terms: &Terms) -> String {
    if let (TermKind::Iri, iri) = terms.get(shape.node)
        && !local_name(iri).is_empty()
    {
        return local_name(iri).to_owned();
    }
    let component_name = local_name(component.as_str()).trim_end_matches("ConstraintComponent");
    let mut code = "shacl".to_owned();
    for c in component_name.chars() {
        if c.is_ascii_uppercase() {
            code.push('-');
        }
        code.push(c.to_ascii_lowercase());
    }
    code
}

/// A term as a finding shows it: an IRI or a lexical form without delimiters. A blank node keeps its `_:`.
fn plain_text(term: TermId, terms: &Terms) -> String {
    match terms.get(term) {
        (TermKind::Blank, _) => terms.to_ntriples(term),
        (_, value) => value.to_owned(),
    }
}

/// The source position of a result: that of the offending value, else of the last value, else of the focus node.
fn position(result: &ValidationResult, shape: &Shape, triples: &Triples) -> u32 {
    let of_value = match (result.detail, &shape.path, result.value) {
        (ResultDetail::NotAllowed { position, .. }, ..) => Some(position),
        (_, Some(ShapePath::Predicate(predicate)), Some(value)) => {
            triples.find(result.focus, *predicate, value).map(|triple| triple.position)
        }
        (_, Some(ShapePath::Predicate(predicate)), None) => {
            triples.for_subject_predicate(result.focus, *predicate).iter().map(|triple| triple.position).max()
        }
        _ => None,
    };
    of_value.or_else(|| triples.position_of(result.focus)).unwrap_or(0)
}

/// The IRI of the constraint component, and a clause that says what is wrong.
fn describe(constraint: &Constraint, detail: ResultDetail, terms: &Terms) -> (NamedNodeRef<'static>, String) {
    let show = |id: &TermId| terms.display(*id);
    match constraint {
        Constraint::MinCount(1) => (sh::MIN_COUNT_CONSTRAINT_COMPONENT, "is missing".to_owned()),
        Constraint::MinCount(least) => (sh::MIN_COUNT_CONSTRAINT_COMPONENT, format!("has fewer than {least} values")),
        Constraint::MaxCount(most) => {
            (sh::MAX_COUNT_CONSTRAINT_COMPONENT, format!("has too many values; at most {most} may stand"))
        }
        Constraint::UniqueLang => (sh::UNIQUE_LANG_CONSTRAINT_COMPONENT, "has two values in one language".to_owned()),
        Constraint::HasValue(value) => {
            (sh::HAS_VALUE_CONSTRAINT_COMPONENT, format!("must have the value {}", show(value)))
        }
        Constraint::Equals(other) => {
            (sh::EQUALS_CONSTRAINT_COMPONENT, format!("must have the same values as {}", show(other)))
        }
        Constraint::Disjoint(other) => {
            (sh::DISJOINT_CONSTRAINT_COMPONENT, format!("must share no value with {}", show(other)))
        }
        Constraint::LessThan { other, or_equal: false } => {
            (sh::LESS_THAN_CONSTRAINT_COMPONENT, format!("must be less than {}", show(other)))
        }
        Constraint::LessThan { other, .. } => {
            (sh::LESS_THAN_OR_EQUALS_CONSTRAINT_COMPONENT, format!("must not be greater than {}", show(other)))
        }
        Constraint::Qualified { max: Some(most), .. } if detail == ResultDetail::TooMany => (
            sh::QUALIFIED_MAX_COUNT_CONSTRAINT_COMPONENT,
            format!("has too many values of one kind; at most {most} may stand"),
        ),
        Constraint::Qualified { min, .. } => (
            sh::QUALIFIED_MIN_COUNT_CONSTRAINT_COMPONENT,
            format!("has too few values of the required kind; it needs {}", min.unwrap_or(0)),
        ),
        Constraint::Closed(_) => {
            (sh::CLOSED_CONSTRAINT_COMPONENT, "is not allowed here, because the shape is closed".to_owned())
        }
        Constraint::Property(_) => (sh::PROPERTY_CONSTRAINT_COMPONENT, "does not fit a property shape".to_owned()),
        Constraint::EachValue(constraint) => describe_value_constraint(constraint, terms),
    }
}

fn describe_value_constraint(constraint: &ValueConstraint, terms: &Terms) -> (NamedNodeRef<'static>, String) {
    let show = |id: &TermId| terms.display(*id);
    match constraint {
        ValueConstraint::Class(class) => {
            (sh::CLASS_CONSTRAINT_COMPONENT, format!("must be an instance of {}", show(class)))
        }
        ValueConstraint::Datatype(datatype) => {
            (sh::DATATYPE_CONSTRAINT_COMPONENT, format!("must be a valid {}", show(datatype)))
        }
        ValueConstraint::NodeKind { kind, .. } => {
            (sh::NODE_KIND_CONSTRAINT_COMPONENT, format!("must be of the kind {}", show(kind)))
        }
        ValueConstraint::Range { bound, side, inclusive } => {
            let (component, relation) = match (side, inclusive) {
                (Ordering::Less, false) => (sh::MAX_EXCLUSIVE_CONSTRAINT_COMPONENT, "less than"),
                (Ordering::Less, true) => (sh::MAX_INCLUSIVE_CONSTRAINT_COMPONENT, "at most"),
                (_, false) => (sh::MIN_EXCLUSIVE_CONSTRAINT_COMPONENT, "greater than"),
                (_, true) => (sh::MIN_INCLUSIVE_CONSTRAINT_COMPONENT, "at least"),
            };
            (component, format!("must be {relation} {}", show(bound)))
        }
        ValueConstraint::MinLength(least) => {
            (sh::MIN_LENGTH_CONSTRAINT_COMPONENT, format!("must have at least {least} characters"))
        }
        ValueConstraint::MaxLength(most) => {
            (sh::MAX_LENGTH_CONSTRAINT_COMPONENT, format!("must have at most {most} characters"))
        }
        ValueConstraint::Pattern { written, .. } => {
            (sh::PATTERN_CONSTRAINT_COMPONENT, format!("must match the pattern {}", terms.value(*written)))
        }
        ValueConstraint::LanguageIn(tags) => {
            (sh::LANGUAGE_IN_CONSTRAINT_COMPONENT, format!("must be in one of the languages {}", tags.join(", ")))
        }
        ValueConstraint::In(_) => {
            (sh::IN_CONSTRAINT_COMPONENT, "must be one of the values that the shape lists".to_owned())
        }
        ValueConstraint::Not(_) => (sh::NOT_CONSTRAINT_COMPONENT, "fits a shape that it must not fit".to_owned()),
        ValueConstraint::And(_) => (sh::AND_CONSTRAINT_COMPONENT, "must fit all of the listed shapes".to_owned()),
        ValueConstraint::Or(_) => (sh::OR_CONSTRAINT_COMPONENT, "must fit one of the listed shapes".to_owned()),
        ValueConstraint::Xone(_) => {
            (sh::XONE_CONSTRAINT_COMPONENT, "must fit exactly one of the listed shapes".to_owned())
        }
        ValueConstraint::Node(_) => (sh::NODE_CONSTRAINT_COMPONENT, "does not fit its node shape".to_owned()),
    }
}
