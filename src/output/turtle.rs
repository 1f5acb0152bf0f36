//! Writes readable Turtle, with prefixed names, a paragraph for each subject and a line for each value.

use crate::graph::NestedValue;
use crate::graph::lines::{self, Line};
use crate::graph::prefixes::{self, Prefix, Prefixes, RDF, XSD};
use crate::graph::xsd::is_digits;
use oxrdf::Term;
use oxrdf::vocab::xsd;
use std::io::{self, Write};

const INDENT: &str = "    ";

pub(super) fn write_prefixes(prefixes: &[Prefix], out: &mut impl Write) -> io::Result<()> {
    for (prefix, namespace) in prefixes {
        let label = [prefix, ":"].concat();
        writeln!(out, "@prefix {label:8} <{namespace}> .")?;
    }
    Ok(())
}

/// Converts a record's canonical N-Triples to Turtle. The terms are already valid Turtle, and are only abbreviated.
pub(super) fn from_lines(lines: &str, prefixes: &[Prefix]) -> String {
    let mut out = String::with_capacity(lines.len());
    let mut previous: Option<Line<'_>> = None;
    for line in lines::split(lines) {
        match previous {
            Some(previous) if previous.subject == line.subject && previous.predicate == line.predicate => {
                out.push_str(",\n        ");
            }
            Some(previous) if previous.subject == line.subject => {
                out.push_str(" ;\n    ");
                push_predicate(line.predicate, prefixes, &mut out);
            }
            _ => {
                let end_of_previous = if previous.is_some() { " .\n" } else { "" };
                out.extend([end_of_previous, "\n<", line.subject, "> "]);
                push_predicate(line.predicate, prefixes, &mut out);
            }
        }
        push_object(&line, prefixes, &mut out);
        previous = Some(line);
    }
    if previous.is_some() {
        out.push_str(" .\n");
    }
    out
}

fn push_iri(iri: &str, prefixes: &[Prefix], out: &mut String) {
    match prefixes::split(iri, prefixes.iter().copied()) {
        Some((prefix, local)) => out.extend([prefix, ":", local]),
        None => out.extend(["<", iri, ">"]),
    }
}

fn push_predicate(iri: &str, prefixes: &[Prefix], out: &mut String) {
    if iri.strip_prefix(RDF) == Some("type") {
        out.push('a');
    } else {
        push_iri(iri, prefixes, out);
    }
    out.push(' ');
}

fn push_object(line: &Line<'_>, prefixes: &[Prefix], out: &mut String) {
    if let Some(iri) = line.iri() {
        return push_iri(iri, prefixes, out);
    }
    let Some((quoted, datatype)) = line.typed() else { return out.push_str(line.object) };
    let text = quoted.trim_matches('"');
    if datatype.strip_prefix(XSD) == Some("integer") && is_digits(text) {
        out.push_str(text);
    } else {
        out.extend([quoted, "^^"]);
        push_iri(datatype, prefixes, out);
    }
}

/// Writes a document that describes one blank node. It streams one property at a time, so its size is not limited by
/// memory.
pub(crate) struct TurtleNodeWriter {
    prefixes: Prefixes,
    has_begun: bool,
}

impl TurtleNodeWriter {
    pub fn new(prefixes: Prefixes) -> Self {
        Self { prefixes, has_begun: false }
    }

    pub fn write(&mut self, property: &str, value: &NestedValue, out: &mut impl Write) -> io::Result<()> {
        let mut text = String::new();
        if std::mem::replace(&mut self.has_begun, true) {
            text.extend([" ;\n", INDENT]);
        } else {
            for (prefix, namespace) in self.prefixes {
                text.extend(["@prefix ", prefix, ": <", namespace, "> .\n"]);
            }
            text.push_str("\n[] ");
        }
        push_predicate(property, self.prefixes, &mut text);
        self.push_value(value, 1, &mut text);
        out.write_all(text.as_bytes())
    }

    pub fn finish(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(b" .\n")
    }

    fn push_value(&self, value: &NestedValue, depth: usize, out: &mut String) {
        match value {
            NestedValue::Term(term) => self.push_term(term, out),
            NestedValue::List(members) => {
                out.push_str("( ");
                for member in members {
                    self.push_value(member, depth, out);
                    out.push(' ');
                }
                out.push(')');
            }
            NestedValue::Node(properties) => {
                out.push('[');
                for (index, (property, value)) in properties.iter().enumerate() {
                    out.extend([if index == 0 { "\n" } else { " ;\n" }, &INDENT.repeat(depth + 1)]);
                    push_predicate(property, self.prefixes, out);
                    self.push_value(value, depth + 1, out);
                }
                out.extend(["\n", &INDENT.repeat(depth), "]"]);
            }
        }
    }

    fn push_term(&self, term: &Term, out: &mut String) {
        match term {
            Term::NamedNode(node) => push_iri(node.as_str(), self.prefixes, out),
            Term::Literal(literal) if literal.datatype() == xsd::INTEGER && is_digits(literal.value()) => {
                out.push_str(literal.value());
            }
            Term::Literal(literal)
                if literal.datatype() == xsd::BOOLEAN && matches!(literal.value(), "true" | "false") =>
            {
                out.push_str(literal.value());
            }
            other => out.push_str(&other.to_string()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::prefixes::OF_RECORDS;
    use crate::output::test_data::{RECORD, parse};
    use crate::output::writers::Format;
    use oxrdf::{Literal, NamedNode};

    #[test]
    fn triples_are_grouped_by_subject_and_predicate() {
        let lines = r#"<urn:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://schema.org/Book> .
<urn:a> <http://schema.org/name> "One" .
<urn:a> <http://schema.org/name> "Eins"@de .
<urn:b> <http://schema.org/name> "2021"^^<http://www.w3.org/2001/XMLSchema#gYear> .
<urn:b> <urn:position> "2"^^<http://www.w3.org/2001/XMLSchema#integer> .
"#;
        let expected = r#"
<urn:a> a schema:Book ;
    schema:name "One",
        "Eins"@de .

<urn:b> schema:name "2021"^^xsd:gYear ;
    <urn:position> 2 .
"#;
        assert_eq!(from_lines(lines, OF_RECORDS), expected);
        assert_eq!(from_lines("", OF_RECORDS), "");
    }

    #[test]
    fn abbreviation_changes_no_term() {
        for prefixes in [OF_RECORDS, &[]] {
            let mut header = Vec::new();
            write_prefixes(prefixes, &mut header).unwrap();
            let document = String::from_utf8(header).unwrap() + &from_lines(RECORD, prefixes);
            assert_eq!(parse(Format::Turtle, &document), parse(Format::NTriples, RECORD));
        }
    }

    #[test]
    fn nested_values_are_written_as_blank_nodes_and_lists() {
        let iri = NamedNode::new_unchecked("http://schema.org/Book");
        let list = NestedValue::List(vec![iri.into(), Literal::from(7).into()]);
        let text = Literal::new_simple_literal("a \"b\"\n");
        let node = NestedValue::Node(vec![("urn:list".to_owned(), list), ("urn:text".to_owned(), text.into())]);

        let mut out = Vec::new();
        let mut writer = TurtleNodeWriter::new(&[("schema", "http://schema.org/")]);
        writer.write("http://schema.org/about", &node, &mut out).unwrap();
        writer.write("urn:flag", &Literal::from(false).into(), &mut out).unwrap();
        writer.finish(&mut out).unwrap();

        let expected = r#"@prefix schema: <http://schema.org/> .

[] schema:about [
        <urn:list> ( schema:Book 7 ) ;
        <urn:text> "a \"b\"\n"
    ] ;
    <urn:flag> false .
"#;
        let document = String::from_utf8(out).unwrap();
        assert_eq!(document, expected);
        // Four properties, and two triples for each member of the list.
        assert_eq!(parse(Format::Turtle, &document).len(), 8);
    }
}
