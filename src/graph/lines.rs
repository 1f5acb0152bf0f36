//! Writes a record as canonical N-Triples, and reads those lines back. The same graph always gives the same lines in
//! the same order.

use crate::graph::{Graph, TermId, Terms, known};
use oxrdf::{Literal, NamedNode, Term};
use std::cmp::Ordering;
use std::io;
use std::ops::Range;

/// The length of the common prefix. The IRIs in a record have long common prefixes, so this compares eight bytes at a
/// time.
fn common_prefix_length(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let in_words = 8 * words.take_while(|(a, b)| a == b).count();
    in_words + a[in_words..].iter().zip(&b[in_words..]).take_while(|(a, b)| a == b).count()
}

/// Natural sort order, which compares runs of digits as numbers, so that `creator-2` comes before `creator-10`.
fn natural_order(a: &str, b: &str) -> Ordering {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let common_prefix_length = common_prefix_length(a, b);
    // The strings may first differ in the middle of a number, which must be compared from its first digit.
    let shared_digits = a[..common_prefix_length].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let a = &a[common_prefix_length - shared_digits..];
    let b = &b[common_prefix_length - shared_digits..];
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match (digits(a), digits(b)) {
        (0, _) | (_, 0) => a.cmp(b),
        (digits_of_a, digits_of_b) => digits_of_a.cmp(&digits_of_b).then_with(|| a.cmp(b)),
    }
}

fn term_order(terms: &Terms, a: TermId, b: TermId) -> Ordering {
    let by_kind = || terms.to_ntriples(a).cmp(&terms.to_ntriples(b));
    natural_order(terms.value(a), terms.value(b)).then_with(by_kind)
}

/// The fragment of a node's IRI. It is empty for the record itself, which therefore sorts first.
fn fragment(iri: &str) -> &str {
    memchr::memchr(b'#', iri.as_bytes()).map_or("", |at| &iri[at + 1..])
}

/// Appends the graph as N-Triples: first the record and then its parts, each with `rdf:type` first.
pub(crate) fn write(graph: &Graph, out: &mut String) {
    write_noting_spans(graph, out, |_| {});
}

/// As [`write`], and returns the text with its lines. That is quicker than to [`split`] them again.
pub(crate) fn write_and_split<'a>(graph: &Graph, out: &'a mut String) -> (&'a str, Vec<Line<'a>>) {
    let mut spans = Vec::with_capacity(graph.triples.all().len());
    write_noting_spans(graph, out, |of_line| spans.push(of_line));
    let text = out.as_str();
    let line = |[subject, predicate, object]: [Range<usize>; 3]| Line {
        subject: &text[subject],
        predicate: &text[predicate],
        object: &text[object],
    };
    (text, spans.into_iter().map(line).collect())
}

fn write_noting_spans(Graph { terms, triples }: &Graph, out: &mut String, mut note: impl FnMut([Range<usize>; 3])) {
    let mut nodes = Vec::with_capacity(32);
    for node_triples in triples.all().chunk_by(|a, b| a.subject == b.subject) {
        nodes.push((fragment(terms.value(node_triples[0].subject)), node_triples));
    }
    nodes.sort_unstable_by(|(a, _), (b, _)| natural_order(a, b));

    let mut values: Vec<(TermId, TermId)> = Vec::with_capacity(64);
    for (_, node_triples) in nodes {
        values.clear();
        values.extend(node_triples.iter().map(|triple| (triple.predicate, triple.object)));
        values.sort_unstable_by(|a, b| predicate_object_order(terms, *a, *b));
        let subject = terms.value(node_triples[0].subject);
        for &(predicate, object) in &values {
            let subject = append(out, "<", |out| out.push_str(subject));
            let predicate = append(out, "> <", |out| out.push_str(terms.value(predicate)));
            let object = append(out, "> ", |out| terms.write(object, out));
            out.push_str(" .\n");
            note([subject, predicate, object]);
        }
    }
}

/// Appends a delimiter and a term, and returns the span of the term.
#[inline]
fn append(out: &mut String, delimiter: &str, write_term: impl FnOnce(&mut String)) -> Range<usize> {
    out.push_str(delimiter);
    let start = out.len();
    write_term(out);
    start..out.len()
}

/// The order of the predicate-object pairs of one subject.
#[inline]
fn predicate_object_order(terms: &Terms, a: (TermId, TermId), b: (TermId, TermId)) -> Ordering {
    match (a.0, b.0) {
        _ if a.0 == b.0 => term_order(terms, a.1, b.1),
        (known::RDF_TYPE, _) => Ordering::Less,
        (_, known::RDF_TYPE) => Ordering::Greater,
        _ => terms.compare_iris(a.0, b.0),
    }
}

/// One triple of canonical N-Triples. The subject and predicate are IRIs without angle brackets.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Line<'a> {
    pub subject: &'a str,
    pub predicate: &'a str,
    /// In N-Triples' syntax.
    pub object: &'a str,
}

/// Splits off and returns the text before the next `delimiter`, and consumes the delimiter.
fn take_until<'a>(text: &mut &'a str, delimiter: u8) -> Option<&'a str> {
    let (before, from_delimiter) = text.split_at(memchr::memchr(delimiter, text.as_bytes())?);
    *text = &from_delimiter[1..];
    Some(before)
}

/// Splits the output of [`write`] into triples. This is not a general N-Triples parser.
pub(crate) fn split(mut lines: &str) -> impl Iterator<Item = Line<'_>> {
    std::iter::from_fn(move || {
        let subject = take_until(&mut lines, b'>')?.strip_prefix('<')?;
        let predicate = take_until(&mut lines, b'>')?.strip_prefix(" <")?;
        let object = take_until(&mut lines, b'\n')?.strip_prefix(' ')?.strip_suffix(" .")?;
        Some(Line { subject, predicate, object })
    })
}

/// The text between the quotes, if it contains no escape sequence.
fn unescaped_text(quoted: &str) -> Option<&str> {
    let text = quoted.strip_prefix('"')?.strip_suffix('"')?;
    (!text.contains('\\')).then_some(text)
}

impl<'a> Line<'a> {
    /// The number of its bytes in N-Triples, with the line break.
    pub fn length(&self) -> usize {
        self.subject.len() + self.predicate.len() + self.object.len() + "<> <>  .\n".len()
    }

    /// The object's IRI, if the object is an IRI.
    pub fn iri(&self) -> Option<&'a str> {
        self.object.strip_prefix('<')?.strip_suffix('>')
    }

    /// The object's quoted lexical form and its datatype, if it is a literal with an explicit datatype.
    pub fn typed(&self) -> Option<(&'a str, &'a str)> {
        let unclosed = self.object.strip_suffix('>')?;
        let last_quote = memchr::memrchr(b'"', unclosed.as_bytes())?;
        let (quoted, datatype) = unclosed.split_at(last_quote + 1);
        Some((quoted, datatype.strip_prefix("^^<")?))
    }

    /// A literal's text, if it has no escape.
    pub fn unescaped_text(&self) -> Option<&'a str> {
        unescaped_text(&self.object[..=memchr::memrchr(b'"', self.object.as_bytes())?])
    }

    /// Parses the object. Most objects have no escape sequence, and take a fast path around the parser.
    pub fn term(&self) -> io::Result<Term> {
        if let Some(iri) = self.iri() {
            return Ok(NamedNode::new_unchecked(iri).into());
        }
        if let Some(text) = unescaped_text(self.object) {
            return Ok(Literal::new_simple_literal(text).into());
        }
        if let Some((quoted, datatype)) = self.typed()
            && let Some(text) = unescaped_text(quoted)
        {
            return Ok(Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into());
        }
        let literal: Literal = self.object.parse().map_err(io::Error::other)?;
        Ok(literal.into())
    }

    pub fn to_triple(self) -> io::Result<oxrdf::Triple> {
        let subject = NamedNode::new_unchecked(self.subject);
        let predicate = NamedNode::new_unchecked(self.predicate);
        Ok(oxrdf::Triple::new(subject, predicate, self.term()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_text_sort_by_their_value() {
        let mut names = ["file-1", "creator-10", "creator-2", "", "creator-100", "creator-19-org-1"];
        names.sort_by(|a, b| natural_order(a, b));
        assert_eq!(names, ["", "creator-2", "creator-10", "creator-19-org-1", "creator-100", "file-1"]);
    }
}
