//! The outline of an OAI-PMH response. It is read by pattern and not by an XML parser, so that a
//! malformed record costs only itself.

use crate::store::{parse_time, time};
use regex::{Captures, Regex};
use std::sync::LazyLock;

pub(super) struct OaiPage {
    /// The server's time, if it can be read.
    pub date: Option<String>,
    /// `Identify` says that dates may name a second, and not only a day.
    pub takes_seconds: bool,
    pub error: Option<OaiError>,
    /// The text of `resumptionToken`. On a list's last page it is empty or missing.
    pub token: Option<String>,
    /// `completeListSize`.
    pub list_size: Option<u64>,
    pub identifiers: Vec<String>,
}

pub(super) struct OaiError {
    pub code: String,
    pub text: String,
}

impl OaiPage {
    pub fn read(body: &[u8]) -> Result<Self, String> {
        let xml = String::from_utf8_lossy(body);
        let date = elements(&xml, "responseDate").next().ok_or("the answer is no OAI-PMH response")?;
        let last_end_tag = xml.rsplit_once("</").map_or("", |(_, end)| end);
        if !(last_end_tag.contains("OAI-PMH") && last_end_tag.contains('>')) {
            return Err("the answer is cut off".to_owned());
        }
        let identifiers: Vec<String> = elements(&xml, "header").map(|header| header.text).collect();

        // What stands inside a record is the record's own.
        let end_of_records = xml.rfind("</record>").max(xml.rfind(":record>"));
        let tail = &xml[end_of_records.unwrap_or(0)..];
        let token = elements(tail, "resumptionToken").last();
        let error = elements(&xml, "error").next().filter(|_| identifiers.is_empty());
        Ok(Self {
            date: parse_time(&date.text).ok().map(|date| time::stamp(time::millis(date))),
            takes_seconds: elements(tail, "granularity").any(|granularity| granularity.text.contains("hh")),
            error: error.map(|error| OaiError {
                code: error.attribute("code").unwrap_or_default().to_owned(),
                text: error.text,
            }),
            list_size: token.as_ref().and_then(|token| token.attribute("completeListSize")?.parse().ok()),
            token: token.map(|token| token.text),
            identifiers,
        })
    }

    pub fn has_error(&self, code: &str) -> bool {
        self.error.as_ref().is_some_and(|error| error.code == code)
    }
}

struct EnvelopeElement<'t> {
    attributes: &'t str,
    /// For a `header`, that of its `identifier`.
    text: String,
}

impl<'t> EnvelopeElement<'t> {
    fn new(found: &Captures<'t>) -> Self {
        let group = |name| found.name(name).map(|group| group.as_str());
        let escaped = group("text").unwrap_or_default().trim();
        let text = match group("cdata") {
            Some(verbatim) => verbatim.into(),
            None => quick_xml::escape::unescape(escaped).unwrap_or(escaped.into()),
        };
        Self { attributes: group("attributes").unwrap_or_default(), text: text.into_owned() }
    }

    fn attribute(&self, name: &str) -> Option<&'t str> {
        let (_, after_name) = self.attributes.split_once(name)?;
        after_name.split(['"', '\'']).nth(1)
    }
}

/// The elements with this local name, which must be one of those in the pattern.
fn elements<'t>(xml: &'t str, name: &'t str) -> impl Iterator<Item = EnvelopeElement<'t>> {
    static ELEMENT: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r"(?x)
            < (?:[\w.-]+:)? (?<name> responseDate | granularity | error | resumptionToken | header )
            (?<attributes> \s[^>]*? )??
            (?: />
              | > \s* (?: < (?:[\w.-]+:)? identifier> )?
                (?: <!\[CDATA\[ (?<cdata> (?s).*? ) \]\]> | (?<text> [^<]* ) )
            )";
        Regex::new(pattern).expect("the pattern is valid")
    });
    ELEMENT.captures_iter(xml).filter(move |found| &found["name"] == name).map(|found| EnvelopeElement::new(&found))
}
