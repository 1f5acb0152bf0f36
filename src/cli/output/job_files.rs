//! Keeps a job's outputs from replacing its inputs, each other, or a store's files.

use super::destination::{Destination, is_standard_stream};
use super::terminal::print_stderr;
use escidoc_rdf::{Error, Input, OutputFile, Result, printable};
use regex::bytes::RegexSet;
use std::path::{Path, PathBuf};

/// The files that a job reads and writes. Every output is opened through it.
pub struct JobFiles {
    inputs: Vec<Input>,
    /// The canonical paths of the files that the command line names, as inputs or outputs.
    named: Vec<PathBuf>,
}

impl JobFiles {
    /// `records` are the job's input. `others` are the other files that it reads, such as shapes.
    pub fn new(records: &[PathBuf], others: &[PathBuf]) -> Self {
        let input = |path: &PathBuf| if is_standard_stream(path) { Input::stdin() } else { Input::path(path) };
        Self {
            inputs: records.iter().map(input).collect(),
            named: records.iter().chain(others).filter_map(|path| canonical_path(path)).collect(),
        }
    }

    /// The input, without the earlier outputs that this job replaces.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// Opens a file, or the standard output if the path is `None` or `-`.
    pub fn open_output(&mut self, path: Option<&Path>, kind: OutputKind) -> Result<Destination> {
        if let Some(path) = path.filter(|path| !is_standard_stream(path)) {
            self.claim(path, kind)?;
        }
        Destination::open(path)
    }

    /// Registers an output file, or fails if writing it would destroy something.
    fn claim(&mut self, path: &Path, kind: OutputKind) -> Result<()> {
        let Some(canonical_path) = canonical_path(path) else { return Ok(()) };
        let reject = |cause| Err(Error::Setting(format!("{}: {cause}; choose another name", path.display())));
        if self.named.contains(&canonical_path) {
            return reject("this file is also an input or another output");
        }
        #[cfg(feature = "store")]
        if escidoc_rdf::store::is_store_file(&canonical_path) {
            return reject("this name belongs to a store");
        }
        if self.inputs.iter().any(|input| input.includes(path)) {
            if !kind.is_earlier_output(path) {
                return reject("this file is also an input, and no earlier output");
            }
            self.inputs = self.inputs.drain(..).map(|input| input.excluding(path)).collect();
        }
        self.named.push(canonical_path);
        Ok(())
    }
}

/// The canonical path of a file that may not exist yet. Returns `None` for a device or a pipe, which is never replaced.
fn canonical_path(path: &Path) -> Option<PathBuf> {
    // The shell may have opened a file as the standard input.
    let path = if is_standard_stream(path) { Path::new("/dev/stdin") } else { path };
    if path.exists() {
        return path.canonicalize().ok().filter(|path| path.is_file());
    }
    let path = std::path::absolute(path).ok()?;
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}

/// Warns that a file is written in a default format because its extension implies none.
pub fn warn_of_unknown_extension(path: Option<&Path>, written: &str, advice: &str) {
    let Some(path) = path.filter(|path| !is_standard_stream(path) && canonical_path(path).is_some()) else { return };
    let name = path.display().to_string();
    let warning =
        format!("warning: {}: the name tells no format, so it is written as {written}; {advice}\n", printable(&name));
    print_stderr(&warning);
}

/// What an output contains. This determines how a file from an earlier run is recognised.
#[derive(Clone, Copy)]
pub enum OutputKind {
    Records,
    Report,
    /// The output of a job that reads a store. Such a job has no input folder that could hold an earlier output.
    #[cfg(feature = "store")]
    FromStore,
}

/// Patterns for the start of our output in: N-Triples and N-Quads; Turtle and TriG; JSON-LD; RDF/XML.
const STARTS_OF_RECORDS: &[&str] = &[
    r"\A<[^<> ]+> <http://www\.w3\.org/1999/02/22-rdf-syntax-ns#type> <",
    r"\A@prefix ags: +<http://purl\.org/agmes/1\.1/> \.\n@prefix bibo: ",
    r#"\A\[(\]|\{"@id":"[^"]+","http://www\.w3\.org/1999/02/22-rdf-syntax-ns#type":)"#,
    r#"\A<\?xml [^>]*\?>\s*<rdf:RDF\s[^>]*xmlns:ags="http://purl\.org/agmes/1\.1/""#,
];

/// Patterns for the start of our reports in: text; JSON Lines; CSV; Turtle; HTML.
const STARTS_OF_REPORTS: &[&str] = &[
    r"\A[^\n]*: (violation|warning|info): ",
    r#"\A\{"severity":"[a-z]+","code":"#,
    r"\Aseverity,code,message,file,line,",
    r"\A(@prefix [^\n]*\n)+\s*\[\] a sh:ValidationReport\b",
    r"(?is)\A<!doctype html>.*<title>Metadata quality report</title>",
];

impl OutputKind {
    /// Whether this program wrote the file, judging by how it begins.
    ///
    /// A nightly job may write into its own input folder. It must replace last night's output, and nothing else.
    pub fn is_earlier_output(self, path: &Path) -> bool {
        let starts = match self {
            Self::Records => STARTS_OF_RECORDS,
            Self::Report => STARTS_OF_REPORTS,
            #[cfg(feature = "store")]
            Self::FromStore => return false,
        };
        let Ok(start) = OutputFile::start_of(path) else { return false };
        // A job without records or findings leaves an empty file, and replacing that loses nothing.
        start.is_empty() || RegexSet::new(starts).is_ok_and(|starts| starts.is_match(&start))
    }
}
