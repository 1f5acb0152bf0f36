//! Reads Turtle with two parsers that the product does not use.

use super::harness::{Graph, parse};
use oxrdfio::RdfFormat;
use rio_api::parser::TriplesParser;
use sophia_api::serializer::{Stringifier, TripleSerializer};

pub fn read_by_rio(turtle: &str) -> Graph {
    let mut text = String::new();
    let mut add = |triple: rio_api::model::Triple<'_>| {
        text += &format!("{triple} .\n");
        Ok::<(), rio_turtle::TurtleError>(())
    };
    rio_turtle::TurtleParser::new(turtle.as_bytes(), None).parse_all(&mut add).unwrap();
    parse(&text, RdfFormat::NTriples)
}

pub fn read_by_sophia(turtle: &str) -> Graph {
    let mut writer = sophia_turtle::serializer::nt::NTriplesSerializer::new_stringifier();
    parse(
        writer.serialize_triples(sophia_turtle::parser::turtle::parse_str(turtle)).unwrap().as_str(),
        RdfFormat::NTriples,
    )
}
