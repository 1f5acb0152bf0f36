//! The entries that a search has found so far.

use crate::catalogue::Tag;
use crate::record::RecordKey;
use crate::store::{EntryNumber, TextIndex};
use std::cmp::Ordering;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// The highest score first, and of equals the newest.
    Best,
    Title,
}

pub(super) struct Matches<'i> {
    pub index: &'i TextIndex,
    /// For each entry of the index. It is above zero for those that match.
    pub scores: Vec<f32>,
}

/// An entry, with what it is sorted by. The key settles ties, so that no order depends on how the index was built.
struct Sortable<'i> {
    entry: EntryNumber,
    score: f32,
    date: u64,
    /// Comparing two empty slices would be very slow on some processors, which stumble over their dangling pointers.
    title: Option<&'i [u8]>,
}

impl<'i> Matches<'i> {
    pub fn none(index: &'i TextIndex) -> Self {
        Self { index, scores: vec![0.0; index.entries_end()] }
    }

    /// Those that have any of these values.
    pub fn tagged(index: &'i TextIndex, tag: Tag, values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut matches = Self::none(index);
        for value in values {
            index.visit_tagged(tag, value.as_ref(), |entry| matches.scores[entry] = 1.0);
        }
        matches
    }

    pub fn contains(&self, entry: EntryNumber) -> bool {
        self.scores[entry] > 0.0
    }

    pub fn entries(&self) -> impl Iterator<Item = EntryNumber> {
        (0..self.scores.len()).filter(|&entry| self.contains(entry))
    }

    pub fn count(&self) -> u64 {
        self.entries().count() as u64
    }

    pub fn retain(&mut self, is_kept: impl Fn(EntryNumber) -> bool) {
        for (entry, score) in self.scores.iter_mut().enumerate() {
            if !is_kept(entry) {
                *score = 0.0;
            }
        }
    }

    pub fn retain_tagged(&mut self, tag: Tag, values: impl IntoIterator<Item = impl AsRef<str>>) {
        let tagged = Self::tagged(self.index, tag, values);
        self.retain(|entry| tagged.contains(entry));
    }

    /// The records at these places of the sorted list. Only they are sorted among themselves.
    pub fn keys(&self, order: Order, places: Range<usize>) -> Vec<RecordKey> {
        let compare = |a: &Sortable<'_>, b: &Sortable<'_>| -> Ordering {
            let by_facts = b.score.total_cmp(&a.score).then(b.date.cmp(&a.date)).then(a.title.cmp(&b.title));
            by_facts.then_with(|| self.index.key(a.entry).cmp(self.index.key(b.entry)))
        };
        let mut all: Vec<Sortable<'_>> = self.entries().map(|entry| self.sortable(entry, order)).collect();
        if places.end < all.len() {
            all.select_nth_unstable_by(places.end, compare);
            all.truncate(places.end);
        }
        if places.start >= all.len() {
            return Vec::new();
        }
        all.select_nth_unstable_by(places.start, compare);
        let wanted = &mut all[places.start..];
        wanted.sort_unstable_by(compare);
        let keys = wanted.iter().map(|sortable| str::from_utf8(self.index.key(sortable.entry)));
        keys.filter_map(|key| RecordKey::parse(key.ok()?)).collect()
    }

    fn sortable(&self, entry: EntryNumber, order: Order) -> Sortable<'i> {
        match order {
            Order::Best => Sortable { entry, score: self.scores[entry], date: self.index.date(entry), title: None },
            Order::Title => Sortable { entry, score: 0.0, date: 0, title: Some(self.index.title_words(entry)) },
        }
    }
}

/// The places of a page's records in a list. Pages are counted from 1.
pub(super) fn places_of_page(page: usize, size: usize) -> Range<usize> {
    let start = page.saturating_sub(1).saturating_mul(size);
    start..start.saturating_add(size)
}
