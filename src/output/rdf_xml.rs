//! An RDF/XML serializer.
//!
//! RDF/XML writes classes and properties as element names, but not every IRI ends in a valid XML name. Oxigraph's
//! serializer writes a malformed element for such a class. This one writes an `rdf:type` property instead.

use crate::graph::prefixes::{Prefix, RDF};
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{NamedOrBlankNode, Term, Triple};
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesEnd, BytesStart, BytesText, Event};
use std::collections::BTreeMap;
use std::io::{self, Write};

/// This namespace is unused. It is declared so that the output is byte for byte the same as Oxigraph's.
const ITS: &str = "http://www.w3.org/2005/11/its";
const ROOT: &str = "rdf:RDF";
const UNTYPED_NODE: &str = "rdf:Description";
/// The names in the RDF namespace that RDF/XML reserves for its own syntax.
const SYNTAX_NAMES: [&str; 12] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "Description",
    "li",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
];

/// A streaming RDF/XML writer. Consecutive triples with the same subject share one node element.
pub(crate) struct RdfXmlWriter<W: Write> {
    xml: Writer<W>,
    prefixes: Vec<Prefix>,
    /// The subject whose element is open, and that element's end tag.
    open: Option<(NamedOrBlankNode, BytesEnd<'static>)>,
}

impl<W: Write> RdfXmlWriter<W> {
    /// Begins a standalone document, with an XML declaration.
    pub fn document(prefixes: &[Prefix], mut out: W) -> io::Result<Self> {
        Writer::new(&mut out).write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        out.write_all(b"\n")?;
        Self::element(prefixes, out)
    }

    /// Begins the element `rdf:RDF`, inside another document.
    pub fn element(prefixes: &[Prefix], out: W) -> io::Result<Self> {
        let mut declared = BTreeMap::from([(RDF, "rdf"), (ITS, "its")]);
        declared.extend(prefixes.iter().map(|&(prefix, namespace)| (namespace, prefix)));
        let mut root = BytesStart::new(ROOT);
        for (namespace, prefix) in declared {
            root.push_attribute((&*format!("xmlns:{prefix}"), namespace));
        }
        let mut xml = Writer::new_with_indent(out, b'\t', 1);
        xml.write_event(Event::Start(root))?;
        Ok(Self { xml, prefixes: prefixes.to_vec(), open: None })
    }

    pub fn write(&mut self, triple: &Triple) -> io::Result<()> {
        if self.open.as_ref().is_some_and(|(subject, _)| *subject == triple.subject) {
            return self.write_property(triple);
        }
        self.close_subject()?;
        let typed_node = match &triple.object {
            Term::NamedNode(class) if triple.predicate == rdf::TYPE => self.start_tag(class.as_str()),
            _ => None,
        };
        let is_typed_node = typed_node.is_some();
        let mut tag = typed_node.unwrap_or_else(|| BytesStart::new(UNTYPED_NODE));
        tag.push_attribute(match &triple.subject {
            NamedOrBlankNode::NamedNode(node) => ("rdf:about", node.as_str()),
            NamedOrBlankNode::BlankNode(node) => ("rdf:nodeID", node.as_str()),
        });
        self.open = Some((triple.subject.clone(), tag.to_end().into_owned()));
        self.xml.write_event(Event::Start(tag))?;
        if is_typed_node { Ok(()) } else { self.write_property(triple) }
    }

    fn write_property(&mut self, triple: &Triple) -> io::Result<()> {
        let Some(mut tag) = self.start_tag(triple.predicate.as_str()) else {
            let message = format!("RDF/XML has no name for the property {}; choose another format", triple.predicate);
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        };
        let literal = match &triple.object {
            Term::Literal(literal) => literal,
            Term::NamedNode(node) => {
                return self.xml.write_event(Event::Empty(tag.with_attributes([("rdf:resource", node.as_str())])));
            }
            Term::BlankNode(node) => {
                return self.xml.write_event(Event::Empty(tag.with_attributes([("rdf:nodeID", node.as_str())])));
            }
        };
        match literal.language() {
            Some(language) => tag.push_attribute(("xml:lang", language)),
            None if literal.datatype() == xsd::STRING => {}
            None => tag.push_attribute(("rdf:datatype", literal.datatype().as_str())),
        }
        self.xml.write_event(Event::Start(tag.borrow()))?;
        self.xml.write_event(Event::Text(BytesText::new(literal.value())))?;
        self.xml.write_event(Event::End(tag.to_end()))
    }

    /// The start tag for a class or property, or `None` if its IRI cannot be written as an element name.
    fn start_tag(&self, iri: &str) -> Option<BytesStart<'static>> {
        let (namespace, local) = split_at_name(iri)?;
        if namespace == RDF {
            return (!SYNTAX_NAMES.contains(&local)).then(|| BytesStart::new(format!("rdf:{local}")));
        }
        Some(match self.prefixes.iter().find(|(_, known)| *known == namespace) {
            Some((prefix, _)) => BytesStart::new(format!("{prefix}:{local}")),
            None => BytesStart::new(local.to_owned()).with_attributes([("xmlns", namespace)]),
        })
    }

    fn close_subject(&mut self) -> io::Result<()> {
        match self.open.take() {
            Some((_, end_tag)) => self.xml.write_event(Event::End(end_tag)),
            None => Ok(()),
        }
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.close_subject()?;
        self.xml.write_event(Event::End(BytesEnd::new(ROOT)))?;
        Ok(self.xml.into_inner())
    }
}

/// Splits an IRI before the longest XML name that it ends in.
fn split_at_name(iri: &str) -> Option<(&str, &str)> {
    let starts_name = |c: char| c.is_ascii_alphabetic() || c == '_' || c >= 'À' && c.is_alphabetic();
    let is_in_name = |c: char| starts_name(c) || c.is_ascii_digit() || c == '-' || c == '.';
    let tail_start = iri.trim_end_matches(is_in_name).len();
    let name_start = tail_start + iri[tail_start..].find(starts_name)?;
    Some(iri.split_at(name_start))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::prefixes::OF_RECORDS;
    use crate::output::test_data::{RECORD, parse};
    use crate::output::writers::Format;

    fn to_xml(triples: &[Triple]) -> io::Result<String> {
        let mut writer = RdfXmlWriter::document(OF_RECORDS, Vec::new())?;
        for triple in triples {
            writer.write(triple)?;
        }
        Ok(String::from_utf8(writer.finish()?).unwrap())
    }

    /// Writes the triples as RDF/XML, checks that they parse back unchanged, and returns the document.
    fn round_trip(ntriples: &str) -> String {
        let triples = parse(Format::NTriples, ntriples);
        let xml = to_xml(&triples).unwrap();
        assert_eq!(parse(Format::RdfXml, &xml), triples, "{xml}");
        xml
    }

    #[test]
    fn markup_in_text_and_attributes_is_escaped() {
        let xml = round_trip(RECORD);
        assert!(xml.contains("&lt;b&gt; &amp; ]]&gt;"), "{xml}");
        assert!(xml.contains("?a=1&amp;b="), "{xml}");
    }

    #[test]
    fn blank_nodes_keep_their_identity() {
        round_trip("_:a <http://schema.org/knows> _:b .\n_:b <http://schema.org/knows> _:a .\n");
    }

    #[test]
    fn a_class_names_the_node_element() {
        let xml = round_trip(&format!("<urn:a> <{RDF}type> <http://schema.org/Book> .\n"));
        assert!(xml.contains(r#"<schema:Book rdf:about="urn:a">"#), "{xml}");
    }

    #[test]
    fn a_class_without_an_element_name_is_written_as_a_property() {
        for class in ["https://example.org/classes/42", "https://example.org/", &format!("{RDF}Description")] {
            let xml = round_trip(&format!("<urn:a> <{RDF}type> <{class}> .\n"));
            assert!(xml.contains(&format!(r#"<rdf:type rdf:resource="{class}"/>"#)), "{xml}");
        }
    }

    #[test]
    fn a_property_without_an_element_name_is_an_error() {
        for property in ["https://example.org/42", &format!("{RDF}li")] {
            let triples = parse(Format::NTriples, &format!("<urn:a> <{property}> \"x\" .\n"));
            let error = to_xml(&triples).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::InvalidInput);
            assert!(error.to_string().contains(property), "{error}");
        }
    }

    #[test]
    fn an_iri_is_split_before_its_longest_xml_name() {
        assert_eq!(split_at_name("https://example.org/a-1.b"), Some(("https://example.org/", "a-1.b")));
        assert_eq!(split_at_name("https://example.org/3d"), Some(("https://example.org/3", "d")));
        assert_eq!(split_at_name("urn:x:größe"), Some(("urn:x:", "größe")));
    }
}
