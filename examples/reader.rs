//! Converts records from any reader. Here that is a file, but it may be a socket or another program's output.

use escidoc_rdf::{Format, Input, Pipeline, Settings};
use std::fs::File;
use std::io::{BufWriter, stdout};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let input = Input::reader("units", File::open("examples/records/units.xml")?);
    let pipeline = Pipeline::new(Settings::new().with_base("https://data.example.org/"))?;
    let summary = pipeline.convert(&[input], Format::Turtle, BufWriter::new(stdout()), &mut ())?;
    eprint!("{}", summary.describe("written"));
    Ok(())
}
