//! What the repository keeps closed does not go out. `tests/clients/test_closed.py` tries every route.

use crate::support::fixtures::{convert_fault, convert_in, fault};
use crate::support::harness::Place;
use crate::support::invented::{convert, json_item, json_lines, json_unit, with};
use serde_json::json;

#[test]
fn no_value_of_a_closed_file_holds_its_link_or_handle() {
    let converted = convert_fault("private-links.jsonl");
    assert!(!converted.triples.contains("SECRET") && !converted.triples.contains("/content>"));
    assert_eq!(converted.objects("visibility"), ["\"private\"", "\"audience\"", "\"private\""]);
    assert_eq!(converted.objects("available"), ["\"2031-01-01\"^^<xsd:date>"]);
    assert_eq!(converted.findings(), [""; 0]);
}

#[test]
fn an_open_file_keeps_its_link_and_handle() {
    let closed = std::fs::read_to_string(fault("private-links.jsonl")).unwrap();
    let place = Place::new();
    place.write("open.jsonl", closed.replace("PRIVATE", "PUBLIC").replace("AUDIENCE", "PUBLIC"));
    let converted = convert_in(&place, "open.jsonl", "");
    assert_eq!(converted.objects("contentUrl").len(), 3);
    assert!(converted.triples.contains("<https://hdl.handle.net/21.T11998/SECRET3>"));
}

#[test]
fn a_finding_does_not_give_a_closed_link_away() {
    let link = "https://share.example.org/s/SECRET";
    let metadata = json!({"title": "T", "embargoUntil": link, "license": format!("see {link}"), "mirror": link});
    let file = json!({"visibility": "PRIVATE", "storage": "EXTERNAL_URL", "content": link, "metadata": metadata});
    let place = Place::new();
    place.write("a.json", with(json_item(1, 1, ""), "files", json!([file])).to_string());
    for format in ["text", "jsonl", "csv", "turtle", "html"] {
        let ran = place.run(&format!("validate a.json --format {format}")).prints("title-required");
        assert!(!ran.out.contains("SECRET"), "{}", ran.out);
    }
}

#[test]
fn a_unit_goes_out_only_once_it_is_opened() {
    let converted = convert_fault("unit-not-opened.jsonl");
    assert!(converted.triples.is_empty() && converted.summary.contains("1 held back"));

    let place = Place::new();
    let units = [(1, "OPENED"), (2, "CLOSED"), (3, "CREATED")];
    place.write("a", json_lines(&units.map(|(id, state)| with(json_unit(id, None), "publicStatus", state))));
    assert_eq!(convert_in(&place, "a", "").objects("title"), ["\"Unit 1\"", "\"Unit 2\""]);
    assert_eq!(convert_in(&place, "a", "--include-unreleased").objects("title").len(), 3);
}

fn fedora_object(number: u32) -> String {
    std::fs::read_to_string(fault(&format!("foxml/escidoc_{number}"))).unwrap()
}

#[test]
fn a_fedora_component_joins_its_item_in_any_file_and_order() {
    let joined = convert_fault("foxml");
    assert_eq!(joined.objects("hasPart"), ["<https://example.org/item/2#file-1>"]);
    assert_eq!(joined.objects("visibility"), ["\"public\""]);
    assert!(joined.objects("content-category")[0].ends_with("/post-print>"));
    assert!(joined.triples.lines().all(|line| line.starts_with("<https://example.org/item/2")));

    for order in [[4, 3, 2, 1], [2, 4, 1, 3], [1, 3, 4, 2]] {
        let place = Place::new();
        place.write("one.xml", order.map(fedora_object).concat());
        for (position, number) in order.into_iter().enumerate() {
            place.write(&format!("many/{position}/object"), fedora_object(number));
        }
        assert_eq!(convert_in(&place, "one.xml", "").triples, joined.triples);
        assert_eq!(convert_in(&place, "many", "-j1").triples, joined.triples);
    }
}

#[test]
fn a_fedora_component_is_held_back_with_its_item() {
    let place = Place::new();
    place.write("a.xml", fedora_object(1) + &fedora_object(2).replace(">released<", ">pending<"));
    assert_eq!(convert_in(&place, "a.xml", "").triples, "");
    assert_eq!(convert_in(&place, "a.xml", "--include-unreleased").objects("hasPart").len(), 1);
}

#[test]
fn a_fedora_component_without_its_item_is_held_back_with_a_finding() {
    let converted = convert_fault("foxml/escidoc_1");
    assert_eq!(converted.triples, "");
    assert_eq!(converted.findings(), ["1 warning component-without-item"]);
    assert_eq!(convert_fault("foxml/escidoc_2").findings(), ["8 warning component-missing"]);
}

#[test]
fn a_visibility_is_understood_as_an_iri_and_an_unknown_one_is_closed_with_a_finding() {
    let access_types = "http://purl.org/escidoc/metadata/ves/access-types";
    let cases = [("public", "public"), ("private", "private"), ("restricted", "audience"), ("friends", "")];
    for (access_type, token) in cases {
        let iri = format!("{access_types}/{access_type}");
        let file = json!({"visibility": iri, "content": "https://files.example/a.pdf", "metadata": {"title": "A"}});
        let converted = convert(with(json_item(1, 1, "T"), "files", json!([file])).to_string());

        let visibility = if token.is_empty() { &iri } else { token };
        assert_eq!(converted.objects("visibility"), [format!("\"{visibility}\"")]);
        assert_eq!(converted.objects("contentUrl").len(), usize::from(token == "public"));
        assert_eq!(converted.codes().contains(&"unknown-visibility"), token.is_empty());
    }
}

/// With a search for each address in each value, this would not end.
#[test]
fn twenty_thousand_closed_files_are_all_withheld() {
    let file = |number: u32| {
        let link = |number| format!("https://share.example/s/SECRET{number}/a.pdf");
        let metadata =
            json!({"title": link(number), "description": format!("See {} too", link((number + 1) % 20_000))});
        json!({"objectId": format!("file_{number}"), "visibility": "PRIVATE", "content": link(number), "metadata": metadata})
    };
    let converted = convert(with(json_item(1, 1, "T"), "files", Vec::from_iter((0..20_000).map(file))).to_string());
    assert_eq!(converted.objects("description"), vec!["\"See [link withheld] too\""; 20_000]);
    assert!(!converted.graph.iter().any(|triple| triple.contains("SECRET")));
}
