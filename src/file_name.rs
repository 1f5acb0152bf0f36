//! Infers a file's format and compression from its name. All commands and formats use these rules.

use oxrdfio::RdfFormat;
use std::path::Path;

/// How a file is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    /// A zip archive that contains a single file.
    Zip,
}

impl Compression {
    fn of_extension(extension: &str) -> Option<Self> {
        Some(match extension {
            "gz" => Self::Gzip,
            "bz2" => Self::Bzip2,
            "xz" => Self::Xz,
            "zst" => Self::Zstd,
            "zip" => Self::Zip,
            _ => return None,
        })
    }
}

/// The parts of a file name such as `dump.TTL.gz`.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct FileName {
    /// The name without the compression extension: `dump.TTL`.
    pub unpacked: String,
    /// The extension that names the format, in lower case: `ttl`. It is empty if there is none.
    pub extension: String,
    pub compression: Option<Compression>,
}

impl FileName {
    pub fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let extension_of = |name: &str| name.rsplit_once('.').map_or(String::new(), |(_, end)| end.to_lowercase());
        let compression = Compression::of_extension(&extension_of(&name));
        let unpacked = match name.rsplit_once('.') {
            Some((unpacked, _)) if compression.is_some() => unpacked,
            _ => &name,
        };
        Self { unpacked: unpacked.to_owned(), extension: extension_of(unpacked), compression }
    }

    /// The RDF syntax that the extension implies. `.xml`, `.json` and `.txt` imply none, because files of records
    /// have those extensions too.
    pub fn rdf_syntax(&self) -> Option<RdfFormat> {
        match &*self.extension {
            "xml" | "json" | "txt" => None,
            "owl" => Some(RdfFormat::RdfXml),
            "shacl" => Some(RdfFormat::Turtle),
            extension => RdfFormat::from_extension(extension),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_format_stands_before_the_compression() {
        let cases = [
            ("a.b/dump.TTL.GZ", "dump.TTL", "ttl", Some(Compression::Gzip)),
            ("dump.zip", "dump", "", Some(Compression::Zip)),
            ("a.b/dump", "dump", "", None),
        ];
        for (path, unpacked, extension, compression) in cases {
            let expected = FileName { unpacked: unpacked.to_owned(), extension: extension.to_owned(), compression };
            assert_eq!(FileName::of(Path::new(path)), expected);
        }
    }
}
