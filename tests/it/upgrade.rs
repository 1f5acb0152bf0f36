//! What becomes of the stores that the first release wrote.

use crate::support::fixtures::unpacked;
use crate::support::harness::{Place, without_facts};
use crate::support::invented::json_item;

#[test]
fn the_same_input_again_removes_what_leaked_and_followers_learn_of_it() {
    let place = unpacked("store-with-leaks/store-and-input.tar.gz");
    let is_on_disk = || place.snapshot("s").iter().any(|(_, bytes)| memchr::memmem::find(bytes, b"SECRET").is_some());
    let before = place.run("export --store s --since 2000").exits(0).prints("SECRET1").prints("Planned Institute");
    let since = before.err.rsplit("--since ").next().unwrap().trim();

    place.run("load in --store s").exits(0).says("0 added, 4 changed, 3 removed");

    assert_eq!(place.stored("s"), place.run("convert in").graph());
    let changed = place.run(&format!("export --store s --since {since} --deleted gone")).exits(0);
    assert_eq!(changed.graph(), place.stored("s"));
    assert_eq!(place.read("gone").replace("https://example.org/", ""), "item/21\nitem/23\nou/30\n");
    assert!(is_on_disk());
    place.run("compact --store s").exits(0);
    assert!(!is_on_disk());
}

fn format_of(place: &Place) -> serde_json::Value {
    serde_json::from_str::<serde_json::Value>(&place.read("s/escidoc-rdf.json")).unwrap()["format"].clone()
}

#[test]
fn format_1_is_read_as_it_is_and_migrated_by_the_next_write() {
    for write in ["compact --store s", "load empty.json --store s"] {
        let place = unpacked("store-format-1/store.tar.gz");
        place.write("empty.json", "[]");
        let state = || {
            (without_facts(place.stored("s")), place.run("export --store s --since 2000 --deleted - -o /dev/null").out)
        };
        let (files, before) = (place.snapshot("s"), state());
        place.run("verify --store s").exits(0).says("format 1");
        place.run("backup --store s copy").exits(0);
        assert!(place.snapshot("s") == files);
        place.run("load missing.json --store s").exits(1);
        assert_eq!(format_of(&place), 1);
        let since = chrono::Utc::now().to_rfc3339();

        place.run(write).exits(0).says("Load the complete export again");

        assert_eq!((format_of(&place), state()), (2.into(), before));
        let changed = place.run(&format!("export --store s --since {since}")).exits(0).graph();
        assert_eq!(changed, place.run("export --store s --profile publication").graph());
        assert_eq!(place.run("verify --store s").exits(0).err, "");
        place.run("restore --store s copy").exits(0).says("0 added, 0 changed, 0 removed");
    }
}

#[test]
fn the_load_that_migrates_can_be_undone() {
    let place = unpacked("store-format-1/store.tar.gz");
    let before = place.stored("s");
    place.load("", &[json_item(900, 1, "New")]).exits(0);
    place.run("restore --store s").exits(0).says("1 removed");
    assert_eq!((format_of(&place), without_facts(place.stored("s"))), (2.into(), before));
    place.run("query --store s ASK{?w(work:year)?y}").exits(0).prints("true");
    place.run("verify --store s").exits(0);
}

#[test]
fn a_damaged_store_of_format_1_is_not_migrated() {
    let place = unpacked("store-format-1/store.tar.gz");
    let index = place.read("s/current/ledger/index");
    place.write("s/current/ledger/index", index.replacen("\"content\"", "\"contenu\"", 1));
    place.run("verify --store s").exits(1);
    place.run("compact --store s").exits(2).says("the store is damaged");
    assert_eq!(format_of(&place), 1);
}

#[test]
fn an_undo_does_not_bring_back_what_the_first_release_leaked() {
    let place = unpacked("store-with-leaks/store-and-input.tar.gz");
    place.run("load in/private-links.jsonl --store s").exits(0);
    let mended = place.stored("s");
    place.run("restore --store s").exits(2).says("SECRET").says("--republish");
    assert_eq!(place.stored("s"), mended);
}

#[test]
fn a_store_without_facts_gives_the_answers_of_the_upgraded_one() {
    let place = unpacked("store-format-1/store.tar.gz");
    let answers = || {
        let mut commands = Vec::from_iter(escidoc_rdf::query::named_queries().iter().map(|query| {
            let required = query.parameters.iter().filter(|parameter| parameter.required);
            let parameters = required.map(|parameter| format!("--param '{}={}' ", parameter.name, parameter.example));
            format!("query --format csv --named {} {}", query.name, String::from_iter(parameters))
        }));
        commands.push("query --format csv 'SELECT * { ?w work:year ?y ; work:openAccess ?o } ORDER BY ?w'".to_owned());
        commands.push("query --no-index --format csv 'SELECT * { ?c rdfs:label ?name } ORDER BY ?c'".to_owned());
        commands.extend(["search --format json", "export --vocabulary schema"].map(str::to_owned));
        Vec::from_iter(
            commands.iter().map(|command| place.shell(&format!("escidoc-rdf {command} --store s")).exits(0).out),
        )
    };
    let files = place.snapshot("s");

    let before = answers();

    assert!(place.snapshot("s") == files);
    assert!(before.iter().all(|answer| answer.lines().count() > 1 || answer.starts_with('{')), "{before:?}");
    place.run("query --store s ASK{?w(work:localTag)?t}").exits(2).says("escidoc-rdf load");
    place.run("compact --store s").exits(0);
    assert_eq!(answers(), before);
}

#[test]
fn an_upgraded_store_equals_a_fresh_load_but_for_what_only_the_input_knows() {
    let place = unpacked("store-with-indexes/store.tar.gz");
    let input = crate::support::fixtures::fault("works.jsonl");
    let fresh = place.run_with("convert", &[&input]).exits(0).graph();

    place.run("compact --store s").exits(0);

    let upgraded = place.stored("s");
    assert!(upgraded.is_subset(&fresh) && fresh.difference(&upgraded).all(|line| line.contains("work:storage> ")));
    place.run("query --store s ASK{?f(work:storage)?s}").exits(2).says("escidoc-rdf load");
    assert!(!place.run_with("load --store s", &[&input]).exits(0).err.contains("upgraded"));
    assert_eq!(place.stored("s"), fresh);
    place.run("query --store s ASK{?w(work:localTag)?t}").exits(0).prints("false");
}

#[test]
fn undoing_the_load_that_upgraded_a_store_asks_for_the_input_again() {
    let place = unpacked("store-with-indexes/store.tar.gz");
    place.run_with("load --store s", &[&crate::support::fixtures::fault("works.jsonl")]).exits(0);

    place.run("restore --store s").exits(0).says("Load the complete export again");

    place.run("query --store s ASK{?f(work:storage)?s}").exits(2).says("escidoc-rdf load");
}
