//! Binds the parameters of a named query.
//!
//! A parameter's value goes into the `VALUES` block of its variable. If it names a resource, the block gets every IRI
//! by which the store knows that resource.

use super::named::{Argument, ParameterKind};
use super::tree::{self, TreeVisitor};
use crate::error::{Error, QueryError, Result, StoreError};
use crate::graph::lines;
use crate::graph::vocab::schema;
use crate::identifiers::IdentifierKind;
use crate::mapping::{Links, dates};
use crate::pipeline::Settings;
use crate::store::triples::{Direction, IndexedTerm, TripleIndex};
use crate::store::{ChangeFilter, Store};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Quad, Term};
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;
use std::collections::BTreeSet;

pub(super) fn bind(pattern: &mut GraphPattern, argument: &Argument, store: &Store) -> Result<()> {
    let terms = ArgumentReader { argument, store }.terms()?;
    tree::walk(pattern, &mut ValuesFiller { variable: argument.parameter.name, terms });
    Ok(())
}

/// Replaces the rows of the `VALUES` block of one variable.
struct ValuesFiller {
    variable: &'static str,
    terms: Vec<GroundTerm>,
}

impl TreeVisitor for ValuesFiller {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        if let GraphPattern::Values { variables, bindings } = pattern
            && matches!(&variables[..], [only] if only.as_str() == self.variable)
        {
            *bindings = self.terms.iter().map(|term| vec![Some(term.clone())]).collect();
        }
    }
}

/// Finds the terms that a value may stand for in one store's graph.
struct ArgumentReader<'a> {
    argument: &'a Argument,
    store: &'a Store,
}

impl ArgumentReader<'_> {
    fn error(&self, cause: &str) -> Error {
        QueryError::Request(format!("the parameter {}={:?} {cause}", self.argument.parameter.name, self.argument.value))
            .into()
    }

    fn terms(&self) -> Result<Vec<GroundTerm>> {
        let value = &*self.argument.value;
        let text = |text: &str| Ok(vec![Literal::new_simple_literal(text).into()]);
        let unbracketed = value.trim_start_matches('<').trim_end_matches('>');
        let iris = match self.argument.parameter.kind {
            ParameterKind::Text => return text(value),
            ParameterKind::Date => {
                let date = dates::read(value).map_err(|cause| self.error(&format!("is no date: {cause}")))?;
                return text(&date.text);
            }
            ParameterKind::Unit => BTreeSet::from([self.unit(unbracketed)?]),
            ParameterKind::Doi => self.dois(unbracketed)?,
            ParameterKind::Person => match self.persons(unbracketed)? {
                // It is a family name.
                iris if iris.is_empty() => return text(value),
                iris => iris,
            },
        };
        let node = |iri| NamedNode::new(iri).map_err(|error| self.error(&format!("is no IRI: {error}")));
        iris.into_iter().map(|iri| node(iri).map(GroundTerm::from)).collect()
    }

    fn default_links(&self) -> Result<Links> {
        Settings::new().with_base(self.store.base()).links()
    }

    fn is_iri(&self, text: &str) -> bool {
        text.starts_with("http") || text.starts_with(self.store.base())
    }

    fn unit(&self, text: &str) -> Result<String> {
        if self.is_iri(text) {
            return Ok(text.to_owned());
        }
        Ok(self.default_links()?.object("ou", text.trim_start_matches("ou/")))
    }

    /// DOIs ignore case, and the graph has each as its record spells it.
    fn dois(&self, text: &str) -> Result<BTreeSet<String>> {
        let resolver = IdentifierKind::Doi.resolver();
        let links = IdentifierKind::Doi.links(text);
        if links.is_empty() {
            return Err(self.error("is no DOI"));
        }
        let mut iris = BTreeSet::new();
        for link in links {
            iris.extend(self.store.links_ignoring_case(resolver, &link[resolver.len()..])?);
            iris.insert(link);
        }
        Ok(iris)
    }

    fn persons(&self, text: &str) -> Result<BTreeSet<String>> {
        let mut iris = BTreeSet::from_iter(IdentifierKind::Orcid.links(text));
        iris.extend(self.is_iri(text).then(|| text.to_owned()));
        let links = self.default_links()?;
        let Some(by_default) = links.cone(text) else { return Ok(iris) };
        // A load may have been told another place for CoNE.
        let path = &by_default[links.cone_base.len()..];
        iris.extend(self.store.noted_cone_bases().map(|base| [base, path].concat()));
        iris.insert(by_default.clone());
        if !self.is_any_linked(&iris)? {
            iris.extend(self.store.sampled_cone_bases()?.iter().map(|base| [base, path].concat()));
        }
        Ok(iris)
    }

    fn is_any_linked(&self, iris: &BTreeSet<String>) -> Result<bool> {
        for iri in iris {
            if self.store.has_link(iri)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

const SAME_AS: &str = schema::SAME_AS.as_str();
/// Without an index: up to this many letters, looking up each spelling of an IRI is quicker than reading all records.
const MAX_LETTERS_TO_VARY: usize = 13;
/// The links that are looked at to find where CoNE is.
const SAMPLED_LINKS: usize = 2000;

impl Store {
    fn quads(&self, property: &str, object: Option<&str>) -> Result<impl Iterator<Item = Result<Quad>> + use<'_>> {
        let property = NamedNodeRef::new_unchecked(property);
        let object = object.map(|iri| NamedNodeRef::new_unchecked(iri).into());
        let quads = self.database()?.quads_for_pattern(None, Some(property), object, None);
        Ok(quads.map(|quad| quad.map_err(|error| StoreError::rebuildable(self.location(), error).into())))
    }

    /// `None` if there is no index, or it proves damaged.
    fn ask_index<T>(&self, read: impl FnOnce(&TripleIndex) -> T) -> Option<T> {
        let index = self.triple_index()?;
        let answer = read(index);
        (!index.is_damaged()).then_some(answer)
    }

    /// Whether some node has a `sameAs` link to this IRI.
    pub(super) fn has_link(&self, iri: &str) -> Result<bool> {
        if let Some(has_link) = self.ask_index(|index| is_linked(index, iri)) {
            return Ok(has_link);
        }
        Ok(self.quads(SAME_AS, Some(iri))?.next().transpose()?.is_some())
    }

    /// The links that are `resolver` followed by `id` in any case.
    pub(super) fn links_ignoring_case(&self, resolver: &str, id: &str) -> Result<BTreeSet<String>> {
        let in_index = |index: &TripleIndex| {
            let spellings = spellings(resolver, id, |start| index.with_text(start, true).next().is_some());
            spellings.into_iter().filter(|iri| is_linked(index, iri)).collect()
        };
        if let Some(found) = self.ask_index(in_index) {
            return Ok(found);
        }
        let mut found = BTreeSet::new();
        if id.bytes().filter(u8::is_ascii_alphabetic).count() <= MAX_LETTERS_TO_VARY {
            for iri in spellings(resolver, id, |_| true) {
                if self.has_link(&iri)? {
                    found.insert(iri);
                }
            }
            return Ok(found);
        }
        let wanted = [resolver, id].concat();
        for record in self.changes(ChangeFilter::default(), None) {
            let Some(lines) = record?.lines()? else { continue };
            let links = lines::split(&lines).filter_map(|line| line.iri());
            found.extend(links.filter(|link| link.eq_ignore_ascii_case(&wanted)).map(str::to_owned));
        }
        Ok(found)
    }

    /// The CoNE base IRIs in a sample of links to persons. The first release did not note them in the ledger.
    pub(super) fn sampled_cone_bases(&self) -> Result<BTreeSet<String>> {
        let mut bases = BTreeSet::new();
        for quad in self.quads(SAME_AS, None)?.take(SAMPLED_LINKS) {
            if let Term::NamedNode(link) = quad?.object {
                bases.extend(link.as_str().rsplit_once("persons/resource/").map(|(base, _)| base.to_owned()));
            }
        }
        Ok(bases)
    }
}

fn is_linked(index: &TripleIndex, iri: &str) -> bool {
    let [Some(same_as), Some(object)] = [SAME_AS, iri].map(|iri| index.id_of(&IndexedTerm::iri(iri))) else {
        return false;
    };
    index.edges(Direction::Backward, object, Some(&index.predicate(same_as)), None).next().is_some()
}

/// `start`, followed by the text with each of its ASCII letters in either case, as far as `may_begin_so` allows.
fn spellings(start: &str, text: &str, may_begin_so: impl Fn(&str) -> bool) -> Vec<String> {
    let mut spellings = vec![start.to_owned()];
    for c in text.chars() {
        let cases = BTreeSet::from([c.to_ascii_lowercase(), c.to_ascii_uppercase()]);
        let longer = spellings.iter().flat_map(|start| cases.iter().map(move |c| format!("{start}{c}")));
        spellings = longer.filter(|start| may_begin_so(start)).collect();
    }
    spellings
}
