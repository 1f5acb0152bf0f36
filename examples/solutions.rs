//! Loads a store, and takes the answers to queries as solutions and as triples.

use escidoc_rdf::query::Query;
use escidoc_rdf::store::{Load, Store};
use escidoc_rdf::{Input, Pipeline, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let pipeline = Pipeline::new(Settings::new())?;
    Load::new(folder.path()).run(&pipeline, &[Input::path("examples/records")], &mut ())?;
    let store = Store::open(folder.path())?;

    for solution in Query::named("title-search", [("words", "tidal")])?.solutions(&store)? {
        let solution = solution?;
        println!("{} has the title {}", solution["publication"], solution["title"]);
    }
    for triple in Query::new("DESCRIBE <ou/12>").triples(&store)? {
        println!("{} .", triple?);
    }
    Ok(())
}
