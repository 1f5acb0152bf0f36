//! Puts the value of a named query's parameter into the `VALUES` block of its variable.

use super::named::{Argument, ParameterKind};
use super::tree::{self, TreeVisitor};
use crate::error::{Error, QueryError, Result};
use crate::identifiers::IdentifierKind;
use crate::mapping::{Links, dates};
use crate::pipeline::Settings;
use crate::store::Store;
use oxrdf::{Literal, NamedNode};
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
