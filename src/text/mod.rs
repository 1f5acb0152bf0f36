//! Text as people wrote it: how it is displayed safely, and how it is split into searchable words.
//!
//! - `display` shortens and escapes it for messages and terminals.
//! - `markup` decodes the HTML, MathML and TeX in titles and abstracts, and `templates` renders HTML around it.
//! - `words` is the tokenizer and normaliser that indexing, searching and sorting share.

mod display;
pub(crate) mod markup;
pub(crate) mod templates;
#[cfg(feature = "store")]
pub(crate) mod words;

pub use display::printable;
pub(crate) use display::{counted, is_invisible, on_one_line, shortened};
