//! A program written against release 31c59d1, which uses every public item of it. It must compile and pass
//! unchanged with every later release, with and without the feature `store`. Add to it, and never edit it.

use escidoc_rdf::{
    CoordinateOrder, DEFAULT_BASE, Error, Finding, Format, Input, Observer, OnInvalid, OutputFile, Pipeline, Progress,
    Report, ReportFormat, Result, RuleCount, Settings, Severity, Stage, Summary, printable,
};
use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::Write;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

const UNIT: &str = r#"{"objectId": "ou_7", "metadata": {"name": "Institute of Tides"}}"#;

fn is_shareable<T: Send + Sync + Unpin + 'static>() {}
fn is_data<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_choice<T: Copy + Debug + Eq + Send + Sync + 'static>() {}
fn is_copy<T: Copy>() {}
fn has_default<T: Default>() {}
fn is_serializable<T: serde::Serialize>() {}

#[test]
fn the_types_have_their_traits() {
    fn is_severity<T: Ord + Hash + Display + serde::de::DeserializeOwned>() {}
    fn is_error<T: std::error::Error + Send + Sync + 'static>() {}
    is_error::<Error>();
    is_severity::<Severity>();
    is_data::<(Finding, Input, Progress, RuleCount, Settings, Summary)>();
    is_choice::<(CoordinateOrder, Format, OnInvalid, ReportFormat, Severity, Stage)>();
    is_copy::<Progress>();
    has_default::<(CoordinateOrder, Format, OnInvalid, ReportFormat, Settings, Summary)>();
    is_serializable::<(Finding, RuleCount, Severity, Summary)>();
    is_shareable::<(Pipeline, OutputFile, Report<Vec<u8>>)>();
    assert_eq!(Severity::Violation.to_string(), "violation");
}

#[derive(Default)]
struct Watcher {
    severities: Vec<u8>,
    stages: Vec<(u8, u64, Option<u64>)>,
}

impl Observer for Watcher {
    fn finding(&mut self, finding: &Finding) -> std::io::Result<()> {
        // No wildcard: this enum is exhaustive.
        self.severities.push(match finding.severity {
            Severity::Violation => 0,
            Severity::Warning => 1,
            Severity::Info => 2,
        });
        Ok(())
    }

    fn progress(&mut self, progress: &Progress) {
        let stages = [Stage::Fetching, Stage::Reading, Stage::Indexing, Stage::Exporting];
        let stage = stages.iter().position(|stage| *stage == progress.stage).unwrap();
        self.stages.push((stage as u8, progress.done, progress.total));
    }
}

#[test]
fn convert_with_every_setting() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mine.ttl"), "<urn:x:Mine> a <http://www.w3.org/ns/shacl#NodeShape> .").unwrap();
    let settings = Settings::new()
        .with_base("https://data.example.org/")
        .with_cone_base(String::from("https://cone.example.org/"))
        .with_content_base("https://files.example.org/")
        .with_external_unit("persistent22")
        .with_coordinate_order(CoordinateOrder::LatitudeFirst)
        .with_coordinate_order(CoordinateOrder::LongitudeFirst)
        .with_shapes(folder.path().join("mine.ttl"))
        .with_built_in_shapes(true)
        .with_unreleased(false)
        .with_jobs(2)
        .with_on_invalid(OnInvalid::Skip)
        .with_on_invalid(OnInvalid::Fail)
        .with_on_invalid(OnInvalid::Keep)
        .with_rejects(folder.path().join("rejects"));
    let pipeline = Pipeline::new(settings)?;
    assert_eq!(pipeline.base(), "https://data.example.org/");
    let _not_read: Input = Input::stdin();

    for format in [Format::NTriples, Format::Turtle, Format::NQuads, Format::TriG, Format::JsonLd, Format::RdfXml] {
        let (mut out, mut watcher) = (Vec::new(), Watcher::default());
        let summary: Summary = pipeline.convert(&[Input::bytes("unit.json", UNIT)], format, &mut out, &mut watcher)?;
        assert!(String::from_utf8(out).unwrap().contains("https://data.example.org/ou/7"));
        assert!(watcher.severities.contains(&0) && watcher.stages[0].0 == 1);

        let Summary { read, written, held_back, withdrawn, repeated, conflicting, invalid, unreadable, .. } = summary;
        assert_eq!(
            [read, written, held_back, withdrawn, repeated, conflicting, invalid, unreadable],
            [1u64, 1, 0, 0, 0, 0, 0, 0]
        );
        let Summary { with_violations, passed_over, file_faults, graphs, triples, refused, .. } = summary;
        assert_eq!(
            ([with_violations, passed_over, file_faults, graphs, triples], refused),
            ([1u64, 0, 0, 0, 2], false)
        );
        let RuleCount { severity, code, count, .. } = &summary.findings[0];
        assert!(*severity == Severity::Violation && code.starts_with("unit-") && *count == 1u64);
        assert!(summary.is_complete() && summary.is_readable() && summary.has_violations());
        assert!(summary.describe("written").starts_with("1 record read: 1 written"));
    }
    Ok(())
}

#[test]
fn findings_and_reports() -> Result<()> {
    let pipeline = Pipeline::new(Settings::default())?;
    let inputs = [Input::bytes(String::from("unit.json"), UNIT.as_bytes().to_vec())];
    let mut findings: Vec<Finding> = Vec::new();
    pipeline.validate(&inputs, &mut findings)?;
    let Finding { severity, code, message, file, line, record, node, path, value, .. } = findings[0].clone();
    assert_eq!((severity, &*code, &*file, line), (Severity::Violation, "unit-city-required", "unit.json", 1u64));
    assert_eq!((&record, value), (&Some(format!("{DEFAULT_BASE}ou/7")), None::<String>));
    assert!(message.contains("city") && node == record && path.is_some_and(|path: String| path.ends_with("city")));
    assert!(!findings[0].is_loss());

    let formats =
        [ReportFormat::Text, ReportFormat::JsonLines, ReportFormat::Csv, ReportFormat::Turtle, ReportFormat::Html];
    for format in formats {
        let mut report = Report::new(format, Vec::new()).with_all_findings(true).with_exact_csv(true);
        let summary = pipeline.validate(&inputs, &mut report)?;
        assert!(String::from_utf8(report.finish(&summary)?).unwrap().contains("city"));
    }
    assert_eq!(pipeline.validate(&[Input::path("examples/records")], &mut ())?.written, 15);
    let shown: Cow<'_, str> = printable("a\u{1b}");
    assert_eq!(shown, "a\\u{1b}");
    Ok(())
}

#[test]
fn formats_and_files() -> Result<()> {
    assert_eq!(Format::from_name("turtle"), Format::from_path(Path::new("a.ttl.gz")));
    assert_eq!(ReportFormat::from_name("csv"), ReportFormat::from_path(Path::new("a.csv")));
    let folder = tempfile::tempdir().unwrap();
    let mut file = OutputFile::create(&folder.path().join("a.nt"))?;
    file.write_all(b"# empty\n").unwrap();
    assert!(file.temporary_path().is_some_and(Path::exists));
    file.commit()?;
    assert_eq!(std::fs::read(folder.path().join("a.nt")).unwrap(), b"# empty\n");
    Ok(())
}

fn variant<T>(result: Result<T, Error>) -> &'static str {
    match result.err().unwrap() {
        Error::Setting(_) => "setting",
        Error::File { path: _, source: _ } => "file",
        Error::Output(_) => "output",
        Error::Profile { file: _, line: _, message: _ } => "profile",
        Error::Store { path: _, message: _ } => "store",
        Error::StoreBusy(_) => "busy",
        Error::Query(_) => "query",
        Error::Harvest(_) => "harvest",
        _ => "another",
    }
}

#[test]
fn errors_keep_their_variants() {
    let with_shapes = |path: &str| Pipeline::new(Settings::new().with_shapes(path));
    assert_eq!(variant(Pipeline::new(Settings::new().with_base("no IRI"))), "setting");
    assert_eq!(variant(with_shapes("missing.ttl")), "file");
    assert_eq!(variant(with_shapes("README.md")), "profile");
    let full: &mut [u8] = &mut [];
    let pipeline = Pipeline::new(Settings::new()).unwrap();
    assert_eq!(variant(pipeline.convert(&[Input::bytes("u", UNIT)], Format::NTriples, full, &mut ())), "output");
    assert_eq!(variant::<()>(Err(Error::StoreBusy(PathBuf::new()))), "busy");
}

#[cfg(feature = "store")]
mod with_a_store {
    use super::*;
    use escidoc_rdf::harvest::{Harvest, Protocol};
    use escidoc_rdf::query::{NamedQuery, Parameter, Query, ResultFormat, named_queries};
    use escidoc_rdf::serve::{Server, work};
    use escidoc_rdf::store::{
        Compacted, Description, Exported, LastLoad, Load, Loaded, Selection, Stats, Store, compact, parse_time,
    };
    use std::io::Read;
    use std::net::{TcpListener, TcpStream};
    use std::time::Duration;

    fn loaded() -> Result<(tempfile::TempDir, Loaded)> {
        let folder = tempfile::tempdir().unwrap();
        let load = Load::new(folder.path()).with_prune(true).with_dry_run(false);
        let loaded = load.run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
        Ok((folder, loaded))
    }

    fn description() -> Result<Description> {
        let description = Description::new().with_title("Ours").with_publisher("Us").with_license("urn:x:free");
        description.with_public_url("https://data.example.org/")
    }

    #[test]
    fn the_types_have_their_traits() {
        is_data::<(Compacted, Description, Exported, LastLoad, Load, Loaded, Selection, Stats)>();
        is_data::<(NamedQuery, Parameter, Query)>();
        is_choice::<(Protocol, ResultFormat)>();
        is_copy::<(Compacted, Exported)>();
        has_default::<(Description, Exported, LastLoad, Loaded, Selection)>();
        is_serializable::<(LastLoad, NamedQuery, Parameter, Stats)>();
        is_shareable::<(Store, Harvest, Server)>();
        assert!(serde_json::from_str::<LastLoad>("{}").is_err());
    }

    #[test]
    fn load_export_and_upkeep() -> Result<()> {
        let (folder, Loaded { summary, added, changed, removed, unchanged, prune_refused, .. }) = loaded()?;
        assert_eq!(
            (added.len(), changed, removed, unchanged, prune_refused),
            (15, vec![], Vec::<String>::new(), 0u64, false)
        );
        let store: Store = Store::open_if_loaded(folder.path())?.unwrap();
        assert!(store.base() == DEFAULT_BASE && store.is_current());

        let selection = Selection::new().with_since(parse_time("2000")?).with_profile("event");
        let Exported { records, triples, .. } = store.export(&selection, Format::Turtle, Vec::new(), &mut ())?;
        assert!(records == 2u64 && triples > 0u64);
        assert_eq!(store.export_deleted(&selection, Vec::new())?, 0u64);
        assert!(!store.check(&mut ())?.has_violations());
        let mut void = Vec::new();
        store.describe(&description()?, Format::NTriples, &mut void)?;
        assert!(String::from_utf8(void).unwrap().contains("Ours"));

        assert!(store.stats().to_string().contains("15"));
        let Stats {
            format,
            base,
            generation,
            records,
            triples,
            deleted,
            profiles,
            findings,
            last_load,
            bytes_on_disk,
            ..
        } = store.stats();
        assert_eq!([generation, records, triples, deleted, profiles["event"]], [1u64, 15, summary.triples, 0, 2]);
        assert!(format >= 1u64 && base == DEFAULT_BASE && findings[0].count == 1 && bytes_on_disk > 0u64);
        let LastLoad { time, added, changed, removed, .. } = last_load;
        assert!(parse_time(&time).is_ok() && [added, changed, removed] == [15u64, 0, 0]);

        let copy = tempfile::tempdir().unwrap();
        store.backup(copy.path())?;
        let Compacted { bytes_before, bytes_after, generations_held, .. } = compact(copy.path(), &mut ())?;
        assert!(bytes_before > 0u64 && bytes_after > 0u64 && generations_held == 0usize);
        assert_eq!(variant(Store::open("docs")), "store");
        Ok(())
    }

    #[test]
    fn queries() -> Result<()> {
        let (folder, _) = loaded()?;
        let store = Store::open(folder.path())?;
        let answer = |query: Query, format| {
            let mut out = Vec::new();
            query.run(&store, format, &mut out).map(|()| String::from_utf8(out).unwrap())
        };
        use ResultFormat::{Csv, ExactCsv, Json, Natural, Rdf, Table, Tsv, Xml};
        for format in [Natural(None), Table(Some(200)), Csv, ExactCsv, Tsv, Json, Xml, Rdf(Format::Turtle)] {
            assert!(answer(Query::new("DESCRIBE <ou/12>"), format)?.contains("Lübeck"));
        }
        for NamedQuery { name, description, parameters, text, .. } in named_queries() {
            assert!(!description.is_empty() && text.contains("SELECT"));
            assert!(parameters.iter().all(|Parameter { description, .. }| !description.is_empty()));
            let required = parameters.iter().filter(|parameter| parameter.required);
            let query = Query::named(name, required.map(|parameter| (parameter.name, parameter.example)))?;
            assert!(answer(query, Csv)?.lines().count() > 1, "{name}");
        }
        for bad in ["SELEKT", "CLEAR ALL", "ASK { SERVICE <urn:x:y> {} }", "SELECT (<urn:x:f>() AS ?x) {}"] {
            assert_eq!(variant(answer(Query::new(bad), Csv)), "query");
        }
        assert_eq!(variant(Query::named("nothing", [])), "query");
        Ok(())
    }

    #[test]
    fn serve_and_harvest() -> Result<()> {
        let _run_by_the_workers: fn() -> Result<()> = work;
        let (folder, _) = loaded()?;
        let server = Server::new(folder.path(), env!("CARGO_BIN_EXE_escidoc-rdf"), ["worker"])?
            .with_description(description()?)
            .with_admin_email("library@example.org")
            .with_timeout(Duration::from_secs(30))
            .with_max_queries(2)
            .with_query_memory(500)
            .with_oai_page_size(5);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        std::thread::spawn(move || server.run(listener, || ()));
        let mut connection = TcpStream::connect(address).unwrap();
        connection.write_all(b"GET /sparql?query=ASK%7B%7D HTTP/1.0\r\n\r\n").unwrap();
        let mut reply = String::new();
        connection.read_to_string(&mut reply).unwrap();
        assert!(reply.contains("true"), "{reply}");

        let scratch = tempfile::tempdir().unwrap();
        for protocol in [Protocol::Rest, Protocol::OaiPmh] {
            let harvest = Harvest::new(&format!("http://{address}/nothing"), protocol)?
                .with_context("1")
                .with_unit("2")
                .with_units(false)
                .with_page_size(10)
                .with_prefix("escidoc")
                .with_set("a")
                .with_full(true)
                .with_save(scratch.path().join("pages"))
                .with_token("t")
                .with_retries(0)
                .with_timeout(Duration::from_secs(30));
            let _with_certificates: Harvest = harvest.clone().with_ca_file("ca.pem");
            let pipeline = Pipeline::new(Settings::new())?;
            assert_eq!(variant::<Loaded>(harvest.run(scratch.path().join("store"), &pipeline, &mut ())), "harvest");
        }
        Ok(())
    }
}

/// What the release with the search and the views added.
mod search_and_views {
    use super::*;
    use escidoc_rdf::View;

    #[test]
    fn views() -> Result<()> {
        is_data::<View>();
        let pipeline = Pipeline::new(Settings::new())?;
        for view in [View::schema(), View::from_file("examples/own-view/bibo.ttl")?] {
            let inputs = [Input::path("examples/records")];
            let summary: Summary = pipeline.convert_to_view(&inputs, &view, Format::Turtle, Vec::new(), &mut ())?;
            assert!(summary.triples > 0);
        }
        Ok(())
    }

    #[cfg(feature = "store")]
    #[test]
    fn search_and_serve() -> Result<()> {
        use escidoc_rdf::search::{FacetCount, Facets, Found, Hit, Search};
        use escidoc_rdf::serve::Server;
        use escidoc_rdf::store::{Description, Load, Selection, Store};

        let folder = tempfile::tempdir().unwrap();
        Load::new(folder.path()).run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
        let store = Store::open(folder.path())?;
        assert!(store.has_triple_index() && store.has_text_index());

        let search = Search::new("tidal").with_year("2021").with_genre("article").with_unit("10").with_funder("ORF");
        let search = search.with_open(true).with_page(1).with_page_size(Search::PAGE_SIZE);
        let Found { total, hits, facets, .. } = search.run(&store)?;
        let Hit { iri, title, date, kind, .. } = &hits[0];
        assert!(total == 1 && iri.ends_with("101") && !title.is_empty() && date.is_some() && kind.is_some());
        let Facets { year, genre, unit, funder, open, .. } = facets;
        for counts in [year, genre, unit, funder, open] {
            let FacetCount { value, label, count, .. } = &counts[0];
            assert!(!value.is_empty() && !label.is_empty() && *count == 1);
        }

        let in_schema = Selection::new().with_view(View::schema());
        assert_eq!(store.export(&in_schema, Format::NTriples, Vec::new(), &mut ())?.records, 15);
        let _server: Server = Server::new(folder.path(), "program", ["worker"])?
            .with_description(Description::new().with_description("All of it"))
            .with_index(true)
            .with_max_connections(10)
            .with_access_log(std::io::sink());
        Ok(())
    }
}
