//! Makes valid IRIs of addresses as people paste them.

use crate::graph::prefixes::MEDIA_TYPES;
use oxiri::{Iri, IriRef};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// What no IRI may hold.
const FORBIDDEN: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');
/// What a path may not hold, or would mean something else by.
const NOT_IN_PATH: &AsciiSet = &FORBIDDEN.add(b'#').add(b'?').add(b'%').add(b'[').add(b']');

pub(crate) fn strip_ignoring_case<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// An address with any text as its path.
pub(crate) fn with_path(address: &str, path: &str) -> String {
    format!("{address}{}", utf8_percent_encode(path, NOT_IN_PATH))
}

/// Whether text is meant as one address, and not as prose.
pub(crate) fn looks_like_url(text: &str) -> bool {
    const SCHEMES: [&str; 5] = ["http://", "https://", "ftp://", "urn:", "info:"];
    SCHEMES.iter().any(|scheme| strip_ignoring_case(text.trim_start(), scheme).is_some())
}

/// An absolute IRI, mended where it can be.
pub(crate) fn absolute(text: &str) -> Option<String> {
    let iri = Iri::parse(escaped(text)).ok()?;
    let lacks_its_host = iri.authority() == Some("");
    (!lacks_its_host).then(|| iri.into_inner())
}

/// An address that needs no base: a URL, a host that begins with `www.`, or a name in a known scheme.
pub(crate) fn standing_alone(text: &str) -> Option<String> {
    if strip_ignoring_case(text, "www.").is_some() {
        return absolute(&format!("http://{text}"));
    }
    let url = absolute(text)?;
    // Prose may have a colon too, as in "Note: ask the library".
    let (scheme, rest) = url.split_once(':')?;
    let is_name = ["urn", "info", "doi", "hdl", "mailto"].contains(&&*scheme.to_ascii_lowercase());
    (is_name || rest.starts_with("//")).then_some(url)
}

/// Where a reference leads from `base`.
pub(crate) fn resolved(base: &Iri<String>, reference: &str) -> Option<Iri<String>> {
    let reference = escaped(reference);
    if reference.starts_with("www.") {
        return Iri::parse(format!("http://{reference}")).ok();
    }
    base.resolve(&reference).ok()
}

/// A reference with its line breaks removed, and escapes for what an IRI cannot hold.
fn escaped(text: &str) -> String {
    let joined: String = text.split(['\n', '\r']).map(str::trim).collect();
    if IriRef::parse(joined.as_str()).is_ok() {
        return joined;
    }
    // An escape would not mend a host.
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

/// The length of the scheme and host that an address begins with.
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
