//! The model of a work, and its facts in the graph. `tests/clients/test_works.py` has the pages and OAI-PMH.

use crate::support::harness::{Place, project};
use crate::support::invented::{convert, item, json_item, list, with};
use escidoc_rdf::store::Store;
use escidoc_rdf::work::{Access, Role, Work};
use escidoc_rdf::{Input, Pipeline, Settings};
use serde_json::{Value, json};
use std::sync::LazyLock;

static PIPELINE: LazyLock<Pipeline> = LazyLock::new(|| Pipeline::new(Settings::new()).unwrap());

fn work(record: &Value) -> Work {
    let mut records = PIPELINE.records(&[Input::bytes("item.json", record.to_string())]).unwrap();
    records.next().unwrap().unwrap().work().unwrap()
}

/// An item with these members in its metadata.
fn with_metadata(id: u32, members: Value) -> Value {
    let members = members.as_object().unwrap().clone();
    members.into_iter().fold(json_item(id, 1, "T"), |item, (key, value)| with(item, &format!("metadata/{key}"), value))
}

fn file(category: &str, storage: Option<&str>, metadata: Value) -> Value {
    let metadata = with(metadata, "contentCategory", category);
    json!({"visibility": "PUBLIC", "storage": storage, "content": "https://files.example/a", "metadata": metadata})
}

fn facts(record: &Value, property: &str) -> Vec<String> {
    let infix = format!("> <urn:escidoc-rdf:work:{property}> ");
    let graph = convert(record.to_string()).graph;
    let objects = graph.iter().filter_map(|line| Some(line.split_once(&infix)?.1.trim_end_matches(" .")));
    objects
        .map(|object| object.replace("http://www.w3.org/2001/XMLSchema#", "").replace("https://example.org/", ""))
        .collect()
}

#[test]
fn the_best_date_that_can_be_read_stands_for_the_work() {
    let cases = [
        (json!({"datePublishedInPrint": "2020", "datePublishedOnline": "2019-12-20"}), r#""2020"^^<gYear>"#),
        (
            json!({"datePublishedInPrint": "in press", "dateAccepted": "2020-02", "dateCreated": "2018"}),
            r#""2020-02"^^<gYearMonth>"#,
        ),
        (json!({"datePublishedInPrint": "o.J.", "event": {"startDate": "2020-06-07"}}), r#""2020-06-07"^^<date>"#),
    ];
    for (metadata, date) in cases {
        let record = with_metadata(1, metadata);
        assert_eq!(facts(&record, "date"), [date]);
        assert_eq!(facts(&record, "year"), [r#""2020"^^<integer>"#]);
    }
    assert!(facts(&with_metadata(1, json!({"datePublishedInPrint": "in press"})), "year").is_empty());
}

#[test]
fn a_work_is_open_if_its_main_content_is_known_to_be() {
    let (held, link) = (Some("INTERNAL_MANAGED"), Some("EXTERNAL_URL"));
    let private_data = with(file("research-data", held, json!({})), "visibility", "PRIVATE");
    let unknown = |key, value| with(file("post-print", None, json!({})), key, value);
    let with_md5 = with(unknown("checksum", "0f"), "checksumAlgorithm", "MD5");
    let cases = [
        ("ARTICLE", vec![unknown("checksum", "0f")], true),
        ("ARTICLE", vec![with(with_md5.clone(), "mimeType", "application/pdf")], true),
        ("ARTICLE", vec![with_md5], false),
        ("ARTICLE", vec![unknown("content", "https://a.example/rest/items/item_1/component/file_2/content")], true),
        ("ARTICLE", vec![unknown("content", "https://a.example/component/content/article/12")], false),
        ("ARTICLE", vec![file("post-print", held, json!({}))], true),
        ("ARTICLE", vec![file("post-print", held, json!({"oaStatus": "CLOSED_ACCESS"}))], false),
        ("ARTICLE", vec![file("post-print", link, json!({"size": 9}))], false),
        ("ARTICLE", vec![file("post-print", link, json!({"oaStatus": "NOT_SPECIFIED"}))], false),
        ("ARTICLE", vec![file("post-print", link, json!({"oaStatus": "HYBRID"}))], true),
        ("ARTICLE", vec![file("post-print", None, json!({}))], false),
        ("ARTICLE", vec![file("post-print", None, json!({"size": 9}))], true),
        ("ARTICLE", vec![file("research-data", held, json!({}))], false),
        ("DATA_PUBLICATION", vec![file("research-data", held, json!({}))], true),
        ("DATA_PUBLICATION", vec![file("any-fulltext", held, json!({}))], true),
        ("DATA_PUBLICATION", vec![file("any-fulltext", held, json!({})), private_data], false),
        ("SOFTWARE", vec![file("code", held, json!({}))], true),
        ("FILM", vec![file("multimedia", held, json!({}))], true),
    ];
    for (genre, files, is_open) in cases {
        let record = with(with_metadata(1, json!({"genre": genre})), "files", files);
        assert_eq!(work(&record).access == Access::Open, is_open, "{record}");
        assert_eq!(facts(&record, "openAccess"), [format!("\"{is_open}\"^^<boolean>")], "{record}");
    }
}

#[test]
fn the_licence_is_that_of_the_main_content() {
    let licensed = |category, license| file(category, Some("INTERNAL_MANAGED"), json!({"license": license}));
    let supplement = licensed("supplementary-material", "CC0");
    let license_of = |files: &[Value]| work(&with(json_item(1, 1, "T"), "files", files)).license().map(str::to_owned);
    assert_eq!(license_of(std::slice::from_ref(&supplement)), None);
    assert_eq!(license_of(&[supplement, licensed("pre-print", "BY-NC"), licensed("post-print", "BY")]).unwrap(), "BY");
}

#[test]
fn the_genre_chooses_the_main_source_in_any_order() {
    let series = json!({"genre": "SERIES", "title": "Notes", "volume": "77"});
    let book = json!({"genre": "BOOK", "title": "Mud", "startPage": "5-9", "publishingInfo": {"publisher": "Press"}});
    let nested = with(book.clone(), "sources", json!([series]));
    for sources in [json!([series, book]), json!([book, series]), json!([nested])] {
        let chapter = work(&with_metadata(1, json!({"genre": "BOOK_ITEM", "sources": sources})));
        assert_eq!(chapter.source.unwrap().title.unwrap().plain(), "Mud");
        assert_eq!(chapter.series.unwrap().volume.unwrap(), "77");
        assert_eq!(
            [chapter.volume, chapter.first_page, chapter.last_page, chapter.publisher].map(Option::unwrap_or_default),
            ["", "5", "9", "Press"]
        );
    }

    let book = work(&with_metadata(1, json!({"genre": "BOOK", "sources": [series]})));
    assert_eq!((book.source, book.volume.unwrap().as_str()), (None, "77"));

    let special_issue = json!({"genre": "ISSUE", "title": "On mud", "startPage": "12", "endPage": "pp??"});
    let journal = json!({"genre": "JOURNAL", "title": "Journal", "volume": "4"});
    let article = work(&with_metadata(1, json!({"sources": [special_issue, journal]})));
    assert_eq!(article.source.unwrap().title.unwrap().plain(), "Journal");
    assert_eq!([article.volume, article.first_page, article.last_page].map(Option::unwrap_or_default), ["4", "12", ""]);
}

#[test]
fn only_its_own_identifiers_identify_a_work() {
    let identifiers = json!([
        {"type": "BIORXIV", "id": "10.1101/1"}, {"type": "DOI", "id": "doi:10.5555/Mud.8"},
        {"type": "WORKINGGROUP", "id": "Group 7"}, {"type": "OTHER", "id": "n/a"}, {"type": "REPORT_NR", "id": "R-1"},
        {"type": "URN", "id": "urn:nbn:de:mud"},
    ]);
    let record = with_metadata(1, json!({"identifiers": identifiers}));
    let article = work(&record);
    assert_eq!(
        Vec::from_iter(article.identifiers.iter().map(|id| &id.value)),
        ["10.5555/Mud.8", "R-1", "urn:nbn:de:mud"]
    );
    assert_eq!(article.related_identifiers[0].value, "10.1101/1");
    assert_eq!(facts(&record, "doi"), [r#""10.5555/mud.8""#]);

    let only_preprint = |genre| with_metadata(1, json!({"genre": genre, "identifiers": [identifiers[0]]}));
    assert!(facts(&only_preprint("ARTICLE"), "doi").is_empty());
    assert_eq!(facts(&only_preprint("PREPRINT"), "doi"), [r#""10.1101/1""#]);
}

fn person(role: &str, name: &str, cone: Option<u32>) -> Value {
    let identifier = cone.map(|id| json!({"type": "CONE", "id": format!("/persons/resource/persons{id}")}));
    json!({"role": role, "person": {"familyName": name, "givenName": "Eva", "identifier": identifier}})
}

#[test]
fn authors_and_units_are_linked_from_the_work() {
    let group = json!([{"name": "G", "identifier": "ou_30", "identifierPath": ["ou_30", "ou_10"]}]);
    let creators = [
        with(person("AUTHOR", r#"M\"{u}ller"#, Some(1)), "person/organizations", group),
        person("ADVISOR", "Prof", Some(2)),
        json!({"role": "Autor", "person": {"completeName": "Roe, J."}}),
        json!({"role": "EDITOR", "organization": {"name": "Board", "identifier": "ou_40"}}),
    ];
    let record = with_metadata(1, json!({"creators": creators}));
    assert_eq!(facts(&record, "author"), ["<cone/persons/resource/persons1>"]);
    assert_eq!(facts(&record, "unit"), ["<ou/10>", "<ou/30>", "<ou/40>"]);
    let place = Place::new();
    place.write("a.json", record.to_string());
    place.run("convert a.json --base urn:x:").exits(0).prints("work:unit> <urn:x:ou/40>");

    let work = work(&record);
    assert_eq!(Vec::from_iter(work.main_creators().flat_map(|creator| &creator.name)), ["Müller, Eva", "Roe, J."]);
    assert_eq!(work.creators[1].role, Role::Other("advisor".to_owned()));
    assert_eq!(work.creators[2].family_name.as_deref(), Some("Roe"));
    let labels = convert(record.to_string()).graph.into_iter().filter(|line| line.contains("rdf-schema#label"));
    assert_eq!(
        Vec::from_iter(labels.map(|line| line.split('"').nth(1).unwrap().to_owned())),
        ["Müller, Eva", "Prof, Eva", "Roe, J."]
    );
}

#[test]
fn a_record_cannot_state_its_own_facts() {
    let claim = "<w:openAccess xmlns:w='urn:escidoc-rdf:work:'>true</w:openAccess>";
    let graph = convert(list(&item(1, "T", claim))).graph;
    let stated = Vec::from_iter(graph.iter().filter(|line| line.contains("<urn:escidoc-rdf:work:openAccess>")));
    assert!(matches!(stated[..], [only] if only.contains("\"false\"")), "{stated:?}");
}

#[test]
fn co_authors_are_authors_and_a_person_is_counted_once() {
    let meyer = || person("AUTHOR", "Meyer", Some(1));
    let in_book = json!([{"genre": "BOOK", "title": "B", "creators": [person("EDITOR", "Meyer", Some(1))]}]);
    let records = [
        json!({"creators": [meyer(), person("AUTHOR", "Roth", Some(2))], "datePublishedInPrint": "2019"}),
        json!({"creators": [meyer(), person("AUTHOR", "Roth", None), person("ADVISOR", "Prof", Some(3))]}),
        json!({"creators": [with(meyer(), "person/givenName", "E."), person("AUTHOR", "Lone", None)], "dateAccepted": "2021-05"}),
        json!({"creators": [person("AUTHOR", "Other", None)], "sources": in_book}),
        json!({"creators": [with(person("AUTHOR", "Roth", Some(2)), "person/givenName", Value::Null)]}),
    ];
    let place = Place::new();
    place.load("", &Vec::from_iter((1..).zip(records).map(|(id, metadata)| with_metadata(id, metadata)))).exits(0);
    let rows = |query: &str| {
        let out = place.run(&format!("query --store s --format csv --named {query}")).exits(0).out;
        Vec::from_iter(out.lines().skip(1).map(|row| row.replace("https://example.org/cone/persons/resource/", "")))
    };
    assert_eq!(rows("co-authors --param person=persons1"), ["\"Roth, Eva\",2,persons2", "\"Lone, Eva\",1,"]);
    assert_eq!(rows("co-authors --param person=persons1 --param from=2021"), ["\"Lone, Eva\",1,"]);
    assert!(rows("co-authors --param person=persons3").is_empty());
    assert_eq!(rows("find-person --param name=Meyer"), ["Meyer,Eva,persons1,3"]);
    assert_eq!(rows("find-person --param name=Roth"), ["Roth,Eva,persons2,2", "Roth,Eva,,1"]);
}

#[test]
fn the_open_access_share_is_counted_by_unit_and_period() {
    let record = |id, year, unit: &str, is_open: bool| {
        let author =
            with(person("AUTHOR", "A", None), "person/organizations", json!([{"name": "U", "identifier": unit}]));
        let files = Vec::from_iter(is_open.then(|| file("post-print", Some("INTERNAL_MANAGED"), json!({}))));
        with(with_metadata(id, json!({"creators": [author], "datePublishedOnline": year})), "files", files)
    };
    let place = Place::new();
    let records = [
        crate::support::invented::json_unit(8, Some(7)),
        record(1, "2018", "ou_7", true),
        record(2, "2019-03", "ou_7", true),
        record(3, "2019-04-05", "ou_8", false),
        record(4, "2019", "ou_8", false),
        record(5, "2019", "ou_9", true),
    ];
    place.load("", &records).exits(0);
    let query = "query --store s --format csv --named open-access-by-year --param unit=7 --param from=2019";
    assert_eq!(place.run(query).exits(0).out, "year,works,openWorks,percent\r\n2019,3,1,33\r\n");
    place.run(&format!("{query}-04")).exits(0).prints("2019,2,0,0");
}

#[test]
fn only_the_local_tags_that_match_are_published() {
    let tagged = with(json_item(1, 1, "T"), "localTags", json!(["Group: Mud", "multiple_import", null, {"a": 1}]));
    let in_xml = "<prop:content-model-specific><local-tags><local-tag/><local-tag>Group: Silt</local-tag></local-tags>\
                  </prop:content-model-specific></i:properties>";
    let place = Place::new();
    place.write("in/a.json", with(tagged, "context", json!({"objectId": "ctx_4", "name": "Archive"})).to_string());
    place.write("in/b.xml", list(&item(2, "T", "").replace("</i:properties>", in_xml)));
    let tags = |flags: &str| {
        let out = place.run(&format!("convert in {flags}")).exits(0).prints("work:contextName> \"Archive\"").out;
        Vec::from_iter(
            out.lines().filter(|line| line.contains("localTag")).map(|line| line.split('"').nth(1).unwrap().to_owned()),
        )
    };
    assert!(tags("").is_empty());
    assert_eq!(tags("--local-tags ^Group"), ["Group: Mud", "Group: Silt"]);
    place.run("convert in --local-tags (").exits(2).says("is no regular expression: unclosed group");
    place.run_with("convert in --local-tags", &[""]).exits(2).says("is empty");
}

#[test]
fn a_stored_record_gives_the_work_of_the_converted_one() {
    let place = Place::with_samples();
    let store = Store::open(place.path("s")).unwrap();
    let mut works = 0;
    for record in PIPELINE.records(&[Input::path(project("examples/records"))]).unwrap().map(Result::unwrap) {
        let Some(iri) = &record.iri else { continue };
        assert_eq!(store.work(iri.as_str()).unwrap(), record.work());
        works += usize::from(record.work().is_some());
    }
    assert!(works > 5);
}

#[test]
fn the_search_prints_a_title_without_its_markup() {
    let place = Place::new();
    place.load("", &[json_item(1, 1, r"L\'evy on H<sub>2</sub>O")]).exits(0);
    place.run("search --store s levy").exits(0).prints("Lévy on H2O");
}
