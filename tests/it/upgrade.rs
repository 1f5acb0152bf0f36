//! What becomes of the stores that the first release wrote.

use crate::harness::{Place, project};

/// A place with the content of an archive among the fixtures.
pub fn unpacked(fixture: &str) -> Place {
    let place = Place::new();
    let archive = std::fs::File::open(project(&format!("tests/fixtures/{fixture}"))).unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(place.path("")).unwrap();
    place
}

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
