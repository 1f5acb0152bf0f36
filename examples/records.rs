//! Goes through records one at a time, with their triples and findings as values.

use escidoc_rdf::{Input, Pipeline, Settings};

fn main() -> escidoc_rdf::Result<()> {
    let pipeline = Pipeline::new(Settings::new())?;
    for record in pipeline.records(&[Input::path("examples/records")])? {
        let record = record?;
        if let Some(iri) = &record.iri {
            println!("{iri}: {:?}, {} triples", record.status, record.triples.len());
        }
        for finding in &record.findings {
            println!("  {}:{}: {}", finding.file, finding.line, finding.message);
        }
    }
    Ok(())
}
