//! What a file's name says of its content. Every command and format asks here.

use oxrdfio::RdfFormat;
use std::path::Path;

/// How a file is packed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    /// An archive with the one file in it.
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

/// A name such as `dump.TTL.gz`, taken apart.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct FileName {
    /// The name of what is packed in it: `dump.TTL`.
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

    /// The syntax of a file that is read as RDF. `.xml`, `.json` and `.txt` name none, since records have those too.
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
