//! Limits on the size of one record, so that no input can exhaust the memory. `docs/input.md` lists them.

use crate::findings::ReadError;
use crate::record::Tree;

pub(super) const MAX_RECORD_BYTES: usize = 64 << 20;
pub(super) const MAX_DEPTH: usize = 256;
const MAX_ELEMENTS: usize = 2_000_000;
/// The maximum number of attributes on one element, and of namespace declarations in scope.
pub(super) const MAX_ATTRIBUTES: usize = 1000;

pub(super) fn too_large() -> ReadError {
    ReadError::past_limit(0, &format!("{} MB", MAX_RECORD_BYTES >> 20))
}

pub(super) fn too_deep(offset: usize) -> ReadError {
    ReadError::past_limit(offset, &format!("{MAX_DEPTH} levels of nesting"))
}

/// Fails if one more element would make the tree too deep or too large.
#[inline]
pub(super) fn check_tree_size(tree: &Tree, offset: usize) -> Result<(), ReadError> {
    if tree.depth() >= MAX_DEPTH {
        Err(too_deep(offset))
    } else if tree.element_count() >= MAX_ELEMENTS {
        Err(ReadError::past_limit(offset, &format!("{MAX_ELEMENTS} elements")))
    } else {
        Ok(())
    }
}
