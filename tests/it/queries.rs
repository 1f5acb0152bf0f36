//! `query`, and the named queries on the sample records.

use crate::support::fixtures::fault;
use crate::support::harness::{Place, files_in, project};
use crate::support::invented::{json_item, json_lines, with};
use escidoc_rdf::query::named_queries;
use serde_json::json;
use unicode_width::UnicodeWidthStr;

/// One column of a named query's answer, without the base.
fn column(place: &Place, name: &str, parameters: &[&str], column: &str) -> String {
    let parameters: Vec<&str> = parameters.iter().flat_map(|parameter| ["--param", parameter]).collect();
    let out = place.run_with(&format!("query --store s --format csv --named {name}"), &parameters).exits(0).out;
    let mut reader = csv::Reader::from_reader(out.as_bytes());
    let index = reader.headers().unwrap().iter().position(|header| header == column).unwrap();
    reader.records().map(|row| row.unwrap()[index].replace("https://example.org/", "")).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_named_query_has_an_answer_by_name_and_as_a_file() {
    let place = Place::with_samples();
    assert_eq!(named_queries().len(), files_in(project("queries")).len());
    for query in named_queries() {
        let values: Vec<String> =
            query.parameters.iter().map(|p| format!("--param={}={}", p.name, p.example)).collect();
        let named = place.run_with(
            &format!("query --store s --named {}", query.name),
            &values.iter().map(|v| &**v).collect::<Vec<_>>(),
        );
        let from_file = place.write("q.rq", query.text).run("query --store s --file q.rq");
        assert!([named, from_file].into_iter().all(|ran| !ran.exits(0).out.contains("(0 rows)")), "{}", query.name);
        place.run("query --list").prints(query.name).prints(query.description);
    }
}

#[test]
fn the_answers_are_right() {
    let place = Place::with_samples();
    let cases: [(&str, &[&str], &str, &str); 17] = [
        ("output-by-year", &["from=2022", "until=2022"], "publications", "2 1"),
        ("unit-publications", &["unit=ou_13"], "publication", "item/110 item/108 item/101 item/106 item/105"),
        (
            "unit-publications",
            &["unit=https://example.org/ou/11"],
            "publication",
            "item/112 item/110 item/108 item/109 item/101 item/102 item/106 item/105",
        ),
        ("person-works", &["person=Tanaka"], "name", "Okonkwo, Adaeze Lindqvist, Måns Tanaka, Hiro"),
        ("person-works", &["person=urn:cone:persons103"], "position", "1 1 2 1 1"),
        ("co-authors", &["person=persons101"], "works", "3 1 1"),
        ("cases-by-court", &["court=bremen"], "publication", "item/103"),
        ("cases-by-court", &["court=Kiel"], "publication", ""),
        ("works-by-funder", &["funder=ORF"], "grantId", "004711"),
        ("works-by-programme", &["programme=living"], "publication", "item/101"),
        ("works-by-grant", &["grant=4711"], "publication", ""),
        ("open-files-by-licence", &[], "name", "flats.pdf"),
        ("unit-tree", &[], "depth", "0 1 1 2"),
        ("units-with-coordinates", &[], "latitude", "53.866 53.533"),
        ("title-search", &["words=TEN YEARS"], "publication", "item/101"),
        ("title-search", &["words=geho\u{308}rt"], "publication", "item/103"),
        ("publication-by-doi", &["doi=doi:10.5555/TIDES.2021.1"], "publication", "item/101"),
    ];
    for (name, parameters, wanted, expected) in cases {
        assert_eq!(column(&place, name, parameters, wanted), expected, "{name} {parameters:?}");
    }
}

#[test]
fn periods_are_right_across_precisions() {
    let dates = ["2020", "2021", "2021-05", "2021-06", "2021-06-30", "2021-06-30T23:00:00Z", "2021-07-01", "2021x"];
    let record = |(id, date): (u32, &str)| {
        let talk = with(
            json_item(id, 1, "T"),
            "metadata/event",
            json!({"title": "E", "startDate": date, "invitationStatus": "INVITED"}),
        );
        with(talk, "files", json!([{"name": "f", "metadata": {"embargoUntil": date}}]))
    };
    let place = Place::new();
    place.write("a", json_lines(&(0..).zip(dates).map(record).collect::<Vec<_>>())).run("load a --store s").exits(0);
    let talks = |period: &[&str]| column(&place, "invited-talks", period, "start");
    assert_eq!(talks(&["from=2021-06-15", "until=2021-06-30"]), "2021 2021-06 2021-06-30 2021-06-30T23:00:00Z");
    assert_eq!(talks(&["until=2021-05"]), "2020 2021 2021-05");
    assert_eq!(talks(&["from=2021"]), dates[1..7].join(" "));
    assert_eq!(column(&place, "embargoes-ending", &["before=2021-06-30"], "ends"), "2020 2021-05");
    assert_eq!(column(&place, "embargoes-ending", &["before=2022"], "ends"), dates[..7].join(" "));
    assert_eq!(column(&place, "output-by-year", &[], "year"), "2020 2021 undated");
}

#[test]
fn a_parameter_is_never_part_of_the_text() {
    let place = Place::with_samples();
    assert_eq!(column(&place, "title-search", &["words=\" } UNION { ?publication ?p ?o } #"], "title"), "");
    place.run("query --store s --named title-search").exits(2).says("needs words");
    place.run("query --store s --named unit-tree --param x=1").exits(2).says("no parameter \"x\"");
    place.run("query --store s --named invited-talks --param from=soon").exits(2).says("is no date");
    place.run("query --store s --named nothing").exits(2).says("output-by-year");
}

#[test]
fn a_table_fits_the_terminal() {
    let place = Place::new();
    place.write("a", json_item(1, 1, &"表\u{202e}".repeat(90)).to_string()).run("load a --store s").exits(0);
    let out =
        place.command("query --store s").arg("SELECT * { ?s ?p ?o }").env("COLUMNS", "50").output().unwrap().stdout;
    let out = String::from_utf8(out).unwrap();
    assert!(out.lines().all(|line| line.width() <= 50) && out.contains('…') && !out.contains('\u{202e}'), "{out}");
}

#[test]
fn every_kind_of_query_and_format() {
    let place = Place::with_samples();
    let ask = |format: &str, query: &str| place.run_with(&format!("query --store s --format {format}"), &[query]);
    ask("table", "ASK { <ou/10> a profile:organizationalunit }").exits(0).prints("true");
    ask("json", "SELECT ?c { <ou/12> eterms:city ?c }").prints("\"value\":\"Lübeck\"");
    ask("xml", "SELECT ?c { <ou/12> eterms:city ?c }").prints("<literal>Lübeck</literal>");
    ask("tsv", "SELECT ?c { <ou/12> eterms:city ?c }").prints("?c\n\"Lübeck\"\n");
    ask("turtle", "DESCRIBE <ou/12>").prints("eterms:city \"Lübeck\"");
    ask("turtle", "SELECT * {}").exits(2).says("only CONSTRUCT");
    let within = "SELECT ?u { ?u geo:hasGeometry/geo:asWKT ?w FILTER geof:sfWithin(?w, 'POLYGON((8 53,9 53,9 54,8 54,8 53))'^^geo:wktLiteral) }";
    assert_eq!(ask("csv", within).out, "u\r\nhttps://example.org/ou/10\r\n");
    ask("csv", "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } }").prints("n\r\n0\r\n");
}

#[test]
fn bad_queries_name_their_cause() {
    let place = Place::with_samples();
    let cases = [
        ("SELECT *\n{ ?s ?o }".to_owned(), "at line 2, column"),
        (
            "SELECT *\n{ ?s ?p '炭\t' ?s a ?c }".to_owned(),
            "before this\n    { ?s ?p '炭 ' ?s a ?c }\n                  ^\n",
        ),
        (format!("ASK {{ ?s ?p '{}\u{1b}' . . }}", "ä".repeat(200)), "ää\\u{1b}' . . }\n"),
        ("SELECT * { ?s nope:p ?o }".to_owned(), "the prefix nope: is not declared"),
        ("DELETE WHERE { ?s ?p ?o }".to_owned(), "updates are refused"),
        ("SELECT * { SERVICE <urn:x:y> { ?s ?p ?o } }".to_owned(), "SERVICE is refused"),
        (format!("ASK {}{}", "{".repeat(5000), "}".repeat(5000)), "levels of nesting"),
        (format!("ASK {{ FILTER (1{}) }}", "+1".repeat(50_000)), "patterns and operators"),
    ];
    for (query, cause) in cases {
        place.run_with("query --store s", &[&query]).exits(2).says(cause);
    }
    place.run_with("query --store s", &[&format!("ASK {{ FILTER (1{}) }}", "+1".repeat(900))]).exits(0);
    let endless = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?o ?p }";
    place.run_with("query --store s --timeout 0.3 -o out.csv", &[endless]).exits(2).says("timed out");
    assert_eq!(std::fs::read_dir(place.path("")).unwrap().count(), 1);
}

fn with_fault(name: &str) -> Place {
    let place = Place::new();
    place.run_with("load --store s", &[&fault(name)]).exits(0);
    place
}

/// The rows of an answer in CSV, without its header.
#[track_caller]
fn rows(place: &Place, query: &str) -> Vec<String> {
    let ran = place.write("q.rq", query).run("query --store s --file q.rq --format csv --exact-csv").exits(0);
    ran.out.lines().skip(1).map(str::to_owned).collect()
}

#[test]
fn a_doi_matches_in_any_case() {
    let place = with_fault("dirty-identifiers.jsonl");
    let long = with(
        json_item(11, 1, "T"),
        "metadata/identifiers",
        json!([{"type": "DOI", "id": "10.5555/JournalOfLongNames.1"}]),
    );
    place.write("a", long.to_string()).run("load a --store s").exits(0);
    let find = |doi: &str| column(&place, "publication-by-doi", &[&format!("doi={doi}")], "publication");
    assert_eq!(
        ["10.5555/mixed.7", "10.5555/B.5", "10.5555/journaloflongnames.1"].map(find),
        ["item/7", "item/5", "item/11"]
    );
}

#[test]
fn a_cone_id_is_found_under_any_cone_base() {
    let person = json!({"familyName": "Doe", "identifier": {"type": "CONE", "id": "/persons/resource/persons5"}});
    let work = with(json_item(1, 1, "T"), "metadata/creators", json!([{"role": "AUTHOR", "person": person}]));
    let place = Place::new();
    place.write("a", work.to_string()).run("load a --store s --cone-base https://cone.example/").exits(0);
    assert_eq!(column(&place, "person-works", &["person=persons5"], "publication"), "item/1");
}

#[test]
fn what_is_no_date_neither_sorts_as_one_nor_hides_one() {
    let place = with_fault("dates.jsonl");
    assert_eq!(column(&place, "title-search", &["words=rivers"], "publication"), "item/3 item/2 item/1");
    assert!(column(&place, "title-search", &["words=rivers"], "date").starts_with("2024 2019-05"));
}

#[test]
fn decimals_multiply_and_divide() {
    let answer = rows(&Place::with_samples(), "SELECT ((1/3) * 0.5 AS ?a) (0/2.5 AS ?b) (1/0 AS ?c) {}");
    assert_eq!(answer, ["0.166666666666666666,0,"]);
}

#[test]
fn group_concat_joins_identifiers_and_iris() {
    let place = with_fault("dirty-identifiers.jsonl");
    assert_eq!(rows(&place, "SELECT (GROUP_CONCAT(?id) AS ?all) { <item/7> dc:identifier ?id }"), ["10.5555/MiXed.7"]);
    let links = rows(&place, "SELECT (GROUP_CONCAT(?id) AS ?all) { <item/5> schema:sameAs ?id }");
    assert!(links[0].contains("https://doi.org/10.5555/a.5") && links[0].contains("https://doi.org/10.5555/b.5"));
}

#[test]
fn valid_queries_are_taken_whatever_their_names_and_lists_hold() {
    let place = Place::with_samples();
    let count = |values: String| rows(&place, &format!("SELECT (COUNT(*) AS ?n) {{ VALUES ?v {{ {values} }} }}"));
    assert_eq!(rows(&place, "PREFIX ex: <urn:x:> SELECT ?service { ?service ex:web.service 'SERVICE <x>' }"), [""; 0]);
    assert_eq!(count((0..12_000).map(|n| format!("{n}.5 ")).collect()), ["12000"]);
    assert_eq!(count((0..80).map(|n| format!("<urn:x:a({n}> ")).collect()), ["80"]);
    place.run_with("query --store s", &["SELECT * { SERVICESILENT<urn:x:y>{} }"]).exits(2).says("SERVICE is refused");
}

#[test]
fn the_longest_queries_that_the_limit_allows_do_not_overflow_the_stack() {
    let place = Place::with_samples();
    let queries = [
        format!("ASK {{ FILTER (1{}) }}", "+1".repeat(9_900)),
        format!("ASK {{ FILTER (1{}) }}", "*1.0".repeat(9_900)),
        format!("ASK {{ {{}} {} }}", "UNION {} ".repeat(9_900)),
        format!("ASK {{ <urn:x:s> a{} ?o }}", "|a".repeat(9_900)),
        format!("ASK {{ {} }}", "FILTER (true) ".repeat(9_900)),
    ];
    for query in queries {
        assert_eq!(rows(&place, &query), [""; 0]);
    }
}

#[test]
fn a_query_is_stopped_at_its_memory_limit() {
    let sorted_cross_product = "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i } ORDER BY ?c";
    let place = Place::with_samples();
    for engine in ["", "--no-index"] {
        let command = format!("query --store s --query-memory 128 -o out.csv {engine}");
        place.run_with(&command, &[sorted_cross_product]).exits(2).says("memory limit of 128 MB");
        assert!(!place.path("out.csv").exists());
    }
}
