//! Loads, withdrawals, exports and upkeep.

use crate::support::fixtures::unpacked;
use crate::support::harness::{Place, files_in, lines, project, without_facts};
use crate::support::invented::{
    PIPELINE, convert, item, items, json_item, json_lines, json_unit, list, oai, with, withdrawn,
};
use escidoc_rdf::Input;
use escidoc_rdf::store::{Load, Store};
use serde_json::{Value, json};
use std::collections::BTreeMap;

fn stats(place: &Place) -> Value {
    serde_json::from_str(&place.run("stats --store s --format json").exits(0).out).unwrap()
}

#[test]
fn the_store_always_equals_a_fresh_conversion_of_the_survivors() {
    for seed in 0..4 {
        let (mut rng, place) = (fastrand::Rng::with_seed(seed), Place::new());
        // Each id's highest version, and its record unless that is withdrawn.
        let mut model: BTreeMap<u32, (u32, Option<Value>)> = BTreeMap::new();
        for _ in 0..25 {
            let (mut batch, prunes, size) = (BTreeMap::new(), rng.u8(..8) == 0, if rng.u8(..6) == 0 { 60 } else { 6 });
            let mut records = Vec::new();
            for _ in 0..rng.usize(1..size) {
                let (id, version) = (rng.u32(..150), rng.u32(1..5));
                let keywords = json!(
                    (0..rng.u8(..4)).map(|n| json!({"value": format!("k{n}"), "type": "DDC"})).collect::<Vec<_>>()
                );
                let record =
                    with(json_item(id, version, &format!("Title {}", rng.u8(..3))), "metadata/subjects", keywords);
                let record = (rng.u8(..5) > 0).then_some(record);
                records.push(record.clone().unwrap_or_else(|| withdrawn(id, version)));
                batch.insert(id, ());
                if model.get(&id).is_none_or(|(known, _)| version >= *known) {
                    model.insert(id, (version, record));
                }
            }
            model.retain(|id, (_, record)| !prunes || batch.contains_key(id) || record.is_none());
            place.load(if prunes { "--prune" } else { "" }, &records).exits(0);
            if rng.u8(..12) == 0 {
                place.run("compact --store s").exits(0);
            }
            let survivors = json_lines(model.values().filter_map(|(_, record)| record.as_ref()));
            assert_eq!(place.stored("s"), convert(&survivors).graph, "seed {seed}");
        }
        place
            .write("all.json", json_lines(model.values().rev().filter_map(|(_, record)| record.as_ref())))
            .run("load all.json --store t");
        assert_eq!(
            place.run("export --store s --format turtle").out,
            place.run("export --store t --format turtle").out
        );
        assert_eq!(stats(&place)["triples"], place.stored("s").len());
    }
}

#[test]
fn large_changes_take_the_bulk_loader_and_the_rebuild() {
    let place = Place::new();
    for (ids, word) in [(0..10, "A"), (0..5000, "A"), (0..5000, "B"), (0..10_000, "B")] {
        let text = list(&items(ids).replace("Work", word));
        place.write("a.xml", &text).run("load a.xml --store s").exits(0);
        assert!(place.stored("s") == convert(&text).graph);
    }
    place.write("a.xml", list(&item(77, "C", ""))).run("load a.xml --store s").exits(0).says("0 added, 1 changed");
    assert_eq!(place.stored("s").iter().filter(|line| line.contains("\"C\"") || line.contains("\"B 77\"")).count(), 1);
}

#[test]
fn loading_again_changes_nothing() {
    let place = Place::with_samples();
    let before = place.snapshot_without_history("s");
    place
        .run_with("load --store s --prune", &[&project("examples/records")])
        .exits(0)
        .says("0 added, 0 changed, 0 removed, 15 unchanged");
    assert!(place.snapshot_without_history("s") == before);
    place.run_with("load --store s --cone-base urn:cone:", &[&project("examples/records")]).says("0 added, 11 changed");
}

#[test]
fn the_newest_record_wins() {
    let (place, at) = (Place::new(), |record, day: &str| {
        with(record, "lastModificationDate", format!("2020-01-{day}T00:00:00.000+0000"))
    });
    place.load("", &[json_item(1, 3, "Third"), json_item(1, 2, "Second"), at(withdrawn(2, 1), "09")]).exits(0);
    place
        .load(
            "",
            &[
                json_item(1, 1, "First"),
                at(json_item(2, 1, "Before"), "01"),
                with(json_item(1, 4, "Draft"), "versionState", "PENDING"),
            ],
        )
        .exits(0);
    assert_eq!(place.stored("s"), convert(json_item(1, 3, "Third").to_string()).graph);
}

#[test]
fn a_draft_goes_when_it_is_held_back_again() {
    let (place, draft) = (Place::new(), [with(json_item(1, 1, "Draft"), "publicState", "PENDING")]);
    place.load("--include-unreleased", &draft).says("1 added");
    place.load("", &draft).says("1 removed");
    assert!(place.stored("s").is_empty());
}

#[test]
fn an_oai_deletion_removes_an_item_or_a_unit() {
    let place = Place::new();
    place.load("", &[json_item(1, 3, "T"), json_unit(2, None), json_unit(3, None)]).exits(0);
    let deleted = [1, 2].map(|id| {
        format!("<record><header status='deleted'><identifier>oai:x:escidoc:{id}</identifier></header></record>")
    });
    place
        .write("a.xml", oai(&format!("<ListRecords>{}</ListRecords>", deleted.concat())))
        .run("load a.xml --store s")
        .exits(0)
        .says("2 removed");
    assert_eq!(place.stored("s"), convert(json_unit(3, None).to_string()).graph);
}

#[test]
fn prune_and_dry_run() {
    let place = Place::new();
    place.load("--dry-run", &[json_item(1, 1, "A")]).exits(0).prints("add https://example.org/item/1\n");
    assert!(!place.path("s").exists());
    place.load("", &[json_item(1, 1, "A"), json_item(2, 1, "B"), json_item(3, 1, "C"), json_unit(9, None)]).exits(0);
    let (before, next) =
        (place.snapshot_without_history("s"), [json_item(1, 2, "A2"), json_item(3, 2, ""), json_item(4, 1, "D")]);
    let ran = place.load("--prune --dry-run --on-invalid skip", &next).exits(1);
    assert_eq!(ran.out.replace("https://example.org/", ""), "add item/4\nchange item/1\nremove item/2\n");
    place.load("--prune missing.json", &next).exits(1).says("--prune is refused");
    place.load("--prune --on-invalid fail", &next).exits(1).says("as it was");
    assert!(place.snapshot_without_history("s") == before);
    place.load("--prune --on-invalid skip", &next).exits(1).says("1 added, 1 changed, 1 removed");
    let left = [json_item(1, 2, "A2"), json_item(3, 1, "C"), json_item(4, 1, "D"), json_unit(9, None)];
    assert_eq!(place.stored("s"), convert(json_lines(&left)).graph);
}

#[test]
fn what_is_not_this_store_is_refused_untouched() {
    let place = Place::new();
    place.load("--base https://a.example/", &[json_item(1, 1, "A")]).exits(0);
    place.load("", &[json_item(2, 1, "B")]).exits(0);
    place.run("export --store s").prints("<https://a.example/item/2>");
    place.write("other/letter.txt", "Dear all");
    let before = place.snapshot_without_history("");
    place.run("load in.json --store s --base https://b.example/").exits(2).says("has the base https://a.example/");
    place.run("load in.json --store other").exits(2).says("holds something else");
    place.run("load missing.json --store new").exits(1);
    assert!(place.snapshot_without_history("") == before);
    assert!(!place.path("new").exists() && files_in(place.path("other")).len() == 1);
    place.write("s/escidoc-rdf.json", "{\"format\": 3}");
    let before = place.snapshot("");
    ["load in.json", "export", "compact"]
        .iter()
        .for_each(|command| _ = place.run(&format!("{command} --store s")).exits(2).says("has format 3"));
    assert!(place.snapshot("") == before);
}

#[test]
fn a_store_of_format_1_opens_whole() {
    let place = unpacked("store-format-1/store.tar.gz");
    let expected = std::fs::read_to_string(project("tests/fixtures/store-format-1/export.nt")).unwrap();
    assert_eq!(place.run("export --store s --deleted gone").out, expected);
    assert_eq!(
        (place.stored("s"), place.read("gone")),
        (lines(&expected), "https://example.org/item/112\n".to_owned())
    );
    place.load("", &[withdrawn(101, 2)]).exits(0).says("1 removed");
    assert_eq!(
        without_facts(place.stored("s")),
        expected.lines().filter(|line| !line.starts_with("<https://example.org/item/101")).map(str::to_owned).collect()
    );
}

#[test]
fn exports_for_harvesters() {
    let place = Place::new();
    let talk = with(json_item(3, 1, "C"), "metadata/event", json!({"title": "E"}));
    place.load("", &[json_item(1, 1, "A"), json_item(2, 1, "B"), talk.clone(), withdrawn(4, 1)]).exits(0);
    std::thread::sleep(std::time::Duration::from_millis(5));
    let since = chrono::Utc::now().to_rfc3339();
    place.load("", &[json_item(1, 2, "A2"), withdrawn(2, 1), talk.clone()]).exits(0);
    let changed =
        place.run(&format!("export --store s --since {since} --deleted gone --void void.ttl --title Ours")).exits(0);
    assert_eq!(
        (changed.graph(), place.read("gone")),
        (convert(json_item(1, 2, "A2").to_string()).graph, "https://example.org/item/2\n".to_owned())
    );
    assert!(place.read("void.ttl").contains(&format!("void:triples {}", place.stored("s").len())));
    assert_eq!(place.run("export --store s --profile Event").graph(), convert(talk.to_string()).graph);
    assert_eq!(place.run("export --store s --profile legal-case").exits(0).out, "");
    place.run("export --store s --profile party").exits(2).says("the profiles are event, ");
}

#[test]
fn stats_follow_the_content() {
    let place = Place::with_samples();
    place.run("stats --store s").prints("Records       15").prints("2  event").prints("1  warning    date-mended");
    place.load("", &[withdrawn(103, 2)]).exits(0);
    let stats = stats(&place);
    let figures = json!([
        stats["records"],
        stats["deleted"],
        stats["findings"],
        stats["profiles"]["legal-case"],
        stats["last_load"]["removed"]
    ]);
    assert_eq!(figures, json!([14, 1, [], null, 1]));
    let sizes = place.shell("find s -type f -printf '%i %s\\n' | sort -u | cut -d ' ' -f 2").out;
    assert_eq!(stats["bytes_on_disk"], sizes.lines().map(|size| size.parse::<u64>().unwrap()).sum::<u64>());
}

#[test]
fn a_backup_is_independent_and_compact_leaves_no_trace() {
    use std::os::unix::fs::MetadataExt;
    let (place, secret) = (Place::new(), "Qz7xK9vWp3JhT5mYb8RnL2cFd6GsA4");
    place.load("", &[json_item(1, 1, secret), json_item(2, 1, "B")]).exits(0);
    let before = place.stored("s");
    place.run("backup --store s copy").exits(0);
    place.run("backup --store s copy").exits(2).says("a store already");
    assert!(files_in(place.path("copy")).iter().all(|path| path.metadata().unwrap().nlink() == 1));
    place.load("", &[withdrawn(1, 1)]).exits(0);
    let is_on_disk =
        || place.snapshot("s").iter().any(|(_, bytes)| memchr::memmem::find(bytes, secret.as_bytes()).is_some());
    let after = place.stored("s");
    assert!(is_on_disk());
    place.run("compact --store s").exits(0);
    assert!(!is_on_disk() && place.stored("s") == after);
    place.run("export --store s --deleted -").prints("https://example.org/item/1\n");
    std::fs::remove_dir_all(place.path("s")).unwrap();
    place.run("backup --store copy s").exits(0);
    assert_eq!(place.stored("s"), before);
    place.load("", &[withdrawn(1, 1)]).exits(0).says("1 removed");
}

#[test]
fn a_hundred_small_loads_stay_small() {
    let place = Place::new();
    let load = |text: String| Load::new(place.path("s")).run(&PIPELINE, &[Input::bytes("in", text)], &mut ()).unwrap();
    load(list(&items(0..1000)));
    let (first, mut most_files) = (Store::open(place.path("s")).unwrap().stats().bytes_on_disk, 0);
    for round in 0..100 {
        assert_eq!(load(list(&item(round * 7, "Changed", ""))).changed.len(), 1);
        most_files = most_files.max(files_in(place.path("s")).len());
    }
    let last = Store::open(place.path("s")).unwrap().stats().bytes_on_disk;
    assert!(last < 2 * first && most_files < 100, "{first} {last} {most_files}");
    assert_eq!(place.stored("s").iter().filter(|line| line.contains("Changed")).count(), 100);
}

#[test]
fn a_damaged_store_says_so() {
    for name in ["1.pack", "index", "state.json"] {
        let place = Place::with_samples();
        let path = place.path(&format!("s/current/ledger/{name}"));
        let bytes = std::fs::read(&path).unwrap();
        for length in
            [bytes.len() / 2, bytes[..bytes.len() / 2].iter().rposition(|&b| b == b'\n').map_or(0, |at| at + 1)]
        {
            std::fs::write(&path, &bytes[..length]).unwrap();
            place.run("export --store s").exits(2).says("the store is damaged");
        }
    }
}

#[test]
fn followers_of_a_profile_learn_of_a_record_that_leaves_it() {
    let place = Place::new();
    let talk = |id| with(json_item(id, 1, "A talk"), "metadata/event", json!({"title": "E"}));
    place.load("", &[talk(1), talk(2), json_item(3, 1, "Never a talk")]).exits(0);
    let told = place.run("export --store s --since 2000").exits(0).err;
    let since = told.rsplit("--since ").next().unwrap().trim();
    place.load("", &[json_item(1, 2, "No talk any more"), json_item(3, 2, "Changed")]).exits(0);
    place.run(&format!("export --store s --since {since} --profile event --deleted gone")).exits(0);
    assert_eq!(place.read("gone"), "https://example.org/item/1\n");
    place.run(&format!("export --store s --since {since} --deleted gone")).exits(0).prints("No talk any more");
    assert_eq!(place.read("gone"), "");
}
