//! A load is all or nothing, whatever happens to it, and never disturbs a reader.

use crate::support::harness::{Graph, PROGRAM, Place, Ran, lines};
use crate::support::invented::{convert, items, list};
use escidoc_rdf::query::{Query, ResultFormat};
use escidoc_rdf::store::Store;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

/// A place with the store `old`, and an input that changes, adds and prunes records. Also the graphs before and after.
fn prepared(added: u32) -> (Place, Graph, Graph) {
    let (place, old) = (Place::new(), list(&items(0..300)));
    let new = list(&(items(20..100).replace("Work", "New") + &items(100..300 + added)));
    place.write("old.xml", &old).write("new.xml", &new).run("load old.xml --store old").exits(0);
    (place, convert(old).graph, convert(new).graph)
}

fn reset(place: &Place) {
    let _ = std::fs::remove_dir_all(place.path("s"));
    place.run("backup --store old s").exits(0);
}

fn assert_recovers(place: &Place, new: &Graph) {
    place.run("load new.xml --store s --prune").exits(0);
    assert!(place.stored("s") == *new);
    assert_eq!(std::fs::read_dir(place.path("s/generations")).unwrap().count(), 1);
}

#[test]
fn a_killed_load_leaves_the_old_graph_or_the_new() {
    // The first goes through a transaction, the second through the bulk loader.
    for added in [10, 4000] {
        let (place, old, new) = prepared(added);
        reset(&place);
        let began = Instant::now();
        place.run("load new.xml --store s --prune").exits(0);
        let (whole, mut interrupted) = (began.elapsed(), 0);
        for step in 0..20 {
            reset(&place);
            let mut child = place.command("load new.xml --store s --prune").spawn().unwrap();
            std::thread::sleep(whole * step / 18);
            place
                .program("bash", "-c")
                .arg(format!("kill -{} {}", ["KILL", "INT"][step as usize % 2], child.id()))
                .output()
                .unwrap();
            let (succeeded, stored) = (child.wait().unwrap().success(), place.stored("s"));
            assert!(stored == new || stored == old && !succeeded, "step {step}");
            interrupted += u32::from(stored == old);
            assert_recovers(&place, &new);
        }
        assert!(interrupted > 0);
    }
}

/// Sends SIGKILL, and tells whether that ended the process, which might have finished before.
fn is_ended_by_kill(mut process: Child) -> bool {
    const SIGKILL: i32 = 9;
    process.kill().unwrap();
    process.wait().unwrap().signal() == Some(SIGKILL)
}

#[test]
fn a_killed_first_load_needs_no_repair() {
    let (place, _, new) = prepared(500);
    let assert_is_no_store = || assert!(place.run("export --store s").exits(2).says("not a store").out.is_empty());

    // While it reads. The input is more than a pipe holds, so the load has begun, and it stays open, so it cannot end.
    let mut loader = place.command("load - --store s").stdin(Stdio::piped()).spawn().unwrap();
    let mut input = loader.stdin.take().unwrap();
    input.write_all(place.read("new.xml").as_bytes()).unwrap();
    assert!(is_ended_by_kill(loader) && place.path("s/generations/incoming").exists());
    assert_is_no_store();
    assert_recovers(&place, &new);

    // While it sets the store up, and while it writes the first generation. A late kill finds the load complete.
    let unfinished_generation = place.path("s/generations/next");
    let at_set_up = [0, 1, 4].map(|delay| (place.path("s"), delay));
    let at_writing = [0, 0, 1, 2, 4, 10, 30, 100, 300].map(|delay| (unfinished_generation.clone(), delay));
    let mut interrupted_writes = 0;
    for (awaited, delay) in at_set_up.into_iter().chain(at_writing) {
        std::fs::remove_dir_all(place.path("s")).unwrap();
        let mut loader = place.command("load new.xml --store s").spawn().unwrap();
        while !awaited.exists() && loader.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(200));
        }
        std::thread::sleep(Duration::from_millis(delay));
        let was_killed = is_ended_by_kill(loader);
        if place.path("s/current").exists() {
            assert!(place.stored("s") == new, "{delay} ms after {awaited:?}");
        } else {
            assert!(was_killed, "the load failed by itself");
            interrupted_writes += u32::from(unfinished_generation.exists());
            assert_is_no_store();
        }
        assert_recovers(&place, &new);
    }
    assert!(interrupted_writes > 0, "no kill came while the generation was being written");
}

#[test]
fn a_load_whose_writes_fail_leaves_the_old_graph() {
    for added in [10, 4000] {
        let ((place, old, new), mut failed) = (prepared(added), 0);
        for kilobytes in [0, 1, 8, 32, 64, 128, 256, 512, 1024, 2048, 4096] {
            reset(&place);
            let limited = format!("trap '' XFSZ; ulimit -f {kilobytes}; exec {PROGRAM} load new.xml --store s --prune");
            let ran = Ran::from(place.program("bash", "-c").arg(limited).output().unwrap());
            if ran.status == Some(0) {
                assert!(place.stored("s") == new, "{kilobytes} KB");
            } else {
                ran.exits(2).says("too large");
                assert!(place.stored("s") == old, "{kilobytes} KB");
                failed += 1;
            }
            assert_recovers(&place, &new);
        }
        assert!(failed > 3);
    }
}

#[test]
fn readers_go_on_during_a_load_and_a_second_loader_is_told() {
    let (place, old, new) = prepared(4000);
    reset(&place);
    let reader = Store::open(place.path("s")).unwrap();
    let mut loader = place.command("load - --store s --prune").stdin(Stdio::piped()).spawn().unwrap();
    let mut input = loader.stdin.take().unwrap();
    // This is more than a pipe holds, so by its end the loader has the lock.
    input.write_all(place.read("new.xml").as_bytes()).unwrap();
    place.run("load old.xml --store s").exits(2).says("another process is changing this store");
    place.run("backup --store s copy").exits(0);
    assert!(place.stored("s") == old && place.stored("copy") == old);
    drop(input);
    while loader.try_wait().unwrap().is_none() {
        for command in ["export --store s", "query --store s CONSTRUCT{?s?p?o}{?s?p?o}"] {
            assert!([&old, &new].contains(&&place.run(command).exits(0).graph()));
        }
    }
    place.run("load old.xml --store s").exits(0);
    let mut out = Vec::new();
    Query::new("CONSTRUCT WHERE { ?s ?p ?o }").run(&reader, ResultFormat::Natural(None), &mut out).unwrap();
    assert!(lines(std::str::from_utf8(&out).unwrap()) == old && !reader.is_current());
    drop(reader);
    assert_recovers(&place, &new);
}
