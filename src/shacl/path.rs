//! SHACL property paths: parsing them from a shapes graph, evaluating them, and writing them in reports.

use crate::graph::vocab::sh;
use crate::graph::{NestedValue, TermId, TermKind, Terms, Triples, known};
use foldhash::HashSet;
use oxrdf::NamedNodeRef;

/// The limit on a path's size, far above that of any real path. It also stops the parser on a cyclic path.
const MAX_STEPS: usize = 256;

/// The value of `sh:path`.
#[derive(Clone)]
pub(super) enum ShapePath {
    Predicate(TermId),
    Inverse(Box<ShapePath>),
    Sequence(Vec<ShapePath>),
    Alternative(Vec<ShapePath>),
    Repeat(Box<ShapePath>, Repetition),
}

/// How often a repeated path is followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repetition {
    ZeroOrOne,
    OneOrMore,
    ZeroOrMore,
}

impl Repetition {
    const ALL: [Self; 3] = [Self::ZeroOrOne, Self::OneOrMore, Self::ZeroOrMore];

    fn shacl_predicate(self) -> NamedNodeRef<'static> {
        match self {
            Self::ZeroOrOne => sh::ZERO_OR_ONE_PATH,
            Self::OneOrMore => sh::ONE_OR_MORE_PATH,
            Self::ZeroOrMore => sh::ZERO_OR_MORE_PATH,
        }
    }

    fn sparql_modifier(self) -> char {
        match self {
            Self::ZeroOrOne => '?',
            Self::OneOrMore => '+',
            Self::ZeroOrMore => '*',
        }
    }
}

/// Parses one path from a shapes graph. An error is a clause that follows `sh:path` in the message.
struct ShapePathParser<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    steps_left: usize,
}

impl ShapePathParser<'_> {
    fn path(&mut self, node: TermId) -> Result<ShapePath, &'static str> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or("contains itself, or has more than 256 steps")?;
        let is_list = self.triples.object(node, known::RDF_FIRST).is_some();
        match self.terms.kind(node) {
            TermKind::Iri if node != known::RDF_NIL => Ok(ShapePath::Predicate(node)),
            TermKind::Blank if is_list => self.list(node).map(ShapePath::Sequence),
            TermKind::Blank => self.operation(node),
            _ => Err("must be an IRI or a path, not a literal or an empty list"),
        }
    }

    fn list(&mut self, head: TermId) -> Result<Vec<ShapePath>, &'static str> {
        let members = self.triples.list(head).filter(|members| members.len() > 1);
        let members = members.ok_or("needs a list of two or more paths")?;
        members.into_iter().map(|member| self.path(member)).collect()
    }

    fn operation(&mut self, node: TermId) -> Result<ShapePath, &'static str> {
        let [step] = self.triples.about(node) else {
            return Err("must have exactly one operator, such as sh:inversePath");
        };
        match self.terms.as_iri(step.predicate) {
            sh::ALTERNATIVE_PATH => self.list(step.object).map(ShapePath::Alternative),
            sh::INVERSE_PATH => Ok(ShapePath::Inverse(Box::new(self.path(step.object)?))),
            operator => {
                let repetition =
                    Repetition::ALL.into_iter().find(|repetition| repetition.shacl_predicate() == operator);
                let repetition = repetition.ok_or("has an operator that SHACL does not define")?;
                Ok(ShapePath::Repeat(Box::new(self.path(step.object)?), repetition))
            }
        }
    }
}

impl ShapePath {
    pub fn read(node: TermId, terms: &Terms, triples: &Triples) -> Result<Self, &'static str> {
        ShapePathParser { terms, triples, steps_left: MAX_STEPS }.path(node)
    }

    /// The distinct nodes that the path reaches from any node in `from`, sorted by term id.
    pub fn follow(&self, from: &[TermId], backwards: bool, triples: &Triples) -> Vec<TermId> {
        let mut reached: Vec<TermId> = match self {
            Self::Predicate(predicate) if backwards => {
                let links = from.iter().flat_map(|&node| Triples::with_predicate(triples.for_object(node), *predicate));
                links.map(|link| link.subject).collect()
            }
            Self::Predicate(predicate) => from.iter().flat_map(|&node| triples.objects(node, *predicate)).collect(),
            Self::Inverse(path) => path.follow(from, !backwards, triples),
            Self::Sequence(steps) => {
                let follow_step = |nodes: Vec<TermId>, step: &Self| step.follow(&nodes, backwards, triples);
                let start = from.to_vec();
                if backwards { steps.iter().rfold(start, follow_step) } else { steps.iter().fold(start, follow_step) }
            }
            Self::Alternative(paths) => paths.iter().flat_map(|path| path.follow(from, backwards, triples)).collect(),
            Self::Repeat(path, repetition) => path.repeat(*repetition, from, backwards, triples),
        };
        reached.sort_unstable();
        reached.dedup();
        reached
    }

    fn repeat(&self, repetition: Repetition, from: &[TermId], backwards: bool, triples: &Triples) -> Vec<TermId> {
        let mut reached = HashSet::default();
        if repetition != Repetition::OneOrMore {
            reached.extend(from);
        }
        let mut frontier = from.to_vec();
        while !frontier.is_empty() {
            frontier = self.follow(&frontier, backwards, triples);
            frontier.retain(|&node| reached.insert(node));
            if repetition == Repetition::ZeroOrOne {
                break;
            }
        }
        reached.into_iter().collect()
    }

    /// The path in SHACL's RDF syntax, for `sh:resultPath`.
    pub fn to_value(&self, terms: &Terms) -> NestedValue {
        let list = |paths: &[Self]| NestedValue::List(paths.iter().map(|path| path.to_value(terms)).collect());
        let operation =
            |operator: NamedNodeRef<'_>, operand| NestedValue::Node(vec![(operator.as_str().to_owned(), operand)]);
        match self {
            Self::Predicate(predicate) => terms.to_term(*predicate).into(),
            Self::Inverse(path) => operation(sh::INVERSE_PATH, path.to_value(terms)),
            Self::Sequence(steps) => list(steps),
            Self::Alternative(paths) => operation(sh::ALTERNATIVE_PATH, list(paths)),
            Self::Repeat(path, repetition) => operation(repetition.shacl_predicate(), path.to_value(terms)),
        }
    }

    /// The path in SPARQL's syntax, for messages. `show` formats a predicate.
    pub fn to_sparql(&self, show: &dyn Fn(TermId) -> String) -> String {
        let list = |paths: &[Self], separator| {
            paths.iter().map(|path| path.to_sparql(show)).collect::<Vec<_>>().join(separator)
        };
        match self {
            Self::Predicate(predicate) => show(*predicate),
            Self::Inverse(path) => format!("(^{})", path.to_sparql(show)),
            Self::Sequence(steps) => format!("({})", list(steps, "/")),
            Self::Alternative(paths) => format!("({})", list(paths, "|")),
            Self::Repeat(path, repetition) => format!("({}{})", path.to_sparql(show), repetition.sparql_modifier()),
        }
    }
}
