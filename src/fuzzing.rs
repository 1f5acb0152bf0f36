//! The properties that the targets in `fuzz/` check. Each function takes any bytes, and panics if one does not hold.
//!
//! They live in the crate because the parsers are private. A test replays the inputs in `fuzz/inputs`.

use crate::graph::known;
use crate::identifiers::IdentifierKind;
use crate::input::{Input, InputEvent, InputFiles, RawRecord, parse_without_fast_path};
use crate::mapping::dates;
use crate::output::Format;
use crate::pipeline::{Pipeline, Settings};
use crate::query::mistakes::likely_mistake;
use crate::query::tokens::Tokens;
use crate::record::{ContentPart, Element, Tree};
use crate::text::{markup, words};
use oxrdfio::{RdfFormat, RdfParser};
use oxsdatatypes::{Date, DateTime, GYear, GYearMonth};
use quick_xml::escape::unescape;
use quick_xml::events::Event;
use std::io::{self, Cursor, Read};
use std::sync::LazyLock;

static PIPELINE: LazyLock<Pipeline> = LazyLock::new(|| Pipeline::new(Settings::new().with_jobs(1)).unwrap());

/// A reader that returns only a few bytes at a time, as a pipe may.
struct ShortReads(Cursor<Vec<u8>>);

impl Read for ShortReads {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(7);
        self.0.read(&mut buffer[..length])
    }
}

fn split(input: Input) -> Vec<RawRecord> {
    let mut raw_records = Vec::new();
    let mut keep_record = |event| {
        if let InputEvent::RawRecord(raw_record) = event {
            raw_records.push(raw_record);
        }
        Ok(())
    };
    InputFiles::new(&[input]).read(&PIPELINE.mapping().names, false, &mut keep_record).unwrap();
    raw_records
}

/// The records do not depend on how the input arrives, each is counted once, and the output is valid N-Triples.
pub fn record_splitting(bytes: &[u8]) {
    let records = |input| {
        Vec::from_iter(
            split(input).into_iter().map(|raw_record| (raw_record.line, raw_record.bytes.trim_ascii().to_vec())),
        )
    };
    let at_once = records(Input::bytes("input", bytes));
    let in_short_reads = records(Input::reader("input", ShortReads(Cursor::new(bytes.to_vec()))));
    assert_eq!(at_once, in_short_reads);

    let mut triples = Vec::new();
    let summary = PIPELINE.convert(&[Input::bytes("input", bytes)], Format::NTriples, &mut triples, &mut ()).unwrap();
    let left_out = summary.held_back + summary.repeated + summary.conflicting + summary.invalid + summary.unreadable;
    assert_eq!(summary.read, summary.written + summary.withdrawn + left_out);
    let parsed = RdfParser::from_format(RdfFormat::NTriples).for_slice(&triples).collect::<Result<Vec<_>, _>>();
    assert_eq!(parsed.unwrap().len() as u64, summary.triples);
}

/// The fast path accepts the records that quick-xml accepts, and builds the same tree.
pub fn xml_fast_path(bytes: &[u8]) {
    let names = &PIPELINE.mapping().names;
    for raw_record in split(Input::bytes("input", bytes)) {
        let (Some(scope), Ok(decoded)) = (&raw_record.scope, raw_record.decode()) else { continue };
        let fast = raw_record.parse(&decoded.text, names, &mut Tree::default()).ok().map(describe);
        let mut tree = Tree::default();
        let outcome = parse_without_fast_path(&decoded.text, scope, names, &mut tree);
        assert_eq!(fast, outcome.ok().and(tree.root()).map(describe));
    }
}

/// Serialises everything that the mapping can observe of an element, so that two trees can be compared.
fn describe(element: Element<'_>) -> String {
    let attributes: Vec<_> = element.attributes().map(|found| (found.namespace, found.local, found.value)).collect();
    let name = (element.namespace_uri(), element.local());
    let facts = (element.offset(), element.has_own_text(), element.has_content());
    let mut description = format!("({name:?} {attributes:?} {facts:?}");
    for part in element.parts() {
        description += &match part {
            ContentPart::Text(text) => format!("{text:?}"),
            ContentPart::Child(child) => describe(child),
        };
    }
    description + ")"
}

/// The HTML has only the allowed tags, properly nested, and says the same as the plain text.
pub fn markup(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let decoded = markup::decode(text.clone(), true);
    let highlights: Vec<_> = words::split(decoded.plain()).step_by(2).map(|word| word.span).collect();
    // Only the plain text has the `^` of an exponent.
    assert_eq!(text_of_html(&decoded.highlighted(&highlights)).replace('^', ""), decoded.plain().replace('^', ""));
    assert_eq!(text_of_html(&markup::highlighted(decoded.plain(), &highlights)), decoded.plain());
    let has_control = |text: &str| text.contains(|c: char| c.is_control() && !c.is_ascii_whitespace());
    assert!(has_control(&text) || !has_control(decoded.plain()));
}

fn text_of_html(html: &str) -> String {
    let paragraph = format!("<p>{html}</p>");
    let mut reader = quick_xml::Reader::from_str(&paragraph);
    let mut text = String::new();
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) => assert!(["p", "sub", "sup", "i", "b", "mark"].contains(&&*tag)),
            Event::End(_) => {}
            Event::Text(part) => text.push_str(&part),
            Event::GeneralRef(name) => text.push_str(&unescape(&format!("&{};", &*name)).unwrap()),
            Event::Eof => return text,
            other => panic!("{other:?}"),
        }
    }
}

/// A date is valid in its datatype and stays as it is when it is read again. A link is a valid IRI at its resolver.
pub fn dates_and_identifiers(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    dates::instant(&text);
    if let Ok(date) = dates::read(&text) {
        let is_valid = match date.datatype {
            known::XSD_DATE => date.text.parse::<Date>().is_ok(),
            known::XSD_DATE_TIME => date.text.parse::<DateTime>().is_ok(),
            _ => date.text.parse::<GYear>().is_ok() || date.text.parse::<GYearMonth>().is_ok(),
        };
        assert!(is_valid, "{date:?}");
        assert_eq!(dates::read(&date.text).map(|again| again.text).as_ref(), Ok(&date.text));
    }
    for token in ["DOI", "HDL", "ORCID", "ARXIV", "PMID", "PMC", "ADS", "SSRN", "ZDB"] {
        let kind = IdentifierKind::from_declared_type(token).unwrap();
        for link in kind.links(&text) {
            assert!(link.starts_with(kind.resolver()) && oxiri::Iri::parse(link.as_str()).is_ok(), "{link}");
        }
    }
}

/// Every token takes at least one byte, and white space or a comment before the text changes no token. Any mistake
/// that is found has a place in the text.
pub fn sparql_tokens(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut tokenizer = Tokens::new(&text);
    let mut tokens = Vec::new();
    while let Some(token) = tokenizer.next() {
        tokens.push(token);
        assert!(tokens.len() <= text.len() && tokenizer.depth() <= tokens.len());
        assert!(!tokenizer.is_in_values() || tokenizer.depth() > 0);
    }
    assert_eq!(Vec::from_iter(Tokens::new(&format!(" # ({{'\n{text}"))), tokens);
    assert!(likely_mistake(&text, &text).is_none_or(|mistake| text.is_char_boundary(mistake.offset)));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn replay(target: &str, check: fn(&[u8])) {
        let folder = format!("{}/fuzz/inputs/{target}", env!("CARGO_MANIFEST_DIR"));
        let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        assert!(!files.is_empty());
        for file in files {
            println!("{}", file.display());
            check(&std::fs::read(file).unwrap());
        }
    }

    #[test]
    fn the_kept_inputs_have_every_property() {
        replay("record_splitting", record_splitting);
        replay("xml_fast_path", xml_fast_path);
        replay("markup", markup);
        replay("dates_and_identifiers", dates_and_identifiers);
        replay("sparql_tokens", sparql_tokens);
    }
}
