//! Property paths.

use crate::graph::prefixes::SH;
use crate::graph::{Id, Kind, Terms, Triples, known};
use foldhash::HashSet;

/// Far above any real path. It also ends one that contains itself.
const MAX_STEPS: usize = 256;

pub(super) enum Path {
    Predicate(Id),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Alternative(Vec<Path>),
    Repeat { path: Box<Path>, zero: bool, many: bool },
}

impl Path {
    pub fn read(node: Id, terms: &Terms, triples: &Triples) -> Result<Self, &'static str> {
        Self::read_within(node, terms, triples, &mut { MAX_STEPS })
    }

    fn read_within(node: Id, terms: &Terms, triples: &Triples, steps: &mut usize) -> Result<Self, &'static str> {
        *steps = steps.checked_sub(1).ok_or("contains itself, or has more than 256 steps")?;
        let mut list = |head| {
            let members =
                triples.list(head).filter(|members| members.len() > 1).ok_or("needs a list of two or more paths")?;
            members.into_iter().map(|member| Self::read_within(member, terms, triples, steps)).collect::<Result<_, _>>()
        };
        match terms.kind(node) {
            Kind::Iri if node != known::RDF_NIL => return Ok(Self::Predicate(node)),
            Kind::Blank if triples.object(node, known::RDF_FIRST).is_some() => return list(node).map(Self::Sequence),
            Kind::Blank => {}
            _ => return Err("must be an IRI or a path, not a literal or an empty list"),
        }
        let [step] = triples.about(node) else { return Err("must have exactly one operator, such as sh:inversePath") };
        let (zero, many) = match terms.value(step.predicate).strip_prefix(SH) {
            Some("alternativePath") => return list(step.object).map(Self::Alternative),
            Some("inversePath") => (false, false),
            Some("zeroOrOnePath") => (true, false),
            Some("oneOrMorePath") => (false, true),
            Some("zeroOrMorePath") => (true, true),
            _ => return Err("has an operator that SHACL does not define"),
        };
        let path = Box::new(Self::read_within(step.object, terms, triples, steps)?);
        Ok(if zero || many { Self::Repeat { path, zero, many } } else { Self::Inverse(path) })
    }

    /// The distinct nodes that the path leads to from any of `from`.
    pub fn follow(&self, from: &[Id], backwards: bool, triples: &Triples) -> Vec<Id> {
        let mut reached: Vec<Id> = match self {
            Self::Predicate(predicate) if backwards => from
                .iter()
                .flat_map(|&node| Triples::among(triples.pointing_at(node), *predicate))
                .map(|t| t.subject)
                .collect(),
            Self::Predicate(predicate) => from.iter().flat_map(|&node| triples.objects(node, *predicate)).collect(),
            Self::Inverse(path) => path.follow(from, !backwards, triples),
            Self::Sequence(steps) => {
                let step = |nodes: Vec<Id>, step: &Self| step.follow(&nodes, backwards, triples);
                if backwards { steps.iter().rfold(from.to_vec(), step) } else { steps.iter().fold(from.to_vec(), step) }
            }
            Self::Alternative(paths) => paths.iter().flat_map(|path| path.follow(from, backwards, triples)).collect(),
            Self::Repeat { path, zero, many } => {
                let mut seen: HashSet<Id> = from.iter().copied().filter(|_| *zero).collect();
                let mut front = from.to_vec();
                while !front.is_empty() {
                    front = path.follow(&front, backwards, triples);
                    front.retain(|&node| seen.insert(node) && *many);
                }
                seen.into_iter().collect()
            }
        };
        reached.sort_unstable();
        reached.dedup();
        reached
    }

    pub fn to_turtle(&self, terms: &Terms) -> String {
        let list = |paths: &[Self]| paths.iter().map(|path| path.to_turtle(terms)).collect::<Vec<_>>().join(" ");
        match self {
            Self::Predicate(predicate) => terms.to_ntriples(*predicate),
            Self::Inverse(path) => format!("[ sh:inversePath {} ]", path.to_turtle(terms)),
            Self::Sequence(steps) => format!("( {} )", list(steps)),
            Self::Alternative(paths) => format!("[ sh:alternativePath ( {} ) ]", list(paths)),
            Self::Repeat { path, zero, many } => {
                let (least, most) = (if *zero { "zero" } else { "one" }, if *many { "More" } else { "One" });
                format!("[ sh:{least}Or{most}Path {} ]", path.to_turtle(terms))
            }
        }
    }

    pub fn to_sparql(&self, term: &dyn Fn(Id) -> String) -> String {
        let list = |paths: &[Self], mark| paths.iter().map(|path| path.to_sparql(term)).collect::<Vec<_>>().join(mark);
        match self {
            Self::Predicate(predicate) => term(*predicate),
            Self::Inverse(path) => format!("(^{})", path.to_sparql(term)),
            Self::Sequence(steps) => format!("({})", list(steps, "/")),
            Self::Alternative(paths) => format!("({})", list(paths, "|")),
            Self::Repeat { path, zero, many } => {
                format!(
                    "({}{})",
                    path.to_sparql(term),
                    if !many {
                        '?'
                    } else if *zero {
                        '*'
                    } else {
                        '+'
                    }
                )
            }
        }
    }
}
