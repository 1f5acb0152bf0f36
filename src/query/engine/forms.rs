//! Plans a whole query, and makes of its rows what its form asks for.

use super::algebra::{Scope, Translator, Unsupported, push_down};
use super::explain::Explainer;
use super::plan::Steps;
use super::planning::Planner;
use super::rows::{Slot, UNBOUND};
use super::running::{Run, all_rows};
use super::values::QueryTerms;
use crate::store::triples::{Direction, IndexTermId, IndexedTerm, TermForm, TripleIndex};
use foldhash::{HashMap, HashSet};
use oxigraph::sparql::{QueryResults, QuerySolutionIter, QueryTripleIter};
use oxrdf::{BlankNode, Term, Triple, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};
use std::rc::Rc;

/// `CONSTRUCT` remembers this many triples to leave out repeats, as Oxigraph does.
const REMEMBERED_TRIPLES: usize = 1 << 20;

pub(in crate::query) struct PlannedQuery<'s> {
    terms: Rc<QueryTerms<'s>>,
    scope: Scope,
    steps: Steps,
    form: Form,
    /// The variables that the form takes from each row, and their slots.
    variables: Vec<Variable>,
    slots: Vec<Slot>,
}

enum Form {
    Select,
    Ask,
    Construct(Vec<TriplePattern>),
    Describe,
}

impl<'s> PlannedQuery<'s> {
    pub fn new(query: &Query, index: &'s TripleIndex) -> Result<Self, Unsupported> {
        if query.dataset().is_some() {
            return Err(Unsupported("FROM"));
        }
        let (form, pattern) = match query {
            Query::Select { pattern, .. } => (Form::Select, pattern),
            Query::Ask { pattern, .. } => (Form::Ask, pattern),
            Query::Construct { pattern, template, .. } => (Form::Construct(template.clone()), pattern),
            Query::Describe { pattern, .. } => (Form::Describe, pattern),
        };
        let terms = Rc::new(QueryTerms::new(index));
        let mut translator = Translator::new(&terms, query.base_iri());
        let mut block = translator.block(&pattern.into())?;
        let mut scope = translator.scope;
        let variables = selected_variables(pattern);
        let slots = variables.iter().map(|variable| scope.slot(variable)).collect();
        push_down(&mut block, &terms);
        let steps = Planner::plan(&block, &terms, scope.width())?;
        Ok(Self { terms, scope, steps, form, variables, slots })
    }

    /// Each step with its estimated rows, and the rows that it has given so far.
    pub fn explanation(&self) -> String {
        Explainer::explain(&self.steps, &self.scope, &self.terms)
    }

    pub fn run(&self) -> QueryResults<'s> {
        match &self.form {
            Form::Select => {
                let solutions = self.solutions().map(Ok);
                QueryResults::Solutions(QuerySolutionIter::from_tuples(self.variables.as_slice().into(), solutions))
            }
            Form::Ask => QueryResults::Boolean(self.rows(|_| ()).next().is_some()),
            Form::Construct(template) => {
                QueryResults::Graph(QueryTripleIter::new(self.constructed(template.clone()).map(Ok)))
            }
            Form::Describe => QueryResults::Graph(QueryTripleIter::new(self.described().map(Ok))),
        }
    }

    /// What `take` makes of each row.
    fn rows<T, F: Fn(&[IndexTermId]) -> T + 's>(&self, take: F) -> impl Iterator<Item = T> + use<'s, T, F> {
        let take = Rc::new(take);
        let index = self.terms.index;
        let slots = self.slots.clone();
        all_rows(&self.steps, &Run::new(&self.terms, self.scope.width())).flat_map(move |batch| {
            for &slot in &slots {
                index.warm_text(batch.column(slot));
            }
            let take = Rc::clone(&take);
            (0..batch.len()).map(move |position| take(batch.row(position)))
        })
    }

    fn solutions(&self) -> impl Iterator<Item = Vec<Option<Term>>> + use<'s> {
        let terms = Rc::clone(&self.terms);
        let slots = self.slots.clone();
        self.rows(move |row| slots.iter().map(|&slot| terms.term(row[slot]).map(IndexedTerm::into_term)).collect())
    }

    fn constructed(&self, template: Vec<TriplePattern>) -> impl Iterator<Item = Triple> + use<'s> {
        let variables = self.variables.clone();
        let mut seen = HashSet::default();
        let triples = self.solutions().flat_map(move |solution| filled_in(&template, &variables, &solution));
        triples.filter(move |triple| {
            if seen.len() > REMEMBERED_TRIPLES {
                seen.clear();
            }
            seen.insert(triple.clone())
        })
    }

    /// The triples of each term in any row, and those of the blank nodes to which they lead.
    fn described(&self) -> impl Iterator<Item = Triple> + use<'s> {
        let index = self.terms.index;
        let slots = self.slots.clone();
        let nodes = self.rows(move |row| slots.iter().map(|&slot| row[slot]).collect::<Vec<_>>()).flatten();
        let mut seen = HashSet::from_iter([UNBOUND]);
        nodes.flat_map(move |node| {
            let mut triples = Vec::new();
            let mut waiting = vec![node];
            while let Some(subject) = waiting.pop() {
                for [predicate, object] in seen
                    .insert(subject)
                    .then(|| index.edges(Direction::Forward, subject, None, None))
                    .into_iter()
                    .flatten()
                {
                    waiting.extend((index.form(object) == TermForm::Blank).then_some(object));
                    triples
                        .extend(triple_of([subject, predicate, object].map(|term| Some(index.term(term).into_term()))));
                }
            }
            triples
        })
    }
}

fn selected_variables(pattern: &GraphPattern) -> Vec<Variable> {
    let mut variables = Vec::new();
    pattern.on_in_scope_variable(|variable| {
        if !variables.contains(variable) {
            variables.push(variable.clone());
        }
    });
    variables
}

/// The template's triples for one solution, with blank nodes of their own.
fn filled_in(template: &[TriplePattern], variables: &[Variable], solution: &[Option<Term>]) -> Vec<Triple> {
    let mut blank_nodes: HashMap<BlankNode, BlankNode> = HashMap::default();
    let mut term = |pattern: &TermPattern| match pattern {
        TermPattern::NamedNode(node) => Some(node.clone().into()),
        TermPattern::Literal(literal) => Some(literal.clone().into()),
        TermPattern::BlankNode(label) => Some(blank_nodes.entry(label.clone()).or_default().clone().into()),
        TermPattern::Variable(variable) => solution[variables.iter().position(|known| known == variable)?].clone(),
    };
    let triple = |pattern: &TriplePattern| {
        triple_of([&pattern.subject, &pattern.predicate.clone().into(), &pattern.object].map(&mut term))
    };
    template.iter().filter_map(triple).collect()
}

/// `None` if a term is missing, or cannot stand in its place.
fn triple_of([subject, predicate, object]: [Option<Term>; 3]) -> Option<Triple> {
    Some(Triple { subject: subject?.try_into().ok()?, predicate: predicate?.try_into().ok()?, object: object? })
}
