//! From bytes to trees. One thread cuts the input into [`Piece`]s of a record each, looking at
//! little more than where they end. Any thread can then parse a piece, and its damage stays in it.

mod encoding;
mod files;
mod json;
mod window;
pub(crate) mod xml;

pub use files::Input;
pub(crate) use files::{Listing, Source, unreadable};

use crate::finding::Finding;
use crate::record::{Names, Tree};
use std::borrow::Cow;
use std::sync::Arc;

pub(crate) const MAX_RECORD_BYTES: usize = 64 << 20;
pub(crate) const MAX_DEPTH: usize = 256;
pub(crate) const MAX_ELEMENTS: usize = 2_000_000;

/// The bytes of one record, as they stand in the input.
pub(crate) struct Piece {
    pub bytes: Vec<u8>,
    pub file: Arc<str>,
    pub line: u64,
    /// What an XML record inherits. `None` for JSON.
    pub scope: Option<Arc<xml::Scope>>,
    /// Why it cannot be read, where cutting it out has shown that already.
    pub fault: Option<Fault>,
}

/// Why a piece cannot be read.
#[derive(Clone)]
pub(crate) struct Fault {
    pub offset: usize,
    pub code: &'static str,
    pub message: String,
}

impl Fault {
    pub fn new(offset: usize, code: &'static str, message: impl Into<String>) -> Self {
        Self { offset, code, message: message.into() }
    }

    pub fn past_limit(offset: usize, limit: &str) -> Self {
        Self::new(offset, "limit-exceeded", format!("The record is past the limit of {limit}"))
    }

    fn too_large() -> Self {
        Self::past_limit(0, &format!("{} MB", MAX_RECORD_BYTES >> 20))
    }

    fn cut_off(offset: usize) -> Self {
        Self::new(offset, "cut-off", "The file is cut off in the middle of a record; export or copy it again")
    }

    /// Whether a tree may take one more element.
    fn unless_room(tree: &Tree, offset: usize) -> Result<(), Self> {
        if tree.depth() >= MAX_DEPTH {
            Err(Self::past_limit(offset, &format!("{MAX_DEPTH} levels of nesting")))
        } else if tree.elements() >= MAX_ELEMENTS {
            Err(Self::past_limit(offset, &format!("{MAX_ELEMENTS} elements")))
        } else {
            Ok(())
        }
    }
}

/// What reading the input gives, in order.
pub(crate) enum Event {
    Piece(Piece),
    /// About a file, not a record.
    Finding(Box<Finding>),
    /// A file to validate as one RDF graph.
    Graph(Source),
}

/// Nobody takes the events any more.
pub(crate) struct Stopped;

pub(crate) type Emit<'a> = &'a mut dyn FnMut(Event) -> Result<(), Stopped>;

/// A piece as text.
pub(crate) struct Decoded<'p> {
    pub text: Cow<'p, str>,
    /// The encoding that was declared, where the bytes turned out to be UTF-8.
    pub misdeclared: Option<&'static str>,
}

impl Piece {
    pub fn decode(&self) -> Result<Decoded<'_>, Fault> {
        match &self.fault {
            Some(fault) => Err(fault.clone()),
            None => encoding::decode(&self.bytes, self.encoding()),
        }
    }

    fn encoding(&self) -> &'static encoding_rs::Encoding {
        self.scope.as_ref().map_or(encoding_rs::UTF_8, |scope| scope.encoding)
    }

    /// Fills the tree from the text that [`Piece::decode`] gave.
    pub fn parse(&self, text: &str, names: &Names, tree: &mut Tree) -> Result<(), Fault> {
        tree.clear();
        match &self.scope {
            Some(scope) => xml::parse(text, scope, names, tree),
            None => json::parse(text, names, tree),
        }
    }

    /// The piece as a file of its own, and the extension for it.
    pub fn standalone(&self) -> (Vec<u8>, &'static str) {
        match &self.scope {
            Some(scope) => (scope.wrap(&self.bytes), "xml"),
            None => ([self.bytes.trim_ascii_end(), b"\n"].concat(), "json"),
        }
    }
}
