//! Writes what a view's templates say of a record.

use super::facts::{RecordFacts, ViewValue};
use super::rules::{PropertyNumber, Statement, Target, TemplateNumber, ViewRules};
use foldhash::HashSet;
use std::borrow::Cow;
use std::collections::VecDeque;

/// A node of the view that is yet to be written.
struct PendingNode<'a> {
    /// In the syntax of N-Triples.
    subject: Cow<'a, str>,
    /// What its rules start from.
    source: ViewValue<'a>,
    template: TemplateNumber,
}

struct Describer<'a> {
    rules: &'a ViewRules,
    facts: RecordFacts<'a>,
    pending: VecDeque<PendingNode<'a>>,
    /// For each node of the record. It is described once, by the first template that reaches it.
    is_reached: Vec<bool>,
    /// The names of the new nodes of the present subject so far, each with their number.
    new_nodes: Vec<(&'a str, usize)>,
    /// These two are of the present property, and keep their memory.
    values: Vec<ViewValue<'a>>,
    written: HashSet<Cow<'a, str>>,
    out: String,
}

pub(super) fn describe(rules: &ViewRules, lines: &str) -> String {
    let facts = RecordFacts::new(lines, rules);
    let Some(record) = facts.record() else { return String::new() };
    let has_class = |class: &String| facts.values(&record, PropertyNumber::TYPE).any(|own| own.term == *class);
    let start = rules.starts.iter().find(|(class, _)| class.as_ref().is_none_or(has_class));
    let Some(&(_, template)) = start else { return String::new() };

    let mut describer = Describer {
        rules,
        pending: VecDeque::new(),
        is_reached: vec![false; facts.node_count()],
        new_nodes: Vec::new(),
        values: Vec::new(),
        written: HashSet::default(),
        out: String::with_capacity(lines.len()),
        facts,
    };
    describer.reach(record, template);
    while let Some(node) = describer.pending.pop_front() {
        describer.write_node(&node);
    }
    describer.out
}

impl<'a> Describer<'a> {
    fn write_node(&mut self, node: &PendingNode<'a>) {
        self.new_nodes.clear();
        let rules = self.rules;
        for (property, statements) in &rules.templates[node.template.0] {
            self.written.clear();
            for statement in statements {
                self.write_statement(node, property, statement, statements.len() == 1);
            }
        }
    }

    fn write_statement(&mut self, node: &PendingNode<'a>, property: &str, statement: &'a Statement, is_alone: bool) {
        let mut values = std::mem::take(&mut self.values);
        statement.rule.run(&node.source, &self.facts, &mut values);
        let cannot_repeat = is_alone && values.len() == 1;
        for value in values.drain(..) {
            let Some(object) = self.object_for(value, &statement.target, &node.subject) else { continue };
            if cannot_repeat || self.written.insert(object.clone()) {
                self.out.extend([&node.subject, " <", property, "> ", &object, " .\n"]);
            }
        }
        self.values = values;
    }

    fn object_for(&mut self, value: ViewValue<'a>, target: &'a Target, subject: &str) -> Option<Cow<'a, str>> {
        match target {
            Target::Itself => Some(value.term),
            Target::Described(template) => self.reach(value, *template),
            Target::NewNode(name, template) => {
                let subject = Cow::from(self.new_node(subject, name));
                self.pending.push_back(PendingNode { subject: subject.clone(), source: value, template: *template });
                Some(subject)
            }
        }
    }

    /// `None` if the value is no node of the record. A record says nothing of other subjects.
    fn reach(&mut self, source: ViewValue<'a>, template: TemplateNumber) -> Option<Cow<'a, str>> {
        let subject = source.term.clone();
        if !std::mem::replace(&mut self.is_reached[source.node?.0], true) {
            self.pending.push_back(PendingNode { subject: subject.clone(), source, template });
        }
        Some(subject)
    }

    /// `<…#identifier-2>`, or below a part `<…#source-1-identifier-2>`.
    fn new_node(&mut self, subject: &str, name: &'a str) -> String {
        let place = self.new_nodes.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
            self.new_nodes.push((name, 0));
            self.new_nodes.len() - 1
        });
        let (_, number) = &mut self.new_nodes[place];
        *number += 1;
        let separator = if subject.contains('#') { '-' } else { '#' };
        format!("{}{separator}{name}-{number}>", subject.trim_end_matches('>'))
    }
}
