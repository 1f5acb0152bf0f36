//! Keeps a job's outputs from replacing its inputs, each other, or a store's files.

use super::destination::{Destination, is_standard_stream};
use super::earlier_output::OutputKind;
use escidoc_rdf::{Error, Input, Result, printable};
use std::path::{Path, PathBuf};

/// What a job reads and writes. Every output is opened here.
pub struct JobFiles {
    inputs: Vec<Input>,
    /// The real paths of the files that the command line names, to read or to write.
    named: Vec<PathBuf>,
}

impl JobFiles {
    /// `records` are the job's input. `others` are the other files that it reads, such as shapes.
    pub fn new(records: &[PathBuf], others: &[PathBuf]) -> Self {
        let input = |path: &PathBuf| if is_standard_stream(path) { Input::stdin() } else { Input::path(path) };
        Self {
            inputs: records.iter().map(input).collect(),
            named: records.iter().chain(others).filter_map(|path| real_path(path)).collect(),
        }
    }

    /// The input, without the earlier outputs that this job replaces.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// Without a path, or with `-`, it is the standard output.
    pub fn open_output(&mut self, path: Option<&Path>, kind: OutputKind) -> Result<Destination> {
        if let Some(path) = path.filter(|path| !is_standard_stream(path)) {
            self.claim(path, kind)?;
        }
        Destination::open(path)
    }

    fn claim(&mut self, path: &Path, kind: OutputKind) -> Result<()> {
        let Some(real_path) = real_path(path) else { return Ok(()) };
        let refusal = |cause| Err(Error::Setting(format!("{}: {cause}; choose another name", path.display())));
        if self.named.contains(&real_path) {
            return refusal("this file is also an input or another output");
        }
        #[cfg(feature = "store")]
        if escidoc_rdf::store::is_store_file(&real_path) {
            return refusal("this name belongs to a store");
        }
        if self.inputs.iter().any(|input| input.includes(path)) {
            if !kind.is_earlier_output(path) {
                return refusal("this file is also an input, and no earlier output");
            }
            self.inputs = self.inputs.drain(..).map(|input| input.excluding(path)).collect();
        }
        self.named.push(real_path);
        Ok(())
    }
}

/// The one name of a file that may not exist yet. A device or a pipe has none, since nothing replaces it.
fn real_path(path: &Path) -> Option<PathBuf> {
    // The shell may have opened a file as the standard input.
    let path = if is_standard_stream(path) { Path::new("/dev/stdin") } else { path };
    if path.exists() {
        return path.canonicalize().ok().filter(|path| path.is_file());
    }
    let path = std::path::absolute(path).ok()?;
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}

/// Says what a file holds whose name does not tell.
pub fn warn_of_unknown_extension(path: Option<&Path>, written: &str, advice: &str) {
    let Some(path) = path.filter(|path| !is_standard_stream(path) && real_path(path).is_some()) else { return };
    let name = path.display().to_string();
    let warning =
        format!("warning: {}: the name tells no format, so it is written as {written}; {advice}\n", printable(&name));
    super::terminal::say(&warning);
}
