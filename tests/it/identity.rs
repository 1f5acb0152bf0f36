//! The IRI of a record without an id never moves.

use crate::support::harness::{Place, project};

#[test]
fn records_without_an_id_keep_the_iris_of_the_first_release() {
    let fixture = |name: &str| project(&format!("tests/fixtures/{name}"));
    let records = fixture("without-ids/records.jsonl");
    let photo = fixture("faults/numeric-class.xml");
    let photo_profile = fixture("faults/numeric-class.ttl");
    let ran = Place::new().run_with("convert", &[&records, &photo, "--shapes", &photo_profile]).exits(0);

    let subjects = ran.out.lines().map(|line| line.split(['<', '>', '#']).nth(1).unwrap());
    let mut iris: Vec<&str> = subjects.collect();
    iris.dedup();
    let pinned = std::fs::read_to_string(fixture("without-ids/iris.txt")).unwrap();
    assert_eq!(iris, pinned.lines().collect::<Vec<_>>());
}
