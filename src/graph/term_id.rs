//! The id of an interned term. It has its own file because both `terms` and `known` depend on it.

/// The id of a term in a [`Terms`](super::Terms) dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TermId(pub(super) u32);

impl TermId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
