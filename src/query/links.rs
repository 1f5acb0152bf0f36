//! Finds how a store spells the IRIs that a named query's parameter may stand for.

use crate::error::{Result, StoreError};
use crate::graph::lines;
use crate::graph::vocab::schema;
use crate::store::triples::{Direction, IndexedTerm, TripleIndex};
use crate::store::{ChangeFilter, Store};
use oxrdf::{NamedNodeRef, Quad, Term};
use std::collections::BTreeSet;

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
    fn ask_index<T>(&self, question: impl FnOnce(&TripleIndex) -> T) -> Option<T> {
        let index = self.triple_index()?;
        let answer = question(index);
        (!index.is_damaged()).then_some(answer)
    }

    /// Whether some node is the same as this thing.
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

    /// The starts of some links to persons in CoNE, for a store in which the first release has noted none.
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
    let [Some(same_as), Some(thing)] = [SAME_AS, iri].map(|iri| index.id_of(&IndexedTerm::iri(iri))) else {
        return false;
    };
    index.edges(Direction::Backward, thing, Some(&index.predicate(same_as)), None).next().is_some()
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
