//! What a record says in the properties that a view reads.

use super::rules::{PropertyNumber, ViewRules};
use crate::graph::lines::{self, Line};
use foldhash::{HashMap, HashMapExt};
use std::borrow::Cow;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct NodeNumber(pub usize);

#[derive(Clone)]
pub(super) struct ViewValue<'a> {
    /// In the syntax of N-Triples.
    pub term: Cow<'a, str>,
    /// `None` unless it is the record or one of its parts.
    pub node: Option<NodeNumber>,
}

impl<'a> ViewValue<'a> {
    pub fn of(term: impl Into<Cow<'a, str>>) -> Self {
        Self { term: term.into(), node: None }
    }

    /// For the methods that take an object apart.
    pub fn as_line(&self) -> Line<'_> {
        Line { subject: "", predicate: "", object: &self.term }
    }
}

struct Fact<'a> {
    property: PropertyNumber,
    object: &'a str,
}

pub(super) struct RecordFacts<'a> {
    facts: Vec<Fact<'a>>,
    /// Each subject, with its stretch of the facts. The record itself is the first.
    nodes: Vec<(&'a str, Range<usize>)>,
    numbers: HashMap<&'a str, NodeNumber>,
}

impl<'a> RecordFacts<'a> {
    pub fn new(lines: &'a str, rules: &ViewRules) -> Self {
        // Room for an ordinary record.
        let mut facts = Vec::with_capacity(128);
        let mut nodes: Vec<(&str, Range<usize>)> = Vec::with_capacity(32);
        for line in lines::split(lines) {
            let start = facts.len();
            if let Some(&property) = rules.properties.get(line.predicate) {
                facts.push(Fact { property, object: line.object });
            }
            match nodes.last_mut() {
                Some((subject, stretch)) if *subject == line.subject => stretch.end = facts.len(),
                _ => nodes.push((line.subject, start..facts.len())),
            }
        }
        let mut numbers = HashMap::with_capacity(nodes.len());
        numbers.extend(nodes.iter().enumerate().map(|(number, (subject, _))| (*subject, NodeNumber(number))));
        Self { facts, nodes, numbers }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn record(&self) -> Option<ViewValue<'a>> {
        let (iri, _) = self.nodes.first()?;
        Some(ViewValue { term: ["<", iri, ">"].concat().into(), node: Some(NodeNumber(0)) })
    }

    pub fn values(&self, value: &ViewValue<'_>, property: PropertyNumber) -> impl Iterator<Item = ViewValue<'a>> {
        let stretch = value.node.map_or(0..0, |node| self.nodes[node.0].1.clone());
        self.facts[stretch].iter().filter(move |fact| fact.property == property).map(|fact| {
            let mut value = ViewValue::of(fact.object);
            value.node = value.as_line().iri().and_then(|iri| self.numbers.get(iri).copied());
            value
        })
    }
}
