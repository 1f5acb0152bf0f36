//! The store's files: their names, and how they are written so that damage shows.
//!
//! `layout` names them, and `marker` tells a store from any other folder. A generation's manifest has the `checksum`
//! of each of its files. Both indexes are stored as a `checked_file`, which is verified block by block.

pub(super) mod checked_file;
pub(crate) mod checksum;
pub(super) mod harvest_files;
pub(super) mod layout;
pub(super) mod marker;
