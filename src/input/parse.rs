//! From a piece to its tree. Any thread can do this.

use super::encoding::{self, DecodedText};
use super::piece::RawRecord;
use super::{json, xml};
use crate::findings::{Code, ReadError};
use crate::record::{Element, Names, Tree};

impl RawRecord {
    pub fn decode(&self) -> Result<DecodedText<'_>, ReadError> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        let encoding = self.scope.as_ref().map_or(encoding_rs::UTF_8, |scope| scope.encoding);
        encoding::decode(&self.bytes, encoding)
    }

    /// Fills the tree from the text that [`RawRecord::decode`] gave, and gives its root.
    pub fn parse<'t>(&self, text: &str, names: &Names, tree: &'t mut Tree) -> Result<Element<'t>, ReadError> {
        tree.clear();
        match &self.scope {
            Some(scope) => xml::parse(text, scope, names, tree)?,
            None => json::parse(text, names, tree)?,
        }
        tree.root().ok_or_else(|| ReadError::new(0, Code::MalformedXml, "The record has no element"))
    }
}
