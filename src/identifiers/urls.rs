//! Repairs URLs as users enter them into valid IRIs, and builds the IRIs of media types.

use crate::error::{Error, Result};
use crate::graph::prefixes::MEDIA_TYPES;
use oxiri::{Iri, IriRef};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// The characters that are not allowed anywhere in an IRI.
const FORBIDDEN: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');
/// The characters that are not allowed in a path, or have a special meaning there.
const NOT_IN_PATH: &AsciiSet = &FORBIDDEN.add(b'#').add(b'?').add(b'%').add(b'[').add(b']');

pub(crate) fn strip_ignoring_case<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Appends arbitrary text to a URL as its path, percent-encoded.
pub(crate) fn with_path(address: &str, path: &str) -> String {
    format!("{address}{}", utf8_percent_encode(path, NOT_IN_PATH))
}

/// Whether the text begins with a common URI scheme, and so is meant as a URL and not as prose.
pub(crate) fn looks_like_url(text: &str) -> bool {
    const SCHEMES: [&str; 5] = ["http://", "https://", "ftp://", "urn:", "info:"];
    SCHEMES.iter().any(|scheme| strip_ignoring_case(text.trim_start(), scheme).is_some())
}

/// Parses an absolute IRI, after escaping any invalid characters.
pub(crate) fn absolute(text: &str) -> Option<String> {
    let iri = Iri::parse(escaped(text)).ok()?;
    let has_empty_host = iri.authority() == Some("");
    (!has_empty_host).then(|| iri.into_inner())
}

/// Parses a reference that needs no base: a URL, a host that begins with `www.`, or a URI in a known scheme such as
/// `urn:`.
pub(crate) fn without_base(text: &str) -> Option<String> {
    if strip_ignoring_case(text, "www.").is_some() {
        return absolute(&format!("http://{text}"));
    }
    let url = absolute(text)?;
    // Prose may have a colon too, as in "Note: ask the library".
    let (scheme, rest) = url.split_once(':')?;
    let is_name = ["urn", "info", "doi", "hdl", "mailto"].contains(&&*scheme.to_ascii_lowercase());
    (is_name || rest.starts_with("//")).then_some(url)
}

/// Resolves a reference against `base`.
pub(crate) fn resolved(base: &Iri<String>, reference: &str) -> Option<Iri<String>> {
    let reference = escaped(reference);
    if reference.starts_with("www.") {
        return Iri::parse(format!("http://{reference}")).ok();
    }
    base.resolve(&reference).ok()
}

/// Removes line breaks from a reference, and percent-encodes the characters that an IRI cannot contain.
fn escaped(text: &str) -> String {
    let joined: String = text.split(['\n', '\r']).map(str::trim).collect();
    if IriRef::parse(joined.as_str()).is_ok() {
        return joined;
    }
    // Percent-encoding cannot repair a host, so only what follows it is encoded.
    let (origin, path) = joined.split_at(origin_length(&joined));
    let mut out = origin.to_owned();
    let mut is_in_fragment = false;
    for (at, c) in path.char_indices() {
        let character = &path[at..at + c.len_utf8()];
        let may_stay = match c {
            '%' => begins_with_escape(&path[at..]),
            '#' => !std::mem::replace(&mut is_in_fragment, true),
            '?' => true,
            _ => c.is_alphabetic() && IriRef::parse(character).is_ok(),
        };
        if may_stay {
            out.push(c);
        } else {
            out.extend(utf8_percent_encode(character, NOT_IN_PATH));
        }
    }
    out
}

/// The length of the scheme and authority at the start of a URL.
fn origin_length(address: &str) -> usize {
    let Some(host) = address.find("://").map(|at| at + 3) else { return 0 };
    address[host..].find('/').map_or(address.len(), |slash| host + slash)
}

fn begins_with_escape(text: &str) -> bool {
    matches!(text.as_bytes(), [b'%', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit())
}

/// IANA's IRI for a media type.
pub(crate) fn media_type(text: &str) -> Option<String> {
    const TOP_LEVELS: [&str; 10] =
        ["application", "audio", "chemical", "font", "image", "message", "model", "multipart", "text", "video"];
    let text = text.strip_prefix(MEDIA_TYPES).unwrap_or(text);
    let without_parameters = text.split(';').next()?;
    let name = without_parameters.trim().to_ascii_lowercase();
    let (top_level, subtype) = name.split_once('/')?;
    let is_token = subtype.starts_with(|c: char| c.is_ascii_alphanumeric())
        && subtype.bytes().all(|b| b.is_ascii_alphanumeric() || b"!$&-_.+".contains(&b));
    (TOP_LEVELS.contains(&top_level) && is_token).then(|| [MEDIA_TYPES, &name].concat())
}

/// Checks that `text` is an IRI to which a path can be appended, and adds a final `/` if needed. `what` names the
/// setting in error messages.
pub(crate) fn folder_iri(what: &str, text: &str) -> Result<String> {
    let refuse = |cause: &str| {
        Err(Error::Setting(format!("the {what} {text:?} {cause}; write it like https://data.example.org/")))
    };
    match oxiri::Iri::parse(text) {
        Err(error) => refuse(&format!("is no absolute IRI ({error})")),
        Ok(iri) if iri.fragment().is_some() || iri.query().is_some() => refuse("must have no # and no ?"),
        Ok(iri) if iri.path().ends_with(['/', ':']) => Ok(text.to_owned()),
        Ok(_) => Ok(format!("{text}/")),
    }
}
