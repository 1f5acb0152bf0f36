//! Finds other people's test suites and records, which `tests/external-data.toml` lists.
//!
//! A test that reads them has the attribute `#[ignore = "needs the set NAME"]`, in exactly these words. A plain
//! `cargo test` then reports it as ignored, and `scripts/test` runs it if that set is present.

use std::path::Path;

/// A path in the folder that `ESCIDOC_RDF_TEST_DATA` names. The test fails if nothing is there.
#[track_caller]
pub fn external(path: &str) -> String {
    let folder = std::env::var("ESCIDOC_RDF_TEST_DATA").ok().filter(|folder| !folder.is_empty());
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder.as_deref().unwrap_or("../shared")).join(path);
    assert!(path.exists(), "{} is absent: run `scripts/external_data.py fetch`", path.display());
    path.display().to_string()
}
