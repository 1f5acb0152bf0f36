//! What operators do to a store. Each copy opens whole and takes a load, or is refused untouched.

use crate::support::harness::{Graph, PROGRAM, Place, Ran};
use crate::support::invented::{convert, items, list};
use std::os::unix::fs::symlink;

/// A place whose store `s` has had two loads, and its graph.
fn loaded_twice() -> (Place, Graph) {
    let place = Place::new();
    place.write("1.xml", list(&items([1]))).write("2.xml", list(&items([2]))).write("3.xml", list(&items([3])));
    place.run("load 1.xml --store s").exits(0);
    place.run("load 2.xml --store s").exits(0);
    let graph = place.stored("s");
    (place, graph)
}

#[track_caller]
fn assert_takes_loads(place: &Place, store: &str) {
    assert_eq!(place.stored(store), convert(list(&items(1..=2))).graph);
    place.run(&format!("load 2.xml --store {store}")).exits(0).says("1 unchanged");
    place.run(&format!("load 3.xml --store {store}")).exits(0).says("1 added");
    assert_eq!(place.stored(store), convert(list(&items(1..=3))).graph);
    assert_eq!(std::fs::read_dir(place.path(store).join("generations")).unwrap().count(), 1);
    assert!(place.path(store).join("current").is_symlink());
}

#[test]
fn every_usual_copy_opens_whole_and_takes_a_load() {
    let ways = [
        "cp -r s copy",
        "cp -rL s copy",
        "cp -al s copy",
        "rsync -r s/ copy",
        "rsync -rL s/ copy",
        "rsync -a s/ copy",
        "mkdir copy; tar -C s -c . | tar -C copy -x",
        "mkdir copy; tar -C s -ch . | tar -C copy -x",
        "(cd s; zip -qr ../s.zip .); unzip -q s.zip -d copy",
        "(cd s; zip -qry ../s.zip .); unzip -q s.zip -d copy",
        // An unpacker without links leaves a file that holds the link's target.
        "cp -r s copy; rm copy/current; readlink -n s/current > copy/current",
    ];
    for way in ways {
        let (place, graph) = loaded_twice();
        place.shell(way).exits(0);
        assert_takes_loads(&place, "copy");
        assert_eq!(place.stored("s"), graph, "{way}");
    }
}

#[test]
fn a_store_without_its_current_link_keeps_its_newest_generation() {
    let (place, _) = loaded_twice();
    place.shell("rm s/current; mv s moved").exits(0);
    assert_takes_loads(&place, "moved");
}

#[test]
fn an_absolute_current_link_loses_nothing() {
    let (place, _) = loaded_twice();
    place.shell("ln -sfn \"$(realpath s/current)\" s/current; cp -r s copy").exits(0);
    let original = place.snapshot("s");
    assert_takes_loads(&place, "copy");
    assert!(place.snapshot("s") == original);
    assert_takes_loads(&place, "s");
}

#[test]
fn no_load_writes_through_a_link_into_another_store() {
    for link in ["current", "generations"] {
        let (place, graph) = loaded_twice();
        place.shell(&format!("cp -r s copy; rm -r copy/generations copy/{link} || true")).exits(0);
        symlink(place.path("s").join(link), place.path("copy").join(link)).unwrap();
        let before = place.snapshot_without_history("");
        assert_eq!(place.stored("copy"), graph);
        place.run("load 3.xml --store copy").exits(2).says("link").says("`backup`");
        assert!(place.snapshot_without_history("") == before);
        place.run("backup --store copy mended").exits(0);
        assert_takes_loads(&place, "mended");
    }
}

#[test]
fn an_old_copy_laid_over_a_newer_store_is_refused_with_the_way_to_mend_it() {
    let (place, graph) = loaded_twice();
    place.shell("cp -a s old").exits(0);
    place.run("load 3.xml --store s").exits(0);
    place.shell("rsync -a old/ s").exits(0);
    let before = place.snapshot_without_history("s");
    assert_eq!(place.stored("s"), graph);
    place.run("load 3.xml --store s").exits(2).says("remove generations/3");
    assert!(place.snapshot_without_history("s") == before);
    place.shell("rm -r s/generations/3").exits(0);
    assert_takes_loads(&place, "s");
}

#[test]
fn a_newest_generation_that_is_not_whole_is_refused_untouched() {
    let (place, _) = loaded_twice();
    place.shell("rm s/current s/generations/2/ledger/index").exits(0);
    let before = place.snapshot_without_history("s");
    place.run("load 3.xml --store s").exits(2).says("restore a backup");
    assert!(place.snapshot_without_history("s") == before);
}

#[test]
fn what_the_store_did_not_make_is_never_deleted() {
    let (place, _) = loaded_twice();
    let strangers = ["s/generations/README", "s/generations/1/letter.txt", "s/generations/saved/a", "s/notes.txt"];
    for name in strangers {
        place.write(name, "Mine");
    }
    place.run("load 3.xml --store s").exits(0);
    place.run("compact --store s").exits(1).says("not provably this store's");
    assert!(strangers.iter().all(|name| place.read(name) == "Mine"));
}

#[test]
fn a_read_only_store_answers_and_refuses_a_load() {
    let (place, _) = loaded_twice();
    place.shell("chmod -R a-w,a+rX s; chmod a+rx .").exits(0);
    // Permissions bind root only once it has given up its right to override them.
    let is_root = rustix::fs::access(place.path("s"), rustix::fs::Access::WRITE_OK).is_ok();
    let launcher = if is_root { "setpriv --bounding-set=-dac_override" } else { "" };
    let run =
        |words: &str| Ran::from(place.program("env", launcher).arg(PROGRAM).args(words.split(' ')).output().unwrap());
    let before = place.snapshot("s");
    run("query --store s SELECT*{?s?p?o}").exits(0).prints("Work 2");
    run("export --store s").exits(0).prints("Work 2");
    run("load 3.xml --store s").exits(2).says("cannot be written");
    assert!(place.snapshot("s") == before);
    place.shell("chmod -R u+w s").exits(0);
}
