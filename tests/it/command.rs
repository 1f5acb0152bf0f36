//! What all commands promise: exit codes, streams, whole files, help.

use crate::support::harness::{PROGRAM, Place, Ran, files_in, project};
use crate::support::invented::{item, items, list};
use std::io::{Read, Write};
use std::process::Stdio;

#[test]
fn bad_files_do_not_stop_the_others() {
    let place = Place::new();
    place.write("bad.xml", list(&item(1, "<", ""))).write("none.xml", "<a/>").write("good.xml", list(&items([2])));
    for command in ["convert", "validate", "load --store s"] {
        let ran =
            place.run(&format!("{command} bad.xml none.xml missing.xml good.xml")).exits(1).says("2 records read: 1 ");
        let said = ran.out + &ran.err;
        assert!(
            ["bad.xml:2: ", "none.xml:1: ", "missing.xml:1: ", "No such file"].iter().all(|words| said.contains(words)),
            "{said}"
        );
    }
    assert_eq!(place.stored("s"), place.run("convert good.xml").graph());
}

#[test]
fn on_invalid() {
    let place = Place::new();
    place.write("a.xml", list(&(items([1]) + &item(2, "", "")))).write("out.nt", "old");
    place.run("convert a.xml").exits(0).prints("item/2>").says("publication-title-required");
    assert!(!place.run("convert a.xml --on-invalid skip").exits(1).prints("item/1>").out.contains("item/2>"));
    assert_eq!(place.run("convert a.xml --on-invalid fail").exits(1).out, "");
    place.run("convert a.xml --on-invalid fail -o out.nt --report r.jsonl").exits(1);
    place.run("convert missing.xml -o out.nt").exits(1);
    assert_eq!(
        (place.read("out.nt"), place.read("r.jsonl").lines().count(), files_in(place.path("")).len()),
        ("old".to_owned(), 1, 3)
    );
    place.write("b.xml", list(&items([1]))).run("convert b.xml --on-invalid fail").exits(0).prints("Work 1");
}

#[test]
fn what_cannot_run_exits_with_2() {
    let place = Place::new();
    place.write("a.xml", list(&items([1]))).write("folder/letter.txt", "Dear all");
    place.run("convert a.xml --base nowhere").exits(2).says("no absolute IRI");
    place.run("convert a.xml --shapes missing.ttl").exits(2).says("missing.ttl");
    place.run("convert a.xml -o missing/out.nt").exits(2).says("missing/out.nt");
    place.run("convert a.xml -o a.xml").exits(2).says("also an input");
    place.run("convert a.xml -o /dev/full").exits(2).says("No space left");
    for command in ["query ASK{}", "export", "stats", "validate", "compact", "backup copy", "serve"] {
        for store in ["folder", "missing", "a.xml"] {
            place.run(&format!("{command} --store {store}")).exits(2).says("not a store");
        }
    }
    assert_eq!(std::fs::read_dir(place.path("")).unwrap().count(), 2);
}

#[test]
fn a_closed_pipe_is_a_quiet_success() {
    let place = Place::new();
    place.write("a.xml", list(&items(0..3000))).run("load a.xml --store s").exits(0);
    for command in
        ["convert a.xml --base urn:x:", "export --store s --format rdfxml", "query --store s SELECT*{?s?p?o}"]
    {
        let mut child = place.command(command).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).exits(0).err, "");
    }
}

#[test]
fn quiet_prints_only_losses() {
    let place = Place::new();
    assert_eq!(place.write("a.xml", list(&item(1, "", ""))).run("convert a.xml --quiet").exits(0).err, "");
    place.run("convert missing.xml --quiet").exits(1).says("missing.xml");
}

#[test]
fn a_long_run_shows_a_bar_on_a_terminal_only() {
    let place = Place::new();
    let slow = format!("(cat a.xml; sleep 1; cat a.xml; sleep 0.5) | {PROGRAM} convert - -j1 -o out.nt");
    place.write("a.xml", list(&items(0..2000)));
    // util-linux's script gives the command a terminal.
    Ran::from(place.program("script", "-qec").args([&slow, "/dev/null"]).env("TERM", "xterm").output().unwrap())
        .exits(0)
        .prints("Reading");
    assert!(!Ran::from(place.program("sh", "-c").arg(&slow).output().unwrap()).exits(0).err.contains("Reading"));
}

#[test]
fn help_completions_and_man_pages() {
    let place = Place::new();
    place.run("man pages").exits(0);
    let flags = regex::Regex::new(r"--[a-z][a-z-]+").unwrap();
    let manual = std::fs::read_to_string(project("docs/commands.md")).unwrap();
    for command in
        "convert validate load harvest search query export stats serve backup compact restore verify".split(' ')
    {
        let help = place.run(&format!("{command} --help")).exits(0).prints("Examples:\n  escidoc-rdf ").out;
        for flag in flags.find_iter(&help).map(|flag| flag.as_str()) {
            assert!(manual.contains(flag), "docs/commands.md lacks {flag}");
        }
        assert!(place.read(&format!("pages/escidoc-rdf-{command}.1")).contains(".SH OPTIONS"));
    }
    place.run("man").exits(0).prints(".TH escidoc-rdf 1");
    let script = place.run("completions bash").exits(0).out
        + "\nCOMP_WORDS=(escidoc-rdf exp); COMP_CWORD=1; $(complete -p escidoc-rdf | grep -o '_escidoc[^ ]*') escidoc-rdf exp escidoc-rdf; echo $COMPREPLY";
    Ran::from(place.write("c.bash", script).program("bash", "c.bash").output().unwrap()).prints("export");
}

#[test]
fn the_docs_explain_every_code() {
    let docs = std::fs::read_to_string(project("docs/validation.md")).unwrap();
    let source = std::fs::read_to_string(project("src/findings/code.rs")).unwrap();
    let codes: Vec<&str> = source.lines().filter_map(|line| line.split_once(" = \"")?.1.strip_suffix("\",")).collect();
    assert!(codes.len() > 30);
    codes.iter().for_each(|code| assert!(docs.contains(&format!("`{code}`")), "{code}"));
    let rules = std::fs::read_to_string(project("docs/rules.md")).unwrap();
    let shapes: String =
        files_in(project("shapes")).iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    for (code, _) in shapes.lines().filter_map(|line| line.strip_prefix("shape:")?.split_once(" sh:path")) {
        assert!(rules.contains(&format!("`{code}`")), "docs/rules.md lacks {code}");
    }
}

#[test]
fn a_signal_leaves_no_unfinished_file_and_nohup_still_works() {
    for (launcher, signal, status, files) in [("env --default-signal", "TERM", 130, 0), ("nohup", "HUP", 0, 1)] {
        let place = Place::new();
        let mut command = place.program("env", launcher);
        let mut child = command.args([PROGRAM, "convert", "-", "-o", "out.nt"]).stdin(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take();
        // This is more than a pipe holds, so by its end the output file has been begun.
        input.as_ref().unwrap().write_all(list(&items(0..2000)).as_bytes()).unwrap();
        assert!(place.program("bash", "-c").arg(format!("kill -{signal} {}", child.id())).status().unwrap().success());
        input.take_if(|_| status == 0);
        Ran::from(child.wait_with_output().unwrap()).exits(status);
        assert_eq!(files_in(place.path("")).len(), files);
    }
}

#[test]
fn the_commands_in_the_manual_run() {
    let pages =
        files_in(project("docs")).into_iter().chain(["README.md", "ARCHITECTURE.md"].map(|page| project(page).into()));
    let mut count = 0;
    for page in pages.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let place = Place::new();
        let links = format!("ln -s '{}' '{}' .", project("examples"), project("shapes"));
        place
            .shell(&format!(
                "{links}; escidoc-rdf load examples/records --store store --base https://data.example.org/"
            ))
            .exits(0);
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next());
        for block in blocks.filter(|block| !block.contains("scripts/")) {
            // One shows a rule that the samples break.
            place.shell(&format!("HOME=$PWD; {block}")).exits(block.contains("own-rules").into());
            count += 1;
        }
    }
    assert!(count > 10);
}
