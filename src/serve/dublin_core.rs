//! A record as simple Dublin Core.

use super::labels::Labels;
use super::nodes::{Nodes, value};
use crate::graph::prefixes::MEDIA_TYPES;
use quick_xml::escape::escape;

/// The `oai_dc:dc` element.
pub(super) fn write(iri: &str, lines: &str, labels: &Labels, out: &mut String) {
    let nodes = Nodes::new(lines);
    out.push_str(
        "<oai_dc:dc xmlns:oai_dc=\"http://www.openarchives.org/OAI/2.0/oai_dc/\" xmlns:dc=\"http://purl.org/dc/elements/1.1/\" \
         xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" \
         xsi:schemaLocation=\"http://www.openarchives.org/OAI/2.0/oai_dc/ http://www.openarchives.org/OAI/2.0/oai_dc.xsd\">\n",
    );
    let mut elements: Vec<(&str, (String, Option<String>))> = Vec::new();
    let parts = |property| nodes.links(iri, property);
    let direct = [
        ("title", "dc:title"),
        ("title", "dcterms:alternative"),
        ("subject", "dc:subject"),
        ("subject", "dcterms:subject"),
        ("description", "dcterms:abstract"),
        ("description", "dc:description"),
        ("language", "dc:language"),
        ("identifier", "schema:sameAs"),
        ("identifier", "dc:identifier"),
        ("relation", "srel:parent"),
    ];
    elements.push(("identifier", (iri.to_owned(), None)));
    for (element, property) in direct {
        elements.extend(nodes.lines(iri, property).map(|line| (element, value(line))));
    }
    for creator in parts("eterms:creator") {
        let is_author = nodes.links(creator, "schema:roleName").all(|role| role.ends_with("/AUT"));
        elements
            .extend(nodes.name(creator).map(|name| (if is_author { "creator" } else { "contributor" }, (name, None))));
    }
    elements.extend(nodes.date(iri).map(|date| ("date", (date, None))));
    let kind = nodes.text(iri, "dcterms:type").or_else(|| nodes.text(iri, "rdf:type"));
    elements.extend(kind.map(|kind| ("type", (labels.of(&kind).to_owned(), None))));
    let through = [
        ("publisher", "eterms:publishing-info", "dc:publisher"),
        ("source", "dcterms:isPartOf", "dc:title"),
        ("format", "dcterms:hasPart", "dc:format"),
        ("relation", "dcterms:hasPart", "schema:contentUrl"),
        ("rights", "dcterms:hasPart", "dcterms:license"),
    ];
    for (element, link, property) in through {
        elements.extend(parts(link).flat_map(|part| nodes.lines(part, property)).map(|line| (element, value(line))));
    }
    for (element, (text, language)) in elements {
        let language = language.map(|tag| format!(" xml:lang=\"{tag}\"")).unwrap_or_default();
        let text = escape(text.trim_start_matches(MEDIA_TYPES));
        out.push_str(&format!("<dc:{element}{language}>{text}</dc:{element}>\n"));
    }
    out.push_str("</oai_dc:dc>");
}
