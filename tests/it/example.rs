//! The model record gives exactly the model graph, on every way and in every format.

use crate::support::fixtures::fixture;
use crate::support::harness::{Graph, Place, lines, parse, project};
use crate::support::other_parsers::{read_by_rio, read_by_sophia};
use oxrdfio::RdfFormat;

fn expected() -> Graph {
    parse(&fixture("expected.ttl"), RdfFormat::Turtle)
}

fn loaded() -> Place {
    let place = Place::new();
    place.write("in/item.xml", fixture("item.xml")).write("in/unit.xml", fixture("unit.xml"));
    place.run("load in --store s").exits(0).says("No findings");
    place
}

#[test]
fn convert_and_export_give_the_expected_graph_in_every_format() {
    let place = loaded();
    assert_eq!(place.stored("s"), expected());
    for (name, extension) in [
        ("ntriples", "nt"),
        ("turtle", "ttl"),
        ("nquads", "nq"),
        ("trig", "trig"),
        ("jsonld", "jsonld"),
        ("rdfxml", "rdf"),
    ] {
        for command in ["convert in", "export --store s"] {
            let out = place.run(&format!("{command} --format {name}")).exits(0).out;
            assert_eq!(parse(&out, RdfFormat::from_extension(extension).unwrap()), expected(), "{command} as {name}");
            place.run(&format!("{command} -o out.{extension}")).exits(0);
            assert_eq!(place.read(&format!("out.{extension}")), out);
        }
    }
}

#[test]
fn sophia_and_rio_read_the_exports() {
    let place = loaded();
    place.run_with("load --store s --include-unreleased", &[&project("examples/records")]).exits(0);
    let graph = place.stored("s");
    for format in ["ntriples", "turtle"] {
        let out = place.run(&format!("export --store s --format {format}")).out;
        assert_eq!(read_by_rio(&out), graph);
        assert_eq!(read_by_sophia(&out), graph);
    }
}

#[test]
fn turtle_is_prefixed_and_grouped() {
    loaded().run("export --store s --format turtle").prints(
        "\n\n<https://example.org/item/1001#creator-2> a profile:organization ;\n    dc:title \"River Commission\" ;\n    schema:position 2 ;\n",
    );
}

#[test]
fn json_gives_the_graph_of_its_xml() {
    let differences = [
        ("\"escidoc:20\"", "\"ou_20\""),
        ("\"escidoc:persistent22\"", "\"ou_persistent22\""),
        ("\"http://pubman.example.org/cone/persons", "\"/persons"),
        ("\"Wasserrechtstage\"@de", "\"Wasserrechtstage\""),
    ];
    let of_item = expected()
        .into_iter()
        .filter(|line| line.starts_with("<https://example.org/item/") && !line.contains("WRT 2020"));
    let wanted: Graph =
        of_item.map(|line| differences.iter().fold(line, |line, (xml, json)| line.replace(xml, json))).collect();
    assert_eq!(lines(&Place::new().write("item", fixture("item.json")).run("convert item").exits(0).out), wanted);
}
