//! An output replaces nothing but itself, is what its name says, and does not depend on another.

use crate::support::harness::{Place, parse};
use crate::support::invented::{gzip, item, items, list};
use oxrdfio::RdfFormat;

#[test]
fn a_job_completes_when_the_reader_of_one_of_its_results_has_gone() {
    let place = Place::new();
    place.write("a.xml", list(&(0..3000).map(|id| item(id, "", "")).collect::<String>()));
    let whole = place.run("convert a.xml").out;

    place.shell("escidoc-rdf load a.xml --store s --all-findings --report - | head -1").exits(0);
    assert_eq!(place.stored("s").len(), whole.lines().count());
    place.shell("escidoc-rdf convert a.xml -o out.nt --all-findings --report - | head -1").exits(0);
    assert_eq!(place.read("out.nt"), whole);
    place.shell("escidoc-rdf convert a.xml --report r.jsonl | head -1").exits(0);
    assert_eq!(place.read("r.jsonl").lines().count(), 3000);
    place.shell("escidoc-rdf export --store s --void void.ttl | head -1").exits(0);
    assert!(place.read("void.ttl").contains("void:triples"));
}

#[test]
fn an_output_never_replaces_an_input_or_the_shapes() {
    let place = Place::with_samples();
    place.write("in/deep/a.xml", list(&items([1]))).write("in/notes.txt", "Dear all");
    place.write("mine.ttl", "<urn:x:Mine> a <http://www.w3.org/ns/shacl#NodeShape> .");
    std::os::unix::fs::symlink("in/deep", place.path("link")).unwrap();
    let before = place.snapshot_without_history("");
    let commands = [
        "convert in -o in/deep/a.xml",
        "convert in -o link/a.xml",
        "convert link -o in/../in/deep/a.xml",
        "convert in --report in/notes.txt",
        "validate in -o in/deep/a.xml",
        "load in --store s --report in/deep/a.xml",
        "convert in --shapes mine.ttl -o mine.ttl",
        "validate in --shapes mine.ttl -o ./mine.ttl",
        "load in --store s --shapes mine.ttl --report mine.ttl",
        "convert in -o twice.ttl --report ./twice.ttl",
        "convert - -o in/deep/a.xml < in/deep/a.xml",
    ];
    for command in commands {
        place.shell(&format!("escidoc-rdf {command}")).exits(2).says("also an input");
    }
    for name in ["escidoc-rdf.json", "current/ledger/index", "generations/2"] {
        place.run(&format!("export --store s -o s/{name}")).exits(2).says("belongs to a store");
    }
    assert!(place.snapshot_without_history("") == before);
}

#[test]
fn an_earlier_output_in_an_input_folder_is_replaced_and_not_read() {
    let dumps = ["nt", "ttl", "nq", "trig", "jsonld", "rdf", "json", "xml", "nt.gz", "ttl.zip", "rdf.xz", "nt.zst"];
    let reports = ["txt", "jsonl", "csv", "ttl", "html", "csv.gz"];
    for (dump, report) in dumps.into_iter().zip(reports.into_iter().cycle()) {
        let place = Place::new();
        place.write("in/a.xml", list(&item(1, "", "")));
        for _ in 0..2 {
            let ran = place.run(&format!("convert in -o in/dump.{dump} --report in/report.{report}"));
            ran.exits(0).says("1 record read");
        }
    }
}

#[test]
fn a_file_is_what_its_name_says() {
    let place = Place::new();
    let expected = place.write("a.xml", list(&items(0..50))).run("convert a.xml").graph();
    let json_ld = RdfFormat::from_extension("jsonld").unwrap();
    for (extension, unpack) in
        [("gz", "zcat"), ("bz2", "bzcat"), ("xz", "xzcat"), ("zst", "zstdcat"), ("zip", "unzip -p")]
    {
        let ran = place.run(&format!("convert a.xml -o dump.jsonld.{extension}")).exits(0);
        assert!(!ran.err.contains("warning"));
        let unpacked = place.shell(&format!("{unpack} dump.jsonld.{extension}")).exits(0).out;
        assert_eq!(parse(&unpacked, json_ld), expected);
    }
    place.run("convert a.xml -o dump.hdt").exits(0).says("warning: dump.hdt").says("written as N-Triples");
    assert!(!place.run("convert a.xml -o dump.hdt --format turtle").exits(0).err.contains("warning"));
}

fn tar_of(id: u32) -> Vec<u8> {
    let record = list(&items([id]));
    let mut header = tar::Header::new_gnu();
    header.set_size(record.len() as u64);
    let mut archive = tar::Builder::new(Vec::new());
    archive.append_data(&mut header, format!("{id}.xml"), record.as_bytes()).unwrap();
    archive.into_inner().unwrap()
}

#[test]
fn joined_archives_are_both_read_and_anything_else_after_one_stops_the_pruning() {
    let place = Place::new();
    place.write("a.xml", list(&items([1, 2]))).run("load a.xml --store s").exits(0);
    let before = place.stored("s");
    for joined in [[gzip(&tar_of(1)), gzip(&tar_of(2))], [tar_of(1), tar_of(2)]] {
        place.write("joined", joined.concat()).run("load joined --store s --prune").exits(0).says("2 unchanged");
    }
    place.shell("zip -q a.zip a.xml").exits(0);
    for archive in [tar_of(1), gzip(&tar_of(1)), std::fs::read(place.path("a.zip")).unwrap()] {
        place.write("joined", [archive, b"Something else that was appended".to_vec()].concat());
        place.run("load joined --store s --prune").exits(1).says("--prune is refused");
    }
    assert_eq!(place.stored("s"), before);
}

#[test]
fn every_compression_that_is_written_is_read() {
    let place = Place::new();
    place.write("a.xml", list(&items(0..50)));
    let graph = place.run("convert a.xml").exits(0).graph();
    for (extension, compressor) in [("gz", "gzip"), ("bz2", "bzip2"), ("xz", "xz"), ("zst", "zstd"), ("zip", "zip -q")]
    {
        place.run(&format!("convert a.xml -o dump.nt.{extension}")).exits(0);
        place.run(&format!("validate dump.nt.{extension}")).exits(0).says("1 RDF file checked");

        place
            .shell(&format!(
                "{compressor} < a.xml > one; head -c 200 one > cut; cat one one > two; cat one a.xml > mixed"
            ))
            .exits(0);
        assert_eq!(place.run("convert one").exits(0).graph(), graph, "{extension}");
        place.run("convert two").exits(0).says("50 repeated");
        place.run("convert cut").exits(1);
        place.run("convert mixed").exits(1);
    }
}
