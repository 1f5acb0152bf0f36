//! The text index's life: how loads keep it, and what happens when it is missing or damaged.

use crate::support::fixtures::unpacked;
use crate::support::harness::{PROGRAM, Place, files_in};
use crate::support::invented::{items, json_item, json_lines, list, with};
use serde_json::json;

const NO_INDEX: &str = "no usable text index";

fn search(place: &Place, store: &str, words: &str) -> String {
    place.run(&format!("search --store {store} --format json --limit 500 {words}")).exits(0).out
}

#[test]
fn small_loads_answer_as_an_index_built_anew() {
    let words = ["mud", "sand", "Dünen", "tide", "riptide"];
    let mut random = fastrand::Rng::with_seed(7);
    let place = Place::new();
    for version in 1..6 {
        let record = |_| {
            let title = [words[random.usize(..5)], words[random.usize(..5)]].join(" ");
            let item = json_item(random.u32(..60), version, &title);
            let item = with(item, "metadata/datePublishedInPrint", random.u32(2000..2004).to_string());
            if random.u8(..5) == 0 { with(item, "publicState", "WITHDRAWN") } else { item }
        };
        place.write("a", json_lines(&Vec::from_iter((0..30).map(record)))).run("load a --store s");
    }
    let answers = || ["", "mud", "tide", "duenen sand", "--year 2001"].map(|words| search(&place, "s", words));
    let patched = answers();
    place.run("compact --store s").exits(0);
    assert_eq!(patched, answers());
    assert!(patched.iter().all(|answer| answer.contains("item/")));
}

#[test]
fn a_withdrawn_record_is_at_once_in_no_count_and_after_compact_in_no_file() {
    let (place, secret) = (Place::with_samples(), "qz7xk9vwp3jht5my");
    let is_on_disk =
        || place.snapshot("s").iter().any(|(_, bytes)| memchr::memmem::find(bytes, secret.as_bytes()).is_some());
    let before = search(&place, "s", "");
    let funding = json!([{"fundingInfo": {"fundingOrganization": {"title": secret}}}]);
    let record = with(json_item(1, 1, secret), "metadata/projectInfo", funding);
    place.write("a", record.to_string()).run("load a --store s").exits(0);
    place.run("compact --store s").exits(0);
    assert!(search(&place, "s", "").matches(secret).count() > 1);

    let withdrawn = with(json_item(1, 2, "Gone"), "publicState", "WITHDRAWN");
    place.write("a", withdrawn.to_string()).run("load a --store s").exits(0);
    assert_eq!(search(&place, "s", ""), before);
    assert!(search(&place, "s", &secret[2..9]).starts_with(r#"{"total":0,"#));
    assert!(is_on_disk());
    place.run("compact --store s").exits(0);
    assert!(!is_on_disk());
}

#[test]
fn a_store_of_the_first_release_is_searched_without_an_index_until_a_load_or_compact_builds_it() {
    for command in ["load nothing.xml --store s", "compact --store s"] {
        let place = unpacked("store-format-1/store.tar.gz");
        let files = place.snapshot("s");
        let matches = || place.run_with("query --store s", &["SELECT * { ?p erdf:matches 'e' } ORDER BY ?p"]).exits(0);
        let before = (place.run("search --store s e").exits(0).says(NO_INDEX).out, matches().prints("item/").out);
        assert!(place.snapshot("s") == files);

        place.write("nothing.xml", "[]").run(command).exits(0);
        let after = place.run("search --store s e").exits(0);
        assert!(!after.err.contains(NO_INDEX));
        assert_eq!((after.out, matches().out), before);
    }
}

#[test]
fn an_index_that_is_cut_short_stale_or_damaged_gives_no_wrong_hit_and_the_next_load_mends_it() {
    let mishaps = [
        "truncate -s -1 s/current/text/main",
        "rm -r s/current/text",
        "cp old/current/text/recent s/current/text/",
        "cp other/current/text/* s/current/text/",
        "printf XXXX | dd of=s/current/text/main bs=1 seek=40 conv=notrunc",
    ];
    for mishap in mishaps {
        let place = Place::new();
        for (store, ids) in [("s", 0..5), ("old", 0..5), ("s", 5..7), ("other", 10..15)] {
            place.write("a.xml", list(&items(ids))).run(&format!("load a.xml --store {store}")).exits(0);
        }
        let right = search(&place, "s", "work");
        place.shell(mishap).exits(0);
        assert_eq!(search(&place, "s", "work"), right, "{mishap}");
        place.run("search --store s work").says(NO_INDEX);

        place.write("a.xml", list(&items(5..7))).run("load a.xml --store s").exits(0).says("2 unchanged");
        assert_eq!(place.run("search --store s work").exits(0).err, "Found: 7\n", "{mishap}");
    }
}

#[test]
fn a_flipped_bit_anywhere_gives_no_wrong_hit() {
    let place = Place::new();
    place.write("a.xml", list(&items(0..3000))).run("load a.xml --store s").exits(0);
    let right = search(&place, "s", "work 29");
    let main = files_in(place.path("s/current/text")).remove(0);
    let whole = std::fs::read(&main).unwrap();
    for position in (0..whole.len()).step_by(whole.len() / 16) {
        let mut bytes = whole.clone();
        bytes[position] ^= 0x10;
        std::fs::write(&main, bytes).unwrap();
        assert_eq!(search(&place, "s", "work 29"), right);
    }
}

#[test]
fn a_search_opens_no_file_for_writing() {
    let place = Place::with_samples();
    let program = PROGRAM;
    let calls = place.shell(&format!("strace -f -e trace=%file '{program}' search --store s tidal")).exits(0).err;
    assert!(calls.contains("text/main"));
    assert!(!["O_WRONLY", "O_RDWR", "O_CREAT", "mkdir"].iter().any(|call| calls.contains(call)), "{calls}");
}
