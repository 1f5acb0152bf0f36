//! The IRIs of records, and of the things that records mention.

use super::CoordinateOrder;
use crate::graph::prefixes::MEDIA_TYPES;
use crate::graph::xsd::is_digits;
use oxiri::{Iri, IriRef};
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::borrow::Cow;

const SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
/// What no IRI may hold.
const FORBIDDEN: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`').add(b'{').add(b'|').add(b'}');
const PATH: &AsciiSet = &FORBIDDEN.add(b'#').add(b'?').add(b'%').add(b'[').add(b']');

/// The settings that the graph depends on.
#[derive(Clone)]
pub(crate) struct Links {
    pub base: String,
    pub cone_base: String,
    pub content_base: String,
    /// The id of the unit that stands for all outside organisations.
    pub external_unit: String,
    pub coordinate_order: CoordinateOrder,
}

/// Text as one segment of a path.
pub(crate) fn segment(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|b| b == b'.') {
        return Cow::Owned("%2E".repeat(text.len()));
    }
    utf8_percent_encode(text, SEGMENT).into()
}

/// `7` for `escidoc:7`, `escidoc:7:3`, `item_7` and `item_7_3`; and the version, if the id has one.
pub(crate) fn split_id(id: &str) -> (&str, Option<u64>) {
    let id = id.trim();
    let (bare, mark) = match ["escidoc:", "item_", "ou_", "ctx_", "file_"].iter().find_map(|p| id.strip_prefix(p)) {
        Some(bare) if !bare.is_empty() => (bare, if id.starts_with("item_") { '_' } else { ':' }),
        _ if id.matches(':').count() == 2 => (id, ':'),
        _ => return (id, None),
    };
    match bare.rsplit_once(mark) {
        Some((object, version)) if is_digits(version) && !object.is_empty() => (object, version.parse().ok()),
        _ => (bare, None),
    }
}

/// What follows the base in an object's IRI, such as `item/7`.
pub(crate) fn key(kind: &str, id: &str) -> String {
    [kind, "/", &segment(split_id(id).0)].concat()
}

fn strip<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    text.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix)).map(|(_, rest)| rest)
}

/// What follows a scheme such as `doi:`, or one of a resolver's addresses.
fn unwrapped<'t>(text: &'t str, scheme: &str, resolvers: &[&str]) -> Option<Cow<'t, str>> {
    let text = strip(text, scheme).map_or(text, str::trim_start);
    let address = strip(text, "https://").or_else(|| strip(text, "http://")).unwrap_or(text);
    let path = resolvers.iter().find_map(|resolver| strip(address, resolver))?;
    percent_decode_str(path).decode_utf8().ok()
}

/// The identifier itself, if its type, its scheme or its resolver says that it is of this kind.
fn of_kind<'t>(text: &'t str, typed: bool, scheme: &str, resolvers: &[&str]) -> Option<Cow<'t, str>> {
    let bare = || strip(text, scheme).map(str::trim_start).or(typed.then_some(text)).map(Cow::Borrowed);
    unwrapped(text, scheme, resolvers).or_else(bare).filter(|id| !id.is_empty() && !id.contains(char::is_whitespace))
}

fn resolved(resolver: &str, id: &str) -> String {
    format!("{resolver}{}", utf8_percent_encode(id, PATH))
}

fn has_suffix(id: &str) -> bool {
    id.split_once('/').is_some_and(|(prefix, suffix)| !prefix.is_empty() && !prefix.contains(':') && !suffix.is_empty())
}

pub(crate) fn doi(text: &str, typed: bool) -> Option<String> {
    let id = of_kind(text, typed, "doi:", &["doi.org/", "dx.doi.org/", "www.doi.org/"])?;
    (id.starts_with("10.") && has_suffix(&id)).then(|| resolved("https://doi.org/", &id))
}

pub(super) fn handle(text: &str, typed: bool) -> Option<String> {
    let id = of_kind(text, typed, "hdl:", &["hdl.handle.net/"])?;
    has_suffix(&id).then(|| resolved("https://hdl.handle.net/", &id))
}

pub(crate) fn orcid(text: &str, typed: bool) -> Option<String> {
    let id = of_kind(text, typed, "orcid:", &["orcid.org/", "www.orcid.org/"])?;
    let id = id.trim_end_matches('/').replace('-', "").to_ascii_uppercase();
    (id.len() == 16 && is_digits(id.strip_suffix('X').unwrap_or(&id)))
        .then(|| format!("https://orcid.org/{}-{}-{}-{}", &id[..4], &id[4..8], &id[8..12], &id[12..]))
}

fn arxiv(text: &str, typed: bool) -> Option<String> {
    // A citation adds the subject class: arXiv:1234.5678 [hep-th].
    let text = text.split_once(" [").map_or(text, |(id, _)| id);
    let id = of_kind(text, typed, "arxiv:", &["arxiv.org/abs/", "www.arxiv.org/abs/"])?;
    (id.contains(['.', '/']) && !id.contains(':') && id.ends_with(|c: char| c.is_ascii_digit()))
        .then(|| resolved("https://arxiv.org/abs/", &id))
}

impl Links {
    pub fn object(&self, kind: &str, id: &str) -> String {
        [&self.base, &*key(kind, id)].concat()
    }

    /// The unit that an organisation's identifier names.
    pub fn unit(&self, text: &str) -> Option<String> {
        let id = text.strip_prefix("escidoc:").or_else(|| text.strip_prefix("ou_"))?;
        let is_id = !id.is_empty() && id.bytes().all(|b| b.is_ascii_alphanumeric());
        (is_id && id != self.external_unit).then(|| [&self.base, "ou/", id].concat())
    }

    /// The shared thing that an identifier of this type names.
    pub fn same_as(&self, text: &str, token: &str) -> Option<String> {
        match token {
            "CONE" => self.cone(text),
            _ => doi(text, token == "DOI")
                .or_else(|| handle(text, matches!(token, "HDL" | "HANDLE")))
                .or_else(|| orcid(text, token == "ORCID"))
                .or_else(|| arxiv(text, token == "ARXIV"))
                .or_else(|| {
                    let is_cone =
                        text.starts_with("urn:cone:") || text.starts_with("/persons/") || text.contains("/cone/");
                    is_cone.then(|| self.cone(text)).flatten()
                }),
        }
    }

    pub fn cone(&self, text: &str) -> Option<String> {
        let (model, id) = match text.rsplit_once("/resource/") {
            Some((before, id)) => (before.rsplit('/').next()?, id.trim_end_matches('/')),
            None => {
                let id = text.strip_prefix("urn:cone:").or(text.starts_with("persons").then_some(text))?;
                (if id.starts_with("journals") { "journals" } else { "persons" }, id)
            }
        };
        let is_word =
            |word: &str| !word.is_empty() && !word.contains(|c: char| c.is_whitespace() || "/${}".contains(c));
        (is_word(model) && is_word(id))
            .then(|| [&self.cone_base, &*segment(model), "/resource/", &segment(id)].concat())
    }

    /// A file's content link, resolved against each `xml:base` around it.
    pub fn content(&self, link: &str, bases: &[&str]) -> Option<String> {
        let mut iri = Iri::parse(self.content_base.clone()).ok()?;
        for reference in bases.iter().chain([&link]) {
            let reference = escaped(reference);
            let is_bare_host = reference.starts_with("www.");
            iri =
                if is_bare_host { Iri::parse(format!("http://{reference}")) } else { iri.resolve(&reference) }.ok()?;
        }
        Some(iri.into_inner())
    }
}

/// A reference with its line breaks removed, and escapes for what an IRI cannot hold.
fn escaped(text: &str) -> String {
    let joined: String = text.split(['\n', '\r']).map(str::trim).collect();
    if IriRef::parse(joined.as_str()).is_ok() {
        return joined;
    }
    let path =
        joined.find("://").map_or(0, |at| joined[at + 3..].find('/').map_or(joined.len(), |slash| at + 3 + slash));
    let (mut out, mut in_fragment) = (joined[..path].to_owned(), false);
    for (at, c) in joined[path..].char_indices() {
        let is_escape = || {
            joined.as_bytes().get(path + at + 1..path + at + 3).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
        };
        let mut buffer = [0; 4];
        let character = c.encode_utf8(&mut buffer);
        match c {
            '%' if is_escape() => out.push(c),
            '#' if !std::mem::replace(&mut in_fragment, true) => out.push(c),
            _ if c == '?' || c.is_alphabetic() && IriRef::parse(&*character).is_ok() => out.push(c),
            _ => out.extend(utf8_percent_encode(character, PATH)),
        }
    }
    out
}

/// Whether text is meant as one address, and not as prose.
pub(super) fn looks_like_url(text: &str) -> bool {
    ["http://", "https://", "ftp://", "urn:", "info:"].iter().any(|scheme| strip(text.trim_start(), scheme).is_some())
}

/// An absolute IRI, mended where it can be.
pub(super) fn url(text: &str) -> Option<String> {
    Iri::parse(escaped(text)).ok().filter(|iri| iri.authority() != Some("")).map(Iri::into_inner)
}

pub(super) fn media_type(text: &str) -> Option<String> {
    const TOP: [&str; 10] =
        ["application", "audio", "chemical", "font", "image", "message", "model", "multipart", "text", "video"];
    let name = text.strip_prefix(MEDIA_TYPES).unwrap_or(text).split(';').next()?.trim().to_ascii_lowercase();
    let (top, sub) = name.split_once('/')?;
    let is_token = sub.starts_with(|c: char| c.is_ascii_alphanumeric())
        && sub.bytes().all(|b| b.is_ascii_alphanumeric() || b"!$&-_.+".contains(&b));
    (TOP.contains(&top) && is_token).then(|| [MEDIA_TYPES, &name].concat())
}
