//! Property paths.

use crate::graph::prefixes::SH;
use crate::graph::{NestedValue, TermId, TermKind, Terms, Triples, known};
use foldhash::HashSet;

/// Far above any real path. It also ends one that contains itself.
const MAX_STEPS: usize = 256;

#[derive(Clone)]
pub(super) enum ShapePath {
    Predicate(TermId),
    Inverse(Box<ShapePath>),
    Sequence(Vec<ShapePath>),
    Alternative(Vec<ShapePath>),
    Repeat(Box<ShapePath>, Repetition),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repetition {
    ZeroOrOne,
    OneOrMore,
    ZeroOrMore,
}

impl Repetition {
    const ALL: [Self; 3] = [Self::ZeroOrOne, Self::OneOrMore, Self::ZeroOrMore];

    fn shacl_name(self) -> &'static str {
        match self {
            Self::ZeroOrOne => "zeroOrOnePath",
            Self::OneOrMore => "oneOrMorePath",
            Self::ZeroOrMore => "zeroOrMorePath",
        }
    }

    fn sparql_mark(self) -> char {
        match self {
            Self::ZeroOrOne => '?',
            Self::OneOrMore => '+',
            Self::ZeroOrMore => '*',
        }
    }
}

/// Reads one path from a shapes graph. An error says what is wrong, in words that follow `sh:path`.
struct PathReader<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    steps_left: usize,
}

impl PathReader<'_> {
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
        match self.terms.value(step.predicate).strip_prefix(SH).unwrap_or_default() {
            "alternativePath" => self.list(step.object).map(ShapePath::Alternative),
            "inversePath" => Ok(ShapePath::Inverse(Box::new(self.path(step.object)?))),
            name => {
                let repetition = Repetition::ALL.into_iter().find(|repetition| repetition.shacl_name() == name);
                let repetition = repetition.ok_or("has an operator that SHACL does not define")?;
                Ok(ShapePath::Repeat(Box::new(self.path(step.object)?), repetition))
            }
        }
    }
}

impl ShapePath {
    pub fn read(node: TermId, terms: &Terms, triples: &Triples) -> Result<Self, &'static str> {
        PathReader { terms, triples, steps_left: MAX_STEPS }.path(node)
    }

    /// The distinct nodes that the path leads to from any of `from`, in the order of their numbers.
    pub fn follow(&self, from: &[TermId], backwards: bool, triples: &Triples) -> Vec<TermId> {
        let mut reached: Vec<TermId> = match self {
            Self::Predicate(predicate) if backwards => {
                let links = from.iter().flat_map(|&node| Triples::among(triples.pointing_at(node), *predicate));
                links.map(|link| link.subject).collect()
            }
            Self::Predicate(predicate) => from.iter().flat_map(|&node| triples.objects(node, *predicate)).collect(),
            Self::Inverse(path) => path.follow(from, !backwards, triples),
            Self::Sequence(steps) => {
                let step = |nodes: Vec<TermId>, step: &Self| step.follow(&nodes, backwards, triples);
                if backwards { steps.iter().rfold(from.to_vec(), step) } else { steps.iter().fold(from.to_vec(), step) }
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
        let mut newly_reached = from.to_vec();
        while !newly_reached.is_empty() {
            newly_reached = self.follow(&newly_reached, backwards, triples);
            newly_reached.retain(|&node| reached.insert(node));
            if repetition == Repetition::ZeroOrOne {
                break;
            }
        }
        reached.into_iter().collect()
    }

    /// The path as SHACL states it.
    pub fn to_value(&self, terms: &Terms) -> NestedValue {
        let list = |paths: &[Self]| NestedValue::List(paths.iter().map(|path| path.to_value(terms)).collect());
        let operation = |name: &str, operand| NestedValue::Node(vec![([SH, name].concat(), operand)]);
        match self {
            Self::Predicate(predicate) => terms.to_term(*predicate).into(),
            Self::Inverse(path) => operation("inversePath", path.to_value(terms)),
            Self::Sequence(steps) => list(steps),
            Self::Alternative(paths) => operation("alternativePath", list(paths)),
            Self::Repeat(path, repetition) => operation(repetition.shacl_name(), path.to_value(terms)),
        }
    }

    /// The path as a message shows it.
    pub fn to_sparql(&self, show: &dyn Fn(TermId) -> String) -> String {
        let list = |paths: &[Self], mark| paths.iter().map(|path| path.to_sparql(show)).collect::<Vec<_>>().join(mark);
        match self {
            Self::Predicate(predicate) => show(*predicate),
            Self::Inverse(path) => format!("(^{})", path.to_sparql(show)),
            Self::Sequence(steps) => format!("({})", list(steps, "/")),
            Self::Alternative(paths) => format!("({})", list(paths, "|")),
            Self::Repeat(path, repetition) => format!("({}{})", path.to_sparql(show), repetition.sparql_mark()),
        }
    }
}
