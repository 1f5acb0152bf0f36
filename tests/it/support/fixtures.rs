//! Reads the files in `tests/fixtures`, and runs the binary on those in its folder `faults`.

use super::harness::{Place, project};
use super::invented::objects;
use serde_json::Value;

/// The text of a file in `example`.
pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(project(&format!("tests/fixtures/example/{name}"))).unwrap()
}

/// A place with the content of an archive among the fixtures.
pub fn unpacked(fixture: &str) -> Place {
    let place = Place::new();
    let archive = std::fs::File::open(project(&format!("tests/fixtures/{fixture}"))).unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(place.path("")).unwrap();
    place
}

/// The path of a file in `faults`.
pub fn fault(name: &str) -> String {
    project(&format!("tests/fixtures/faults/{name}"))
}

/// What `convert` made of an input.
pub struct Conversion {
    pub triples: String,
    pub summary: String,
    pub findings: Vec<Value>,
}

/// `path` may be relative to the place.
#[track_caller]
pub fn convert_in(place: &Place, path: &str, flags: &str) -> Conversion {
    let ran = place.run_with(&format!("convert --report findings.jsonl {flags}"), &[path]).exits(0);
    let findings = place.read("findings.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    Conversion { triples: ran.out, summary: ran.err, findings }
}

#[track_caller]
pub fn convert_fault(name: &str) -> Conversion {
    convert_in(&Place::new(), &fault(name), "")
}

impl Conversion {
    pub fn objects(&self, property: &str) -> Vec<String> {
        objects(self.triples.lines(), property)
    }

    /// Each finding as `line severity code`.
    pub fn findings(&self) -> Vec<String> {
        let words = |finding: &Value| format!("{} {} {}", finding["line"], finding["severity"], finding["code"]);
        self.findings.iter().map(|finding| words(finding).replace('"', "")).collect()
    }
}
