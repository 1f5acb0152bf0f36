//! Writes an XML document into memory. All text and attributes are escaped.

use crate::error::{Error, Result};
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};

pub(super) const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// An element's attributes, as pairs of name and value.
type Attributes<'a> = &'a [(&'a str, &'a str)];

/// Builds an XML document element by element.
pub(super) struct XmlWriter {
    writer: Writer<Vec<u8>>,
}

impl XmlWriter {
    pub fn new() -> Result<Self> {
        let mut xml = Self { writer: Writer::new(Vec::new()) };
        xml.write(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        xml.line_break();
        Ok(xml)
    }

    fn write(&mut self, event: Event<'_>) -> Result<()> {
        self.writer.write_event(event).map_err(Error::Output)
    }

    pub fn line_break(&mut self) {
        self.bytes().push(b'\n');
    }

    /// The document so far, so that another writer can append an element.
    pub fn bytes(&mut self) -> &mut Vec<u8> {
        self.writer.get_mut()
    }

    pub fn element(
        &mut self,
        name: &str,
        attributes: Attributes<'_>,
        content: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let tag = BytesStart::new(name).with_attributes(attributes.iter().copied());
        self.write(Event::Start(tag.borrow()))?;
        content(self)?;
        self.write(Event::End(tag.to_end()))
    }

    /// Writes an element whose start and end tags each end a line.
    pub fn block(
        &mut self,
        name: &str,
        attributes: Attributes<'_>,
        content: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.element(name, attributes, |xml| {
            xml.line_break();
            content(xml)
        })?;
        self.line_break();
        Ok(())
    }

    pub fn text_element(&mut self, name: &str, attributes: Attributes<'_>, text: &str) -> Result<()> {
        if text.is_empty() {
            return self.write(Event::Empty(BytesStart::new(name).with_attributes(attributes.iter().copied())));
        }
        self.element(name, attributes, |xml| xml.write(Event::Text(BytesText::new(text))))
    }

    /// Writes an element with text, on a line of its own.
    pub fn line(&mut self, name: &str, attributes: Attributes<'_>, text: &str) -> Result<()> {
        self.text_element(name, attributes, text)?;
        self.line_break();
        Ok(())
    }

    /// As [`XmlWriter::line`], but writes nothing for `None`.
    pub fn line_if(&mut self, name: &str, text: Option<impl AsRef<str>>) -> Result<()> {
        text.map_or(Ok(()), |text| self.line(name, &[], text.as_ref()))
    }

    /// Writes a wrapper element around the members, or nothing if there are none.
    pub fn list<T>(&mut self, name: &str, members: &[T], write: impl Fn(&T, &mut Self) -> Result<()>) -> Result<()> {
        if members.is_empty() {
            return Ok(());
        }
        self.block(name, &[], |xml| members.iter().try_for_each(|member| write(member, xml)))
    }

    /// Writes an element with text-only children, all on one line.
    pub fn row(&mut self, name: &str, attributes: Attributes<'_>, children: &[(&str, &str)]) -> Result<()> {
        self.element(name, attributes, |xml| {
            children.iter().try_for_each(|(name, text)| xml.text_element(name, &[], text))
        })?;
        self.line_break();
        Ok(())
    }

    pub fn finish(self) -> Vec<u8> {
        self.writer.into_inner()
    }
}
