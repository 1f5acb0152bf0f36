//! With the index and the planner, a query gets the rows that plain Oxigraph gives.

use crate::support::harness::{Place, files_in, project};
use crate::support::invented::{PIPELINE, json_item, json_lines, json_unit, with};
use crate::support::random_queries::RandomQueries;
use escidoc_rdf::Input;
use escidoc_rdf::query::{Query, ResultFormat, named_queries};
use escidoc_rdf::store::{Load, Store};
use fastrand::Rng;
use serde_json::{Value, json};

/// The lines of an answer, in its order.
fn answer(query: &Query, store: &Store, uses_index: bool) -> Vec<String> {
    let mut out = Vec::new();
    query
        .clone()
        .with_index(uses_index)
        .run(store, ResultFormat::Tsv, &mut out)
        .unwrap_or_else(|error| panic!("{query:?}: {error}"));
    String::from_utf8(out).unwrap().lines().map(str::to_owned).collect()
}

fn differences(text: &str, store: &Store) -> Option<String> {
    let query = Query::new(text);
    let [mut ours, mut plain] = [true, false].map(|uses_index| answer(&query, store, uses_index));
    ours.sort();
    plain.sort();
    let only_in = |a: &[String], b: &[String]| {
        a.iter().filter(|row| b.binary_search(row).is_err()).take(2).cloned().collect::<Vec<_>>()
    };
    let rows = format!("{} rows for {}", ours.len(), plain.len());
    (ours != plain).then(|| format!("{text}\n  {rows}; {:?} for {:?}", only_in(&ours, &plain), only_in(&plain, &ours)))
}

fn random_record(rng: &mut Rng, version: u32) -> Value {
    if rng.u8(..4) == 0 {
        // Units may end up in a cycle.
        return json_unit(rng.u32(1..6), Some(rng.u32(1..6)).filter(|_| rng.u8(..4) > 0));
    }
    let creator = |rng: &mut Rng| {
        let unit = json!({"name": "U", "identifier": format!("ou_{}", rng.u8(1..7))});
        let name = ["Doe", "T1", "2020"][rng.usize(..3)];
        json!({"role": "AUTHOR", "person": {"familyName": name, "organizations": vec![unit; rng.usize(..2)]}})
    };
    let mut item = json_item(rng.u32(1..12), version, &format!("T{}", rng.u8(..4)));
    item["metadata"]["creators"] = (0..rng.u8(..4)).map(|_| creator(rng)).collect();
    let dates = [None, Some("2020"), Some("2021-05"), Some("2021-05-06"), Some("2021-05-06T10:00:00Z"), Some("n.d.")];
    item["metadata"]["datePublishedInPrint"] = json!(dates[rng.usize(..dates.len())]);
    item["metadata"]["identifiers"] =
        (0..rng.u8(..3)).map(|number| json!({"type": "DOI", "id": format!("10.5555/{number}")})).collect();
    item["metadata"]["abstracts"] = json!(vec![json!({"language": "eng", "value": "T1"}); rng.usize(..2)]);
    with(item, "publicState", if rng.u8(..6) == 0 { "WITHDRAWN" } else { "RELEASED" })
}

#[test]
fn random_queries_after_loads_that_add_change_and_withdraw() {
    let rounds: u64 = std::env::var("ESCIDOC_RDF_ROUNDS").map_or(4000, |rounds| rounds.parse().unwrap());
    let mut failures = Vec::new();
    let (mut with_rows, mut planned) = (0, 0);
    for seed in 0..rounds / 1000 {
        let (mut rng, mut queries, place) = (Rng::with_seed(seed), RandomQueries::new(seed), Place::new());
        for version in 1..=4 {
            let records: Vec<Value> =
                (0..if version == 1 { 16 } else { 4 }).map(|_| random_record(&mut rng, version)).collect();
            Load::new(place.path("s")).run(&PIPELINE, &[Input::bytes("in", json_lines(&records))], &mut ()).unwrap();
            let store = Store::open(place.path("s")).unwrap();
            assert!(store.has_triple_index());
            for _ in 0..250 {
                let query = queries.query();
                let explanation = Query::new(&query).explain(&store).unwrap();
                with_rows += u64::from(!explanation.contains("Rows: 0,"));
                planned += u64::from(!explanation.contains("Oxigraph"));
                failures.extend(
                    differences(&query, &store).map(|failure| format!("seed {seed}, load {version}: {failure}")),
                );
            }
        }
    }
    println!("{with_rows} of {rounds} queries have rows, and {planned} were planned");
    failures.sort_by_key(String::len);
    assert!(
        failures.is_empty(),
        "{} differ, such as:\n{}",
        failures.len(),
        failures[..failures.len().min(12)].join("\n")
    );
    assert!(with_rows > rounds / 3 && planned > rounds * 3 / 4, "{with_rows} have rows, and {planned} were planned");
}

#[test]
fn a_variable_that_oxigraph_lets_into_a_nested_group_gets_there_with_the_index_too() {
    let place = Place::with_samples();
    let store = Store::open(place.path("s")).unwrap();
    let queries = [
        "SELECT * { ?w dcterms:issued ?z { ?w eterms:creator ?c FILTER NOT EXISTS { ?c schema:position ?z } } }",
        "SELECT * { ?w a ?y OPTIONAL { SELECT ?w ?t { ?w dc:title ?t } ORDER BY ?w LIMIT 1 } VALUES ?w { <ou/12> } }",
        "SELECT * { ?u a ?y OPTIONAL { ?u dc:title ?t MINUS {} } ?u srel:parent <ou/10> }",
    ];
    for query in queries {
        assert_eq!(differences(query, &store), None);
    }
}

/// More rows than fit a batch, through every kind of step.
#[test]
fn long_answers_and_their_order() {
    let place = Place::new();
    let mut rng = Rng::with_seed(1);
    let mut load = |ids: std::ops::Range<u32>, version| {
        let records: Vec<Value> =
            ids.map(|id| with(random_record(&mut rng, version), "objectId", format!("item_{id}"))).collect();
        Load::new(place.path("s")).run(&PIPELINE, &[Input::bytes("in", json_lines(&records))], &mut ()).unwrap();
    };
    load(0..2500, 1);
    load(2400..2600, 2);
    let store = Store::open(place.path("s")).unwrap();
    let in_any_order = [
        "SELECT * { ?s ?p ?o }",
        "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p",
        "SELECT ?o (COUNT(?s) AS ?n) { ?s a ?o } GROUP BY ?o",
        "SELECT (COUNT(*) AS ?n) { ?s ?p 'T1' }",
        "SELECT ?s ?p { ?s ?p ?o FILTER CONTAINS(STR(?o), '5555/1') }",
        "SELECT * { ?w dc:title ?t OPTIONAL { { ?w dcterms:issued ?x } UNION { ?w eterms:creator ?x } } }",
        "SELECT * { ?w dc:title ?t FILTER NOT EXISTS { ?other eterms:family-name ?t } }",
        "SELECT (COUNT(*) AS ?n) { ?a schema:affiliation* ?b }",
        "SELECT * { { SELECT ?w (COUNT(*) AS ?n) { ?w eterms:creator ?c } GROUP BY ?w } { SELECT DISTINCT ?w { ?w dc:identifier ?i } } }",
        "SELECT * { { SELECT DISTINCT ?w { ?w eterms:creator ?c } } MINUS { SELECT DISTINCT ?w { ?w dc:identifier ?i } } }",
        "SELECT * { ?w a profile:publication LATERAL { SELECT ?w ?c { ?w eterms:creator ?c } ORDER BY ?c LIMIT 1 } }",
        "SELECT * { ?w dc:title 'T1' ; dcterms:issued 'n.d.' { SELECT ?w (COUNT(*) AS ?n) { ?w ?p ?o } GROUP BY ?w } }",
        "DESCRIBE ?w { ?w dc:title 'T1' }",
    ];
    for query in in_any_order {
        assert_eq!(differences(query, &store), None);
    }
    let in_order = [
        "SELECT ?w ?d { ?w dc:title ?t OPTIONAL { ?w dcterms:issued ?d } } ORDER BY DESC(?d) ?w",
        "SELECT ?c ?n { ?c schema:position ?n } ORDER BY DESC(?n) DESC(?c) OFFSET 1500 LIMIT 30",
        "SELECT ?w ?t { ?w dc:title ?t } ORDER BY LCASE(?t) DESC(?w) LIMIT 5",
        "SELECT ?w ?d { { SELECT ?w { ?w dc:title 'T1' } ORDER BY DESC(?w) LIMIT 50 } OPTIONAL { ?w dcterms:issued ?d } }",
    ];
    for query in in_order.map(Query::new) {
        assert!(answer(&query, &store, true) == answer(&query, &store, false), "{query:?}");
    }
}

#[test]
fn the_named_queries_and_the_benchmarks_questions() {
    let place = Place::with_samples();
    let store = Store::open(place.path("s")).unwrap();
    for named in named_queries() {
        let query =
            Query::named(named.name, named.parameters.iter().map(|parameter| (parameter.name, parameter.example)))
                .unwrap();
        assert_eq!(answer(&query, &store, true), answer(&query, &store, false), "{}", named.name);
        assert!(!query.explain(&store).unwrap().contains("Oxigraph"), "{}", named.name);
    }
    for path in ["benches/questions", "benches/scans", "benches/slow"].into_iter().map(project).flat_map(files_in) {
        assert_eq!(differences(&std::fs::read_to_string(path).unwrap(), &store), None);
    }
}
