//! Translates a record by applying a view's templates to its nodes, breadth first, and writes the result as N-Triples.

use super::evaluate::{SourceGraph, ViewValue};
use super::rules::{ObjectForm, ObjectRule, PropertyNumber, TemplateNumber, ViewRules};
use foldhash::HashSet;
use std::borrow::Cow;
use std::collections::VecDeque;

/// An output node whose triples have not been written yet.
struct PendingNode<'a> {
    /// The subject, in N-Triples syntax.
    subject: Cow<'a, str>,
    /// The value that the template's rules are evaluated on.
    source: ViewValue<'a>,
    template: TemplateNumber,
}

/// The state of translating one record.
struct ViewTranslator<'a> {
    rules: &'a ViewRules,
    graph: SourceGraph<'a>,
    pending: VecDeque<PendingNode<'a>>,
    /// Whether each node of the record has been queued. A node is described once, by the first template that reaches
    /// it.
    is_queued: Vec<bool>,
    /// The number of new nodes created under the current subject, for each name.
    new_nodes: Vec<(&'a str, usize)>,
    /// A buffer for the values of the current rule, reused between rules.
    values: Vec<ViewValue<'a>>,
    /// The objects already written for the current property, to avoid duplicate triples.
    written: HashSet<Cow<'a, str>>,
    out: String,
}

/// Translates a record's canonical N-Triples. The result is empty if no template applies to the record's class.
pub(super) fn translate(rules: &ViewRules, lines: &str) -> String {
    let graph = SourceGraph::new(lines, rules);
    let Some(record) = graph.record() else { return String::new() };
    let has_class = |class: &String| graph.values(&record, PropertyNumber::TYPE).any(|own| own.term == *class);
    let start = rules.root_templates.iter().find(|(class, _)| class.as_ref().is_none_or(has_class));
    let Some(&(_, template)) = start else { return String::new() };

    let mut translator = ViewTranslator {
        rules,
        pending: VecDeque::new(),
        is_queued: vec![false; graph.node_count()],
        new_nodes: Vec::new(),
        values: Vec::new(),
        written: HashSet::default(),
        out: String::with_capacity(lines.len()),
        graph,
    };
    translator.enqueue(record, template);
    while let Some(node) = translator.pending.pop_front() {
        translator.write_node(&node);
    }
    translator.out
}

impl<'a> ViewTranslator<'a> {
    fn write_node(&mut self, node: &PendingNode<'a>) {
        self.new_nodes.clear();
        let rules = self.rules;
        for (property, object_rules) in &rules.templates[node.template.0] {
            self.written.clear();
            for object_rule in object_rules {
                self.write_objects(node, property, object_rule, object_rules.len() == 1);
            }
        }
    }

    fn write_objects(
        &mut self,
        node: &PendingNode<'a>,
        property: &str,
        object_rule: &'a ObjectRule,
        is_only_rule: bool,
    ) {
        let mut values = std::mem::take(&mut self.values);
        object_rule.rule.evaluate(&node.source, &self.graph, &mut values);
        let cannot_repeat = is_only_rule && values.len() == 1;
        for value in values.drain(..) {
            let Some(object) = self.object_for(value, &object_rule.form, &node.subject) else { continue };
            if cannot_repeat || self.written.insert(object.clone()) {
                self.out.extend([&node.subject, " <", property, "> ", &object, " .\n"]);
            }
        }
        self.values = values;
    }

    fn object_for(&mut self, value: ViewValue<'a>, form: &'a ObjectForm, subject: &str) -> Option<Cow<'a, str>> {
        match form {
            ObjectForm::Value => Some(value.term),
            ObjectForm::Described(template) => self.enqueue(value, *template),
            ObjectForm::NewNode(name, template) => {
                let subject = Cow::from(self.new_node(subject, name));
                self.pending.push_back(PendingNode { subject: subject.clone(), source: value, template: *template });
                Some(subject)
            }
        }
    }

    /// Queues a node of the record for a template, and returns its IRI. Returns `None` for any other value, because a
    /// record must not describe subjects outside itself.
    fn enqueue(&mut self, source: ViewValue<'a>, template: TemplateNumber) -> Option<Cow<'a, str>> {
        let subject = source.term.clone();
        if !std::mem::replace(&mut self.is_queued[source.node?.0], true) {
            self.pending.push_back(PendingNode { subject: subject.clone(), source, template });
        }
        Some(subject)
    }

    /// Creates the IRI of a new node: `<…#identifier-2>` under the record, or `<…#source-1-identifier-2>` under a part.
    fn new_node(&mut self, subject: &str, name: &'a str) -> String {
        let index = self.new_nodes.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
            self.new_nodes.push((name, 0));
            self.new_nodes.len() - 1
        });
        let (_, number) = &mut self.new_nodes[index];
        *number += 1;
        let separator = if subject.contains('#') { '-' } else { '#' };
        format!("{}{separator}{name}-{number}>", subject.trim_end_matches('>'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::test_data::{RECORD, compile_view};
    use oxrdfio::{RdfFormat, RdfParser};

    /// The sample record in a view, after checking that the output is valid N-Triples.
    fn translated(view: &str) -> Vec<String> {
        let output = translate(&compile_view(view).unwrap(), RECORD);
        for quad in RdfParser::from_format(RdfFormat::NTriples).for_slice(&output) {
            quad.unwrap();
        }
        output.lines().map(str::to_owned).collect()
    }

    #[test]
    fn a_template_for_the_class_takes_precedence_over_the_default() {
        let default = ":Any view:for rdfs:Resource ; out:p 'any' .";
        let for_books = ":Book view:for in:Book ; out:p 'book' .";
        let for_films = ":Film view:for in:Film ; out:p 'film' .";
        assert_eq!(translated(&format!("{default}\n{for_books}")), [r#"<urn:r> <urn:out:p> "book" ."#]);
        assert_eq!(translated(&format!("{for_films}\n{default}")), [r#"<urn:r> <urn:out:p> "any" ."#]);
        assert!(translated(for_films).is_empty());
    }

    #[test]
    fn a_triple_is_written_once() {
        let view = ":T view:for in:Book ; out:p ( in:creator 'x' ), 'x' ; out:q ( in:creator 'x' ) .";
        let mut lines = translated(view);
        lines.sort();
        assert_eq!(lines, [r#"<urn:r> <urn:out:p> "x" ."#, r#"<urn:r> <urn:out:q> "x" ."#]);
    }

    #[test]
    fn a_cycle_in_the_record_describes_each_node_once() {
        let view = ":T view:for in:Book ; out:by [ view:first in:creator ; view:as :Person ] .
            :Person out:wrote [ view:from in:of ; view:as :T ] .";
        let expected = ["<urn:r> <urn:out:by> <urn:r#creator-1> .", "<urn:r#creator-1> <urn:out:wrote> <urn:r> ."];
        assert_eq!(translated(view), expected);
    }

    #[test]
    fn a_subject_outside_the_record_is_not_described() {
        let view = ":T view:for in:Book ; out:p [ view:from in:link ; view:as :Other ] . :Other out:q 'x' .";
        assert!(translated(view).is_empty());
    }

    #[test]
    fn new_nodes_are_numbered_under_their_parent() {
        let view = ":T view:for in:Book ; out:id [ view:from in:id ; view:as :Id ; view:newNode 'id' ] .
            :Id out:type [ view:take view:DatatypeName ; view:as :Type ; view:newNode 'type' ] .
            :Type out:name () .";
        let expected = [
            "<urn:r> <urn:out:id> <urn:r#id-1> .",
            "<urn:r> <urn:out:id> <urn:r#id-2> .",
            "<urn:r#id-1> <urn:out:type> <urn:r#id-1-type-1> .",
            "<urn:r#id-2> <urn:out:type> <urn:r#id-2-type-1> .",
            r#"<urn:r#id-1-type-1> <urn:out:name> "DOI" ."#,
            r#"<urn:r#id-2-type-1> <urn:out:name> "PMID" ."#,
        ];
        assert_eq!(translated(view), expected);
    }
}
