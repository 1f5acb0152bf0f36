//! The triple index's life: how loads keep it, and what happens when it is missing or damaged.

use crate::support::fixtures::unpacked;
use crate::support::harness::{Place, files_in, without_facts};
use crate::support::invented::{items, json_item, list, with};
use std::os::unix::fs::MetadataExt;

const NO_INDEX: &str =
    "note: the store has no usable index, so queries are slow; the next load or `escidoc-rdf compact` builds it\n";
const EVERYTHING: &str = "query --store s CONSTRUCT{?s?p?o}{?s?p?o}";

#[test]
fn a_small_load_keeps_the_main_segment_and_a_large_one_builds_it_anew() {
    let place = Place::new();
    let main_after = |ids, word| {
        place.write("a.xml", list(&items(ids).replace("Work", word))).run("load a.xml --store s").exits(0);
        place.stored("s");
        let file = place.path("s/current/triples/main").metadata().unwrap();
        (file.ino(), file.modified().unwrap())
    };
    let first = main_after(0..3000, "A");
    assert_eq!(main_after(0..400, "B"), first);
    assert_eq!(main_after(2800..3200, "C"), first);
    assert_ne!(main_after(1000..1400, "D"), first);
}

#[test]
fn a_withdrawn_record_is_in_no_answer_and_after_compact_in_no_file_of_the_index() {
    let (place, secret) = (Place::with_samples(), "Qz7xK9vWp3JhT5mY");
    let is_in_index = || {
        place
            .snapshot("s/current/triples")
            .iter()
            .any(|(_, bytes)| memchr::memmem::find(bytes, secret.as_bytes()).is_some())
    };
    place.write("a", json_item(1, 1, secret).to_string()).run("load a --store s").exits(0);
    place.run("compact --store s").exits(0);
    place
        .write("a", with(json_item(1, 2, "Gone"), "publicState", "WITHDRAWN").to_string())
        .run("load a --store s")
        .exits(0);

    let queries = [
        format!("SELECT * {{ ?s ?p ?o FILTER (STR(?o) = '{secret}') }}"),
        "SELECT ?o (COUNT(*) AS ?n) { ?s dc:title ?o } GROUP BY ?o".to_owned(),
        "SELECT * { ?a dc:title* ?b }".to_owned(),
        "SELECT * { ?a !a ?b }".to_owned(),
    ];
    assert!(is_in_index());
    for query in queries {
        assert!(!place.run_with("query --store s", &[&query]).exits(0).out.contains(secret), "{query}");
    }
    place.run("compact --store s").exits(0);
    assert!(!is_in_index());
}

#[test]
fn a_store_of_the_first_release_answers_without_an_index_until_a_load_or_compact_builds_it() {
    for command in ["load nothing.xml --store s", "compact --store s"] {
        let place = unpacked("store-format-1/store.tar.gz");
        let files = place.snapshot("s");
        let before = place.run(EVERYTHING).exits(0);
        assert_eq!(before.err, NO_INDEX);
        assert!(place.snapshot("s") == files);

        place.write("nothing.xml", "[]").run(command).exits(0);
        let after = place.run(EVERYTHING).exits(0);
        assert_eq!((without_facts(after.graph()), &*after.err), (before.graph(), ""));
    }
}

#[test]
fn an_index_that_is_cut_short_or_stale_is_not_used() {
    let mishaps = [
        "truncate -s -1 s/current/triples/main",
        "truncate -s 0 s/current/triples/recent",
        "rm s/current/triples/main",
        "cp old/current/triples/recent s/current/triples/",
        "cp other/current/triples/main s/current/triples/",
        "cp other/current/triples/* s/current/triples/",
    ];
    for mishap in mishaps {
        let place = Place::new();
        for (store, ids) in [("s", 0..5), ("old", 0..5), ("s", 5..7), ("other", 10..15), ("other", 15..17)] {
            place.write("a.xml", list(&items(ids))).run(&format!("load a.xml --store {store}")).exits(0);
        }
        let graph = place.stored("s");
        place.shell(mishap).exits(0);
        let without = place.run(EVERYTHING).exits(0);
        assert_eq!((&without.graph(), &*without.err), (&graph, NO_INDEX), "{mishap}");

        place.write("a.xml", list(&items(5..7))).run("load a.xml --store s").exits(0).says("2 unchanged");
        assert_eq!(place.run(EVERYTHING).exits(0).err, "");
    }
}

#[test]
fn a_damaged_block_never_gives_a_wrong_row() {
    let place = Place::new();
    place.write("a.xml", list(&items(0..3000))).run("load a.xml --store s").exits(0);
    let graph = place.stored("s");
    let counting = "SELECT (SUM(STRLEN(CONCAT(STR(?s), STR(?o)))) AS ?n) { ?s ?p ?o . ?o ?q ?x }";
    let count = place.run_with("query --store s", &[counting]).exits(0).out;
    let main = files_in(place.path("s/current/triples")).remove(0);
    let whole = std::fs::read(&main).unwrap();
    let mut noticed = 0;
    for position in (0..whole.len()).step_by(whole.len() / 24) {
        let mut bytes = whole.clone();
        bytes[position] ^= 0x10;
        std::fs::write(&main, bytes).unwrap();
        // An answer that has begun to go out can only be broken off. Any other is worked out again.
        let streamed = place.run(EVERYTHING);
        match streamed.status {
            Some(0) => assert!(streamed.graph() == graph),
            _ => assert!(streamed.exits(2).says("index is damaged").graph().is_subset(&graph)),
        }
        let counted = place.run_with("query --store s", &[counting]).exits(0);
        assert_eq!(counted.out, count);
        noticed += usize::from(counted.err.contains("index is damaged"));
    }
    assert!(noticed > 5);
    place.run("compact --store s").exits(0);
    assert_eq!(place.run(EVERYTHING).exits(0).err, "");
}

#[test]
fn explain_shows_each_step_with_its_estimated_and_real_rows() {
    let place = Place::new();
    place.write("a.xml", list(&items(0..500))).run("load a.xml --store s").exits(0);
    let query = "SELECT * { ?work a profile:publication ; dc:title ?title FILTER (STR(?title) = 'Work 7' || ?title = '\u{1b}') }";
    let plan = place.run_with("query --store s --explain", &[query]).exits(0).out;
    let steps: Vec<String> = plan.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(steps[..2], ["estimated real step", "2 2 join the values of ?title"]);
    assert!(steps.contains(&"1 1 look up ?work rdf:type profile:publication".to_owned()), "{plan}");
    assert!(plan.contains("Rows: 1, in ") && !plan.contains('\u{1b}'));
    place.run_with("query --store s --explain --no-index", &[query]).exits(0).prints("without the index");
    place
        .run_with("query --store s --explain", &["ASK { GRAPH ?g { ?s ?p ?o } }"])
        .exits(0)
        .prints("because it has GRAPH");
}

#[test]
fn terms_that_have_no_total_order_are_still_sorted() {
    let values: String = (0..400).map(|number| format!("{} '{}' ", number * 37 % 400, number * 91 % 400)).collect();
    let query = format!("SELECT * {{ VALUES ?x {{ {values} }} }} ORDER BY ?x");
    let place = Place::with_samples();
    assert_eq!(place.run_with("query --store s --format tsv", &[&query]).exits(0).graph().len(), 801);
    // Oxigraph cannot sort them.
    place.run_with("query --store s --no-index", &[&query]).exits(2).says("no common order");
}
