//! What each messy value gives.

use crate::support::harness::Place;
use crate::support::invented::{Converted, convert, item, json_item, list, with};
use serde_json::json;

fn fields(fields: &str) -> Converted {
    convert(list(&item(1, "T", fields)))
}

fn file(properties: &str, content: &str, metadata: &str) -> Converted {
    let component = format!(
        "<i:components xml:base='https://pubman.example.org/a/'><i:component objid='escidoc:9'><i:properties>{properties}</i:properties>\
         <i:content xlink:href='{content}'/><md:md-records><md:md-record name='escidoc'><p:file>{metadata}</p:file></md:md-record>\
         </md:md-records></i:component></i:components></i:item>"
    );
    convert(list(&item(1, "T", "").replace("</i:item>", &component)))
}

const PUBLIC: &str = "<prop:visibility>public</prop:visibility><prop:file-name>a.pdf</prop:file-name><prop:content-category>POST_PRINT</prop:content-category>";

#[test]
fn empty_elements_are_absent() {
    let empty = "<e:location/><p:event><dc:title xml:lang=''> </dc:title><e:place>\u{a0}</e:place></p:event><e:creator role='author'><p:person/></e:creator>";
    assert_eq!(fields(empty).graph, fields("").graph);
    assert_eq!(fields(empty).codes(), [""; 0]);
}

#[test]
fn language_tags() {
    for (seen, tag) in [
        ("DE", "@de"),
        ("en-US", "@en-us"),
        ("eng", "@en"),
        ("ger", "@de"),
        ("deu", "@de"),
        ("en_GB", "@en-gb"),
        ("", ""),
        ("no tag", ""),
    ] {
        let converted = fields(&format!("<dcterms:abstract xml:lang='{seen}'>x</dcterms:abstract>"));
        assert_eq!(converted.objects("abstract"), [format!("\"x\"{tag}")]);
        assert_eq!(converted.codes() == ["language-tag"], seen == "no tag");
    }
}

#[test]
fn dates() {
    let cases = [
        ("2016", "2016", "gYear", false),
        ("2016-03", "2016-03", "gYearMonth", false),
        ("2016-03-13", "2016-03-13", "date", false),
        ("2010-01-01T00:00:01.111Z", "2010-01-01T00:00:01.111Z", "dateTime", false),
        ("2010-01-01T00:00:01.120+0000", "2010-01-01T00:00:01.12Z", "dateTime", false),
        ("2010-01-01T10:15Z", "2010-01-01T10:15:00Z", "dateTime", false),
        ("24.03.2005", "2005-03-24", "date", true),
        ("2005/03/24", "2005-03-24", "date", true),
        ("2005-3-4", "2005-03-04", "date", true),
        ("Sep 16, 2020", "2020-09-16", "date", true),
        ("März 2005", "2005-03", "gYearMonth", true),
    ];
    for (seen, text, datatype, mended) in cases {
        let converted = fields(&format!("<dcterms:issued>{seen}</dcterms:issued>"));
        assert_eq!(converted.objects("issued"), [format!("\"{text}\"^^<xsd:{datatype}>")]);
        assert_eq!(converted.codes(), Vec::from_iter(mended.then_some("date-mended")));
    }
    for (seen, cause) in [
        ("03/04/2005", "ambiguous"),
        ("2009-02-30", "no such day"),
        ("o.J.", "no known form"),
        ("2005/06", "two years"),
    ] {
        let converted = fields(&format!("<dcterms:issued>{seen}</dcterms:issued>"));
        assert_eq!(converted.objects("issued"), [format!("\"{seen}\"")]);
        assert_eq!(converted.codes(), ["publication-issued-date"]);
        assert!(converted.findings[0].message.contains(cause), "{:?}", converted.findings);
    }
}

#[test]
fn an_event_ends_after_it_starts_across_precisions() {
    for (start, end, is_before) in
        [("2016-03-13", "2016", false), ("2016-03-13", "2016-02", true), ("2016", "2015-12-31", true)]
    {
        let converted = fields(&format!(
            "<p:event><dc:title>E</dc:title><ags:dateStart>{start}</ags:dateStart><e:end-date>{end}</e:end-date></p:event>"
        ));
        assert_eq!(converted.codes() == ["end-before-start"], is_before);
        assert_eq!(converted.objects("start-date"), converted.objects("dateStart"));
        assert_eq!(converted.objects("dateEnd").len(), 1);
    }
}

#[test]
fn identifiers_give_one_link() {
    let cone = "https://example.org/cone/persons/resource/persons5";
    let cases = [
        ("xsi:type='e:DOI'", "10.1/x", "https://doi.org/10.1/x"),
        ("xsi:type='eidt:DOI'", "doi:10.1/x", "https://doi.org/10.1/x"),
        ("xsi:type='DOI'", "https://dx.doi.org/10.1/x", "https://doi.org/10.1/x"),
        ("type='DOI'", "10.1/a&lt;b>#c", "https://doi.org/10.1/a%3Cb%3E%23c"),
        ("type='DOI'", "https://doi.org/10.1/a%3Cb%3E%23c", "https://doi.org/10.1/a%3Cb%3E%23c"),
        ("type='HDL'", "11858/1", "https://hdl.handle.net/11858/1"),
        ("", "hdl:11858/1", "https://hdl.handle.net/11858/1"),
        ("type='ARXIV'", "arXiv:1234.5678 [hep-th]", "https://arxiv.org/abs/1234.5678"),
        ("type='ORCID'", "0000-0002-1694-233x", "https://orcid.org/0000-0002-1694-233X"),
        ("type='CONE'", "urn:cone:persons5", cone),
        ("type='CONE'", "/persons/resource/persons5", cone),
        ("type='CONE'", "http://localhost:port/cone/persons/resource/persons5", cone),
    ];
    for (attribute, text, link) in cases {
        let converted = fields(&format!("<dc:identifier {attribute}>{text}</dc:identifier>"));
        assert_eq!(converted.objects("sameAs"), [format!("<{link}>")]);
        assert_eq!(converted.objects("identifier")[0].ends_with("^^<e:DOI>"), attribute.contains("DOI"));
    }
    for id in ["ASG 1-2", "${escidoc.pubman.external.organisation.id}", "ou_persistent22"] {
        let converted = fields(&format!(
            "<e:creator role='editor'><p:organization><dc:identifier>{id}</dc:identifier></p:organization></e:creator>"
        ));
        assert_eq!((converted.objects("identifier"), converted.objects("sameAs")), (vec![format!("\"{id}\"")], vec![]));
    }
}

#[test]
fn ids_give_stable_iris() {
    for id in ["escidoc:7", "escidoc:7:3", "item_7", "item_7_3"] {
        assert_eq!(
            convert(list(&item(7, "T", "").replace("escidoc:7", id))).graph,
            convert(list(&item(7, "T", ""))).graph
        );
    }
    let odd = convert(list(&item(7, "T", "").replace("escidoc:7", "a b/../&lt;c>#")));
    assert!(odd.graph.iter().all(|line| line.starts_with("<https://example.org/item/a%20b%2F..%2F%3Cc%3E%23")));
    let bare = convert(list("<p:event><dc:title>Fair</dc:title></p:event>")).graph;
    let respelled = "<event xmlns='http://purl.org/escidoc/metadata/profiles/0.1/event'>\n  <title xmlns='http://purl.org/dc/elements/1.1/'> Fair </title></event>";
    assert_eq!(convert(respelled).graph, bare);
    // The hash is a promise to users, and must never change.
    assert!(
        bare.first().unwrap().starts_with("<https://example.org/record/2d1305e0edaa7730bf12824fe03e6234> "),
        "{bare:?}"
    );
}

#[test]
fn text_is_whole_and_in_order() {
    for title in
        ["H<sub>2</sub>O", "H&lt;sub>2&lt;/sub>O", "<![CDATA[H<sub>2</sub>]]>O", "H<!-- c --><sub>&#50;</sub><?pi?>O"]
    {
        assert_eq!(convert(list(&item(1, title, ""))).objects("title"), ["\"H<sub>2</sub>O\""]);
    }
    let converted = convert(format!("\n <?xml version='1.0'?>{}", list(&item(1, "a\u{3}b&#0;c", ""))));
    assert_eq!(converted.objects("title"), ["\"abc\""]);
    assert_eq!(converted.codes(), ["space-before-declaration", "control-character"]);
    assert_eq!(
        fields("<dcterms:abstract> a  b \r\n\r\n  c\t</dcterms:abstract>").objects("abstract"),
        [r#""a b\n\nc""#]
    );
}

#[test]
fn a_typed_title_keeps_its_type_and_its_language() {
    let converted = fields("<dcterms:alternative xsi:type='e:SUBTITLE' xml:lang='deu'>Zwei</dcterms:alternative>");
    assert_eq!(converted.objects("alternative"), ["\"Zwei\"@de"]);
    assert_eq!(
        (converted.objects("propertyID"), converted.objects("/value")),
        (vec!["<e:SUBTITLE>".into()], vec!["\"Zwei\"@de".into()])
    );
}

#[test]
fn what_no_profile_knows_is_kept() {
    let converted = fields("<x:shelf xmlns:x='https://example.org/x'><x:row>4</x:row></x:shelf><colour>red</colour>");
    assert_eq!(converted.objects("https://example.org/x/row"), ["\"4\""]);
    assert_eq!(converted.objects("urn:escidoc-rdf:terms:colour"), ["\"red\""]);
    assert_eq!(converted.codes(), ["unknown-element"; 2]);
    let converted = convert(with(json_item(1, 1, "T"), "metadata/new key", "v").to_string());
    assert_eq!(
        (converted.objects("new_x0020_key"), converted.codes()),
        (vec!["\"v\"".into()], vec!["unknown-element"])
    );
}

#[test]
fn urls() {
    let cases = [
        ("https://x.example/a b/ü.pdf", "<https://x.example/a%20b/ü.pdf>"),
        ("https://x.example/a\n  b?c=100%", "<https://x.example/ab?c=100%25>"),
        ("/ir/item/1/content", "<https://pubman.example.org/ir/item/1/content>"),
        ("http://bad host/", "\"http://bad host/\""),
    ];
    for (link, object) in cases {
        let converted = file(PUBLIC, link, "");
        assert_eq!(converted.objects("contentUrl"), [object]);
        assert_eq!(converted.codes(), Vec::from_iter(object.starts_with('"').then_some("invalid-url")));
    }
    assert_eq!(
        file(PUBLIC, "", "<dcterms:license>Ask the author</dcterms:license>").objects("license"),
        ["\"Ask the author\""]
    );
}

#[test]
fn a_file_takes_its_fields_from_either_place() {
    let converted =
        file(PUBLIC, "", "<dc:title>Paper</dc:title><dc:format>JPEG</dc:format><dcterms:extent>007</dcterms:extent>");
    assert_eq!(
        converted.objects("content-category"),
        ["<http://purl.org/escidoc/metadata/ves/content-categories/post-print>"]
    );
    assert_eq!(converted.objects("file-name"), ["\"a.pdf\""]);
    assert_eq!(converted.objects("extent"), ["\"7\"^^<xsd:integer>"]);
    assert_eq!((converted.objects("format"), converted.codes()), (vec!["\"JPEG\"".into()], vec!["file-format-known"]));
}

#[test]
fn only_what_is_public_goes_out() {
    for visibility in ["private", "audience", ""] {
        assert_eq!(
            file(&PUBLIC.replace("public", visibility), "https://x.example/secret", "").objects("contentUrl"),
            [""; 0]
        );
    }
    for (key, state, held_back, withdrawn) in
        [("publicState", "PENDING", 1, 0), ("versionState", "IN_REVISION", 1, 0), ("publicState", "WITHDRAWN", 0, 1)]
    {
        let Converted { graph, summary, .. } = convert(with(json_item(1, 1, "T"), key, state).to_string());
        assert_eq!(
            (graph.len(), summary.held_back, summary.withdrawn, summary.is_complete()),
            (0, held_back, withdrawn, true)
        );
    }
}

#[test]
fn coordinates() {
    let unit = |text: &str| {
        list(&format!("<p:organizational-unit><kml:coordinates>{text}</kml:coordinates></p:organizational-unit>"))
    };
    for (text, point) in
        [("48.1,11.5", Some("11.5 48.1")), ("-122.1,37.4,0", Some("-122.1 37.4")), ("0,0", None), ("91,181", None)]
    {
        let expected =
            point.map(|point| format!("\"POINT({point})\"^^<http://www.opengis.net/ont/geosparql#wktLiteral>"));
        assert_eq!(convert(unit(text)).objects("asWKT"), Vec::from_iter(expected));
    }
    let json =
        json!({"objectId": "ou_1", "metadata": {"coordinates": {"latitude": 10.5, "longitude": 20, "altitude": null}}});
    let place = Place::new();
    place.write("a.xml", unit("48.1,11.5")).write("b.json", json.to_string());
    place.run("convert a.xml b.json --coordinate-order lon-lat").prints("POINT(48.1 11.5)").prints("POINT(20 10.5)");
}

#[test]
fn the_flags_change_the_links() {
    let person = "<e:creator role='author'><p:person><dc:identifier type='CONE'>urn:cone:persons5</dc:identifier>\
        <p:organization><dc:identifier>ou_persistent22</dc:identifier></p:organization></p:person></e:creator>";
    Place::new()
        .write("a.xml", list(&item(1, "T", person)))
        .run("convert a.xml --base https://a.example/data --cone-base https://c.example/ --external-unit ou_9")
        .prints("<https://a.example/data/item/1> ")
        .prints("<https://c.example/persons/resource/persons5>")
        .prints("<https://a.example/data/ou/persistent22>");
}

#[test]
fn an_unknown_status_holds_an_item_back_with_a_warning() {
    let converted = convert(with(json_item(1, 1, "T"), "publicState", "RELEASED.").to_string());
    assert_eq!((converted.summary.held_back, converted.codes()), (1, vec!["unknown-status"]));
}

#[test]
fn a_whole_number_may_have_a_point() {
    assert_eq!(
        convert(with(json_item(1, 1, "T"), "versionNumber", 3.0).to_string()).objects("number"),
        ["\"3\"^^<xsd:integer>"]
    );
}
