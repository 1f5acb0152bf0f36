//! Sample triples and a parser for the unit tests of the writers.

use super::writers::Format;
use oxrdf::Triple;
use oxrdfio::RdfParser;

/// A record in canonical N-Triples, with terms that need care in at least one syntax.
pub(super) const RECORD: &str = r#"<https://example.org/1> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://schema.org/Book> .
<https://example.org/1> <http://purl.org/dc/elements/1.1/title> "\"Quoted\" \\ <b> & ]]> 'Größe' 𝄞" .
<https://example.org/1> <http://purl.org/dc/elements/1.1/title> "two\nlines\twith a tab"@en-gb .
<https://example.org/1> <http://purl.org/dc/elements/1.1/title> "looks typed\"^^<urn:x>" .
<https://example.org/1> <http://purl.org/dc/elements/1.1/title> "" .
<https://example.org/1> <http://purl.org/dc/terms/issued> "2021"^^<http://www.w3.org/2001/XMLSchema#gYear> .
<https://example.org/1> <http://schema.org/sameAs> <https://example.org/?a=1&b='2'> .
<https://example.org/1> <http://schema.org/sameAs> <http://schema.org/ends-with-a-dot.> .
<https://example.org/1> <http://schema.org/sameAs> <geo:52.5,13.4> .
<https://example.org/1#part-1> <http://schema.org/position> "007"^^<http://www.w3.org/2001/XMLSchema#integer> .
<https://example.org/1#part-1> <http://schema.org/position> "3.5"^^<http://www.w3.org/2001/XMLSchema#integer> .
<https://example.org/1#part-1> <https://other.example/terms#größe> "a \"b\""^^<https://other.example/type> .
"#;

/// Parses a document with Oxigraph's parser. The triples are sorted, so that two documents can be compared.
pub(super) fn parse(format: Format, document: &str) -> Vec<Triple> {
    let quads = RdfParser::from_format(format.syntax()).for_slice(document);
    let mut triples: Vec<Triple> =
        quads.map(|quad| quad.unwrap_or_else(|error| panic!("{error} in\n{document}")).into()).collect();
    triples.sort_by_key(Triple::to_string);
    triples
}
