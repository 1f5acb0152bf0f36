//! The four query forms: `SELECT`, `ASK`, `CONSTRUCT` and `DESCRIBE`, on top of a plan.

use super::algebra::{Translator, Unsupported, VariableScope, push_down};
use super::execution::ExecutionContext;
use super::notation::Notation;
use super::plan::Plan;
use super::planner::Planner;
use super::solutions::{SolutionRow, UNBOUND, VariableId};
use super::terms::QueryTerms;
use crate::store::triples::{Direction, IndexedTerm, TermForm, TripleIndex};
use foldhash::{HashMap, HashSet};
use oxigraph::sparql::{QueryResults, QuerySolutionIter, QueryTripleIter};
use oxrdf::{BlankNode, Term, Triple, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};
use std::rc::Rc;

/// `CONSTRUCT` remembers this many triples to leave out repeats, as Oxigraph does.
const REMEMBERED_TRIPLES: usize = 1 << 20;

/// A query with its plan, ready to run on one triple index.
pub(crate) struct PlannedQuery<'s> {
    terms: Rc<QueryTerms<'s>>,
    scope: VariableScope,
    plan: Plan,
    form: QueryForm,
    /// The variables that the form takes from each row, and their columns.
    variables: Vec<Variable>,
    columns: Vec<VariableId>,
}

/// What is made of the solutions.
enum QueryForm {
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
            Query::Select { pattern, .. } => (QueryForm::Select, pattern),
            Query::Ask { pattern, .. } => (QueryForm::Ask, pattern),
            Query::Construct { pattern, template, .. } => (QueryForm::Construct(template.clone()), pattern),
            Query::Describe { pattern, .. } => (QueryForm::Describe, pattern),
        };
        let terms = Rc::new(QueryTerms::new(index));
        let mut translator = Translator::new(&terms, query.base_iri());
        let mut group = translator.group(&pattern.into())?;
        let mut scope = translator.scope;
        let variables = selected_variables(pattern);
        let columns = variables.iter().map(|variable| scope.id_of(variable)).collect();
        push_down(&mut group, &terms);
        let plan = Planner::plan(&group, &terms, scope.width())?;
        Ok(Self { terms, scope, plan, form, variables, columns })
    }

    /// Each step with its estimated rows, and the rows that it has given so far.
    pub fn explanation(&self) -> String {
        self.plan.explain(&Notation { scope: &self.scope, terms: &self.terms })
    }

    pub fn run(&self) -> QueryResults<'s> {
        match &self.form {
            QueryForm::Select => {
                let solutions = self.solutions().map(Ok);
                QueryResults::Solutions(QuerySolutionIter::from_tuples(self.variables.as_slice().into(), solutions))
            }
            QueryForm::Ask => QueryResults::Boolean(self.rows(|_| ()).next().is_some()),
            QueryForm::Construct(template) => {
                QueryResults::Graph(QueryTripleIter::new(self.constructed(template.clone()).map(Ok)))
            }
            QueryForm::Describe => QueryResults::Graph(QueryTripleIter::new(self.described().map(Ok))),
        }
    }

    /// What `take` makes of each row.
    fn rows<T, F: Fn(&SolutionRow) -> T + 's>(&self, take: F) -> impl Iterator<Item = T> + use<'s, T, F> {
        let take = Rc::new(take);
        let index = self.terms.index;
        let columns = self.columns.clone();
        self.plan.execute(&ExecutionContext::new(&self.terms, self.scope.width())).flat_map(move |batch| {
            for &variable in &columns {
                index.prefetch_text(batch.column(variable));
            }
            let take = Rc::clone(&take);
            (0..batch.len()).map(move |position| take(batch.row(position)))
        })
    }

    fn solutions(&self) -> impl Iterator<Item = Vec<Option<Term>>> + use<'s> {
        let terms = Rc::clone(&self.terms);
        let columns = self.columns.clone();
        self.rows(move |row| {
            columns.iter().map(|&variable| terms.term(row[variable]).map(IndexedTerm::into_term)).collect()
        })
    }

    fn constructed(&self, template: Vec<TriplePattern>) -> impl Iterator<Item = Triple> + use<'s> {
        let variables = self.variables.clone();
        let mut seen = HashSet::default();
        let triples = self.solutions().flat_map(move |solution| instantiate_template(&template, &variables, &solution));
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
        let columns = self.columns.clone();
        let nodes = self.rows(move |row| columns.iter().map(|&variable| row[variable]).collect::<Vec<_>>()).flatten();
        let mut seen = HashSet::from_iter([UNBOUND]);
        nodes.flat_map(move |node| {
            let mut triples = Vec::new();
            let mut stack = vec![node];
            while let Some(subject) = stack.pop() {
                if !seen.insert(subject) {
                    continue;
                }
                for [predicate, object] in index.edges(Direction::Forward, subject, None, None) {
                    stack.extend((index.form(object) == TermForm::Blank).then_some(object));
                    let terms = [subject, predicate, object].map(|term| Some(index.term(term).into_term()));
                    triples.extend(triple_of(terms));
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
fn instantiate_template(template: &[TriplePattern], variables: &[Variable], solution: &[Option<Term>]) -> Vec<Triple> {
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
