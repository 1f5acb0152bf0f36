//! Tells errors apart by their kind.

use escidoc_rdf::query::Query;
use escidoc_rdf::store::{Load, Store};
use escidoc_rdf::{ErrorKind, Input, Pipeline, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let store = match Store::open(folder.path()) {
        Err(error) if error.kind() == ErrorKind::NotAStore => {
            let pipeline = Pipeline::new(Settings::new())?;
            Load::new(folder.path()).run(&pipeline, &[Input::path("examples/records")], &mut ())?;
            Store::open(folder.path())?
        }
        opened => opened?,
    };

    for text in ["ASK { ?s ?p ?o }", "ASK { ?s ?p }", "CLEAR ALL"] {
        match Query::new(text).answer(&store) {
            Ok(answer) => println!("{text}: {answer:?}"),
            Err(error) if error.kind() == ErrorKind::Syntax => println!("{text}: mend the query"),
            Err(error) if error.kind() == ErrorKind::Unsupported => println!("{text}: this is never done"),
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
