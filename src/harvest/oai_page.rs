//! Parses the envelope of an OAI-PMH response: the list's headers, its resumption token, and any error.
//!
//! An element is recognised only at the path that the protocol's schema gives it, so nothing in a record's metadata
//! is mistaken for part of the envelope. After a record that is not well formed, parsing resumes at the next record.

use crate::store::{parse_time, time};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use regex::Regex;
use std::sync::LazyLock;

const NO_RESPONSE: &str = "the answer is no OAI-PMH response";
const CUT_OFF: &str = "the answer is cut off";

/// The depth of the elements inside the verb's element, such as `record`.
const LIST_DEPTH: usize = 3;

/// What paging needs to know about an OAI-PMH response.
#[derive(Default)]
pub(super) struct OaiPage {
    /// The `responseDate`, if it is a valid time.
    pub date: Option<String>,
    /// `Identify` declares a granularity of seconds rather than days.
    pub has_second_granularity: bool,
    pub error: Option<OaiError>,
    /// The text of `resumptionToken`. On a list's last page it is empty or missing.
    pub token: Option<String>,
    /// `completeListSize`.
    pub list_size: Option<u64>,
    /// The identifier of each record, or an empty string if it cannot be read.
    pub identifiers: Vec<String>,
    /// The metadata of a record is RDF/XML.
    pub has_rdf_metadata: bool,
}

/// An OAI-PMH `error` element.
pub(super) struct OaiError {
    pub code: String,
    pub text: String,
}

impl OaiPage {
    pub fn read(body: &[u8]) -> Result<Self, String> {
        let xml = String::from_utf8_lossy(body);
        let mut parser = EnvelopeParser::default();
        let mut position = xml.find('<').ok_or(NO_RESPONSE)?;
        while parser.parse(&xml, position).is_err() {
            position = parser.recover(&xml).ok_or(if parser.has_date { CUT_OFF } else { NO_RESPONSE })?;
        }
        if !parser.has_date {
            return Err(NO_RESPONSE.to_owned());
        }
        let mut page = parser.page;
        if !page.identifiers.is_empty() {
            page.error = None;
        }
        Ok(page)
    }

    pub fn has_error(&self, code: &str) -> bool {
        self.error.as_ref().is_some_and(|error| error.code == code)
    }
}

/// The XML is not well formed.
struct NotWellFormed;

/// Fills an [`OaiPage`] from XML events.
#[derive(Default)]
struct EnvelopeParser {
    page: OaiPage,
    has_date: bool,
    /// The local names of the open elements, from the root on.
    path: Vec<String>,
    /// The text since the last start tag.
    text: String,
    /// Where the start tag of the latest element of the envelope ends. Recovery searches from here.
    recovery_start: usize,
}

impl EnvelopeParser {
    /// Parses from `start` to the end of the root element.
    fn parse(&mut self, xml: &str, start: usize) -> Result<(), NotWellFormed> {
        let mut reader = quick_xml::Reader::from_str(&xml[start..]);
        let config = reader.config_mut();
        config.expand_empty_elements = true;
        config.allow_dangling_amp = true;
        // After a recovery, the reader has not seen the start tags of the envelope.
        config.allow_unmatched_ends = true;
        loop {
            match reader.read_event().map_err(|_| NotWellFormed)? {
                Event::Start(tag) => {
                    self.start_element(&tag);
                    if self.path.len() <= LIST_DEPTH {
                        self.recovery_start = start + reader.buffer_position() as usize;
                    }
                }
                Event::End(tag) => {
                    self.end_element(tag.local_name().into_inner())?;
                    if self.path.is_empty() {
                        return Ok(());
                    }
                }
                Event::Text(text) => self.text.push_str(&text),
                Event::CData(text) => self.text.push_str(&text),
                Event::GeneralRef(name) => {
                    let reference = format!("&{};", &*name);
                    self.text.push_str(unescape(&reference).as_deref().unwrap_or(&reference));
                }
                Event::Eof => return Err(NotWellFormed),
                _ => {}
            }
        }
    }

    /// The names of the open elements below the root. It is empty if they are nested deeper than any that the
    /// protocol defines.
    fn path_below_root(&self) -> Vec<&str> {
        let below_root = self.path.get(1..).filter(|names| names.len() <= LIST_DEPTH + 1).unwrap_or_default();
        below_root.iter().map(String::as_str).collect()
    }

    fn start_element(&mut self, tag: &BytesStart<'_>) {
        self.path.push(tag.local_name().into_inner().to_owned());
        self.text.clear();
        let attribute = |name: &str| Some(tag.try_get_attribute(name).ok()??.value.trim().to_owned());
        match self.path_below_root()[..] {
            ["error"] if self.page.error.is_none() => {
                self.page.error = Some(OaiError { code: attribute("code").unwrap_or_default(), text: String::new() });
            }
            [_, "resumptionToken"] => {
                self.page.list_size = attribute("completeListSize").and_then(|size| size.parse().ok());
            }
            [_, "record"] => self.page.identifiers.push(String::new()),
            [_, "record", "metadata", "RDF"] => self.page.has_rdf_metadata = true,
            _ => {}
        }
    }

    fn end_element(&mut self, name: &str) -> Result<(), NotWellFormed> {
        if self.path.last().is_none_or(|open| open != name) {
            return Err(NotWellFormed);
        }
        let text = self.text.trim();
        match self.path_below_root()[..] {
            ["responseDate"] => {
                self.has_date = true;
                self.page.date = parse_time(text).ok().map(|date| time::stamp(time::millis(date)));
            }
            ["error"] => {
                if let Some(error) = self.page.error.as_mut().filter(|error| error.text.is_empty()) {
                    text.clone_into(&mut error.text);
                }
            }
            ["Identify", "granularity"] => self.page.has_second_granularity = text.contains("hh"),
            [_, "resumptionToken"] => self.page.token = Some(text.to_owned()),
            [_, "record", "header", "identifier"] => {
                if let Some(identifier) = self.page.identifiers.last_mut() {
                    text.clone_into(identifier);
                }
            }
            _ => {}
        }
        self.path.pop();
        Ok(())
    }

    /// After XML that is not well formed, returns the position of the next part of the envelope.
    fn recover(&mut self, xml: &str) -> Option<usize> {
        static NEXT_PART: LazyLock<Regex> = LazyLock::new(|| {
            let pattern = r"(?x)
                  < ([\w.-]+:)? record (\s[^<>]*)? > \s* < ([\w.-]+:)? header [\s>]
                | < ([\w.-]+:)? resumptionToken [\s/>]
                | </ ([\w.-]+:)? (ListRecords | Identify) \s* >";
            Regex::new(pattern).expect("the pattern is valid")
        });
        if self.path.len() < LIST_DEPTH - 1 {
            return None;
        }
        self.path.truncate(LIST_DEPTH - 1);
        let next = NEXT_PART.find_at(xml, self.recovery_start)?;
        self.recovery_start = next.end();
        Some(next.start())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page_with(metadata: &str) -> String {
        let record = |id: u8, metadata: &str| {
            format!(
                "<o:record><o:header><o:identifier>{id}</o:identifier></o:header><o:metadata>{metadata}</o:metadata></o:record>"
            )
        };
        let records = [record(1, metadata), record(2, "<a/>"), record(3, metadata)].concat();
        let token = "<o:resumptionToken completeListSize='9'>a&amp;b</o:resumptionToken>";
        let list = format!("<o:ListRecords>{records}{token}</o:ListRecords>");
        format!("<o:OAI-PMH xmlns:o='urn:o'><o:responseDate>2020-01-02T12:00:00Z</o:responseDate>{list}</o:OAI-PMH>")
    }

    #[test]
    fn the_metadata_of_a_record_does_not_change_the_envelope() {
        let look_alikes = [
            "<header><identifier>x</identifier></header>",
            "<record><header/></record><resumptionToken>x</resumptionToken><error code='x'/>",
            "<![CDATA[<record><header>]]><!-- <header> -->",
        ];
        let not_well_formed =
            ["<a>", "</a>", "a < b", "R & D", "<a b='>", "<!-- open", "<![CDATA[ open", "</o:record>"];
        for metadata in look_alikes.into_iter().chain(not_well_formed) {
            let page = OaiPage::read(page_with(metadata).as_bytes()).unwrap();
            assert_eq!(page.identifiers, ["1", "2", "3"], "{metadata}");
            assert_eq!((page.token.as_deref(), page.list_size), (Some("a&b"), Some(9)), "{metadata}");
            assert!(page.error.is_none());
        }
    }

    #[test]
    fn a_page_that_is_cut_off_anywhere_is_refused() {
        let whole = page_with("<a>text</a>");
        for length in 0..whole.len() {
            assert!(OaiPage::read(&whole.as_bytes()[..length]).is_err(), "{}", &whole[..length]);
        }
    }
}
