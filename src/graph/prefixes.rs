//! The prefixes that Turtle output, messages and queries share.

pub(crate) const ETERMS: &str = "http://purl.org/escidoc/metadata/terms/0.1/";
pub(crate) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub(crate) const SH: &str = "http://www.w3.org/ns/shacl#";
pub(crate) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub(crate) const MEDIA_TYPES: &str = "http://www.iana.org/assignments/media-types/";
/// The namespace of the few terms that no other vocabulary has.
pub(crate) const OWN: &str = "urn:escidoc-rdf:terms:";
/// The namespace of the facts that are derived from a publication.
pub(crate) const WORK: &str = "urn:escidoc-rdf:work:";

/// A prefix, with its namespace.
pub(crate) type Prefix = (&'static str, &'static str);
/// A fixed set of prefixes.
pub(crate) type Prefixes = &'static [Prefix];

/// The namespaces of a record's graph.
pub(crate) const OF_RECORDS: Prefixes = &[
    ("ags", "http://purl.org/agmes/1.1/"),
    ("bibo", "http://purl.org/ontology/bibo/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("erdf", OWN),
    ("eterms", ETERMS),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("kml", "http://www.opengis.net/kml/2.2/"),
    ("profile", "http://purl.org/escidoc/metadata/profiles/0.1/"),
    ("prop", "http://escidoc.de/core/01/properties/"),
    ("rdf", RDF),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("schema", "http://schema.org/"),
    ("srel", "http://escidoc.de/core/01/structural-relations/"),
    ("version", "http://escidoc.de/core/01/properties/version/"),
    ("work", WORK),
    ("xsd", XSD),
];

/// The other namespaces that messages and queries may abbreviate.
const OTHERS: Prefixes = &[
    ("category", "http://purl.org/escidoc/metadata/ves/content-categories/"),
    ("eprint", "http://purl.org/eprint/type/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("genre", "http://purl.org/escidoc/metadata/ves/publication-types/"),
    ("geof", "http://www.opengis.net/def/function/geosparql/"),
    ("org", "http://www.w3.org/ns/org#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("role", "http://www.loc.gov/loc.terms/relators/"),
    ("sh", SH),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("uom", "http://www.opengis.net/def/uom/OGC/1.0/"),
];

/// Every prefix that a query may use without declaring it.
pub(crate) fn all() -> impl Iterator<Item = Prefix> {
    OF_RECORDS.iter().chain(OTHERS).copied()
}

/// What follows the last `/`, `#` or `:`.
pub(crate) fn local_name(iri: &str) -> &str {
    match memchr::memrchr3(b'/', b'#', b':', iri.as_bytes()) {
        Some(separator) => &iri[separator + 1..],
        None => iri,
    }
}

/// Splits an IRI into a prefix and a local name, if a prefix matches and the name needs no escape in Turtle.
pub(crate) fn split(iri: &str, prefixes: impl IntoIterator<Item = Prefix>) -> Option<(&'static str, &str)> {
    let local = local_name(iri);
    let namespace = &iri[..iri.len() - local.len()];
    let (prefix, _) = prefixes.into_iter().find(|(_, known)| *known == namespace)?;
    let plain = local.starts_with(|c: char| c.is_ascii_alphabetic())
        && local.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_');
    plain.then_some((prefix, local))
}

/// `dc:title`, or the IRI in angle brackets.
pub(crate) fn display(iri: &str) -> String {
    match split(iri, all()) {
        Some((prefix, local)) => format!("{prefix}:{local}"),
        None => format!("<{iri}>"),
    }
}
