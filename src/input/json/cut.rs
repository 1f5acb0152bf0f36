//! Cuts the records out of a search response, an array or a run of objects.
//!
//! A response is `{"numberOfRecords": 2, "records": [{"data": RECORD}, ...]}`, and lacks `records` when it has none.

use super::extent::{self, Damage, member, next_token, value_end};
use super::object::JsonObject;
use crate::findings::{Code, Finding, ReadError};
use crate::input::limits;
use crate::input::piece::{Emit, InputEvent, RawRecord, Stopped};
use crate::input::window::Window;
use std::sync::Arc;

/// The most lists around a record.
const MAX_OPEN_LISTS: usize = 8;

/// Cuts up a whole stream. Returns what was wrong with its end.
pub(in crate::input) fn cut(
    window: &mut Window<'_>,
    file: &Arc<str>,
    emit: Emit<'_>,
) -> Result<Option<Finding>, Stopped> {
    let mut cutter = JsonCutter { file, emit, to_close: Vec::new() };
    while let Some(next) = window.skip_blank() {
        if !cutter.skip_wrapping(window, next) {
            cutter.cut_value(window, next)?;
        }
    }
    let message = "The file is cut off inside its list of records; export or copy it again";
    Ok((!cutter.to_close.is_empty()).then(|| Finding::new(Code::CutOff, message).at(file, window.line)))
}

struct JsonCutter<'a> {
    file: &'a Arc<str>,
    emit: Emit<'a>,
    /// The brackets that the lists and responses around the records still have to close.
    to_close: Vec<u8>,
}

impl JsonCutter<'_> {
    /// Moves past what begins with `next`, if that is a part of what wraps the records.
    fn skip_wrapping(&mut self, window: &mut Window<'_>, next: u8) -> bool {
        let length = match next {
            b',' => Some(1),
            b'[' if self.to_close.len() < MAX_OPEN_LISTS => {
                self.to_close.push(b']');
                Some(1)
            }
            b']' | b'}' => self.to_close.pop_if(|bracket| *bracket == next).map(|_| 1),
            // A member of the response that follows its records.
            b'"' if self.to_close.last() == Some(&b'}') => {
                member(window, 0).map(|(_, value)| value_end(window, value).unwrap_or(1))
            }
            // A response stands by itself, or in one list.
            b'{' if self.to_close.len() < 2 => self.open_response(window),
            _ => None,
        };
        length.inspect(|&length| window.advance(length)).is_some()
    }

    /// If the window begins with a response, the length up to its first record, or of all of an empty one.
    fn open_response(&mut self, window: &mut Window<'_>) -> Option<usize> {
        let mut has_count = false;
        let mut separator = 0;
        loop {
            let (key, value) = member(window, separator + 1)?;
            match &key[..] {
                b"\"records\"" if window.bytes()[value] == b'[' => {
                    self.to_close.extend(b"}]");
                    return Some(value + 1);
                }
                b"\"numberOfRecords\"" => has_count = true,
                b"\"metadata\"" | b"\"data\"" => return None,
                _ => {}
            }
            let end = value_end(window, value).ok()?;
            match next_token(window, end)? {
                (b',', at) => separator = at,
                (b'}', at) if has_count => return Some(at + 1),
                _ => return None,
            }
        }
    }

    fn cut_value(&mut self, window: &mut Window<'_>, first: u8) -> Result<(), Stopped> {
        let line = window.line;
        let (bytes, fault) = match value_end(window, 0) {
            Ok(length) if window.bytes()[..length] == *b"null" => {
                window.advance(length);
                return Ok(());
            }
            Ok(length) if first == b'{' && !ends_early(window, length) => (window.take(length), None),
            Err(Damage::Unfinished) if window.is_full() => {
                extent::skip_large_value(window);
                (Vec::new(), Some(limits::too_large()))
            }
            end => self.take_broken(window, end == Err(Damage::Unfinished)),
        };
        (self.emit)(InputEvent::RawRecord(RawRecord { bytes, file: Arc::clone(self.file), line, scope: None, fault }))
    }

    /// Takes all up to the next record. Parsing it will name its fault, unless that is the end of the file.
    fn take_broken(&mut self, window: &mut Window<'_>, is_unfinished: bool) -> (Vec<u8>, Option<ReadError>) {
        if let Some(next) = next_record(window) {
            let mut bytes = window.take(next);
            trim_last(&mut bytes, b',');
            return (bytes, None);
        }
        let mut bytes = window.take(window.bytes().len());
        // The ends of the lists went with the broken record, or with the end of the file.
        let brackets = std::mem::take(&mut self.to_close);
        if !is_unfinished {
            for bracket in brackets {
                trim_last(&mut bytes, bracket);
            }
        }
        trim_last(&mut bytes, b',');
        let fault = is_unfinished.then(|| ReadError::cut_off(bytes.len()));
        (bytes, fault)
    }
}

/// Whether more of an object follows its closing brace. Its id and its status may be in that rest.
fn ends_early(window: &mut Window<'_>, length: usize) -> bool {
    match next_token(window, length) {
        Some((b',', comma)) => matches!(next_token(window, comma + 1), Some((b'"', _))),
        Some((byte, _)) => byte == b'}',
        None => false,
    }
}

fn trim_last(bytes: &mut Vec<u8>, mark: u8) {
    bytes.truncate(bytes.trim_ascii_end().len());
    bytes.pop_if(|last| *last == mark);
}

/// Where the next record begins, after a broken one at the start of the window.
fn next_record(window: &mut Window<'_>) -> Option<usize> {
    // The broken record's own beginning, up to its first key, is how its siblings begin.
    let opening = window.peek(0, 200).split_inclusive(|&byte| byte == b':').next().unwrap_or_default().to_vec();
    // Files and contexts begin with an id too, so that opening tells a record only at the start of a line.
    let opening_is_common = opening.ends_with(b"\"objectId\":");
    let mut failed_tries = 0;
    let mut at = 0;
    loop {
        at = window.find(at + 1, b"{")?;
        let before = &window.bytes()[..at];
        let begins_line = before.ends_with(b"\n");
        let follows_a_value = matches!(before.trim_ascii_end().last(), Some(b',' | b'}'));
        // Each try may read far, so there is one for each 1,600 bytes at most.
        let may_try = failed_tries * 100 <= 2000 + at / 16;
        if !(begins_line || follows_a_value) || !may_try {
            continue;
        }
        let begins_alike = opening.ends_with(b":") && window.peek(at, opening.len()) == opening;
        match value_end(window, at) {
            Ok(end) if is_record(&window.bytes()[at..end]) => return Some(at),
            Ok(end) => at = end - 1,
            // The next record is broken too.
            Err(_) if begins_alike && (begins_line || !opening_is_common) => return Some(at),
            Err(_) => failed_tries += 1,
        }
    }
}

fn is_record(bytes: &[u8]) -> bool {
    let Ok(object) = serde_json::from_slice::<JsonObject<'_>>(bytes) else { return false };
    let has_file_id = object.text("objectId").is_some_and(|id| id.starts_with("file_"));
    let is_file = has_file_id || object.has("visibility") || object.has("storage");
    object.has("data") || object.has("numberOfRecords") || object.has("metadata") && !is_file
}
