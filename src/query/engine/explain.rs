//! Writes a plan for people: a line for each step, with the steps inside it indented.

use super::algebra::{Aggregate, Operation, Path, Place, Scope, TriplePattern, Verdict};
use super::plan::{Action, Nodes, Step, Steps, Table};
use super::rows::Slot;
use super::values::{Builtin, Comparison, Expr, QueryTerms};
use crate::graph::prefixes;
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm};
use crate::text::printable;
use std::rc::Rc;

pub(super) struct Explainer<'q, 's> {
    scope: &'q Scope,
    terms: &'q QueryTerms<'s>,
    text: String,
}

fn joined(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    Vec::from_iter(parts).join(separator)
}

impl<'q, 's> Explainer<'q, 's> {
    pub fn explain(steps: &[Rc<Step>], scope: &'q Scope, terms: &'q QueryTerms<'s>) -> String {
        let mut explainer = Self { scope, terms, text: String::new() };
        explainer.add_line(["estimated", "real"], 0, "step");
        explainer.add_steps(steps, 0);
        explainer.text
    }

    fn add_line(&mut self, [estimated, real]: [&str; 2], depth: usize, words: &str) {
        self.text += &format!("{estimated:>10} {real:>10}  {}{}\n", "  ".repeat(depth.min(40)), printable(words));
    }

    fn add_steps(&mut self, steps: &[Rc<Step>], depth: usize) {
        for step in steps {
            let estimated = format!("{:.0}", step.estimated_rows.ceil());
            self.add_line([&estimated, &step.real_rows.get().to_string()], depth, &self.action(&step.action));
            for (number, inner) in inner_steps(&step.action).iter().enumerate() {
                if number > 0 {
                    self.add_line(["", ""], depth, "or");
                }
                self.add_steps(inner, depth + 1);
            }
        }
    }

    fn action(&self, action: &Action) -> String {
        match action {
            Action::Scan(scan) => format!("scan {} as {}", self.nodes(&scan.nodes), self.slot(scan.slot)),
            Action::Lookup(pattern) => format!("look up {}", self.triple(pattern)),
            Action::Tally { pattern, .. } => format!("read the counts of {}", self.triple(pattern)),
            Action::Follow(pattern) => {
                format!(
                    "follow {} {} {}",
                    self.place(pattern.subject),
                    self.path(&pattern.path),
                    self.place(pattern.object)
                )
            }
            Action::Join(table) if table.steps.is_none() => {
                format!("join the values of {}", self.slots(&table.meeting.slots))
            }
            Action::Join(table) => format!("join {} with a table of", self.on_shared(table)),
            Action::Minus(table) => format!("minus, {}, a table of", self.on_shared(table)),
            Action::Union(_) => "either".to_owned(),
            Action::PerRow { .. } => "for each row".to_owned(),
            Action::Optional { .. } => "optional".to_owned(),
            Action::Exists { verdict: Verdict::KeepIf(true), .. } => "filter exists".to_owned(),
            Action::Exists { verdict: Verdict::KeepIf(false), .. } => "filter not exists".to_owned(),
            Action::Exists { verdict: Verdict::Into(slot), .. } => {
                format!("bind {} to whether there exists", self.slot(*slot))
            }
            Action::Filter(formula) => format!("filter {}", self.expr(&formula.expr)),
            Action::Extend(slot, formula) => format!("bind {} to {}", self.slot(*slot), self.expr(&formula.expr)),
            Action::Whole { operation, .. } => self.operation(operation),
        }
    }

    fn on_shared(&self, table: &Table) -> String {
        let shared: Vec<Slot> =
            table.meeting.slots.iter().copied().filter(|&slot| table.meeting.maybe.contains(slot)).collect();
        if shared.is_empty() { "each row".to_owned() } else { format!("on {}", self.slots(&shared)) }
    }

    fn nodes(&self, nodes: &Nodes) -> String {
        match nodes {
            Nodes::ObjectsOf(predicates) => format!(
                "the objects of {}",
                joined(predicates.iter().map(|predicate| self.number(predicate.term)), " and ")
            ),
            Nodes::ObjectsOfSlot(slot) => format!("the objects of {}", self.slot(*slot)),
            Nodes::AllTerms => "all terms".to_owned(),
        }
    }

    fn operation(&self, operation: &Operation) -> String {
        match operation {
            Operation::Distinct(slots) => format!("distinct {}", self.slots(slots)),
            Operation::Slice { start, length: Some(length) } => format!("offset {start}, limit {length}"),
            Operation::Slice { start, length: None } => format!("offset {start}"),
            Operation::Order { keys, limit } => {
                let key =
                    |&(slot, descends): &(Slot, bool)| self.slot(slot) + if descends { " descending" } else { "" };
                let first = limit.map(|limit| format!(", for the first {limit}")).unwrap_or_default();
                format!("order by {}{first}", joined(keys.iter().map(key), ", "))
            }
            Operation::Group { keys, aggregates } => {
                let by = if keys.is_empty() { "all".to_owned() } else { format!("by {}", self.slots(keys)) };
                format!("group {by}: {}", joined(aggregates.iter().map(|aggregate| self.aggregate(aggregate)), ", "))
            }
        }
    }

    fn aggregate(&self, aggregate: &Aggregate) -> String {
        let distinct = if aggregate.distinct.is_some() { "DISTINCT " } else { "" };
        let argument = aggregate.argument.map_or("*".to_owned(), |slot| self.slot(slot));
        format!("{}({distinct}{argument}) as {}", aggregate.function, self.slot(aggregate.into))
    }

    /// The parser names the variables that it adds with a long random number.
    fn slot(&self, slot: Slot) -> String {
        let is_made_up = |name: &str| name.len() > 20 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        match self.scope.name(slot) {
            Some(variable) if !is_made_up(variable.as_str()) => variable.to_string(),
            _ => format!("?_{slot}"),
        }
    }

    fn slots(&self, slots: &[Slot]) -> String {
        joined(slots.iter().map(|&slot| self.slot(slot)), " ")
    }

    fn number(&self, number: IndexTermId) -> String {
        self.terms.term(number).as_ref().map(term).unwrap_or_default()
    }

    fn place(&self, place: Place) -> String {
        match place {
            Place::Constant(number) => self.number(number),
            Place::Variable(slot) => self.slot(slot),
        }
    }

    fn triple(&self, pattern: &TriplePattern) -> String {
        joined([pattern.subject, pattern.predicate, pattern.object].map(|place| self.place(place)), " ")
    }

    fn path(&self, path: &Path) -> String {
        match path {
            Path::Link(predicate) => self.number(predicate.term),
            Path::OtherLink(excluded) => {
                format!("!({})", joined(excluded.iter().map(|&number| self.number(number)), "|"))
            }
            Path::Reverse(path) => format!("^{}", self.path(path)),
            Path::Sequence(paths) => format!("({}/{})", self.path(&paths[0]), self.path(&paths[1])),
            Path::Alternative(paths) => format!("({}|{})", self.path(&paths[0]), self.path(&paths[1])),
            Path::ZeroOrOne(path) => self.path(path) + "?",
            Path::ZeroOrMore(path) => self.path(path) + "*",
            Path::OneOrMore(path) => self.path(path) + "+",
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        let parts = |separator| format!("({})", joined(expr.parts().iter().map(|part| self.expr(part)), separator));
        match expr {
            Expr::Constant(_, constant) => term(constant),
            Expr::Variable(slot) => self.slot(*slot),
            Expr::Bound(slot) => format!("BOUND({})", self.slot(*slot)),
            Expr::And(_) => parts(" && "),
            Expr::Or(_) => parts(" || "),
            Expr::Not(part) => format!("!{}", self.expr(part)),
            Expr::Compare(Comparison::Equal, _) => parts(" = "),
            Expr::Compare(Comparison::Less, _) => parts(" < "),
            Expr::Compare(Comparison::LessOrEqual, _) => parts(" <= "),
            Expr::Compare(Comparison::SameTerm, _) => format!("sameTerm{}", parts(", ")),
            Expr::If(_) => format!("IF{}", parts(", ")),
            Expr::Coalesce(_) => format!("COALESCE{}", parts(", ")),
            Expr::Call(callee, _) => match &callee.builtin {
                Builtin::Named(function) => format!("{function}{}", parts(", ")),
                Builtin::Add => parts(" + "),
                Builtin::Subtract => parts(" - "),
                Builtin::Divide => parts(" / "),
                Builtin::Plus => format!("+{}", parts("")),
                Builtin::Minus => format!("-{}", parts("")),
            },
        }
    }
}

fn inner_steps(action: &Action) -> &[Steps] {
    match action {
        Action::Join(table) | Action::Minus(table) => table.steps.as_slice(),
        Action::Union(branches) => branches,
        Action::Optional { steps, .. } | Action::Exists { steps, .. } | Action::PerRow { steps, .. } => {
            std::slice::from_ref(steps)
        }
        _ => &[],
    }
}

fn term(term: &IndexedTerm<'_>) -> String {
    match &term.form {
        TermForm::Iri => prefixes::display(&term.text),
        TermForm::Typed(datatype) if datatype == oxrdf::vocab::xsd::INTEGER.as_str() => term.text.to_string(),
        TermForm::Typed(datatype) => format!("{:?}^^{}", term.text, prefixes::display(datatype)),
        _ => term.borrowed().into_term().to_string(),
    }
}
