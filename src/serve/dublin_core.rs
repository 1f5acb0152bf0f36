//! A record as nodes to look things up in, and as simple Dublin Core.

use super::labels::Labels;
use crate::graph::prefixes;
use crate::output::lines::{self, Line};
use oxrdf::Term;
use quick_xml::escape::escape;
use std::collections::HashMap;

/// A record's lines by subject, each with its property's short name.
pub(super) struct Nodes<'a>(HashMap<&'a str, Vec<(String, Line<'a>)>>);

/// An object's IRI or text, and its language.
pub(super) fn value(line: &Line<'_>) -> (String, Option<String>) {
    match line.term() {
        Ok(Term::Literal(literal)) => (literal.value().to_owned(), literal.language().map(str::to_owned)),
        _ => (line.iri().unwrap_or_default().to_owned(), None),
    }
}

impl<'a> Nodes<'a> {
    pub fn new(lines: &'a str) -> Self {
        let mut nodes: HashMap<_, Vec<_>> = HashMap::new();
        for line in lines::split(lines) {
            nodes.entry(line.subject).or_default().push((prefixes::display(line.predicate), line));
        }
        Self(nodes)
    }

    pub fn about(&self, node: &str) -> &[(String, Line<'a>)] {
        self.0.get(node).map_or(&[], Vec::as_slice)
    }

    /// In the record's order: `#creator-2` comes before `#creator-10`.
    pub fn lines(&self, node: &str, property: &'static str) -> impl Iterator<Item = &Line<'a>> {
        self.about(node).iter().filter(move |(name, _)| name == property).map(|(_, line)| line)
    }

    pub fn links(&self, node: &str, property: &'static str) -> impl Iterator<Item = &'a str> {
        self.lines(node, property).filter_map(Line::iri)
    }

    pub fn text(&self, node: &str, property: &'static str) -> Option<String> {
        self.lines(node, property).next().map(|line| value(line).0)
    }

    /// `Family, Given` for a person, and the title for anything else.
    pub fn name(&self, node: &str) -> Option<String> {
        let given = self.text(node, "eterms:given-name");
        match (self.text(node, "eterms:family-name"), &given) {
            (Some(family), Some(given)) => Some(format!("{family}, {given}")),
            (family, _) => family
                .or_else(|| self.text(node, "eterms:complete-name"))
                .or_else(|| self.text(node, "dc:title"))
                .or(given),
        }
    }

    /// The print date, or else the first other one.
    pub fn date(&self, node: &str) -> Option<String> {
        [
            "dcterms:issued",
            "eterms:published-online",
            "dcterms:dateAccepted",
            "dcterms:dateSubmitted",
            "dcterms:modified",
            "dcterms:created",
            "eterms:start-date",
        ]
        .into_iter()
        .find_map(|property| self.text(node, property))
    }
}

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
        let text = escape(text.trim_start_matches("http://www.iana.org/assignments/media-types/"));
        out.push_str(&format!("<dc:{element}{language}>{text}</dc:{element}>\n"));
    }
    out.push_str("</oai_dc:dc>");
}
