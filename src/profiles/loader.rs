//! Reads the built-in and the user's shapes and mapping files as one graph, and compiles it.

use super::embedded::BUILT_IN;
use crate::error::{AtPath, Error, Result};
use crate::file_name::FileName;
use crate::graph::prefixes::SH;
use crate::graph::read::{RdfDocument, file_iri};
use crate::graph::{Graph, IllFormed, TermId, Terms, Triples};
use crate::input::InputFile;
use crate::mapping::Mapping;
use crate::shacl::Shapes;
use oxrdfio::RdfFormat;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) struct Profiles {
    /// The terms that the shapes and the mapping name. Each record's own terms extend them.
    pub terms: Arc<Terms>,
    pub shapes: Shapes,
    pub mapping: Mapping,
    places: FilePlaces,
}

/// Positions count the lines of all files straight through. This leads back from them.
#[derive(Default)]
struct FilePlaces {
    /// Each file's name, and the lines before it.
    starts: Vec<(String, u32)>,
    lines: u32,
    built_in_lines: u32,
}

impl FilePlaces {
    fn file_and_line(&self, position: u32) -> (&str, u64) {
        match self.starts.iter().rfind(|(_, lines_before)| *lines_before < position) {
            Some((file, lines_before)) => (file, (position - lines_before).into()),
            None => ("", 0),
        }
    }

    fn error(&self, fault: IllFormed) -> Error {
        let (file, line) = self.file_and_line(fault.position);
        Error::Profile { file: file.to_owned(), line, message: fault.message }
    }
}

struct ProfileReader {
    graph: Graph,
    places: FilePlaces,
}

impl ProfileReader {
    fn add(&mut self, name: &str, iri: &str, text: &[u8]) -> Result<()> {
        let syntax = FileName::of(Path::new(name)).rdf_syntax().unwrap_or(RdfFormat::Turtle);
        let document = RdfDocument { text, syntax, iri, lines_before: self.places.lines };
        let lines = document.read_into(&mut self.graph).map_err(|fault| Error::Profile {
            file: name.to_owned(),
            line: fault.line,
            message: fault.message,
        })?;
        self.places.starts.push((name.to_owned(), self.places.lines));
        self.places.lines += lines;
        Ok(())
    }

    /// Refuses a file with nothing of SHACL or the mapping in it, which would check nothing in silence.
    fn add_own(&mut self, path: &Path) -> Result<()> {
        let name = path.display().to_string();
        let triples_before = self.graph.triples.all().len();
        self.add(&name, &file_iri(path), &InputFile::Path(path.to_owned()).read_unpacked().at(path)?)?;
        let is_ours = |term: TermId| {
            let iri = self.graph.terms.value(term);
            iri.starts_with(SH) || iri.starts_with("urn:escidoc-rdf:")
        };
        let added = &self.graph.triples.all()[triples_before..];
        if added.iter().any(|triple| is_ours(triple.predicate) || is_ours(triple.object)) {
            return Ok(());
        }
        let message = format!("the file holds no shape; SHACL's namespace is {SH}");
        Err(Error::Profile { file: name, line: 1, message })
    }
}

impl Profiles {
    /// The mapping always reads the built-in shapes, which hold its datatypes, even if they are not to be run.
    pub fn load(own_files: &[PathBuf], run_built_in: bool) -> Result<Self> {
        let mut reader = ProfileReader { graph: Graph::new(Terms::new()), places: FilePlaces::default() };
        for (name, text) in BUILT_IN {
            reader.add(name, &format!("urn:escidoc-rdf:{name}"), text.as_bytes())?;
        }
        reader.places.built_in_lines = reader.places.lines;
        let first_to_run = if run_built_in { 0 } else { reader.graph.triples.all().len() };
        for path in own_files {
            reader.add_own(path)?;
        }

        let ProfileReader { graph: Graph { terms, mut triples }, places } = reader;
        let mut to_run = Triples::default();
        to_run.replace_all(triples.all()[first_to_run..].to_vec());
        triples.sort_and_dedup();
        let shapes = Shapes::compile(&terms, &to_run).map_err(|fault| places.error(fault))?;
        let mapping = Mapping::compile(&terms, &triples).map_err(|fault| places.error(fault))?;
        Ok(Self { terms: Arc::new(terms), shapes, mapping, places })
    }

    /// An empty graph in which the shapes and the mapping hold.
    pub fn new_graph(&self) -> Graph {
        Graph::new(Terms::extending(&self.terms))
    }

    /// The file and line of a position, if it lies in a file of the user's.
    pub fn own_place(&self, position: u32) -> Option<(&str, u64)> {
        (position > self.places.built_in_lines).then(|| self.places.file_and_line(position))
    }
}
