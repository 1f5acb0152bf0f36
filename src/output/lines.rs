//! A record as canonical N-Triples: the same lines in the same order for the same graph.

use crate::graph::{Graph, Id, Terms, Triple, known};
use oxrdf::{Literal, NamedNode, Term};
use std::cmp::Ordering;
use std::io;

/// The order of text, with each run of digits as a number, so that `creator-2` comes before `creator-10`.
fn natural(a: &str, b: &str) -> Ordering {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let shared = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let start = a[..shared].iter().rposition(|b| !b.is_ascii_digit()).map_or(0, |at| at + 1);
    let digits = |text: &[u8]| text[start..].iter().take_while(|b| b.is_ascii_digit()).count();
    match (digits(a), digits(b)) {
        (0, _) | (_, 0) => a[start..].cmp(&b[start..]),
        (of_a, of_b) => of_a.cmp(&of_b).then_with(|| a[start..].cmp(&b[start..])),
    }
}

fn term_order(terms: &Terms, a: Id, b: Id) -> Ordering {
    natural(terms.value(a), terms.value(b)).then_with(|| terms.to_ntriples(a).cmp(&terms.to_ntriples(b)))
}

/// Appends the graph: the record first, then its parts, and in each the type first.
pub(crate) fn write(Graph { terms, triples }: &Graph, out: &mut String) {
    let subjects = triples.all().chunk_by(|a, b| a.subject == b.subject);
    let fragment =
        |triples: &[Triple]| terms.value(triples[0].subject).split_once('#').map_or("", |(_, fragment)| fragment);
    let mut subjects: Vec<_> = subjects.map(|triples| (fragment(triples), triples)).collect();
    subjects.sort_unstable_by(|a, b| natural(a.0, b.0));
    let mut sorted: Vec<(&str, Id)> = Vec::new();
    for (_, about) in subjects {
        let predicate = |t: &Triple| if t.predicate == known::RDF_TYPE { "" } else { terms.value(t.predicate) };
        sorted.clear();
        sorted.extend(about.iter().map(|triple| (predicate(triple), triple.object)));
        sorted.sort_unstable_by(|a, b| a.0.cmp(b.0).then_with(|| term_order(terms, a.1, b.1)));
        let subject = terms.value(about[0].subject);
        for &(predicate, object) in &sorted {
            out.push('<');
            out.push_str(subject);
            out.push_str("> <");
            out.push_str(if predicate.is_empty() { terms.value(known::RDF_TYPE) } else { predicate });
            out.push_str("> ");
            terms.write(object, out);
            out.push_str(" .\n");
        }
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

pub(crate) fn split(mut lines: &str) -> impl Iterator<Item = Line<'_>> {
    fn until<'a>(text: &mut &'a str, mark: u8) -> Option<&'a str> {
        let (before, after) = text.split_at(memchr::memchr(mark, text.as_bytes())?);
        *text = &after[1..];
        Some(before)
    }
    std::iter::from_fn(move || {
        let subject = until(&mut lines, b'>')?.strip_prefix('<')?;
        let predicate = until(&mut lines, b'>')?.strip_prefix(" <")?;
        let object = until(&mut lines, b'\n')?.strip_prefix(' ')?.strip_suffix(" .")?;
        Some(Line { subject, predicate, object })
    })
}

impl<'a> Line<'a> {
    pub fn iri(&self) -> Option<&'a str> {
        self.object.strip_prefix('<')?.strip_suffix('>')
    }

    /// A literal's quoted text, and its datatype if it states one.
    pub fn typed(&self) -> Option<(&'a str, &'a str)> {
        let (text, datatype) =
            self.object.strip_suffix('>')?.split_at(memchr::memrchr(b'"', self.object.as_bytes())? + 1);
        Some((text, datatype.strip_prefix("^^<")?))
    }

    pub fn term(&self) -> io::Result<Term> {
        let plain = |quoted: &'a str| quoted.strip_prefix('"')?.strip_suffix('"').filter(|text| !text.contains('\\'));
        Ok(if let Some(iri) = self.iri() {
            NamedNode::new_unchecked(iri).into()
        } else if let Some(text) = plain(self.object) {
            Literal::new_simple_literal(text).into()
        } else if let Some((text, datatype)) = self.typed().and_then(|(text, datatype)| Some((plain(text)?, datatype)))
        {
            Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into()
        } else {
            self.object.parse::<Literal>().map_err(io::Error::other)?.into()
        })
    }

    pub fn to_triple(self) -> io::Result<oxrdf::Triple> {
        Ok(oxrdf::Triple::new(
            NamedNode::new_unchecked(self.subject),
            NamedNode::new_unchecked(self.predicate),
            self.term()?,
        ))
    }
}
