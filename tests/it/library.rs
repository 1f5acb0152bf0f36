//! What a Rust program gets as values.

use crate::support::harness::{Graph, Place, project};
use crate::support::invented::{PIPELINE, convert, item, items, json_item, json_lines, list, with};
use escidoc_rdf::query::{Query, QueryAnswer};
use escidoc_rdf::store::{Load, Store};
use escidoc_rdf::{Error, ErrorKind, Input, MappedRecord, Pipeline, RecordStatus, Settings};
use std::io::{Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

#[test]
fn the_records_are_those_that_convert_writes_with_every_finding() {
    let input = json_lines(&[
        json_item(1, 1, "Fine"),
        json_item(2, 1, ""),
        with(json_item(3, 1, "Gone"), "publicState", "WITHDRAWN"),
        json_item(1, 1, "Another"),
        with(json_item(4, 1, "Draft"), "publicState", "PENDING"),
    ]) + "{\"objectId\": oops}\n";
    let mut iterator = PIPELINE.records(&[Input::reader("in", Cursor::new(input.clone()))]).unwrap();
    let records: Vec<MappedRecord> = iterator.by_ref().map(Result::unwrap).collect();

    let converted = convert(input);
    let triples: Graph =
        records.iter().flat_map(|record| &record.triples).map(|triple| format!("{triple} .")).collect();
    assert_eq!(triples, converted.graph);
    assert_eq!(records.iter().flat_map(|record| record.findings.clone()).collect::<Vec<_>>(), converted.findings);
    assert_eq!(iterator.summary().unwrap().read, 6);
    let fates: Vec<_> =
        records.iter().map(|record| (record.iri.as_ref().map(|iri| &iri.as_str()[20..]), record.status)).collect();
    let expected = [
        (Some("item/1"), RecordStatus::Converted),
        (Some("item/2"), RecordStatus::Converted),
        (Some("item/3"), RecordStatus::Withdrawn),
        (Some("item/1"), RecordStatus::LeftOut),
        (None, RecordStatus::LeftOut),
    ];
    assert_eq!(fates, expected);
}

/// Records without end, which counts the bytes that it has given.
struct Endless {
    next_id: u32,
    rest: Cursor<String>,
    given: Arc<AtomicUsize>,
}

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.rest.position() as usize == self.rest.get_ref().len() {
            self.next_id += 1;
            self.rest = Cursor::new(json_lines(&[json_item(self.next_id, 1, "T")]));
        }
        let length = self.rest.read(buffer)?;
        self.given.fetch_add(length, Ordering::Relaxed);
        Ok(length)
    }
}

#[test]
fn the_iterator_reads_only_a_little_ahead_and_stops_when_dropped() {
    for jobs in [1, 2] {
        let given = Arc::new(AtomicUsize::new(0));
        let input =
            Input::reader("endless", Endless { next_id: 0, rest: Cursor::default(), given: Arc::clone(&given) });
        let records = Pipeline::new(Settings::new().with_jobs(jobs)).unwrap().records(&[input]).unwrap();
        assert_eq!(records.take(100).filter(Result::is_ok).count(), 100);
        // The job drops its reader when it ends.
        while Arc::strong_count(&given) > 1 {
            std::thread::yield_now();
        }
        assert!(given.load(Ordering::Relaxed) < 16 << 20);
    }
}

#[test]
fn a_reader_is_read_once() {
    let input = [Input::reader("in", Cursor::new(list(&items([1]))))];
    assert_eq!(PIPELINE.validate(&input, &mut ()).unwrap().written, 1);
    assert!(!PIPELINE.validate(&input, &mut ()).unwrap().is_readable());
}

#[test]
fn answers_come_as_solutions_triples_and_booleans() {
    let place = Place::with_samples();
    let store = Store::open(place.path("s")).unwrap();
    let solutions = Query::named("unit-tree", []).unwrap().solutions(&store).unwrap();
    assert_eq!(solutions.filter(|solution| solution.as_ref().unwrap().get("depth").is_some()).count(), 4);
    let triples = Query::new("CONSTRUCT WHERE { ?s ?p ?o }").triples(&store).unwrap();
    assert_eq!(triples.map(|triple| format!("{} .", triple.unwrap())).collect::<Graph>(), place.stored("s"));
    assert!(matches!(Query::new("ASK { <ou/12> ?p ?o }").answer(&store), Ok(QueryAnswer::Boolean(true))));
}

#[test]
fn oxigraphs_store_holds_its_generation_and_cannot_be_written() {
    let place = Place::new();
    let load = |text: String| Load::new(place.path("s")).run(&PIPELINE, &[Input::bytes("in", text)], &mut ()).unwrap();
    let first = load(list(&items(0..20))).summary.triples as usize;
    let oxigraph = Store::open(place.path("s")).unwrap().oxigraph().unwrap();
    load(list(&item(77, "Later", "")));
    assert!(place.path("s/generations/1").exists() && oxigraph.clear().is_err());
    assert_eq!(oxigraph.iter().filter(Result::is_ok).count(), first);
    drop(oxigraph);
    load(list(&item(78, "Later", "")));
    assert!(!place.path("s/generations/1").exists());
}

#[test]
fn an_error_has_its_kind_and_keeps_its_variant() {
    let place = Place::with_samples();
    let store = Store::open(place.path("s")).unwrap();
    let nested = format!("ASK {}{}", "{".repeat(500), "}".repeat(500));
    let cases = [
        ("SELEKT", ErrorKind::Syntax),
        ("SELECT * { ?s nope:p ?o }", ErrorKind::Syntax),
        (&nested, ErrorKind::Limit),
        ("CLEAR ALL", ErrorKind::Unsupported),
        ("SELECT (<urn:x:f>(1) AS ?x) {}", ErrorKind::Unsupported),
        ("ASK {}", ErrorKind::Request),
    ];
    for (query, kind) in cases {
        let error = Query::new(query).solutions(&store).unwrap_err();
        assert!(matches!(error, Error::Query(_)) && error.kind() == kind, "{error:?}");
    }
    let missing = Store::open(project("docs")).unwrap_err();
    assert!(matches!(missing, Error::Store { .. }) && missing.kind() == ErrorKind::NotAStore);
    place.write("s/current/ledger/state.json", "{");
    assert_eq!(Store::open(place.path("s")).unwrap_err().kind(), ErrorKind::StoreDamaged);
}
