//! The W3C's query tests get the same answers with the index and the planner as from plain Oxigraph, and so pass
//! wherever that passes them. They are here because no record can give their graphs to a store.

use super::{rewrite, syntax, tree};
use crate::sparql::{IndexDataset, PlannedQuery, extensions};
use crate::store::triples::TripleIndex;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::sparql::QueryResults;
use oxigraph::store::Store;
use oxrdf::{Term, Triple};
use std::path::{Path, PathBuf};

const TESTS_ON_THE_DEFAULT_GRAPH: &str = "
    PREFIX mf: <http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#>
    PREFIX qt: <http://www.w3.org/2001/sw/DataAccess/tests/test-query#>
    SELECT ?query ?data {
        ?test mf:action ?action . ?action qt:query ?query
        OPTIONAL { ?action qt:data ?data }
        FILTER NOT EXISTS { ?action qt:graphData ?named }
    }";

fn iri_of(path: &Path) -> String {
    format!("file://{}", path.display())
}

fn path_of(file: &Term) -> PathBuf {
    file.to_string().trim_start_matches("<file://").trim_end_matches('>').into()
}

fn store_of(file: Option<&Path>) -> Store {
    let store = Store::new().unwrap();
    if let Some(file) = file {
        let format = RdfFormat::from_extension(file.extension().unwrap().to_str().unwrap()).unwrap();
        let parser = RdfParser::from_format(format).with_base_iri(iri_of(file)).unwrap().lenient();
        store.load_from_slice(parser, &std::fs::read(file).unwrap()).unwrap();
    }
    store
}

/// A blank node that the query has made has a random label, which is left out.
fn lines(results: QueryResults<'_>, store: &Store) -> Vec<String> {
    let is_stored =
        |term: &Term| store.iter().flatten().any(|quad| quad.object == *term || Term::from(quad.subject) == *term);
    let shown = |term: &Term| if term.is_blank_node() && !is_stored(term) { "[]".to_owned() } else { term.to_string() };
    match results {
        QueryResults::Boolean(answer) => vec![answer.to_string()],
        QueryResults::Solutions(solutions) => solutions
            .map(|row| row.unwrap().iter().map(|(name, term)| format!("{name}={} ", shown(term))).collect())
            .collect(),
        QueryResults::Graph(triples) => {
            let line = |Triple { subject, predicate, object }| {
                format!("{} {predicate} {}", shown(&subject.into()), shown(&object))
            };
            triples.map(|triple| line(triple.unwrap())).collect()
        }
    }
}

/// Whether the planner took the query, and the two answers. `None` if Oxigraph cannot run it.
fn answers(query_file: &Path, data: Option<&Path>) -> Option<(bool, [Vec<String>; 2])> {
    let text = std::fs::read_to_string(query_file).unwrap();
    let mut query = syntax::parse(&text, &iri_of(query_file)).ok()?;
    rewrite::correct_operators(tree::pattern_of(&mut query));
    let for_oxigraph = || extensions::evaluator().for_query(query.clone());
    let store = store_of(data);
    let folder = tempfile::tempdir().unwrap();
    let index = TripleIndex::of_graph(store.iter().map(|quad| quad.unwrap().into()), folder.path());

    let plain = for_oxigraph().on_store(&store).execute().ok()?;
    let planned = PlannedQuery::new(&query, &index);
    let ours = match &planned {
        Ok(planned) => planned.run(),
        Err(_) => for_oxigraph().on_queryable_dataset(IndexDataset::new(&index)).execute().unwrap(),
    };
    let mut answers = [ours, plain].map(|results| lines(results, &store));
    if !text.to_uppercase().contains("ORDER BY") || !matches!(query, spargebra::Query::Select { .. }) {
        answers.iter_mut().for_each(|lines| lines.sort());
    }
    Some((planned.is_ok(), answers))
}

#[test]
#[ignore = "needs the set w3c-sparql"]
fn the_index_answers_as_plain_oxigraph_does() {
    let data = std::env::var("ESCIDOC_RDF_TEST_DATA").ok().filter(|folder| !folder.is_empty());
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join(data.as_deref().unwrap_or("../shared"));
    let path = data.join("w3c-sparql.tar.gz");
    let archive = std::fs::File::open(&path)
        .unwrap_or_else(|error| panic!("{}: {error}; run `scripts/external_data.py fetch`", path.display()));
    let folder = tempfile::tempdir().unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(folder.path()).unwrap();
    let files = walkdir::WalkDir::new(folder.path()).into_iter().flatten();

    let mut planned = 0;
    let mut failures = Vec::new();
    for manifest in files.filter(|file| file.file_name() == "manifest.ttl") {
        let manifest = store_of(Some(manifest.path()));
        let listing =
            extensions::evaluator().parse_query(TESTS_ON_THE_DEFAULT_GRAPH).unwrap().on_store(&manifest).execute();
        let Ok(QueryResults::Solutions(tests)) = listing else { panic!("the manifest cannot be read") };
        for test in tests.map(Result::unwrap) {
            let query = path_of(&test["query"]);
            let Some((is_planned, [ours, plain])) = answers(&query, test.get("data").map(path_of).as_deref()) else {
                continue;
            };
            planned += usize::from(is_planned);
            if ours != plain {
                failures.push(format!("{}:\n  {ours:?}\n  {plain:?}", query.display()));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(planned > 400, "{planned}");
}
