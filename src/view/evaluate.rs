//! Evaluates a view's rules on the triples of one record.

use super::rules::{PropertyNumber, Rule, TextAccessor, ViewRules};
use crate::graph::lines::{self, Line};
use crate::graph::prefixes::local_name;
use crate::graph::write_quoted;
use crate::mapping::language_tag;
use crate::profiles::LABELS;
use foldhash::{HashMap, HashMapExt};
use oxrdf::Term;
use std::borrow::Cow;
use std::ops::Range;

/// The index of a subject in a [`SourceGraph`].
#[derive(Clone, Copy)]
pub(super) struct NodeNumber(pub usize);

/// A value that a rule takes or produces.
#[derive(Clone)]
pub(super) struct ViewValue<'a> {
    /// The term, in N-Triples syntax.
    pub term: Cow<'a, str>,
    /// Its node, if the term is the record or one of the record's parts.
    pub node: Option<NodeNumber>,
}

impl<'a> ViewValue<'a> {
    pub fn of(term: impl Into<Cow<'a, str>>) -> Self {
        Self { term: term.into(), node: None }
    }

    /// Wraps the term in a [`Line`], whose methods parse it as an object.
    pub fn as_line(&self) -> Line<'_> {
        Line { subject: "", predicate: "", object: &self.term }
    }
}

/// The predicate and object of a triple in a [`SourceGraph`].
struct PropertyValue<'a> {
    property: PropertyNumber,
    object: &'a str,
}

/// A record's triples, grouped by subject and limited to the properties that the view reads.
pub(super) struct SourceGraph<'a> {
    property_values: Vec<PropertyValue<'a>>,
    /// Each subject, with the range of its triples. The record itself comes first.
    nodes: Vec<(&'a str, Range<usize>)>,
    numbers: HashMap<&'a str, NodeNumber>,
}

impl<'a> SourceGraph<'a> {
    pub fn new(lines: &'a str, rules: &ViewRules) -> Self {
        // These capacities are enough for a typical record.
        let mut property_values = Vec::with_capacity(128);
        let mut nodes: Vec<(&str, Range<usize>)> = Vec::with_capacity(32);
        for line in lines::split(lines) {
            let start = property_values.len();
            if let Some(&property) = rules.properties.get(line.predicate) {
                property_values.push(PropertyValue { property, object: line.object });
            }
            match nodes.last_mut() {
                Some((subject, range)) if *subject == line.subject => range.end = property_values.len(),
                _ => nodes.push((line.subject, start..property_values.len())),
            }
        }
        let mut numbers = HashMap::with_capacity(nodes.len());
        numbers.extend(nodes.iter().enumerate().map(|(number, (subject, _))| (*subject, NodeNumber(number))));
        Self { property_values, nodes, numbers }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn record(&self) -> Option<ViewValue<'a>> {
        let (iri, _) = self.nodes.first()?;
        Some(ViewValue { term: ["<", iri, ">"].concat().into(), node: Some(NodeNumber(0)) })
    }

    pub fn values(&self, value: &ViewValue<'_>, property: PropertyNumber) -> impl Iterator<Item = ViewValue<'a>> {
        let range = value.node.map_or(0..0, |node| self.nodes[node.0].1.clone());
        self.property_values[range].iter().filter(move |property_value| property_value.property == property).map(
            |property_value| {
                let mut value = ViewValue::of(property_value.object);
                value.node = value.as_line().iri().and_then(|iri| self.numbers.get(iri).copied());
                value
            },
        )
    }
}

impl Rule {
    /// Evaluates the rule on `from`, and appends the results to `out`. Nested rules use the end of `out` as scratch
    /// space.
    pub(super) fn evaluate<'a>(&'a self, from: &ViewValue<'a>, graph: &SourceGraph<'a>, out: &mut Vec<ViewValue<'a>>) {
        let itself_if = |holds: bool| holds.then(|| from.clone());
        let value = match self {
            Self::Property(property) => return out.extend(graph.values(from, *property)),
            Self::Chain(rules) => return evaluate_chain(rules, from, graph, out),
            Self::FirstOf(rules) => {
                let start = out.len();
                for rule in rules {
                    if out.len() == start {
                        rule.evaluate(from, graph, out);
                    }
                }
                return;
            }
            Self::FirstValue(rule) => rule.first(from, graph, out),
            Self::Constant(term) => Some(ViewValue::of(term)),
            Self::Join(rules) => {
                let first_text = |rule: &'a Rule| Some(text_of(&rule.first(from, graph, out)?).into_owned());
                let joined: Option<String> = rules.iter().map(first_text).collect();
                joined.and_then(|text| simple_literal(&text))
            }
            Self::Is(terms) => itself_if(terms.iter().any(|term| *term == from.term)),
            Self::HasDatatype(datatypes) => {
                let own = from.as_line().typed().map(|(_, datatype)| datatype);
                itself_if(own.is_some_and(|own| datatypes.iter().any(|datatype| datatype == own)))
            }
            Self::Where(rule) => itself_if(rule.first(from, graph, out).is_some()),
            Self::Unless(rule) => itself_if(rule.first(from, graph, out).is_none()),
            Self::Table(table) => table.get(&*from.term).map(ViewValue::of),
            Self::Pattern(pattern) => {
                let text = text_of(from);
                let captures = pattern.captures(&text);
                let matched = captures.and_then(|groups| groups.get(1).or(groups.get(0)));
                matched.and_then(|matched| simple_literal(matched.as_str()))
            }
            Self::Take(accessor) => take(*accessor, from),
        };
        out.extend(value);
    }

    /// The rule's first value. `scratch` is left unchanged.
    fn first<'a>(
        &'a self,
        from: &ViewValue<'a>,
        graph: &SourceGraph<'a>,
        scratch: &mut Vec<ViewValue<'a>>,
    ) -> Option<ViewValue<'a>> {
        let start = scratch.len();
        self.evaluate(from, graph, scratch);
        scratch.drain(start..).next()
    }
}

fn evaluate_chain<'a>(rules: &'a [Rule], from: &ViewValue<'a>, graph: &SourceGraph<'a>, out: &mut Vec<ViewValue<'a>>) {
    let Some((first, others)) = rules.split_first() else { return out.push(from.clone()) };
    let start = out.len();
    first.evaluate(from, graph, out);
    for rule in others {
        let end = out.len();
        if end == start {
            return;
        }
        for index in start..end {
            let value = std::mem::replace(&mut out[index], ViewValue::of(""));
            rule.evaluate(&value, graph, out);
        }
        out.drain(start..end);
    }
}

/// An IRI, or a literal's lexical form.
fn text_of<'v>(value: &'v ViewValue<'_>) -> Cow<'v, str> {
    let line = value.as_line();
    if let Some(text) = line.iri().or_else(|| line.unescaped_text()) {
        return text.into();
    }
    match line.term() {
        Ok(Term::Literal(literal)) => literal.value().to_owned().into(),
        _ => "".into(),
    }
}

/// A simple literal, or `None` if the text is empty.
fn simple_literal(text: &str) -> Option<ViewValue<'static>> {
    let mut term = String::with_capacity(text.len() + 2);
    write_quoted(text, &mut term);
    (!text.is_empty()).then(|| ViewValue::of(term))
}

fn take(accessor: TextAccessor, value: &ViewValue<'_>) -> Option<ViewValue<'static>> {
    let line = value.as_line();
    match (accessor, line.iri()) {
        (TextAccessor::Label, Some(iri)) => simple_literal(LABELS.get(iri)?),
        (TextAccessor::Text | TextAccessor::Label, _) => simple_literal(&text_of(value)),
        (TextAccessor::DatatypeName, _) => simple_literal(local_name(line.typed()?.1)),
        (TextAccessor::LanguageTag, _) => simple_literal(&language_tag(&text_of(value))?),
    }
}
