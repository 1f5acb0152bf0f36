//! The number of a term.

/// A term's number in its table, [`super::Terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TermId(pub(super) u32);

impl TermId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
