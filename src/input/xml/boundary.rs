//! Decides where an XML record ends, and emits it.
//!
//! A record that lacks a start tag or an end tag is ended before the next record, so that the error affects no other.

use super::extent::{self, ElementExtent, Nesting, TagExtent, UnparsedSection};
use super::split::{SplitError, XmlSplitter};
use crate::findings::{Code, ReadError};
use crate::input::limits::{self, MAX_DEPTH};
use crate::input::scope::{StartTag, split_name};
use crate::input::window::Window;
use crate::record::ElementRole;
use memchr::memmem::{self, Finder};

/// An element that is open inside a record.
struct OpenElement {
    name: Vec<u8>,
    /// With the namespace bindings in scope here, the record's element name still denotes an envelope.
    name_means_envelope: bool,
}

impl XmlSplitter<'_> {
    /// Emits the record whose start tag is at the start of the window.
    pub fn split_record(
        &mut self,
        window: &mut Window<'_>,
        role: ElementRole,
        start_tag: TagExtent,
    ) -> Result<(), SplitError> {
        let line = window.line;
        let name = extent::name(start_tag.content(window.bytes()));
        if self.record_name.needle() != name {
            self.record_name = Finder::new(name).into_owned();
        }
        let next_outer_tag = |this: &Self, bytes: &[u8]| this.next_outer_tag(bytes, start_tag.length, role);
        let length = match self.record_extent(window, role, start_tag) {
            ElementExtent::Complete(length) => length,
            ElementExtent::Unclosed(limit) => next_outer_tag(self, &window.bytes()[..limit]).unwrap_or(limit),
            ElementExtent::Unterminated => match next_outer_tag(self, window.bytes()) {
                Some(length) => length,
                None => return self.split_unterminated_record(window),
            },
        };
        // A record without its start tag is rejected, because only the envelope says whether the metadata is public.
        let lacks_start_tag = || ReadError::new(0, Code::MalformedXml, "The record's start tag is missing or damaged");
        self.emit_record(window.take(length), line, (role == ElementRole::HeadlessEnvelope).then(lacks_start_tag))
    }

    fn record_extent(&self, window: &mut Window<'_>, role: ElementRole, start_tag: TagExtent) -> ElementExtent {
        match role {
            ElementRole::HeadlessEnvelope => ElementExtent::Unclosed(self.headless_envelope_end(window)),
            _ if start_tag.is_empty_element => ElementExtent::Complete(start_tag.length),
            ElementRole::Envelope => match extent::element(window, &self.record_name, start_tag.length, Nesting::Never)
            {
                ElementExtent::Unclosed(limit) => {
                    self.envelope_end(window).map_or(ElementExtent::Unclosed(limit), ElementExtent::Complete)
                }
                extent => extent,
            },
            _ => extent::element(window, &self.record_name, start_tag.length, Nesting::Allowed),
        }
    }

    /// Emits, with an error, a record that exceeds the size limit or that the end of the file has truncated.
    fn split_unterminated_record(&mut self, window: &mut Window<'_>) -> Result<(), SplitError> {
        let line = window.line;
        if window.is_full() {
            if window.skip_to(&[b"</", self.record_name.needle()].concat()) && window.skip_to(b">") {
                window.advance(1);
            }
            return self.emit_record(Vec::new(), line, Some(limits::too_large()));
        }
        let length = window.bytes().len();
        self.emit_record(window.take(length), line, Some(ReadError::cut_off(length)))?;
        // The wrappers are truncated too, but one finding is enough.
        self.open.clear();
        Ok(())
    }

    /// Finds the end of an envelope that contains an element with the same name in another namespace, such as TEI's
    /// `item`. This examines every tag, so it is used only after the fast search has failed.
    fn envelope_end(&self, window: &mut Window<'_>) -> Option<usize> {
        let mut open: Vec<OpenElement> = Vec::new();
        let mut at = 0;
        while open.len() < MAX_DEPTH {
            at = window.find(at, b"<")?;
            if let Some(section) = UnparsedSection::starting_at(window.peek(at, 9)) {
                at = section.end(window, at, &self.record_name)?;
                continue;
            }
            let tag = TagExtent::at(window, at).filter(|tag| tag.is_closed)?;
            let content = tag.content(&window.bytes()[at..]);
            at += tag.length;
            if let Some(end_tag) = content.strip_prefix(b"/") {
                open.pop_if(|element| element.name == extent::name(end_tag))?;
                if open.is_empty() {
                    return Some(at);
                }
                continue;
            }
            let name = extent::name(content).to_vec();
            let inherited = open.last().is_none_or(|parent| parent.name_means_envelope);
            let name_means_envelope = self.rebinding(content).unwrap_or(inherited);
            let is_next_record = name == self.record_name.needle() && name_means_envelope && !open.is_empty();
            if is_next_record {
                return None;
            } else if !tag.is_empty_element {
                open.push(OpenElement { name, name_means_envelope });
            }
        }
        None
    }

    /// If a start tag binds the prefix of the record's element name, returns whether that name then denotes an
    /// envelope.
    fn rebinding(&self, tag_content: &[u8]) -> Option<bool> {
        let text = self.decoded(tag_content);
        let name = self.decoded(extent::name(tag_content));
        let record_name = self.decoded(self.record_name.needle());
        let (prefix, local) = split_name(&record_name);
        let namespace = self.scope().declared_in(StartTag { text: &text, name: &name }, prefix, self.names)?;
        Some(self.names.role(namespace, local) == Some(ElementRole::Envelope))
    }

    /// Finds the end of an envelope that lacks its start tag. Its `properties` element is at the start of the window.
    fn headless_envelope_end(&self, window: &mut Window<'_>) -> usize {
        let prefix = self.record_name.needle().strip_suffix(b"properties").unwrap_or_default();
        let end_tags =
            ["item>", "container>", "organizational-unit>"].map(|end| [b"</", prefix, end.as_bytes()].concat());
        let after_end_tag = |bytes: &[u8]| {
            memmem::find_iter(bytes, b"</").find_map(|at| {
                let end_tag = end_tags.iter().find(|end_tag| bytes[at..].starts_with(end_tag))?;
                Some(at + end_tag.len())
            })
        };
        window.search(0, after_end_tag).unwrap_or(window.bytes().len())
    }

    /// In a record that lacks a tag, finds the first tag that belongs to another record or to the wrapper.
    fn next_outer_tag(&self, bytes: &[u8], from: usize, role: ElementRole) -> Option<usize> {
        let mut tag_starts = memchr::memchr_iter(b'<', &bytes[from..]).map(|at| from + at);
        tag_starts.find(|&at| self.is_outer_tag(&bytes[at..], role))
    }

    fn is_outer_tag(&self, bytes: &[u8], role: ElementRole) -> bool {
        let Some(tag) = TagExtent::of(bytes) else { return false };
        let content = tag.content(bytes);
        if let Some(end_tag) = content.strip_prefix(b"/") {
            return self.open.last().is_some_and(|wrapper| wrapper.name.as_bytes() == extent::name(end_tag));
        }
        let text = self.decoded(content);
        let name = self.decoded(extent::name(content));
        match self.role(StartTag { text: &text, name: &name }) {
            (Some(ElementRole::OaiRecord), _) => true,
            (Some(ElementRole::Envelope), _) => role != ElementRole::OaiRecord,
            _ => false,
        }
    }
}
