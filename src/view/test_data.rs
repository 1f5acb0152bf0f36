//! A sample record and a shorthand for views, for the unit tests of this module.

use super::compile::compile;
use super::rules::ViewRules;
use crate::error::Result;

const PREFIXES: &str = "@prefix view: <urn:escidoc-rdf:view:> . @prefix in: <urn:in:> . @prefix out: <urn:out:> . \
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix : <#> . ";

/// A book with two creators, in canonical N-Triples.
pub(super) const RECORD: &str = r#"<urn:r> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:in:Book> .
<urn:r> <urn:in:creator> <urn:r#creator-1> .
<urn:r> <urn:in:creator> <urn:r#creator-2> .
<urn:r> <urn:in:id> "10.5555/a"^^<urn:in:DOI> .
<urn:r> <urn:in:id> "123"^^<urn:in:PMID> .
<urn:r> <urn:in:language> "ger" .
<urn:r> <urn:in:link> <urn:elsewhere> .
<urn:r> <urn:in:title> "On \"tides\"\nand \\"@en .
<urn:r#creator-1> <urn:in:family> "Lovelace" .
<urn:r#creator-1> <urn:in:given> "Ada" .
<urn:r#creator-1> <urn:in:of> <urn:r> .
<urn:r#creator-1> <urn:in:role> <urn:in:author> .
<urn:r#creator-2> <urn:in:family> "Noether" .
<urn:r#creator-2> <urn:in:role> <urn:in:editor> .
"#;

/// Compiles a view from Turtle. The prefixes are declared on its first line, so line numbers do not shift.
pub(super) fn compile_view(turtle: &str) -> Result<ViewRules> {
    compile("view.ttl", "file:///view.ttl", [PREFIXES, turtle].concat().as_bytes())
}
