//! The files of `shapes/` and `vocab/`, compiled into the library.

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
