//! However records are wrapped or saved, they give one graph.

use crate::support::fixtures::fixture;
use crate::support::harness::{Place, Ran};
use crate::support::invented::{NAMESPACES, convert, gzip, item, items, json_item, json_lines, json_unit, list, oai};
use quick_xml::escape::escape;
use serde_json::json;
use std::io::{Cursor, Read, Write};
use unicode_normalization::UnicodeNormalization;

#[track_caller]
fn assert_same(variant: impl AsRef<[u8]>, clean: impl AsRef<[u8]>) {
    let (variant, clean) = (convert(variant), convert(clean));
    assert!(!clean.graph.is_empty());
    assert_eq!(variant.codes(), clean.codes());
    assert_eq!(variant.graph, clean.graph);
}

#[test]
fn encodings_and_spellings() {
    let clean = fixture("item.xml");
    let declared = |label: &str| clean.replace("UTF-8", label);
    let wide = |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    assert_same(format!("\u{FEFF}{clean}"), &clean);
    assert_same(wide(format!("\u{FEFF}{}", declared("UTF-16")), u16::to_le_bytes), &clean);
    assert_same(wide(declared("UTF-16BE"), u16::to_be_bytes), &clean);
    assert_same(encoding_rs::WINDOWS_1252.encode(&declared("ISO-8859-1")).0, &clean);
    assert_same(clean.replace('\n', "\r\n"), &clean);
    assert_same(clean.nfd().collect::<String>(), &clean);
    assert_same(clean.replace('ü', "&#xFC;").replace("RIVERS", "<![CDATA[RIV]]>&#69;RS"), &clean);
    assert_same(
        clean
            .replace("xmlns:item=", "xmlns=")
            .replace("item:", "")
            .replace("xmlns:dc=", "xmlns:x=")
            .replace("dc:", "x:"),
        &clean,
    );
    assert_same(
        clean.replacen("?>", "?><!DOCTYPE item [<!ENTITY r 'RIV&e;RS'><!ENTITY e \"E\">]>", 1).replace("RIVERS", "&r;"),
        &clean,
    );
    assert_same(wide(format!("\u{FEFF}{}", fixture("item.json")), u16::to_le_bytes), fixture("item.json"));

    let encoded = |id, title, encoding: &'static encoding_rs::Encoding| {
        encoding
            .encode(&format!("<?xml version='1.0' encoding='{}'?>{}", encoding.name(), list(&item(id, title, ""))))
            .0
            .into_owned()
    };
    let joined = [
        encoded(1, "表示の研究", encoding_rs::SHIFT_JIS),
        encoded(2, "“€”", encoding_rs::WINDOWS_1252),
        "\u{FEFF}".into(),
        encoded(3, "é", encoding_rs::UTF_8),
    ];
    assert_same(joined.concat(), list(&[item(1, "表示の研究", ""), item(2, "“€”", ""), item(3, "é", "")].concat()));
}

#[test]
fn bytes_that_contradict_the_declaration_are_named() {
    let text = list(&[item(1, "Köln", ""), item(2, "Kiel", "")].concat());
    let converted = convert(encoding_rs::WINDOWS_1252.encode(&text).0);
    assert_eq!((converted.places(), converted.summary.written), (vec![("wrong-encoding", 2)], 1));
    for label in ["ISO-8859-1", "UTF-16"] {
        let converted = convert(format!("<?xml version='1.0' encoding='{label}'?>{text}"));
        assert_eq!((converted.codes(), &converted.graph), (vec!["misdeclared-encoding"], &convert(&text).graph));
    }
    assert_eq!(convert(format!("<?xml version='1.0' encoding='klingon'?>{text}")).codes(), ["wrong-encoding"]);
}

#[test]
fn every_envelope() {
    let clean = list(&item(7, "Köln", ""));
    let alone = item(7, "Köln", "").replacen("<i:item", &format!("<i:item {NAMESPACES}"), 1);
    let srw = |data: &str| {
        format!(
            "<searchRetrieveResponse xmlns='http://www.loc.gov/zing/srw/'><records><record><recordData>{data}</recordData></record></records></searchRetrieveResponse>"
        )
    };
    let publication = &alone[alone.find("<p:publication").unwrap()..alone.find("</md:md-record>").unwrap()];
    let stream = |id: &str, versions: &[&str]| {
        let versions: String = versions
            .iter()
            .map(|v| format!("<f:datastreamVersion><f:xmlContent>{v}</f:xmlContent></f:datastreamVersion>"))
            .collect();
        format!("<f:datastream ID='{id}'>{versions}</f:datastream>")
    };
    let relations = "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#'><r:Description><prop:public-status>released</prop:public-status></r:Description></r:RDF>";
    let streams =
        stream("RELS-EXT", &[relations]) + &stream("escidoc", &[&publication.replace("Köln", "Old"), publication]);
    let variants = [
        alone.clone(),
        alone.replace("http://www.escidoc.de/schemas/item/0.10", "http://www.escidoc.org/schemas/item/1.0/item"),
        alone.replace("item/0.10", "item/0.1").replace("prop:public", "i:public"),
        alone.replace("item/0.10", "container/0.8").replace("i:item", "i:container"),
        alone.replace("objid=\"escidoc:7\"", "xlink:href=\"/ir/item/escidoc:7\""),
        alone.replace("<md:md-records>", "<md:md-records><md:md-record name='technical-md'><x>1</x></md:md-record>"),
        alone.replace("purl.org/escidoc/", "purl.org/"),
        srw(&alone),
        srw(&escape(format!("<?xml version='1.0' encoding='UTF-16'?>{alone}"))),
        srw(&format!("<![CDATA[{alone}]]>")),
        oai(&format!(
            "<ListRecords><record><header><identifier>oai:x:escidoc:7</identifier></header><metadata>{alone}</metadata></record></ListRecords>"
        )),
        format!(
            "<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/'><s:Body><return>{}</return></s:Body></s:Envelope>",
            escape(&alone)
        ),
        format!(
            "<f:digitalObject xmlns:f='info:fedora/fedora-system:def/foxml#' PID='escidoc:7' {NAMESPACES}>{streams}</f:digitalObject>"
        ),
        format!("<all><!-- <i:item> --><?xml version='1.0'?><one>{alone}</one></all>"),
    ];
    variants.iter().for_each(|variant| assert_same(variant, &clean));
}

#[test]
fn a_legacy_record_gives_the_graph_of_its_twin() {
    let current = "<p:publication type='http://purl.org/eprint/type/BookItem'><e:creator role='http://www.loc.gov/loc.terms/relators/EDT'>\
        <p:organization><dc:title>Board</dc:title><dc:identifier>escidoc:3</dc:identifier></p:organization></e:creator><dc:title>T</dc:title>\
        <e:degree>http://purl.org/escidoc/metadata/ves/academic-degrees/phd</e:degree></p:publication>";
    let legacy = "<publication xmlns='http://escidoc.mpg.de/metadataprofile/schema/0.1/' xmlns:l='http://escidoc.mpg.de/metadataprofile/schema/0.1/publication' \
        xmlns:t='http://escidoc.mpg.de/metadataprofile/schema/0.1/types' type='book-item'><l:creator role='editor'><t:organization>\
        <t:organization-name>Board</t:organization-name><t:identifier>escidoc:3</t:identifier></t:organization></l:creator>\
        <dc:title>T</dc:title><l:degree>phd</l:degree></publication>";
    assert_same(list(legacy), list(current));
    assert_same(list(&legacy.replace("schema/0.1", "schema/0.2")), list(current));
}

#[test]
fn every_form_of_json() {
    let records = [json_item(1, 1, "a } \" ["), json_unit(2, Some(3))];
    let response = json!({"numberOfRecords": 2, "records": records.each_ref().map(|data| json!({"data": data})), "scrollId": null});
    for variant in [
        response.to_string(),
        format!("{response:#}"),
        json!(records).to_string(),
        format!("{:#}{:#}", records[0], records[1]),
    ] {
        assert_same(variant, json_lines(&records));
    }
    let unit = json!({"objectId": "ou_20", "publicStatus": "OPENED", "parentAffiliation": {"objectId": "ou_10"}, "metadata": {
        "name": "Institut für Wasserrecht", "alternativeNames": ["IWR"], "identifiers": [{"id": "IWR-1"}], "type": "institute",
        "descriptions": ["Studies the law of rivers."], "countryCode": "DE", "city": "München", "startDate": "1998-04-01", "endDate": null,
        "coordinates": {"latitude": 48.147906, "longitude": 11.576795}}});
    assert_same(unit.to_string(), fixture("unit.xml"));
}

#[test]
fn a_finding_in_json_has_its_line() {
    let text = fixture("item.json").replace("\"2020-09-14\"", "\"soon\"");
    let line = text.lines().position(|line| line.contains("soon")).unwrap() as u64 + 1;
    assert_eq!(convert(text).places(), [("event-start-date", line)]);
}

#[test]
fn archives_are_told_by_their_content() {
    let members = [
        ("../up/a.XML", list(&items([1]))),
        ("/b", json_item(2, 1, "Work 2").to_string()),
        ("__MACOSX/._a", "junk".to_owned()),
    ];
    let (mut zip, mut tar) = (zip::ZipWriter::new(Cursor::new(Vec::new())), tar::Builder::new(Vec::new()));
    for (name, text) in &members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        tar.append_data(&mut header, name.trim_start_matches(['.', '/']), text.as_bytes()).unwrap();
    }
    let place = Place::new();
    place
        .write("plain/a", &members[0].1)
        .write("plain/b.xml", gzip(members[1].1.as_bytes()))
        .write("plain/.hidden", "junk");
    place.write("one.json", zip.finish().unwrap().into_inner()).write("two.TGZ", gzip(&tar.into_inner().unwrap()));
    let (before, graph) = (place.snapshot(""), place.run("convert plain").exits(0).says("2 written").graph());
    assert_eq!(place.run("convert one.json").exits(0).graph(), graph);
    assert_eq!(place.run("convert two.TGZ").exits(0).graph(), graph);
    let piped =
        place.command("convert -").stdin(std::fs::File::open(place.path("one.json")).unwrap()).output().unwrap();
    assert_eq!(Ran::from(piped).exits(0).graph(), graph);
    assert_eq!(place.snapshot(""), before);

    place.run("convert plain -o out.ttl.gz").exits(0);
    let mut turtle = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(place.path("out.ttl.gz")).unwrap())
        .read_to_string(&mut turtle)
        .unwrap();
    assert_eq!(turtle, place.run("convert plain --format turtle").out);
}

#[test]
fn the_bytes_are_the_same_for_any_number_of_jobs() {
    let place = Place::new();
    place.write(
        "a.xml",
        list(
            &(items(0..3000) + &items(10..20).replace("Work 15", "Other") + &item(4000, "T", "<e:degree>x</e:degree>")),
        ),
    );
    let [one, many] = [1, 5].map(|jobs| {
        place
            .run(&format!("convert a.xml --jobs {jobs}"))
            .exits(1)
            .says("3001 written, 0 held back, 9 repeated, 1 conflicting")
    });
    assert!(one.out == many.out && one.err == many.err && !one.out.contains("Other"));
}

#[test]
fn our_own_output_is_refused_as_input() {
    let place = Place::new();
    place.run_with("load --store s", &[&crate::support::harness::project("examples/records")]).exits(0);
    let stored = place.stored("s");
    for dump in ["dump.rdf", "dump.nt", "dump.nq", "dump.ttl"] {
        place.run(&format!("export --store s -o {dump}")).exits(0);

        place.run(&format!("load {dump} --store s --prune")).exits(1).says("RDF already");

        assert_eq!(place.stored("s"), stored);
    }
}
