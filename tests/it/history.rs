//! The history of a store's runs.

use crate::support::harness::Place;
use crate::support::invented::json_item;
use crate::support::repository::{Fault, Repository};
use serde_json::{Value, json};

fn runs(place: &Place) -> Vec<Value> {
    serde_json::from_str(&place.run("stats --store s --history --json").exits(0).out).unwrap()
}

#[test]
fn every_run_but_a_dry_one_is_recorded_with_its_outcome() {
    let place = Place::new();
    let untitled = [json_item(1, 1, ""), json_item(2, 1, "B")];
    place.load("", &untitled).exits(0);
    let generations = place.snapshot_without_history("s");
    place.load("", &untitled).exits(0);
    place.load("--dry-run", &[json_item(3, 1, "C")]).exits(0);
    place.load("--prune --max-removed 0", &untitled[..1]).exits(2);
    place.run("load missing.json --store s").exits(1);
    place.run("load in.json --store s --shapes missing.ttl").exits(2);
    assert!(place.snapshot_without_history("s") == generations);
    place.load("missing.json", &[json_item(1, 2, "Mended")]).exits(1);

    let runs = runs(&place);
    let outcomes: Vec<&str> = runs.iter().map(|run| run["outcome"].as_str().unwrap()).collect();
    assert_eq!(outcomes, ["changed", "unchanged", "refused", "failed", "failed", "incomplete"]);
    let counts = |run: &Value| json!([run["read"], run["added"], run["changed"], run["removed"], run["records"]]);
    assert_eq!([counts(&runs[0]), counts(&runs[5])], [json!([2, 2, 0, 0, 2]), json!([1, 0, 1, 0, 2])]);
    assert_eq!(runs[0]["findings"][0]["code"], "publication-title-required");
    assert_eq!((&runs[1]["store_findings"], &runs[5]["store_findings"]), (&runs[0]["findings"], &json!([])));
    place.run("stats --store s --history").exits(0).prints("refused").prints("publication-title-required");
}

#[test]
fn an_unchanged_or_failed_harvest_writes_only_the_history() {
    let (place, repository) = (Place::new(), Repository::new(10..20));
    let harvest = format!("harvest {} --store s", repository.url);
    place.run(&harvest).exits(0);
    let before = place.snapshot_without_history("s");
    repository.state().day = 3;
    place.run(&harvest).exits(0);
    repository.state().fail_next(0, Fault::Status(404, "X", "Nothing".to_owned()));
    place.run(&harvest).exits(2);

    assert!(place.snapshot_without_history("s") == before);
    let told: Vec<_> = runs(&place).iter().map(|run| json!([run["command"], run["outcome"]])).collect();
    assert_eq!(json!(told), json!([["harvest", "changed"], ["harvest", "unchanged"], ["harvest", "failed"]]));
}

#[test]
fn a_damaged_history_stops_no_load() {
    let place = Place::new();
    place.load("", &[json_item(1, 1, "A")]).exits(0);
    place.write("s/history.json", place.read("s/history.json").replace("changed", "refused"));
    place.run("stats --store s --history").exits(2).says("history.json");
    place.run("verify --store s").exits(1).says("history.json");

    place.load("", &[json_item(2, 1, "B")]).exits(0);

    assert_eq!(runs(&place).len(), 1);
    place.run("verify --store s").exits(0);
}
