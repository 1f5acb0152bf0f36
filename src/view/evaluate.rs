//! Evaluates a view's rules on the triples of one record.

use super::rules::{PropertyNumber, Rule, TextAccessor, ViewRules};
use crate::graph::lines::{self, Line};
use crate::graph::prefixes::local_name;
use crate::graph::write_quoted;
use crate::mapping::language_tag;
use crate::profiles::LABELS;
use crate::text::markup;
use crate::work::{self, GenreRow};
use foldhash::{HashMap, HashMapExt};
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
        let matching = self.property_values[range].iter().filter(move |pair| pair.property == property);
        matching.map(|pair| {
            let mut value = ViewValue::of(pair.object);
            value.node = value.as_line().iri().and_then(|iri| self.numbers.get(iri).copied());
            value
        })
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
    work::text_of(&value.as_line())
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
        (TextAccessor::PlainText, _) => {
            let literal = simple_literal(markup::decode(text_of(value), true).unwrapped().plain())?;
            Some(match work::language_of(&line) {
                Some(language) => ViewValue::of(format!("{}@{language}", literal.term)),
                None => literal,
            })
        }
        (TextAccessor::SchemaClass, _) => {
            let class = GenreRow::named(LABELS.notation(&text_of(value))).schema_class;
            Some(ViewValue::of(format!("<http://schema.org/{class}>")))
        }
        (TextAccessor::DatatypeName, _) => simple_literal(local_name(line.typed()?.1)),
        (TextAccessor::LanguageTag, _) => simple_literal(&language_tag(&text_of(value))?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::test_data::{RECORD, compile_view};

    /// The terms that a rule, written in Turtle, gives for the sample record.
    fn values(rule: &str) -> Vec<String> {
        let rules = compile_view(&format!(":T view:for in:Book ; out:p {rule} .")).unwrap();
        let (_, object_rules) = &rules.templates[0][0];
        let graph = SourceGraph::new(RECORD, &rules);
        let mut out = Vec::new();
        object_rules[0].rule.evaluate(&graph.record().unwrap(), &graph, &mut out);
        out.into_iter().map(|value| value.term.into_owned()).collect()
    }

    #[test]
    fn a_list_is_a_path_through_the_record() {
        assert_eq!(values("( in:creator in:family )"), [r#""Lovelace""#, r#""Noether""#]);
        assert_eq!(values("()"), ["<urn:r>"]);
        assert!(values("( in:link in:family )").is_empty());
    }

    #[test]
    fn first_takes_one_value_and_first_of_takes_one_rule() {
        assert_eq!(values("[ view:first in:creator ]"), ["<urn:r#creator-1>"]);
        let first_of = values("[ view:firstOf ( in:missing in:creator in:title ) ]");
        assert_eq!(first_of, ["<urn:r#creator-1>", "<urn:r#creator-2>"]);
    }

    #[test]
    fn a_join_needs_every_part() {
        assert_eq!(values(r#"( in:creator [ view:join ( in:given " " in:family ) ] )"#), [r#""Ada Lovelace""#]);
    }

    #[test]
    fn filters_keep_or_drop_each_value() {
        let is_editor = "[ view:from in:role ; view:is in:editor ]";
        assert_eq!(values(&format!("[ view:from in:creator ; view:where {is_editor} ]")), ["<urn:r#creator-2>"]);
        assert_eq!(values(&format!("[ view:from in:creator ; view:unless {is_editor} ]")), ["<urn:r#creator-1>"]);
        assert_eq!(values("[ view:from in:id ; view:datatype in:PMID ]"), [r#""123"^^<urn:in:PMID>"#]);
    }

    #[test]
    fn a_table_drops_the_values_that_it_lacks() {
        let rule = "[ view:from ( in:creator in:role ) ; view:table [ in:editor out:Editor ] ]";
        assert_eq!(values(rule), ["<urn:out:Editor>"]);
    }

    #[test]
    fn take_extracts_text_from_a_term() {
        assert_eq!(values("[ view:from in:link ; view:take view:Text ]"), [r#""urn:elsewhere""#]);
        assert_eq!(values("[ view:from in:id ; view:take view:DatatypeName ]"), [r#""DOI""#, r#""PMID""#]);
        assert_eq!(values("[ view:from in:language ; view:take view:LanguageTag ]"), [r#""de""#]);
    }

    #[test]
    fn text_is_unescaped_for_a_rule_and_escaped_again_for_the_output() {
        assert_eq!(values("[ view:from in:title ; view:take view:Text ]"), [r#""On \"tides\"\nand \\""#]);
        assert_eq!(values(r#"[ view:from in:title ; view:pattern 'On (".*")' ]"#), [r#""\"tides\"""#]);
    }

    #[test]
    fn a_pattern_without_a_group_gives_its_match_unless_that_is_empty() {
        assert_eq!(values("[ view:from in:id ; view:pattern '^[0-9]+' ]"), [r#""10""#, r#""123""#]);
        assert!(values("[ view:from in:id ; view:pattern 'x*' ]").is_empty());
    }
}
