//! Runs the built binary in a folder of its own.

use oxrdfio::{RdfFormat, RdfParser};
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_escidoc-rdf");

/// Triples as lines of N-Triples.
pub type Graph = BTreeSet<String>;

pub fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn files_in(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let all = walkdir::WalkDir::new(folder).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    let mut files: Vec<_> = all.map(walkdir::DirEntry::into_path).collect();
    files.sort();
    files
}

pub fn parse(text: &str, format: RdfFormat) -> Graph {
    RdfParser::from_format(format).for_slice(text).map(|quad| format!("{} .", quad.unwrap())).collect()
}

pub fn lines(text: &str) -> Graph {
    text.lines().map(str::to_owned).collect()
}

/// The triples that the first releases have too: all but the `work:` facts and the labels of creators.
pub fn without_facts(graph: Graph) -> Graph {
    let is_fact = |line: &String| line.contains("> <urn:escidoc-rdf:work:") || line.contains("rdf-schema#label> ");
    graph.into_iter().filter(|line| !is_fact(line)).collect()
}

/// The exit status and the output of a finished command.
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let err = String::from_utf8(output.stderr).unwrap();
        assert!(!err.contains("panicked"), "{err}");
        Self { status: output.status.code(), out: String::from_utf8(output.stdout).unwrap(), err }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.err, self.out.chars().take(2000).collect::<String>());
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.err.contains(words), "expected {words:?} in:\n{}", self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, words: &str) -> Self {
        assert!(self.out.contains(words), "expected {words:?} in:\n{}", self.out);
        self
    }

    pub fn graph(&self) -> Graph {
        lines(&self.out)
    }

    pub fn json_lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// A temporary working folder, in which commands run.
pub struct Place(tempfile::TempDir);

impl Place {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One with the sample records in the store `s`.
    pub fn with_samples() -> Self {
        let place = Self::new();
        place.run_with("load --store s", &[&project("examples/records")]).exits(0);
        place
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `words` are split at spaces.
    pub fn command(&self, words: &str) -> Command {
        self.program(PROGRAM, words)
    }

    pub fn program(&self, program: &str, words: &str) -> Command {
        let mut command = Command::new(program);
        command.args(words.split_whitespace()).current_dir(self.0.path()).env_remove("COLUMNS").env("NO_PROXY", "*");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        self.run_with(words, &[])
    }

    pub fn run_with(&self, words: &str, more: &[&str]) -> Ran {
        self.command(words).args(more).output().unwrap().into()
    }

    /// Writes the records to `in.json`, and loads that into the store `s`.
    pub fn load(&self, flags: &str, records: &[Value]) -> Ran {
        let lines: String = records.iter().map(|record| format!("{record}\n")).collect();
        self.write("in.json", lines).run(&format!("load in.json --store s {flags}"))
    }

    /// Runs a line of Bash, in which `escidoc-rdf` is the built binary.
    pub fn shell(&self, line: &str) -> Ran {
        let line = format!("escidoc-rdf() {{ '{PROGRAM}' \"$@\"; }}; {line}");
        self.program("bash", "-o pipefail -ec").arg(line).output().unwrap().into()
    }

    /// The content of a store, once it is certain that Oxigraph, the index and the export agree on it.
    #[track_caller]
    pub fn stored(&self, store: &str) -> Graph {
        let exported = self.run(&format!("export --store {store}")).exits(0).graph();
        for flags in ["", "--no-index"] {
            let queried =
                self.run(&format!("query --store {store} {flags} CONSTRUCT{{?s?p?o}}{{?s?p?o}}")).exits(0).graph();
            assert!(
                queried == exported,
                "{flags} {:?}",
                queried.symmetric_difference(&exported).take(9).collect::<Vec<_>>()
            );
        }
        exported
    }

    /// Every file below a folder, with its bytes.
    pub fn snapshot(&self, folder: &str) -> Vec<(PathBuf, Vec<u8>)> {
        files_in(self.path(folder)).into_iter().map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
    }

    /// As [`Place::snapshot`], without the history of any store, to which every run adds.
    pub fn snapshot_without_history(&self, folder: &str) -> Vec<(PathBuf, Vec<u8>)> {
        self.snapshot(folder).into_iter().filter(|(path, _)| !path.ends_with("history.json")).collect()
    }
}
