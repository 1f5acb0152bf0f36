//! Tells a file that this program wrote from one that is the user's, by how it begins.
//!
//! A nightly job may write into its own input folder. It must replace last night's output, and nothing else.

use escidoc_rdf::OutputFile;
use regex::bytes::RegexSet;
use std::path::Path;

#[derive(Clone, Copy)]
pub enum OutputKind {
    Records,
    Report,
    /// What a job writes that has no input folder, and so meets no earlier output in one.
    #[cfg(feature = "store")]
    FromStore,
}

/// N-Triples and N-Quads; Turtle and TriG; JSON-LD; RDF/XML.
const STARTS_OF_RECORDS: &[&str] = &[
    r"\A<[^<> ]+> <http://www\.w3\.org/1999/02/22-rdf-syntax-ns#type> <",
    r"\A@prefix ags: +<http://purl\.org/agmes/1\.1/> \.\n@prefix bibo: ",
    r#"\A\[(\]|\{"@id":"[^"]+","http://www\.w3\.org/1999/02/22-rdf-syntax-ns#type":)"#,
    r#"\A<\?xml [^>]*\?>\s*<rdf:RDF\s[^>]*xmlns:ags="http://purl\.org/agmes/1\.1/""#,
];

/// Text; JSON Lines; CSV; Turtle; HTML.
const STARTS_OF_REPORTS: &[&str] = &[
    r"\A[^\n]*: (violation|warning|info): ",
    r#"\A\{"severity":"[a-z]+","code":"#,
    r"\Aseverity,code,message,file,line,",
    r"\A(@prefix [^\n]*\n)+\s*\[\] a sh:ValidationReport\b",
    r"(?is)\A<!doctype html>.*<title>Metadata quality report</title>",
];

impl OutputKind {
    pub fn is_earlier_output(self, path: &Path) -> bool {
        let starts = match self {
            Self::Records => STARTS_OF_RECORDS,
            Self::Report => STARTS_OF_REPORTS,
            #[cfg(feature = "store")]
            Self::FromStore => return false,
        };
        let Ok(start) = OutputFile::start_of(path) else { return false };
        // A job without records or findings leaves an empty file, in which nothing can be lost.
        start.is_empty() || RegexSet::new(starts).is_ok_and(|starts| starts.is_match(&start))
    }
}
