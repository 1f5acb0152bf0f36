//! A damaged store gives the right answer or an error, and no command turns damage into data.

use crate::support::harness::{Place, files_in};
use crate::support::invented::{json_item, withdrawn};
use crate::support::repository::Repository;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

const ALL_TRIPLES: &str = "SELECT * { ?s ?p ?o } ORDER BY ?s ?p ?o";
/// Between them, these read the ledger, the database and both indexes.
const READERS: [&[&str]; 6] = [
    &["export", "--void", "-", "-o", "/dev/null"],
    &["export", "--deleted", "-", "-o", "/dev/null"],
    &["export"],
    &["query", ALL_TRIPLES],
    &["query", "--no-index", ALL_TRIPLES],
    &["search", "work", "--limit", "100", "--format", "json"],
];

/// What each reader prints, or `None` if it ends with an error.
fn answers(place: &Place, store: &str) -> Vec<Option<String>> {
    let answer = |reader: &[&str]| {
        let ran = place.run_with("", &[reader, &["--store", store]].concat());
        assert!(matches!(ran.status, Some(0 | 2)), "{reader:?} ended with {:?}: {}", ran.status, ran.err);
        // VoID has the time of the latest generation, which `compact` moves.
        let lines = ran.out.lines().filter(|line| !line.contains("dcterms:modified"));
        (ran.status == Some(0)).then(|| lines.collect())
    };
    READERS.map(answer).into()
}

/// A store `s` with every kind of file: a harvest's mark, two packs, both segments of each index, and an undo.
fn store_with_a_past() -> Place {
    let (place, repository) = (Place::new(), Repository::new(10..14));
    place.load("", &Vec::from_iter((100..160).map(|id| json_item(id, 1, &format!("Work {id}"))))).exits(0);
    place.run(&format!("harvest {} --store s", repository.url)).exits(0);
    place.load("", &[withdrawn(107, 2), json_item(108, 2, "Work revised")]).exits(0);
    place
}

/// The files that hold data, by their paths in the store. RocksDB's log for people does not.
fn data_files(place: &Place) -> Vec<PathBuf> {
    let store = place.path("s");
    let holds_data = |path: &PathBuf| {
        !path.file_name().unwrap().to_string_lossy().starts_with("LOG") && path.metadata().unwrap().len() > 0
    };
    files_in(&store).into_iter().filter(holds_data).map(|path| path.strip_prefix(&store).unwrap().to_owned()).collect()
}

fn kind_of(file: &Path) -> String {
    file.to_string_lossy().replace(|c: char| c.is_ascii_digit(), "")
}

fn replace_in(place: &Place, file: &str, sound: &str, damaged: &str) {
    let mut bytes = fs::read(place.path(file)).unwrap();
    let at = memchr::memmem::find(&bytes, sound.as_bytes()).unwrap();
    bytes[at..at + sound.len()].copy_from_slice(damaged.as_bytes());
    place.write(file, bytes);
}

#[test]
fn no_flipped_bit_or_lost_tail_changes_an_answer() {
    let place = store_with_a_past();
    let right = answers(&place, "s");
    assert!(right.iter().all(Option::is_some));
    let mut rng = fastrand::Rng::with_seed(19);
    let mut files = data_files(&place);
    rng.shuffle(&mut files);
    let mut kinds = BTreeSet::new();
    files.retain(|file| kinds.insert(kind_of(file)));
    assert!(files.len() > 16, "{files:?}");

    for (file, round) in files.iter().flat_map(|file| (0..3).map(move |round| (file, round))) {
        place.shell("rm -rf copy backup; cp -r s copy").exits(0);
        let path = place.path("copy").join(file);
        let mut bytes = fs::read(&path).unwrap();
        let at = rng.usize(..bytes.len());
        if round == 0 {
            bytes.truncate(at);
        } else {
            bytes[at] ^= 1 << rng.u8(..8);
        }
        fs::write(&path, bytes).unwrap();
        let case = format!("{} at {at} in round {round}", file.display());
        let assert_right_or_refused = |store: &str| {
            for (answer, right) in answers(&place, store).iter().zip(&right) {
                assert!(answer.is_none() || answer == right, "{case}: {store} gave {answer:?}");
            }
        };

        assert_right_or_refused("copy");
        // The marker says which format the rest has, so without it the folder cannot be checked.
        let verified = place.run("verify --store copy");
        assert!(verified.status == Some(1) || file == Path::new("escidoc-rdf.json"), "{case}: {}", verified.err);
        if place.run("backup --store copy backup").status == Some(0) {
            assert_eq!(answers(&place, "backup"), right, "{case}");
        }
        if round == 1 {
            place.run("load in.json --store copy");
            assert_right_or_refused("copy");
        } else if place.run("compact --store copy").status == Some(0) {
            assert_eq!(answers(&place, "copy"), right, "{case}");
        }
    }
}

#[test]
fn a_flipped_key_does_not_republish_a_withdrawn_record() {
    let place = store_with_a_past();
    place.run("backup --store s backup").exits(0);
    let right = place.stored("s");
    replace_in(&place, "s/current/ledger/recent", "item/107", "item/106");

    for command in ["export", "backup copy", "compact", "load in.json"] {
        let ran = place.run(&format!("{command} --store s")).exits(2).says("the store is damaged");
        assert!(!ran.out.contains("item/107"));
    }
    place.run("verify --store s").exits(1).says("ledger/recent").says("escidoc-rdf restore");

    place.run("restore --store s backup").exits(0);
    assert_eq!(place.stored("s"), right);
    place.run("verify --store s").exits(0).prints("The store is sound");
}

#[test]
fn a_changed_field_name_does_not_delete_a_record() {
    let place = store_with_a_past();
    replace_in(&place, "s/current/ledger/index", "\"content\"", "\"contenu\"");
    let before = place.snapshot_without_history("s");
    place.run("export --store s").exits(2).says("the store is damaged");
    place.run("compact --store s").exits(2).says("the store is damaged");
    assert!(place.snapshot_without_history("s") == before);
}

#[test]
fn compact_repairs_what_verify_says_that_it_does() {
    for damage in ["truncate -s 100 s/current/text/main", "rm s/current/triples/recent", "rm s/current/*.sst"] {
        let place = store_with_a_past();
        let right = place.stored("s");
        place.shell(damage).exits(0);
        place.run("verify --store s").exits(1).says("`escidoc-rdf compact` builds it anew");
        place.run("compact --store s").exits(0);
        place.run("verify --store s").exits(0);
        assert_eq!(place.stored("s"), right);
    }
}

#[test]
fn a_damaged_marker_is_repaired_as_the_message_says() {
    let place = store_with_a_past();
    let right = place.stored("s");
    place.write("s/escidoc-rdf.json", "{\"form");
    place.run("verify --store s").exits(1).says(r#"write {"format": 1} into this file"#);
    place.write("s/escidoc-rdf.json", r#"{"format": 1}"#).run("compact --store s").exits(0);
    place.run("verify --store s").exits(0);
    assert_eq!(place.stored("s"), right);
}
