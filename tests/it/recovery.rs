//! Undoing a bad load: `restore`, `--force`, and the safeguards against publishing or removing too much.

use crate::support::harness::{Graph, Place, Ran};
use crate::support::invented::{convert, json_item, json_lines, with, withdrawn};
use crate::support::repository::Repository;
use serde_json::{Value, json};

const LINK: &str = "https://files.example/paper.pdf";

fn graph_of(records: &[Value]) -> Graph {
    convert(json_lines(records)).graph
}

fn works(ids: std::ops::Range<u32>) -> Vec<Value> {
    ids.map(|id| json_item(id, 1, &format!("Work {id}"))).collect()
}

fn with_file(version: u32, visibility: &str) -> Value {
    let file = json!({"visibility": visibility, "content": LINK, "metadata": {"title": "paper.pdf"}});
    with(json_item(1, version, "A paper"), "files", json!([file]))
}

/// What a test server might export: a higher version with a wrong title, and a withdrawal.
fn wrong_export() -> [Value; 2] {
    [json_item(1, 5, "Junk"), withdrawn(2, 2)]
}

/// A time after every load so far.
fn now() -> String {
    std::thread::sleep(std::time::Duration::from_millis(5));
    chrono::Utc::now().to_rfc3339()
}

#[test]
fn each_record_that_is_ignored_for_its_version_gets_a_finding() {
    let place = Place::new();
    place.load("", &works(1..4)).exits(0);
    place.load("", &wrong_export()).exits(0);

    place.load("--report findings.jsonl", &works(1..4)).exits(0).says("0 added, 0 changed").says("--force");

    let findings = place.shell("cat findings.jsonl").json_lines();
    let named: Vec<_> = findings.iter().map(|finding| json!([finding["code"], finding["record"]])).collect();
    let expected = [1, 2].map(|id| json!(["older-version", format!("https://example.org/item/{id}")]));
    assert_eq!(named, expected);
}

#[test]
fn an_undo_takes_records_and_versions_back_and_followers_learn_of_it() {
    let place = Place::new();
    place.load("", &works(1..4)).exits(0);
    place.load("", &[json_item(1, 5, "Junk"), json_item(9, 7, "Stray")]).exits(0);
    // A run that changes nothing is not the one to undo.
    place.load("", &works(2..4)).exits(0).says("2 unchanged");
    let since = now();

    let before = place.snapshot("s");
    let plan = place.run("restore --store s --dry-run").exits(0).out;
    assert_eq!(plan.replace("https://example.org/", ""), "change item/1\nremove item/9\n");
    assert!(place.snapshot("s") == before);

    place.run("restore --store s").exits(0).says("0 added, 1 changed, 1 removed, 2 unchanged");
    assert_eq!(place.stored("s"), graph_of(&works(1..4)));
    let changes = place.run(&format!("export --store s --since {since} --deleted gone")).exits(0);
    assert_eq!(changes.graph(), graph_of(&works(1..2)));
    assert_eq!(place.read("gone"), "https://example.org/item/9\n");

    place.run("restore --store s").exits(2).says("nothing to undo");
    place.load("", &[json_item(1, 2, "Second"), json_item(9, 1, "Real")]).exits(0).says("1 added, 1 changed");
}

#[test]
fn a_withdrawn_record_comes_back_only_with_republish() {
    for command in ["restore --store s", "restore --store s backup", "load good.json --store s --force"] {
        let place = Place::new();
        place.write("good.json", json_lines(&works(1..4))).run("load good.json --store s").exits(0);
        place.run("backup --store s backup").exits(0);
        place.load("", &wrong_export()).exits(0);
        let before = place.snapshot_without_history("s");

        place.run(command).exits(2).says("item/2: this withdrawn record would be published again").says("--republish");
        assert!(place.snapshot_without_history("s") == before, "{command}");

        place.run(&format!("{command} --republish")).exits(0).says("item/2: this withdrawn record is published again");
        assert_eq!(place.stored("s"), graph_of(&works(1..4)), "{command}");
    }
}

#[test]
fn the_link_to_a_file_that_was_closed_comes_back_only_with_republish() {
    for command in ["restore --store s backup", "load open.json --store s --force"] {
        let place = Place::new();
        place.write("open.json", with_file(1, "PUBLIC").to_string()).run("load open.json --store s").exits(0);
        place.run("backup --store s backup").exits(0);
        place.load("", &[with_file(2, "PRIVATE")]).exits(0);
        // The store remembers the closing also once the file has left the record.
        place.load("", &[json_item(1, 3, "A paper")]).exits(0);

        place.run(command).exits(2).says(LINK).says("--republish");
        assert!(!place.run("export --store s").out.contains(LINK));

        place.run(&format!("{command} --republish")).exits(0);
        place.run("export --store s").prints(LINK);
    }
}

#[test]
fn compact_drops_the_undo_and_says_so() {
    let place = Place::new();
    place.load("", &works(1..3)).exits(0);
    place.load("", &works(3..4)).exits(0);
    let kept: Vec<_> = std::fs::read_dir(place.path("s/current/undo")).unwrap().flatten().collect();
    assert_eq!(kept.iter().map(|entry| entry.file_name()).collect::<Vec<_>>(), ["ledger"]);

    place.run("compact --store s").exits(0).says("can no longer undo");
    place.run("restore --store s").exits(2).says("nothing to undo");
}

#[test]
fn a_backup_of_another_base_is_refused() {
    let place = Place::new();
    place.load("", &works(1..3)).exits(0);
    place.run("load in.json --store other --base urn:other:").exits(0);
    let before = place.snapshot("s");
    place.run("restore --store s other").exits(2).says("urn:other:");
    place.run("restore --store s missing").exits(2).says("not a store");
    assert!(place.snapshot("s") == before);
}

#[test]
fn a_restore_over_a_damaged_database_keeps_the_datestamps() {
    let place = Place::new();
    place.load("", &works(1..4)).exits(0);
    place.run("backup --store s backup").exits(0);
    place.load("", &works(4..5)).exits(0);
    let since = now();
    place.shell("rm s/current/*.sst s/current/ledger/1.pack").exits(0);

    let restored = place.run("restore --store s backup").exits(0).says("built anew");

    assert!(!restored.err.contains("start again"), "{}", restored.err);
    assert_eq!(place.stored("s"), graph_of(&works(1..4)));
    assert_eq!(place.run(&format!("export --store s --since {since} --deleted gone")).exits(0).out, "");
    assert_eq!(place.read("gone"), "https://example.org/item/4\n");
    place.run("verify --store s").exits(0);
}

#[test]
fn without_a_ledger_every_record_gets_a_new_datestamp_and_followers_are_warned() {
    let place = Place::new();
    place.load("", &works(1..4)).exits(0);
    place.run("backup --store s backup").exits(0);
    place.load("", &works(4..5)).exits(0);
    let since = now();
    place.shell("rm -r s/current/ledger s/current/undo").exits(0);

    place.run("restore --store s backup").exits(0).says("must start again");

    assert_eq!(place.run(&format!("export --store s --since {since}")).exits(0).graph(), graph_of(&works(1..4)));
    place.run("verify --store s").exits(0);
}

#[test]
fn a_large_removal_is_warned_of_and_can_be_limited() {
    let place = Place::new();
    place.load("", &works(0..400)).exits(0);
    let before = place.snapshot_without_history("s");

    for limit in ["20", "5%"] {
        let refused = place.load(&format!("--prune --max-removed {limit}"), &works(21..400)).exits(2);
        refused.says("21 records would be removed for being absent, and the limit is 20");
    }
    place.load("--prune --max-removed 101%", &works(0..1)).exits(2).says("a percentage such as 5%");
    assert!(place.snapshot_without_history("s") == before);

    assert_eq!(place.load("--prune --quiet --max-removed 5%", &works(20..400)).exits(0).err, "");
    place.load("--prune --quiet", &works(20..40)).exits(0).says("warning: 360 records");
    place.run("restore --store s").exits(0).says("360 added");
}

#[test]
fn the_limit_counts_no_withdrawal_and_a_percentage_allows_ten() {
    let place = Place::new();
    place.load("", &works(0..40)).exits(0);
    let withdrawals: Vec<Value> = (0..20).map(|id| withdrawn(id, 2)).chain(works(20..40)).collect();
    place.load("--prune --max-removed 0", &withdrawals).exits(0).says("20 removed");
    place.load("--prune --max-removed 1%", &works(31..40)).exits(2);
    place.load("--prune --max-removed 1%", &works(30..40)).exits(0).says("10 removed");
}

fn harvest(place: &Place, repository: &Repository, flags: &str) -> Ran {
    place.run(&format!("harvest {} --store s {flags}", repository.url))
}

#[test]
fn a_harvest_has_a_dry_run_and_a_limit() {
    let (place, repository) = (Place::new(), Repository::new(10..40));
    harvest(&place, &repository, "--dry-run").exits(0).prints("add https://example.org/item/10\n");
    assert!(!place.path("s").exists());
    harvest(&place, &repository, "").exits(0);
    repository.state().items.retain(|id, _| *id < 20);

    let before = place.snapshot("s");
    harvest(&place, &repository, "--full --dry-run").exits(0).prints("remove https://example.org/item/39\n");
    assert!(place.snapshot("s") == before);

    let records = place.stored("s");
    harvest(&place, &repository, "--full --max-removed 5%").exits(2).says("the limit is 10");
    assert_eq!(place.stored("s"), records);
    harvest(&place, &repository, "--full --max-removed 20").exits(0).says("20 removed");
}

#[test]
fn the_harvest_after_a_restore_misses_nothing() {
    for protocol in ["rest", "oai-pmh"] {
        let (place, repository) = (Place::new(), Repository::new(10..20));
        let flags = format!("--protocol {protocol}");
        harvest(&place, &repository, &flags).exits(0);
        repository.state().day = 3;
        repository.state().put(11, Some("Second"));
        harvest(&place, &repository, &flags).exits(0).says("1 changed");
        repository.state().day = 5;

        place.run("restore --store s").exits(0).says("1 changed");

        harvest(&place, &repository, &flags).exits(0).says("1 changed");
        assert_eq!(place.stored("s"), repository.state().graph(protocol));
    }
}

#[test]
fn the_harvest_after_a_forced_load_misses_nothing() {
    let (place, repository) = (Place::new(), Repository::new([10]));
    harvest(&place, &repository, "").exits(0);
    place.load("--force", &[json_item(10, 0, "Older")]).exits(0).says("1 changed");
    harvest(&place, &repository, "").exits(0).says("1 changed");
}

#[test]
fn a_load_that_changes_no_graph_keeps_the_undo() {
    let place = Place::new();
    place.load("", &works(1..4)).exits(0);
    place.load("", &[withdrawn(3, 2)]).exits(0);
    place.load("", &[json_item(1, 5, "Junk")]).exits(0);
    place.load("", &[withdrawn(77, 2)]).exits(0).says("0 added, 0 changed, 0 removed");
    place.run("verify --store s").exits(0);
    place.run("restore --store s").exits(0).says("1 changed");
    assert_eq!(place.stored("s"), graph_of(&works(1..3)));
}

#[test]
fn a_restore_forgets_no_withdrawal_and_no_closed_link() {
    let place = Place::new();
    place.load("", &works(5..6)).exits(0);
    place.run("backup --store s backup").exits(0);
    place.load("", &[with_file(1, "PUBLIC"), json_item(2, 1, "B")]).exits(0);
    place.load("", &[with_file(2, "PRIVATE"), withdrawn(2, 2)]).exits(0);
    place.run("restore --store s backup").exits(0);
    place.load("", &[json_item(2, 1, "B")]).exits(0).says("0 added").says("older-version");
    place.load("--force", &[with_file(1, "PUBLIC"), json_item(2, 1, "B")]).exits(2).says(LINK).says("item/2:");
}

#[test]
fn damage_does_not_hide_what_was_withdrawn_or_closed() {
    for damaged_files in ["ledger/index", "ledger/state.json", "ledger/index text/main"] {
        let place = Place::new();
        place.load("", &[with_file(1, "PUBLIC"), json_item(2, 1, "B"), json_item(3, 1, "C")]).exits(0);
        place.run("backup --store s backup").exits(0);
        place.load("", &[with_file(2, "PRIVATE"), withdrawn(2, 2)]).exits(0);
        place.shell(&format!("cd s/current; sed -i '1s/./?/' {damaged_files}; truncate -cs 9 text/recent")).exits(0);

        let refused = place.run("restore --store s backup").exits(2).says(LINK).says("item/2:");
        assert!(!refused.err.contains("item/3"), "{damaged_files}: {}", refused.err);
    }
}

#[test]
fn a_restore_over_a_damaged_index_can_be_undone() {
    let place = Place::new();
    place.load("", &works(1..2)).exits(0);
    place.run("backup --store s backup").exits(0);
    place.load("", &works(2..4)).exits(0);
    place.shell("truncate -s 9 s/current/text/main").exits(0);
    place.run("restore --store s backup").exits(0).says("2 removed");
    place.run("restore --store s").exits(0).says("2 added");
}

#[test]
fn a_damaged_backup_or_undo_is_named_as_such() {
    let place = Place::new();
    place.load("", &works(1..2)).exits(0);
    place.run("backup --store s backup").exits(0);
    place.load("", &works(2..4)).exits(0);
    place.shell("sed -i '1s/./?/' backup/current/ledger/1.pack s/current/undo/ledger/index").exits(0);
    place.run("restore --store s backup").exits(2).says("this is the backup");
    place.run("restore --store s").exits(2).says("cannot be undone");
    assert_eq!(place.stored("s"), graph_of(&works(1..4)));
}
