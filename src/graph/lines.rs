//! A record as canonical N-Triples: the same lines in the same order for the same graph.

use crate::graph::{Graph, TermId, Terms, known};
use oxrdf::{Literal, NamedNode, Term};
use std::cmp::Ordering;
use std::io;

/// The parts of a record have long starts in common, so these are passed eight bytes at a time.
fn shared_length(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let in_words = 8 * words.take_while(|(a, b)| a == b).count();
    in_words + a[in_words..].iter().zip(&b[in_words..]).take_while(|(a, b)| a == b).count()
}

/// The order of text, with each run of digits as a number, so that `creator-2` comes before `creator-10`.
fn natural_order(a: &str, b: &str) -> Ordering {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let shared_length = shared_length(a, b);
    // The two may part in the middle of a number, which is compared from its first digit.
    let shared_digits = a[..shared_length].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let a = &a[shared_length - shared_digits..];
    let b = &b[shared_length - shared_digits..];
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

/// What a node's IRI has after the record's. For the record itself that is nothing, which sorts first.
fn fragment(iri: &str) -> &str {
    memchr::memchr(b'#', iri.as_bytes()).map_or("", |at| &iri[at + 1..])
}

/// Appends the graph: the record first, then its parts, and in each the type first.
pub(crate) fn write(Graph { terms, triples }: &Graph, out: &mut String) {
    let mut nodes = Vec::with_capacity(32);
    for about_node in triples.all().chunk_by(|a, b| a.subject == b.subject) {
        nodes.push((fragment(terms.value(about_node[0].subject)), about_node));
    }
    nodes.sort_unstable_by(|(a, _), (b, _)| natural_order(a, b));

    let mut values: Vec<(TermId, TermId)> = Vec::with_capacity(64);
    for (_, about_node) in nodes {
        values.clear();
        values.extend(about_node.iter().map(|triple| (triple.predicate, triple.object)));
        values.sort_unstable_by(|a, b| value_order(terms, *a, *b));
        let subject = terms.value(about_node[0].subject);
        for &(predicate, object) in &values {
            out.push('<');
            out.push_str(subject);
            out.push_str("> <");
            out.push_str(terms.value(predicate));
            out.push_str("> ");
            terms.write(object, out);
            out.push_str(" .\n");
        }
    }
}

/// The order of a node's predicates, each with an object.
#[inline]
fn value_order(terms: &Terms, a: (TermId, TermId), b: (TermId, TermId)) -> Ordering {
    match (a.0, b.0) {
        _ if a.0 == b.0 => term_order(terms, a.1, b.1),
        (known::RDF_TYPE, _) => Ordering::Less,
        (_, known::RDF_TYPE) => Ordering::Greater,
        _ => terms.compare_iris(a.0, b.0),
    }
}

/// One line that [`write`] wrote.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Line<'a> {
    pub subject: &'a str,
    pub predicate: &'a str,
    /// In N-Triples' syntax.
    pub object: &'a str,
}

/// Takes what stands before the next `mark` off the text, and the mark with it.
fn take_until<'a>(text: &mut &'a str, mark: u8) -> Option<&'a str> {
    let (before, from_mark) = text.split_at(memchr::memchr(mark, text.as_bytes())?);
    *text = &from_mark[1..];
    Some(before)
}

/// Reads what [`write`] wrote. It is no parser of N-Triples at large.
pub(crate) fn split(mut lines: &str) -> impl Iterator<Item = Line<'_>> {
    std::iter::from_fn(move || {
        let subject = take_until(&mut lines, b'>')?.strip_prefix('<')?;
        let predicate = take_until(&mut lines, b'>')?.strip_prefix(" <")?;
        let object = take_until(&mut lines, b'\n')?.strip_prefix(' ')?.strip_suffix(" .")?;
        Some(Line { subject, predicate, object })
    })
}

/// What stands between the quotes, if it has no escape.
fn unescaped_text(quoted: &str) -> Option<&str> {
    let text = quoted.strip_prefix('"')?.strip_suffix('"')?;
    (!text.contains('\\')).then_some(text)
}

impl<'a> Line<'a> {
    pub fn iri(&self) -> Option<&'a str> {
        self.object.strip_prefix('<')?.strip_suffix('>')
    }

    /// A literal's quoted text, and its datatype if it states one.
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

    /// The object. Most have no escape, and are taken apart faster than a parser would.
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
