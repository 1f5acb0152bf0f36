//! Own shapes and profiles, the reports, and the checks across records.

use crate::support::harness::{Place, Ran, parse, project};
use crate::support::invented::{item, json_item, json_lines, json_unit, list, with};
use oxrdfio::RdfFormat;
use serde_json::json;

const PREFIXES: &str =
    "@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix map: <urn:escidoc-rdf:mapping:> . @prefix : <urn:x:> .\n";

fn validate(shapes: &str, data: &str) -> Ran {
    let place = Place::new();
    place.write("shapes.ttl", format!("{PREFIXES}{shapes}")).write("data.ttl", format!("{PREFIXES}{data}"));
    place.run("validate data.ttl --shapes shapes.ttl --no-builtin-shapes --format jsonl")
}

#[test]
fn shapes_that_cannot_be_run_are_refused_by_name() {
    let cases = [
        (":s sh:sparql [ sh:select 'SELECT $this {}' ] .", "SHACL-SPARQL"),
        (":s sh:path :p ; sh:minCont 1 .", "sh:minCont is not a term of SHACL Core"),
        (":s sh:path :p ; sh:minCount '1' .", "sh:minCount must be a whole number"),
        (":s sh:path :p ; sh:maxCount 1, 2 .", "sh:maxCount may stand only once"),
        (":s sh:minCount 1 .", "has no sh:path"),
        (":s sh:property :lost .", "has no sh:path"),
        (":s sh:pattern '(' .", "sh:pattern is not a regular expression"),
        (":s sh:in :a .", "sh:in must be a list"),
        (":s sh:nodeKind sh:Text .", "six node kinds"),
        (":s sh:path _:p . _:p sh:inversePath _:p .", "contains itself"),
        (":s sh:path .", "shapes.ttl:2"),
        (":n a map:Node .", "needs a map:shape"),
        (":p map:reed map:url .", "map:reed is not a term"),
    ];
    for (shapes, words) in cases {
        validate(shapes, ":a :p 1 .").exits(2).says("shapes.ttl:2: ").says(words);
    }
    validate(":a :b :c .", "").exits(2).says("holds no shape");
}

#[test]
fn recursive_shapes_end() {
    let shapes =
        ":s sh:targetNode :n0 ; sh:property [ sh:path :next ; sh:node :s ], [ sh:path :bad ; sh:maxCount 0 ], :p .
        :p sh:path :next ; sh:property :p .";
    let clique: String = (0..40).flat_map(|a| (0..40).map(move |b| format!(":n{a} :next :n{b} .\n"))).collect();
    let chain: String = (0..20_000).map(|n| format!(":n{n} :next :n{} .\n", n + 1)).collect();
    for data in [clique, chain] {
        validate(shapes, &data).exits(0);
        validate(shapes, &(data + ":n39 :bad 1 .")).exits(1).prints("shacl-node");
    }
}

#[test]
fn a_closed_shape_allows_only_its_plain_paths() {
    let shapes = ":s sh:targetNode :a ; sh:closed true ; sh:property [ sh:path [ sh:inversePath :p ] ; sh:minCount 1 ], [ sh:path :q ] .";
    validate(shapes, ":b :p :a . :a :q 1 .").exits(0);
    let findings = validate(shapes, ":b :p :a .\n:a :q 1 ;\n  :p 2 .").exits(1).json_lines();
    assert_eq!(
        json!([findings[0]["code"], findings[0]["line"], findings[0]["path"], findings.len()]),
        json!(["s", 4, "urn:x:p", 1])
    );
}

#[test]
fn an_institute_adds_its_rules() {
    let [records, rules] = ["examples/records", "examples/own-rules/institute.ttl"].map(project);
    let place = Place::new();
    place.run_with("validate", &[&records]).exits(0);
    let ran = place.run_with("validate", &[&records, "--shapes", &rules]).exits(1);
    ran.says("4  violation  article-needs-doi").says("1  warning    person-needs-link").says("date-mended");
    assert_eq!(
        place.run_with("convert", &[&records, "--shapes", &rules]).out,
        place.run_with("convert", &[&records]).out
    );
}

#[test]
fn a_new_profile_needs_only_a_data_file() {
    let [records, profile] =
        ["portraits.xml", "portrait.ttl"].map(|name| project(&format!("examples/own-profile/{name}")));
    let place = Place::new();
    place.run_with("convert", &[&records]).exits(1).says("https://example.org/profiles/portrait");
    let ran = place.run_with("load --store s", &[&records, "--shapes", &profile]).exits(0);
    ran.says("portraits.xml:26: violation: <item/502>: The age must be").says("portrait-emotion");
    assert_eq!(place.stored("s").len(), 10);
    let ran = place
        .run("export --store s --profile portrait --format turtle")
        .prints("/age> 34 ;")
        .prints("\"true\"^^xsd:boolean");
    ran.prints("\"2009-06-02\"^^xsd:date").prints("a <https://example.org/profiles/portrait/Portrait>");
}

fn with_faults() -> Place {
    let place = Place::new();
    let records =
        (1..9).map(|id| item(id, "&lt;script>alert(1)&lt;/script>", "\n<dcterms:issued>=1+1\u{9b}</dcterms:issued>"));
    place.write("a.xml", list(&records.collect::<String>()));
    place
}

#[test]
fn text_shows_the_source_line_and_folds_repeats() {
    let ran =
        with_faults().run("validate a.xml").exits(1).prints("a.xml:3: violation: <item/1>: The publication's date");
    let ran = ran
        .prints("      3 | <dcterms:issued>=1+1\\u{9b}</dcterms:issued>")
        .prints("and 3 more of publication-issued-date, 8 in all");
    assert_eq!((ran.out.matches("violation:").count(), ran.out.contains('\u{9b}')), (5, false));
    assert_eq!(with_faults().run("validate a.xml --all-findings").out.matches("violation:").count(), 8);
}

#[test]
fn jsonl_has_the_promised_members() {
    let mut finding = with_faults().run("validate a.xml --format jsonl").json_lines().remove(1);
    assert!(finding.as_object_mut().unwrap().remove("message").is_some());
    let record = "https://example.org/item/1";
    let expected = json!({"severity": "violation", "code": "publication-issued-date", "file": "a.xml", "line": 3,
        "record": record, "node": record, "path": "http://purl.org/dc/terms/issued", "value": "=1+1›"});
    assert_eq!(finding, expected);
}

#[test]
fn no_csv_cell_runs_as_a_formula() {
    let place = with_faults();
    place.run("load a.xml --store s --report r.csv").exits(0);
    let last = |csv: String| {
        csv::Reader::from_reader(csv.as_bytes())
            .records()
            .map(|row| row.unwrap().iter().next_back().unwrap().to_owned())
            .last()
    };
    assert_eq!(last(place.read("r.csv")).unwrap(), "'=1+1›");
    assert_eq!(last(place.run("validate a.xml --format csv --exact-csv").out).unwrap(), "=1+1›");
    let query =
        "SELECT ?a ?b ?c ?d { ?s dcterms:issued ?a BIND (-5 AS ?b) BIND ('@x,\"y' AS ?c) BIND (' -a' AS ?d) } LIMIT 1";
    place.run_with("query --store s --format csv", &[query]).prints("a,b,c,d\r\n'=1+1›,-5,\"'@x,\"\"y\",' -a\r\n");
    place.run_with("query --store s --format csv --exact-csv", &[query]).prints("\r\n=1+1›,-5,\"@x,\"\"y\", -a\r\n");
}

#[test]
fn the_turtle_report_does_not_conform_for_unreadable_input() {
    let place = with_faults();
    let report = parse(&place.write("b.xml", "").run("validate a.xml b.xml --format turtle").out, RdfFormat::Turtle);
    assert_eq!(report.iter().filter(|line| line.contains("shacl#result>")).count(), 9);
    place.run("validate b.xml --format turtle").exits(1).prints("sh:conforms false");
}

#[test]
fn the_html_report_does_not_grow_with_the_input() {
    let place = with_faults();
    place.write(
        "b.xml",
        list(&(0..5000).map(|id| item(id, "T", "<dcterms:issued>x</dcterms:issued>")).collect::<String>()),
    );
    let ran = place.run("validate a.xml b.xml --format html").exits(1).prints("&lt;script&gt;").prints("5,000");
    assert!(ran.out.len() < 40_000 && !ran.out.contains("<script"));
}

#[test]
fn across_records() {
    let doi = |id, doi| with(json_item(id, 1, "T"), "metadata/identifiers", json!([{"type": "DOI", "id": doi}]));
    let in_book = |id| {
        with(
            json_item(id, 1, "T"),
            "metadata/sources",
            json!([{"title": "B", "identifiers": [{"type": "DOI", "id": "10.1/book"}]}]),
        )
    };
    let records = [
        json_unit(1, Some(2)),
        json_unit(2, Some(1)),
        json_unit(3, Some(9)),
        json_unit(4, Some(1)),
        doi(5, "10.1/a"),
        doi(6, "doi:10.1/A"),
        in_book(7),
        in_book(8),
        // An article and the record of its preprint are no duplicates.
        with(json_item(90, 1, "T"), "metadata/identifiers", json!([{"type": "BIORXIV", "id": "10.5555/early"}])),
        with(json_item(91, 1, "T"), "metadata/identifiers", json!([{"type": "DOI", "id": "10.5555/early"}])),
    ];
    let place = Place::new();
    place.write("a.json", json_lines(&records)).run("load a.json --store s").exits(0).says("No findings");
    let findings = place.run("validate --store s --format jsonl").exits(1).json_lines();
    let found: Vec<_> =
        findings.iter().map(|finding| json!([finding["code"], finding["file"], finding["line"]])).collect();
    assert_eq!(
        json!(found),
        json!([
            ["unit-not-loaded", "a.json", 3],
            ["unit-cycle", "a.json", 2],
            ["doi-shared", "a.json", 5],
            ["doi-shared", "a.json", 6]
        ])
    );
    place.run("query --store s --named unit-tree").exits(0).prints("(4 rows)");
    Place::with_samples().run("validate --store s").exits(0).says("No findings");
}

#[test]
fn rules_without_an_iri_are_folded_apart() {
    let shapes = ":s sh:targetClass :C ; sh:property [ sh:path :p ; sh:minCount 1 ], [ sh:path :q ; sh:minCount 1 ] .";
    let data: String = (0..7).map(|n| format!(":n{n} a :C .\n")).collect();
    let place = Place::new();
    let ran = place.write("a.ttl", format!("{PREFIXES}{shapes}{data}")).run("validate a.ttl --shapes a.ttl").exits(1);
    ran.prints("2 more of shacl-min-count on urn:x:p").prints("2 more of shacl-min-count on urn:x:q");
}
