//! Damage costs only the record that has it, and limits end in a refusal.

use crate::support::harness::{Place, files_in};
use crate::support::invented::{CREATOR, convert, gzip, item, items, json_item, json_lines, list, oai};
use serde_json::json;

#[test]
fn one_malformed_xml_record_costs_only_itself() {
    let damages = [
        ("Work 2", "R & D"),
        ("Work 2", "a < b"),
        ("Work 2", "&nbsp;"),
        ("Work 2", "<b>"),
        ("Work 2", "<x:y/>"),
        ("Work 2", "<!-- open"),
        ("Work 2", "<![CDATA[ open"),
        ("</dc:title>", "</dc:titel>"),
        ("</i:item>", ""),
        ("</i:item>", "</i:itme>"),
        ("<i:item objid=\"escidoc:2\">", ""),
        ("escidoc:2\">", "escidoc:2>"),
        ("escidoc:2\">", "escidoc:2\""),
        ("type=\"article\"", "type=article"),
    ];
    let after = item(3, "<!-- c --><![CDATA[Work 3]]>", "");
    for (sound, damaged) in damages {
        let converted = convert(list(&[items([1]), items([2]).replace(sound, damaged), after.clone()].concat()));
        assert_eq!(converted.graph, convert(list(&items([1, 3]))).graph, "{damaged}");
        assert_eq!((converted.places(), converted.summary.read), (vec![("malformed-xml", 3)], 3), "{damaged}");
        let last = convert(list(&[items([1]), items([2]).replace(sound, damaged)].concat()));
        assert_eq!((last.places(), last.summary.written), (vec![("malformed-xml", 3)], 1), "{damaged} at the end");
    }
}

#[test]
fn one_malformed_json_record_costs_only_itself() {
    let records = [1, 2, 3].map(|id| json_item(id, 1, &format!("Work {id}")));
    let response = json!({"numberOfRecords": 3, "records": records.each_ref().map(|data| json!({"data": data}))});
    for text in [
        json_lines(&records),
        json!(records).to_string(),
        format!("{:#}", json!(records)),
        response.to_string(),
        format!("{response:#}"),
    ] {
        for damaged in [
            "Work 2\"",
            "\"Work 2",
            "\"Work \"2\"",
            "\"Work 2\",,",
            "[\"Work 2\"",
            "{\"a\": \"Work 2\"",
            "\"\\ud800\"",
            "\"Work 2\"}",
        ] {
            let converted = convert(text.replace("\"Work 2\"", damaged));
            assert_eq!(converted.graph, convert(json_lines([&records[0], &records[2]])).graph, "{damaged} in {text}");
            assert!(converted.codes().contains(&"malformed-json"), "{damaged} in {text}");
        }
    }
}

#[test]
fn a_cut_off_file_gives_its_whole_records() {
    let json = json!({"numberOfRecords": 3, "records": ([1, 2, 3].map(|id| json!({"data": json_item(id, 1, "T"), "z": "end"})))}).to_string();
    for (text, end) in [(list(&items(1..4)), "</i:item>"), (json, "\"end\"}")] {
        for length in 1..text.trim_end().len() {
            let summary = convert(&text[..length]).summary;
            assert_eq!(
                (summary.written, summary.is_complete()),
                (text[..length].matches(end).count() as u64, false),
                "{}",
                &text[..length]
            );
        }
    }
    let packed = gzip(list(&items(0..2000)).as_bytes());
    let converted = convert(&packed[..packed.len() / 2]);
    assert!(converted.summary.written > 500 && converted.codes().contains(&"cut-off"));
}

#[test]
fn what_holds_no_record_is_named() {
    let cases = [
        ("", "empty-file", "empty"),
        ("<!DOCTYPE html><html><title>502 Bad Gateway</title><p>", "html-page", "502 Bad Gateway"),
        (&oai("<error code='badArgument'>No such set</error>"), "server-error", "OAI-PMH error (badArgument)"),
        (
            "<s:Fault xmlns:s='http://schemas.xmlsoap.org/soap/envelope/'><faultstring>Denied</faultstring></s:Fault>",
            "server-error",
            "Denied",
        ),
        ("<shopping><milk/></shopping>", "no-record", "<shopping>"),
        ("{\"error\": \"Forbidden\"}", "no-record", "Forbidden"),
        ("id;title", "unknown-format", "neither XML nor JSON"),
        (
            &list(&items([1]).replace("p:publication", "face").replace("<face", "<face xmlns='urn:faces'")),
            "unknown-profile",
            "urn:faces",
        ),
    ];
    for (text, code, words) in cases {
        let converted = convert(text);
        assert_eq!((converted.codes(), converted.summary.is_complete()), (vec![code], false));
        assert!(converted.findings[0].message.contains(words), "{:?}", converted.findings);
    }
}

#[test]
fn a_valid_empty_result_is_a_success() {
    let srw = "<searchRetrieveResponse xmlns='http://www.loc.gov/zing/srw/'><numberOfRecords>0</numberOfRecords></searchRetrieveResponse>";
    let empty_list = "<item-list xmlns='http://www.escidoc.de/schemas/itemlist/0.10'/>";
    for text in [&oai("<error code='noRecordsMatch'/>"), srw, empty_list, "{\"numberOfRecords\": 0}", "[]"] {
        let converted = convert(text);
        assert_eq!((converted.codes(), converted.summary.is_complete()), (vec![], true), "{text}");
    }
}

#[test]
fn rejects_can_be_mended_and_read_again() {
    let place = Place::new();
    let xml =
        list(&[items([1]), item(2, "Köln & Kiel", ""), item(3, "T", "<dcterms:issued>o.J.</dcterms:issued>")].concat());
    let xml = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{xml}");
    let json = json!([json_item(4, 1, "o.J."), json_item(5, 1, "T")]).to_string().replace("\"o.J.\"", "o.J.");
    place.write("in/a.xml", encoding_rs::WINDOWS_1252.encode(&xml).0).write("in/b.json", &json);
    let first = place.run("convert in --on-invalid skip --rejects rejects").exits(1);
    let mut graph = first.says("5 records read: 2 written, 0 held back, 1 left out as invalid, 2 unreadable").graph();
    assert_eq!(files_in(place.path("rejects")).len(), 3);
    for path in ["in", "rejects"].into_iter().flat_map(|folder| files_in(place.path(folder))) {
        let text = encoding_rs::WINDOWS_1252
            .decode(&std::fs::read(&path).unwrap())
            .0
            .replace(" & ", " &amp; ")
            .replace("o.J.", "2001");
        std::fs::write(path, encoding_rs::WINDOWS_1252.encode(&text).0).unwrap();
    }
    graph.extend(place.run("convert rejects").exits(0).graph());
    assert_eq!(graph, place.run("convert in").exits(0).prints("Köln & Kiel").graph());
}

#[test]
fn five_thousand_authors_are_ordinary() {
    let converted = convert(list(&item(1, "T", &CREATOR.repeat(4999))));
    assert_eq!((converted.objects("position").len(), converted.codes()), (5000, vec![]));
}

#[test]
fn past_a_limit_only_that_record_is_refused() {
    let laughs: String = (1..30).map(|n| format!("<!ENTITY l{n} '&l{0};&l{0};&l{0};'>", n - 1)).collect();
    let doctype = format!("<!DOCTYPE r [<!ENTITY l0 ''>{laughs}<!ENTITY me '&me;'>]>");
    for title in ["<b>".repeat(300) + &"</b>".repeat(300), "x".repeat(65 << 20), "&l29;".to_owned(), "&me;".to_owned()]
    {
        let converted = convert(doctype.clone() + &list(&[item(1, &title, ""), items([2])].concat()));
        assert_eq!((converted.places(), converted.summary.written), (vec![("limit-exceeded", 2)], 1));
    }
    for title in ["[".repeat(100_000) + &"]".repeat(100_000), format!("\"{}\"", "x".repeat(65 << 20))] {
        let converted = convert(json_lines(&[json_item(1, 1, "X"), json_item(2, 1, "T")]).replace("\"X\"", &title));
        assert_eq!((converted.places(), converted.summary.written), (vec![("limit-exceeded", 1)], 1));
    }
    assert_eq!(convert("<a>".repeat(100_000)).codes(), ["limit-exceeded"]);
    let bomb = gzip(&[gzip(b"<a>"), gzip(&vec![b' '; 1 << 20]).repeat(10_000)].concat());
    assert_eq!(convert(bomb).codes(), ["limit-exceeded"]);
    assert_eq!(convert((0..9).fold(b"[]".to_vec(), |bytes, _| gzip(&bytes))).codes(), ["limit-exceeded"]);
}

#[test]
fn external_entities_are_never_fetched() {
    let (place, server) = (Place::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let (address, secret) = (server.local_addr().unwrap(), place.write("secret", "hunter2").path("secret"));
    let doctype =
        format!("<!DOCTYPE r SYSTEM 'http://{address}/r.dtd' [<!ENTITY s SYSTEM 'file://{}'>]>", secret.display());
    let ran = place.write("a.xml", doctype + &list(&(item(1, "&s;", "") + &items([2])))).run("convert a.xml");
    assert!(!ran.exits(1).says("never fetched").prints("Work 2").out.contains("hunter2"));
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err());
}

#[test]
fn an_html_page_among_joined_documents_costs_nothing_else() {
    let [first, last] = [1, 2].map(|id| format!("<?xml version='1.0'?>{}", list(&items([id]))));
    for page in
        ["<!DOCTYPE html><HTML><br></HTML>\n", "<html><p>Cut off", "<?xml version='1.0'?><!DOCTYPE html><html></html>"]
    {
        let converted = convert([&first, page, &last].concat());
        assert_eq!((converted.places(), converted.summary.written), (vec![("html-page", 4)], 2), "{page}");
    }
}

#[test]
fn records_that_all_lack_their_end_are_each_reported() {
    assert_eq!(
        convert("{\"objectId\":\"item_1\",\"metadata\":{\"title\":\n".repeat(30_000)).summary.unreadable,
        30_000
    );
    assert_eq!(convert(list(&"<p:source>".repeat(30_000))).summary.unreadable, 30_000);
}
