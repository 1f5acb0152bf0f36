//! `--vocabulary`, and the links of identifiers.

use crate::support::external::external;
use crate::support::harness::{Place, lines, parse, project};
use crate::support::invented::{convert, json_item, objects, with};
use oxrdfio::RdfFormat;
use serde_json::json;

const PREFIXES: &str = "@prefix : <#> . @prefix view: <urn:escidoc-rdf:view:> . @prefix x: <http://x.example/> . \
    @prefix dc: <http://purl.org/dc/elements/1.1/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";

#[test]
fn convert_and_export_give_the_same_view_in_every_format() {
    assert_same_view_in_every_format(&[]);
}

#[test]
#[ignore = "needs the set records"]
fn the_view_of_real_records_is_the_same_in_every_format() {
    assert_same_view_in_every_format(&[external("records/json")]);
}

/// Checks the invented examples together with `more_inputs`.
fn assert_same_view_in_every_format(more_inputs: &[String]) {
    let inputs = [&[project("examples/records"), project("tests/fixtures/example/item.xml")], more_inputs].concat();
    let inputs = Vec::from_iter(inputs.iter().map(String::as_str));
    let place = Place::new();
    place.run_with("load --store s", &inputs);
    for view in ["schema", &project("examples/own-view/bibo.ttl")] {
        let converted = place.run_with("convert --vocabulary", &[&[view], &inputs[..]].concat());
        let graph = converted.graph();
        assert!(graph.len() > 100 && graph.len() == converted.out.lines().count() && !converted.out.contains("_:"));
        for (format, extension) in [("ntriples", "nt"), ("turtle", "ttl"), ("jsonld", "jsonld"), ("rdfxml", "rdf")] {
            let exported = place.run_with(&format!("export --store s --format {format} --vocabulary"), &[view]);
            let exported = exported.exits(0).says(&format!("with {} triples", graph.len()));
            assert!(parse(&exported.out, RdfFormat::from_extension(extension).unwrap()) == graph, "{extension}");
        }
    }
}

#[test]
fn the_schema_view_has_a_work_with_its_parts() {
    let place = Place::new();
    let example = |name| project(&format!("tests/fixtures/example/{name}"));
    let view =
        place.run_with("convert --vocabulary schema", &[&example("item.xml"), &example("unit.xml")]).exits(0).out;
    let expected = std::fs::read_to_string(example("expected-schema.ttl")).unwrap();
    assert_eq!(lines(&view), parse(&expected, RdfFormat::Turtle));
}

#[test]
fn the_bibo_example_works() {
    let files = [project("examples/own-view/bibo.ttl"), project("examples/records")];
    let view = Place::new().run_with("convert --format turtle --vocabulary", &[&files[0], &files[1]]).exits(0);
    view.prints("a bibo:AcademicArticle").prints("bibo:pages \"101-118\"").prints("foaf:name \"Måns Lindqvist\"");
}

#[test]
fn text_stays_text_when_it_is_joined_or_cut() {
    let place = Place::new();
    let rules = r#":T view:for rdfs:Resource ; x:joined [ view:join ( "\"" dc:title ) ] ; x:cut [ view:from dc:title ; view:pattern "^.." ] ."#;
    place.write("v.ttl", [PREFIXES, rules].concat()).write("a", json_item(1, 1, r#"a\"> ."#).to_string());
    let view = place.run("convert a --vocabulary v.ttl").exits(0).out;
    assert_eq!(objects(view.lines(), ""), [r#""\"a\\\"> .""#, r#""a\\""#]);
}

#[test]
fn a_faulty_view_is_refused_with_its_line() {
    let start = ":T view:for rdfs:Resource ;\n";
    let cases = [
        ("x:p [ view:form dc:title ] .", "has no place in this rule"),
        ("x:p :mistyped .", "there is no rule mistyped"),
        ("x:p [ view:as :Missing ] .", "says nothing"),
        ("x:p :r . :r view:from :r .", "a part of itself"),
        ("x:p [ view:newNode \"n\" ; view:as :T ] .", "without end"),
        ("x:p [ view:newNode \"a b\" ; view:as :T ] .", "a name of letters"),
        ("x:p [ view:pattern \"(\" ] .", "no regular expression"),
        ("x:p [ view:constant [] ] .", "no blank nodes"),
        ("x:p [ view:from dc:title ; view:constant 1 ] .", "only one of"),
        ("x:p [ view:join dc:title ] .", "a list in ( )"),
        ("a x:Class .", "write view:class"),
        ("x:p y:q .", "prefix"),
    ];
    let place = Place::new();
    place.write("a", json_item(1, 1, "T").to_string());
    for (rest, cause) in cases {
        place.write("v.ttl", [PREFIXES, start, rest].concat());
        let line = if cause == "without end" { "v.ttl:2" } else { "v.ttl:3" };
        place.run("convert a --vocabulary v.ttl").exits(2).says(line).says(cause);
    }
    place.write("v.ttl", PREFIXES).run("convert a --vocabulary v.ttl").exits(2).says("no template");
    place.run("convert a --vocabulary shema").exits(2).says("takes `schema` or");
    place.write("v.ttl", [PREFIXES, start, "x:p 1 ."].concat());
    place.run("convert a --vocabulary v.ttl -o v.ttl").exits(2).says("also an input");
}

#[test]
fn the_identifiers_that_pubman_links_get_their_links() {
    let cases = [
        ("PMID", "123", "<https://pubmed.ncbi.nlm.nih.gov/123>"),
        ("PMC", "PMC123", "<https://www.ncbi.nlm.nih.gov/pmc/articles/PMC123>"),
        ("ADS", "2099A&A...999A...1X", "<https://ui.adsabs.harvard.edu/abs/2099A&A...999A...1X>"),
        ("SSRN", "123", "<https://ssrn.com/abstract=123>"),
        ("BIORXIV", "10.5555/2099.01.01.1", "<https://doi.org/10.5555/2099.01.01.1>"),
        ("RESEARCH_SQUARE", "10.5555/rs.1/v1", "<https://doi.org/10.5555/rs.1/v1>"),
        ("PMID", "soon", ""),
        ("ZDB", "123456-7", ""),
        ("ISI", "000123", ""),
        ("URI", "https://pubmed.ncbi.nlm.nih.gov/123", ""),
    ];
    for (kind, id, link) in cases {
        let record = with(json_item(1, 1, "T"), "metadata/identifiers", json!([{"type": kind, "id": id}]));
        let converted = convert(record.to_string());
        assert_eq!(converted.objects("sameAs").concat(), link, "{kind} {id}");
        assert_eq!(converted.codes().contains(&"invalid-identifier"), id == "soon");
    }
}

#[test]
fn a_zdb_id_links_only_a_serial() {
    let source = |genre| json!({"identifiers": [{"type": "ZDB", "id": "123456-7"}], "title": "S", "genre": genre});
    let record = with(json_item(1, 1, "T"), "metadata/sources", json!([source("BOOK"), source("JOURNAL")]));
    let links = Vec::from_iter(convert(record.to_string()).graph.into_iter().filter(|line| line.contains("sameAs")));
    let expected = "<https://example.org/item/1#source-2> <http://schema.org/sameAs> <https://ld.zdb-services.de/resource/123456-7> .";
    assert_eq!(links, [expected]);
}
