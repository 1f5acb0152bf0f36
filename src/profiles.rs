//! Reads the built-in and the user's shapes and mapping files, and compiles them.

use crate::error::{AtPath, Error, Result};
use crate::graph::prefixes::SH;
use crate::graph::read::{file_iri, format_of, read};
use crate::graph::{Terms, Triples};
use crate::mapping::Mapping;
use crate::shacl::{self, IllFormed, Shapes};
use oxrdfio::RdfFormat;
use std::path::PathBuf;
use std::sync::Arc;

macro_rules! embedded {
    ($($path:literal),+ $(,)?) => { &[$(($path, include_str!(concat!("../", $path)))),+] };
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

/// The files that only describe the terms.
pub(crate) const DESCRIPTIVE: &[(&str, &str)] = embedded!["vocab/terms.ttl", "vocab/alignments.ttl"];

pub(crate) struct Profiles {
    pub terms: Arc<Terms>,
    pub shapes: Shapes,
    pub mapping: Mapping,
}

/// Several files as one graph. Positions count their lines straight through.
struct Files {
    terms: Terms,
    triples: Triples,
    /// Each file's name, and the lines before it.
    starts: Vec<(String, u32)>,
    lines: u32,
}

impl Files {
    fn add(&mut self, name: &str, iri: &str, text: &[u8]) -> Result<()> {
        let format = format_of(name).unwrap_or(RdfFormat::Turtle);
        self.starts.push((name.to_owned(), self.lines));
        self.lines += read(text, format, iri, self.lines, &mut self.terms, &mut self.triples)
            .map_err(|fault| Error::Profile { file: name.to_owned(), line: fault.line, message: fault.message })?;
        Ok(())
    }

    fn locate(&self, IllFormed { position, message }: IllFormed) -> Error {
        let (file, before) = self.starts.iter().rfind(|(_, before)| *before < position).cloned().unwrap_or_default();
        Error::Profile { file, line: (position - before).into(), message }
    }
}

impl Profiles {
    /// The mapping always reads the built-in shapes, which hold its datatypes, even if they are not to be run.
    pub fn load(own: &[PathBuf], run_built_in: bool) -> Result<Self> {
        let mut files = Files { terms: Terms::new(), triples: Triples::default(), starts: Vec::new(), lines: 0 };
        for (name, text) in BUILT_IN {
            files.add(name, &format!("urn:escidoc-rdf:{name}"), text.as_bytes())?;
        }
        let built_in = files.triples.all().len();
        for path in own {
            let (name, before) = (path.display().to_string(), files.triples.all().len());
            files.add(&name, &file_iri(path), &std::fs::read(path).at(path)?)?;
            let is_ours = |id| [SH, "urn:escidoc-rdf:"].iter().any(|start| files.terms.value(id).starts_with(start));
            if !files.triples.all()[before..].iter().any(|t| is_ours(t.predicate) || is_ours(t.object)) {
                let message = format!("the file holds no shape; SHACL's namespace is {SH}");
                return Err(Error::Profile { file: name, line: 1, message });
            }
        }
        let mut to_run = Triples::default();
        for triple in &files.triples.all()[if run_built_in { 0 } else { built_in }..] {
            to_run.add(triple.subject, triple.predicate, triple.object, triple.position);
        }
        to_run.seal();
        files.triples.seal();
        let shapes = shacl::compile(&files.terms, &to_run).map_err(|fault| files.locate(fault))?;
        let mapping = Mapping::compile(&files.terms, &files.triples).map_err(|fault| files.locate(fault))?;
        Ok(Self { terms: Arc::new(files.terms), shapes, mapping })
    }
}
