//! Hands the records' triples to Sophia, and has it write them.

use escidoc_rdf::oxrdf::{Term, Triple};
use escidoc_rdf::{Input, Pipeline, Settings};
use sophia_api::serializer::{Stringifier, TripleSerializer};
use sophia_api::term::{BnodeId, IriRef, LanguageTag, SimpleTerm};
use sophia_turtle::serializer::nt::NTriplesSerializer;

fn to_sophia(term: Term) -> SimpleTerm<'static> {
    let iri = |text: &str| IriRef::new_unchecked(text.to_owned().into());
    match term {
        Term::NamedNode(node) => SimpleTerm::Iri(iri(node.as_str())),
        Term::BlankNode(node) => SimpleTerm::BlankNode(BnodeId::new_unchecked(node.into_string().into())),
        Term::Literal(literal) => {
            let text = literal.value().to_owned().into();
            match literal.language() {
                Some(tag) => SimpleTerm::LiteralLanguage(text, LanguageTag::new_unchecked(tag.to_owned().into()), None),
                None => SimpleTerm::LiteralDatatype(text, iri(literal.datatype().as_str())),
            }
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut graph: Vec<[SimpleTerm<'static>; 3]> = Vec::new();
    for record in Pipeline::new(Settings::new())?.records(&[Input::path("examples/records")])? {
        for Triple { subject, predicate, object } in record?.triples {
            graph.push([subject.into(), predicate.into(), object].map(to_sophia));
        }
    }
    print!("{}", NTriplesSerializer::new_stringifier().serialize_graph(&graph)?.as_str());
    Ok(())
}
