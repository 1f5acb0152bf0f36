//! Reads the built-in and the user's shapes and mapping files as one graph, and compiles it.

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

/// The compiled shapes and mapping that a pipeline uses for every record.
pub(crate) struct Profiles {
    /// The terms in the shapes and the mapping. Each record's dictionary extends this one.
    pub terms: Arc<Terms>,
    pub shapes: Shapes,
    pub mapping: Mapping,
    source_map: ProfileSourceMap,
}

/// Maps a triple's position back to its file and line. Positions number the lines of all files consecutively.
#[derive(Default)]
struct ProfileSourceMap {
    /// Each file's name, and the total number of lines in the files before it.
    starts: Vec<(String, u32)>,
    lines: u32,
    built_in_lines: u32,
}

impl ProfileSourceMap {
    fn file_and_line(&self, position: u32) -> (&str, u64) {
        match self.starts.iter().rfind(|(_, lines_before)| *lines_before < position) {
            Some((file, lines_before)) => (file, (position - lines_before).into()),
            None => ("", 0),
        }
    }

    fn error(&self, cause: IllFormed) -> Error {
        let (file, line) = self.file_and_line(cause.position);
        Error::Profile { file: file.to_owned(), line, message: cause.message }
    }
}

/// Parses the profile files into one graph.
struct ProfileReader {
    graph: Graph,
    source_map: ProfileSourceMap,
}

impl ProfileReader {
    fn add(&mut self, name: &str, iri: &str, text: &[u8]) -> Result<()> {
        let syntax = FileName::of(Path::new(name)).rdf_syntax().unwrap_or(RdfFormat::Turtle);
        let document = RdfDocument { text, syntax, iri, lines_before: self.source_map.lines };
        let lines = document.read_into(&mut self.graph).map_err(|cause| Error::Profile {
            file: name.to_owned(),
            line: cause.line,
            message: cause.message,
        })?;
        self.source_map.starts.push((name.to_owned(), self.source_map.lines));
        self.source_map.lines += lines;
        Ok(())
    }

    /// Adds a user's file. One without any SHACL or mapping term is rejected, because it would silently check nothing.
    fn add_user_file(&mut self, path: &Path) -> Result<()> {
        let name = path.display().to_string();
        let triples_before = self.graph.triples.all().len();
        self.add(&name, &file_iri(path), &InputFile::Path(path.to_owned()).read_unpacked().at(path)?)?;
        let is_profile_term = |term: TermId| {
            let iri = self.graph.terms.value(term);
            iri.starts_with(SH) || iri.starts_with("urn:escidoc-rdf:")
        };
        let added = &self.graph.triples.all()[triples_before..];
        if added.iter().any(|triple| is_profile_term(triple.predicate) || is_profile_term(triple.object)) {
            return Ok(());
        }
        let message = format!("the file holds no shape; SHACL's namespace is {SH}");
        Err(Error::Profile { file: name, line: 1, message })
    }
}

impl Profiles {
    /// Compiles the built-in profiles and the user's files. The mapping takes its datatypes from the built-in shapes,
    /// so it reads them even if `run_built_in` excludes them from validation.
    pub fn load(user_files: &[PathBuf], run_built_in: bool) -> Result<Self> {
        let mut reader = ProfileReader { graph: Graph::new(Terms::new()), source_map: ProfileSourceMap::default() };
        for (name, text) in BUILT_IN {
            reader.add(name, &format!("urn:escidoc-rdf:{name}"), text.as_bytes())?;
        }
        reader.source_map.built_in_lines = reader.source_map.lines;
        let first_to_run = if run_built_in { 0 } else { reader.graph.triples.all().len() };
        for path in user_files {
            reader.add_user_file(path)?;
        }

        let ProfileReader { graph: Graph { terms, mut triples }, source_map } = reader;
        let mut to_run = Triples::default();
        to_run.replace_all(triples.all()[first_to_run..].to_vec());
        triples.sort_and_dedup();
        let shapes = Shapes::compile(&terms, &to_run).map_err(|cause| source_map.error(cause))?;
        let mapping = Mapping::compile(&terms, &triples).map_err(|cause| source_map.error(cause))?;
        Ok(Self { terms: Arc::new(terms), shapes, mapping, source_map })
    }

    /// An empty graph that shares its term ids with the compiled shapes and mapping.
    pub fn new_graph(&self) -> Graph {
        Graph::new(Terms::extending(&self.terms))
    }

    /// The file and line of a position, if it is in one of the user's files.
    pub fn user_file_and_line(&self, position: u32) -> Option<(&str, u64)> {
        (position > self.source_map.built_in_lines).then(|| self.source_map.file_and_line(position))
    }
}

macro_rules! embedded {
    ($($path:literal),+ $(,)?) => { &[$(($path, include_str!(concat!("../../", $path)))),+] };
}

/// The path and text of each file that converting needs.
pub(crate) const BUILT_IN: &[(&str, &str)] = embedded![
    "shapes/publication.ttl",
    "shapes/event.ttl",
    "shapes/legal-case.ttl",
    "shapes/project-info.ttl",
    "shapes/file.ttl",
    "shapes/organizational-unit.ttl",
    "vocab/values.ttl",
    "vocab/mapping.ttl",
];

/// The files that only document the vocabulary, and are not needed for converting.
pub(crate) const DESCRIPTIVE: &[(&str, &str)] = embedded!["vocab/terms.ttl", "vocab/alignments.ttl"];
