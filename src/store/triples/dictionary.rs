//! The term dictionary of a segment. Terms are sorted by their rank (blank node, IRI or literal), their text, and their
//! form (language or datatype). A term's position in that order gives its id.
//!
//! So the nodes of a record have adjacent ids, and so do all terms with the same text or prefix. IRIs are front-coded:
//! each stores only what it does not share with the first of its group of 16.

use super::term::{IndexedTerm, TermForm};
use crate::store::disk::checked_file::{CheckedFile, FileWriter, Section, partition_point};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::cmp::Ordering;
use std::io;
use std::ops::Range;

const GROUP: usize = 16;

/// Maps terms to ids and back.
#[derive(Serialize, Deserialize)]
pub(super) struct Dictionary {
    /// Where the terms of each rank begin, and where the last end.
    rank_starts: [usize; 4],
    /// The forms that literals have, in sorted order.
    forms: Vec<TermForm<'static>>,
    /// For each literal, its place in `forms`.
    form_of_literal: Section,
    /// For each IRI, the bytes that it shares with the first of its group.
    shared_of_iri: Section,
    /// For each term, where the rest of its text begins. One more ends the last.
    text_starts: Section,
    text: Section,
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.rank_starts[3]
    }

    pub fn literals_start(&self) -> usize {
        self.rank_starts[2]
    }

    #[inline]
    pub fn form(&self, file: &CheckedFile, place: usize) -> TermForm<'_> {
        let Some(literal) = place.checked_sub(self.literals_start()) else {
            return if place < self.rank_starts[1] { TermForm::Blank } else { TermForm::Iri };
        };
        let form = self.forms.get(file.number(&self.form_of_literal, literal) as usize);
        form.map_or(TermForm::Text, TermForm::borrowed)
    }

    /// A term's text, as the part that it shares and the rest.
    #[inline]
    fn parts<'a>(&self, file: &'a CheckedFile, place: usize) -> [&'a str; 2] {
        let rest = file.text(&self.text, file.range(&self.text_starts, place));
        if !(self.rank_starts[1]..self.rank_starts[2]).contains(&place) {
            return ["", rest];
        }
        let iri = place - self.rank_starts[1];
        let first_start = file.number(&self.text_starts, place - iri % GROUP) as usize;
        let shared = file.number(&self.shared_of_iri, iri) as usize;
        [file.text(&self.text, first_start..first_start + shared), rest]
    }

    #[inline]
    pub fn text<'a>(&self, file: &'a CheckedFile, place: usize) -> Cow<'a, str> {
        match self.parts(file, place) {
            ["", whole] => Cow::Borrowed(whole),
            parts => Cow::Owned(parts.concat()),
        }
    }

    /// See [`CheckedFile::prefetch`].
    pub fn prefetch(&self, file: &CheckedFile, places: impl Iterator<Item = usize>) {
        file.prefetch(&self.text_starts, &self.text, places);
    }

    /// How a term's text, cut to at most `length` bytes, compares to another text.
    fn compare(&self, file: &CheckedFile, place: usize, other: &[u8], length: usize) -> Ordering {
        let [shared, rest] = self.parts(file, place).map(str::as_bytes);
        let shared = &shared[..shared.len().min(length)];
        let rest = &rest[..rest.len().min(length - shared.len())];
        let (other_start, other_rest) = other.split_at(shared.len().min(other.len()));
        shared.cmp(other_start).then_with(|| rest.cmp(other_rest))
    }

    /// The terms of a rank whose text is this, or with `is_prefix` begins so.
    pub fn with_text(&self, file: &CheckedFile, rank: usize, text: &str, is_prefix: bool) -> Range<usize> {
        let length = if is_prefix { text.len() } else { usize::MAX };
        let order = |place| self.compare(file, place, text.as_bytes(), length);
        let mut last = self.rank_starts[rank + 1];
        let start = partition_point(self.rank_starts[rank]..last, |place| order(place).is_lt());
        if !is_prefix {
            // One text has no more terms than there are forms.
            last = last.min(start + self.forms.len().max(1));
        }
        start..partition_point(start..last, |place| order(place).is_le())
    }

    pub fn find(&self, file: &CheckedFile, term: &IndexedTerm<'_>) -> Option<usize> {
        self.with_text(file, term.form.rank(), &term.text, false).find(|&place| self.form(file, place) == term.form)
    }

    /// `term` gives each of the `count` terms, which must be sorted. `forms` must be too.
    pub fn write<'a>(
        out: &mut FileWriter,
        count: usize,
        forms: Vec<TermForm<'static>>,
        term: impl Fn(usize) -> (&'a TermForm<'static>, &'a str),
    ) -> io::Result<Self> {
        let rank_starts = [0, 1, 2, 3].map(|rank| partition_point(0..count, |place| term(place).0.rank() < rank));
        let iris = rank_starts[1]..rank_starts[2];
        let mut shared = vec![0; count];
        for (iri, place) in iris.clone().enumerate().filter(|(iri, _)| iri % GROUP > 0) {
            shared[place] = shared_length(term(place - iri % GROUP).1, term(place).1);
        }
        let rest = |place: usize| &term(place).1[usize::from(shared[place])..];
        let form_number = |place| forms.binary_search(term(place).0).unwrap_or_default() as u64;

        let text = out.text((0..count).map(rest))?;
        let ends = (0..count).scan(0, |end, place| {
            *end += rest(place).len() as u64;
            Some(*end)
        });
        Ok(Self {
            rank_starts,
            text_starts: out.numbers(text.length as u64, [0].into_iter().chain(ends))?,
            text,
            shared_of_iri: out.numbers(u8::MAX.into(), shared[iris].iter().copied().map(u64::from))?,
            form_of_literal: out.numbers(forms.len() as u64, (rank_starts[2]..count).map(form_number))?,
            forms,
        })
    }
}

/// The bytes of whole characters with which both begin, as far as one byte can count.
fn shared_length(a: &str, b: &str) -> u8 {
    let length = a.bytes().zip(b.bytes()).take(u8::MAX.into()).take_while(|(a, b)| a == b).count();
    a.floor_char_boundary(length) as u8
}
