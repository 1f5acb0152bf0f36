//! Input that is easy to misread.

use crate::support::fixtures::{convert_fault, convert_in, fault};
use crate::support::harness::{Place, lines, parse};
use crate::support::invented::{item, list};
use oxrdfio::RdfFormat;

#[test]
fn a_json_object_never_becomes_markup() {
    let converted = convert_fault("unexpected-key.jsonl");
    assert_eq!(converted.objects("abstract"), ["\"Plain text.\""]);
    assert_eq!(converted.findings(), ["1 warning unknown-element"]);
}

#[test]
fn control_characters_are_read_as_their_writers_meant() {
    let converted = convert_fault("control-characters.jsonl");
    let titles = ["\"The river’s “mouth”, 1990–1995\"", "\"one two three four\"", "\"Die Reise\""];
    assert_eq!(converted.objects("title"), titles);
    assert_eq!(converted.findings(), ["1 warning control-character", "3 warning control-character"]);
}

#[test]
fn a_dirty_identifier_gets_its_link_or_a_warning() {
    let converted = convert_fault("dirty-identifiers.jsonl");
    let dois =
        ["a.1", "a.2", "a.3", "a.4", "a.5", "b.5", "MiXed.7"].map(|doi| format!("<https://doi.org/10.5555/{doi}>"));
    let orcids = ["0000-0002-1825-0097", "0000-0002-1694-233X"].map(|orcid| format!("<https://orcid.org/{orcid}>"));
    assert_eq!(converted.objects("sameAs"), [&dois[..], &orcids].concat());
    assert_eq!(converted.findings(), ["6 warning invalid-identifier", "10 warning invalid-identifier"]);
}

#[test]
fn a_pasted_address_gives_the_link_of_its_identifier() {
    let links = [
        "<https://doi.org/10.5555/c.1>",
        "<https://doi.org/10.5555/c.2%3C7%3E>",
        "<https://doi.org/10.5555/c.3;2-%23>",
        "<https://arxiv.org/abs/2101.00001>",
        "<https://arxiv.org/abs/2101.00002v2>",
    ];
    assert_eq!(convert_fault("pasted-identifiers.jsonl").objects("sameAs"), links);
}

#[test]
fn a_zip_in_deflate64_is_read() {
    assert_eq!(convert_fault("deflate64.zip").objects("title"), ["\"T\""]);
}

#[test]
fn an_external_locator_is_never_resolved_against_a_base() {
    let converted = convert_fault("locator-without-scheme.jsonl");
    assert_eq!(converted.objects("contentUrl"), ["<http://www.example.org/paper.pdf>", "\"ask the library\""]);
    assert_eq!(converted.findings(), ["2 warning invalid-url"]);
}

#[test]
fn an_item_of_another_namespace_is_no_record() {
    assert_eq!(convert_fault("nested-item.xml").objects("title"), ["\"A digitised book\""]);
}

#[test]
fn an_entity_in_a_comment_is_not_declared() {
    assert_eq!(convert_fault("commented-entity.xml").objects("title"), ["\"Right name\""]);
}

#[test]
fn named_coordinates_are_not_swapped_in_silence() {
    assert_eq!(convert_fault("coordinates.jsonl").findings(), ["1 warning coordinates-swapped"]);
}

#[test]
fn a_place_without_a_publisher_is_only_a_warning() {
    assert_eq!(convert_fault("place-only.jsonl").findings(), ["1 warning publishing-publisher-required"]);
}

#[test]
fn a_class_that_ends_in_digits_gives_well_formed_rdf_xml() {
    let place = Place::new();
    place.write("p.ttl", std::fs::read(fault("numeric-class.ttl")).unwrap());
    let convert =
        |format| convert_in(&place, &fault("numeric-class.xml"), &format!("--shapes p.ttl --format {format}"));
    let xml = convert("rdfxml").triples;
    assert!(!xml.contains("oxprefix:>") && !xml.contains("oxprefix: "));
    assert_eq!(parse(&xml, RdfFormat::RdfXml), lines(&convert("ntriples").triples));
}

#[test]
fn files_and_queries_give_the_same_datatypes() {
    let profile = std::fs::read_to_string(fault("numeric-class.ttl")).unwrap();
    let photo = std::fs::read_to_string(fault("numeric-class.xml")).unwrap();
    for (datatype, value) in [("xsd:int", "640"), ("xsd:long", "+0640"), ("xsd:dateTimeStamp", "2020-01-02T03:04:05Z")]
    {
        let place = Place::new();
        place.write("p.ttl", profile.replace("xsd:int", datatype)).write("a.xml", photo.replace("640", value));
        let converted = convert_in(&place, "a.xml", "--shapes p.ttl");
        place.run("load a.xml --shapes p.ttl --store s").exits(0);
        assert_eq!(converted.findings(), [""; 0]);
        assert_eq!(place.stored("s"), lines(&converted.triples));
    }
}

#[test]
fn xsd_patterns_and_owl_classes_work_in_shapes() {
    let shapes = fault("shapes.ttl");
    let findings =
        Place::new().run_with("validate --format jsonl", &[&shapes, "--shapes", &shapes]).exits(1).json_lines();
    assert_eq!(findings.iter().map(|finding| &finding["node"]).collect::<Vec<_>>(), ["https://example.org/bad"; 3]);
}

#[test]
fn a_shape_that_matches_nothing_is_named_and_an_inner_message_is_shown() {
    let ran =
        Place::new().run_with("validate", &[&fault("partial-names.jsonl"), "--shapes", &fault("silent-shapes.ttl")]);
    let ran = ran.exits(1).prints("rules/Miscased> matched no node").prints("An abstract is needed");
    assert_eq!(ran.out.matches("[shape-unused]").count(), 1);
}

#[test]
fn records_that_each_leave_a_comment_or_cdata_open_are_refused() {
    for opening in ["<!-- ", "<![CDATA[ ", "<?pi "] {
        let records: String =
            (0..100_000).map(|id| format!("<i:item objid='escidoc:{id}'>{opening}</i:item>\n")).collect();
        let place = Place::new();
        place.write("a.xml", list(&(item(100_000, "First", "") + &records)));
        let ran = place.run("convert a.xml").exits(1).prints("First").says("a.xml:3: violation");
        assert!(ran.out.lines().all(|line| line.starts_with("<https://example.org/item/100000")));
    }
}
