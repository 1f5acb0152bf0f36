//! Turtle for people to read: prefixes, a paragraph for each subject, a line for each value.

use super::lines::{self, Line};
use crate::graph::prefixes::{self, OF_RECORDS};
use crate::graph::xsd::is_digits;

pub(crate) fn header() -> String {
    OF_RECORDS.iter().map(|(prefix, iri)| format!("@prefix {:8} <{iri}> .\n", format!("{prefix}:"))).collect()
}

pub(crate) fn from_lines(lines: &str) -> String {
    let mut out = String::with_capacity(lines.len());
    let mut previous: Option<Line<'_>> = None;
    for line in lines::split(lines) {
        match previous {
            Some(previous) if previous.subject != line.subject => {
                out.extend([" .\n\n<", line.subject, "> "]);
                predicate(&line, &mut out);
            }
            Some(previous) if previous.predicate == line.predicate => out.push_str(",\n        "),
            Some(_) => {
                out.push_str(" ;\n    ");
                predicate(&line, &mut out);
            }
            None => {
                out.extend(["\n<", line.subject, "> "]);
                predicate(&line, &mut out);
            }
        }
        object(&line, &mut out);
        previous = Some(line);
    }
    if previous.is_some() {
        out.push_str(" .\n");
    }
    out
}

fn iri(iri: &str, out: &mut String) {
    match prefixes::split(iri, OF_RECORDS.iter().copied()) {
        Some((prefix, local)) => out.extend([prefix, ":", local]),
        None => out.extend(["<", iri, ">"]),
    }
}

fn predicate(line: &Line<'_>, out: &mut String) {
    if line.predicate.strip_prefix(prefixes::RDF) == Some("type") {
        out.push('a');
    } else {
        iri(line.predicate, out);
    }
    out.push(' ');
}

fn object(line: &Line<'_>, out: &mut String) {
    match (line.iri(), line.typed()) {
        (Some(object), _) => iri(object, out),
        (_, Some((text, datatype)))
            if datatype.strip_prefix(prefixes::XSD) == Some("integer") && is_digits(text.trim_matches('"')) =>
        {
            out.push_str(text.trim_matches('"'));
        }
        (_, Some((text, datatype))) => {
            out.extend([text, "^^"]);
            iri(datatype, out);
        }
        _ => out.push_str(line.object),
    }
}
