//! Reads a store through Oxigraph's own API.

use escidoc_rdf::oxrdf::NamedNodeRef;
use escidoc_rdf::store::{Load, Store};
use escidoc_rdf::{Input, Pipeline, Settings};

const CITY: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://purl.org/escidoc/metadata/terms/0.1/city");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let pipeline = Pipeline::new(Settings::new())?;
    Load::new(folder.path()).run(&pipeline, &[Input::path("examples/records")], &mut ())?;

    // Later loads leave this generation alone for as long as `oxigraph` lives.
    let oxigraph = Store::open(folder.path())?.oxigraph()?;
    for quad in oxigraph.quads_for_pattern(None, Some(CITY), None, None) {
        let quad = quad?;
        println!("{} is in {}", quad.subject, quad.object);
    }
    Ok(())
}
