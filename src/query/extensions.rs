//! The functions that queries may call beside SPARQL's own: GeoSPARQL's, and those of the `corrections`.

use super::corrections::{self, ExtensionFunction};
use oxigraph::sparql::SparqlEvaluator;
use oxrdf::NamedNodeRef;

fn all() -> impl Iterator<Item = (NamedNodeRef<'static>, ExtensionFunction)> {
    spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter().chain(corrections::FUNCTIONS)
}

pub(super) fn find(name: NamedNodeRef<'_>) -> Option<ExtensionFunction> {
    all().find(|(known, _)| *known == name).map(|(_, function)| function)
}

/// Oxigraph's evaluator, with these functions.
pub(super) fn evaluator() -> SparqlEvaluator {
    let mut evaluator = SparqlEvaluator::new();
    for (name, function) in all() {
        evaluator = evaluator.with_custom_function(name.into(), function);
    }
    evaluator
}
