//! Runs the binary on the inputs in `tests/fixtures/faults`.

use crate::harness::{Place, project};
use crate::invented::objects;
use serde_json::Value;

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
