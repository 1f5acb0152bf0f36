//! Splits a JSON stream into raw records. The stream may be a search response, an array, or a sequence of objects.
//!
//! A response has the form `{"numberOfRecords": 2, "records": [{"data": RECORD}, ...]}`. An empty response has no
//! `records` member. After a malformed record, the splitter resumes at the start of the next one.

use super::object::JsonObject;
use crate::findings::{Code, Finding, ReadError};
use crate::input::limits::{self, MAX_DEPTH};
use crate::input::raw_record::{Emit, InputEvent, RawRecord, Stopped};
use crate::input::window::Window;
use serde::de::IgnoredAny;
use std::sync::Arc;

/// The maximum number of arrays around a record.
const MAX_OPEN_LISTS: usize = 8;

/// Splits an entire stream, and emits its records. Returns a finding if the stream ends inside a list of records.
pub fn split(window: &mut Window<'_>, file: &Arc<str>, emit: Emit<'_>) -> Result<Option<Finding>, Stopped> {
    let mut splitter = JsonSplitter { file, emit, pending_brackets: Vec::new() };
    while let Some(next) = window.skip_whitespace() {
        if !splitter.skip_wrapper_token(window, next) {
            splitter.split_value(window, next)?;
        }
    }
    let message = "The file is cut off inside its list of records; export or copy it again";
    Ok((!splitter.pending_brackets.is_empty()).then(|| Finding::new(Code::CutOff, message).at(file, window.line)))
}

/// The state of splitting one JSON stream.
struct JsonSplitter<'a> {
    file: &'a Arc<str>,
    emit: Emit<'a>,
    /// A stack of the closing brackets that are expected for the arrays and responses around the records.
    pending_brackets: Vec<u8>,
}

impl JsonSplitter<'_> {
    /// Skips the token that begins with `next` if it belongs to an array or response around the records. Returns
    /// whether it did.
    fn skip_wrapper_token(&mut self, window: &mut Window<'_>, next: u8) -> bool {
        let length = match next {
            b',' => Some(1),
            b'[' if self.pending_brackets.len() < MAX_OPEN_LISTS => {
                self.pending_brackets.push(b']');
                Some(1)
            }
            b']' | b'}' => self.pending_brackets.pop_if(|bracket| *bracket == next).map(|_| 1),
            // A member of the response that follows its records.
            b'"' if self.pending_brackets.last() == Some(&b'}') => {
                member(window, 0).map(|(_, value)| value_end(window, value).unwrap_or(1))
            }
            // A response is either at the top level or directly inside one array.
            b'{' if self.pending_brackets.len() < 2 => self.open_response(window),
            _ => None,
        };
        let Some(length) = length else { return false };
        window.advance(length);
        true
    }

    /// If the window begins with a response, returns the offset of its first record, or its whole length if it is
    /// empty.
    fn open_response(&mut self, window: &mut Window<'_>) -> Option<usize> {
        let mut has_count = false;
        let mut separator = 0;
        loop {
            let (key, value) = member(window, separator + 1)?;
            match &key[..] {
                b"\"records\"" if window.bytes()[value] == b'[' => {
                    self.pending_brackets.extend(b"}]");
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

    /// Emits the value at the start of the window as a raw record, unless it is `null`. `first` is its first byte.
    fn split_value(&mut self, window: &mut Window<'_>, first: u8) -> Result<(), Stopped> {
        let line = window.line;
        let (bytes, error) = match value_end(window, 0) {
            Ok(length) if window.bytes()[..length] == *b"null" => {
                window.advance(length);
                return Ok(());
            }
            Ok(length) if first == b'{' && !ends_early(window, length) => (window.take(length), None),
            Err(ScanError::Truncated) if window.is_full() => {
                skip_large_value(window);
                (Vec::new(), Some(limits::too_large()))
            }
            end => self.take_malformed(window, end == Err(ScanError::Truncated)),
        };
        (self.emit)(InputEvent::RawRecord(RawRecord { bytes, file: Arc::clone(self.file), line, scope: None, error }))
    }

    /// Takes the bytes of a malformed record, up to the start of the next record. An error is returned only if the
    /// file is truncated; the parser describes any other error later.
    fn take_malformed(&mut self, window: &mut Window<'_>, is_truncated: bool) -> (Vec<u8>, Option<ReadError>) {
        if let Some(next) = next_record(window) {
            let mut bytes = window.take(next);
            trim_last(&mut bytes, b',');
            return (bytes, None);
        }
        let mut bytes = window.take(window.bytes().len());
        // The outstanding closing brackets are now part of the malformed record, or were lost with the end of the
        // file.
        let brackets = std::mem::take(&mut self.pending_brackets);
        if !is_truncated {
            for bracket in brackets {
                trim_last(&mut bytes, bracket);
            }
        }
        trim_last(&mut bytes, b',');
        let error = is_truncated.then(|| ReadError::cut_off(bytes.len()));
        (bytes, error)
    }
}

/// Whether a stray closing brace has ended the object too soon, so that more of its members follow. Such a record
/// must not be accepted, because its id and status may be among those members.
fn ends_early(window: &mut Window<'_>, length: usize) -> bool {
    match next_token(window, length) {
        Some((b',', comma)) => matches!(next_token(window, comma + 1), Some((b'"', _))),
        Some((byte, _)) => byte == b'}',
        None => false,
    }
}

fn trim_last(bytes: &mut Vec<u8>, delimiter: u8) {
    bytes.truncate(bytes.trim_ascii_end().len());
    bytes.pop_if(|last| *last == delimiter);
}

/// Finds the start of the next record, after a malformed record at the start of the window.
fn next_record(window: &mut Window<'_>) -> Option<usize> {
    // Sibling records usually begin with the same bytes as the malformed one, up to the end of the first key.
    let opening = window.peek(0, 200).split_inclusive(|&byte| byte == b':').next().unwrap_or_default().to_vec();
    // Nested files and contexts also begin with an id, so such an opening indicates a record only at the start of a
    // line.
    let opening_is_ambiguous = opening.ends_with(b"\"objectId\":");
    let mut failed_attempts = 0;
    let mut at = 0;
    loop {
        at = window.find(at + 1, b"{")?;
        let before = &window.bytes()[..at];
        let begins_line = before.ends_with(b"\n");
        let follows_a_value = matches!(before.trim_ascii_end().last(), Some(b',' | b'}'));
        // An attempt may scan far ahead. To bound the work, allow 20 failures and then one for every 1,600 bytes.
        let may_attempt = failed_attempts * 100 <= 2000 + at / 16;
        if !(begins_line || follows_a_value) || !may_attempt {
            continue;
        }
        let has_same_opening = opening.ends_with(b":") && window.peek(at, opening.len()) == opening;
        match value_end(window, at) {
            Ok(end) if is_record(&window.bytes()[at..end]) => return Some(at),
            Ok(end) => at = end - 1,
            // The next record is malformed too.
            Err(_) if has_same_opening && (begins_line || !opening_is_ambiguous) => return Some(at),
            Err(_) => failed_attempts += 1,
        }
    }
}

/// Whether `bytes` are a search hit, a response, or an object with metadata that is not a file.
fn is_record(bytes: &[u8]) -> bool {
    let Ok(object) = serde_json::from_slice::<JsonObject<'_>>(bytes) else { return false };
    let has_file_id = object.text("objectId").is_some_and(|id| id.starts_with("file_"));
    let is_file = has_file_id || object.has("visibility") || object.has("storage");
    object.has("data") || object.has("numberOfRecords") || object.has("metadata") && !is_file
}

/// Why the end of a value cannot be found.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum ScanError {
    /// The window ends inside the value.
    Truncated,
    Malformed,
}

/// Returns the offset of the end of the JSON value that starts at `at`.
///
/// It parses longer and longer prefixes of the stream. If many records lack their closing braces, each of them seems
/// to contain all the rest, and only the limit on nesting keeps the total work linear.
pub(super) fn value_end(window: &mut Window<'_>, at: usize) -> Result<usize, ScanError> {
    let mut length = 8 << 10;
    loop {
        let bytes = window.peek(at, length);
        let mut values = serde_json::Deserializer::from_slice(bytes).into_iter::<IgnoredAny>();
        match values.next() {
            // A value that reaches the end of the prefix may be a number that continues after it.
            Some(Ok(_)) if values.byte_offset() < length => return Ok(at + values.byte_offset()),
            Some(Err(error)) if !error.is_eof() && !stops_in_number(bytes, &error) => return Err(ScanError::Malformed),
            _ => {}
        }
        let mut brackets = BracketCounter::default();
        if bytes.iter().any(|&byte| brackets.depth_after(byte) > MAX_DEPTH) {
            return Err(ScanError::Malformed);
        } else if bytes.len() < length {
            return Err(ScanError::Truncated);
        }
        length *= 4;
    }
}

/// Whether the error only means that `bytes` end inside a number. serde_json reports a final `1.` as an invalid
/// number rather than as an unexpected end.
fn stops_in_number(bytes: &[u8], error: &serde_json::Error) -> bool {
    if !bytes.last().is_some_and(|last| b"-+.eE".contains(last)) {
        return false;
    }
    let last_line = (1..).zip(bytes.split(|&byte| byte == b'\n')).last();
    last_line.is_some_and(|(number, line)| number == error.line() && line.len() == error.column())
}

/// Returns the first byte at or after `at` that is not white space, and its offset.
pub(super) fn next_token(window: &mut Window<'_>, at: usize) -> Option<(u8, usize)> {
    let at = window.search(at, |bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()))?;
    Some((window.bytes()[at], at))
}

/// Returns the key of the object member at `at`, including its quotes, and the offset of its value.
pub(super) fn member(window: &mut Window<'_>, at: usize) -> Option<(Vec<u8>, usize)> {
    let key_end = value_end(window, at).ok()?;
    let key = window.bytes()[at..key_end].trim_ascii().to_vec();
    let (b':', colon) = next_token(window, key_end)? else { return None };
    let (_, value_start) = next_token(window, colon + 1)?;
    Some((key, value_start))
}

/// Skips a value that is too large for the window.
pub(super) fn skip_large_value(window: &mut Window<'_>) {
    let mut brackets = BracketCounter::default();
    while window.byte(0).is_some() {
        let last = window.bytes().iter().position(|&byte| brackets.depth_after(byte) == 0 && !brackets.is_in_string);
        match last {
            Some(last) => return window.advance(last + 1),
            None => window.advance(window.bytes().len()),
        }
    }
}

/// Counts the open brackets outside strings.
#[derive(Default)]
struct BracketCounter {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl BracketCounter {
    fn depth_after(&mut self, byte: u8) -> usize {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'\\' => self.is_escaped = true,
            b'"' => self.is_in_string = !self.is_in_string,
            b'{' | b'[' if !self.is_in_string => self.depth += 1,
            b'}' | b']' if !self.is_in_string => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.depth
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn end(text: &str) -> Result<usize, ScanError> {
        value_end(&mut Window::new(&mut text.as_bytes(), 1), 0)
    }

    #[test]
    fn a_value_that_is_cut_off_is_told_from_a_malformed_one() {
        assert_eq!(end(r#"{"a": "}"}, 1"#), Ok(10));
        assert_eq!(end(r#"{"a": 1."#), Err(ScanError::Truncated));
        assert_eq!(end(r#"{"a": 1.}"#), Err(ScanError::Malformed));
        assert_eq!(end(&"[".repeat(MAX_DEPTH + 1)), Err(ScanError::Malformed));
    }

    #[test]
    fn a_value_may_be_longer_than_the_first_look() {
        let long = format!("[{}1]", "1.5,".repeat(20_000));
        assert_eq!(end(&long), Ok(long.len()));
    }
}
