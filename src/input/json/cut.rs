//! Cuts the records out of a response, an array or a run of objects.

use super::Object;
use crate::finding::Finding;
use crate::input::window::Window;
use crate::input::{Emit, Event, Fault, MAX_DEPTH, Piece, Stopped};
use serde::de::IgnoredAny;
use std::sync::Arc;

/// Cuts up a whole stream. Returns what was wrong with its end.
pub(in crate::input) fn cut(
    window: &mut Window<'_>,
    file: &Arc<str>,
    emit: Emit<'_>,
) -> Result<Option<Finding>, Stopped> {
    // The brackets that the lists around the records still have to close.
    let mut open = Vec::new();
    while let Some(next) = window.skip_blank() {
        let line = window.line;
        let mut piece =
            |bytes, fault| emit(Event::Piece(Piece { bytes, file: Arc::clone(file), line, scope: None, fault }));
        match next {
            b',' => window.advance(1),
            b'[' if open.len() < 8 => {
                open.push(b']');
                window.advance(1);
            }
            b']' | b'}' if open.last() == Some(&next) => {
                open.pop();
                window.advance(1);
            }
            // A member of the response that follows its records.
            b'"' if open.last() == Some(&b'}') && member(window, 0).is_some() => {
                let end = member(window, 0).and_then(|(_, at)| value_end(window, at).ok());
                window.advance(end.unwrap_or(1));
            }
            _ => match (open.len() < 2).then(|| response(window)).flatten() {
                Some(Response::Records(start)) => {
                    open.extend(b"}]");
                    window.advance(start);
                }
                Some(Response::Empty(length)) => window.advance(length),
                None => match value_end(window, 0) {
                    Ok(length) if window.bytes()[..length] == *b"null" => window.advance(length),
                    Ok(length) if next == b'{' && !ends_early(window, length) => piece(window.take(length), None)?,
                    Err(Broken::Unfinished) if window.is_full() => {
                        piece(Vec::new(), Some(Fault::too_large()))?;
                        skip_large(window);
                    }
                    outcome => {
                        let resume = next_record(window);
                        let length = resume.unwrap_or(window.bytes().len());
                        let is_cut = resume.is_none() && matches!(outcome, Err(Broken::Unfinished));
                        let mut bytes = window.take(length);
                        if resume.is_none() {
                            // The ends of the lists went with the broken record.
                            for bracket in open.drain(..).filter(|_| !is_cut) {
                                trim_last(&mut bytes, bracket);
                            }
                        }
                        trim_last(&mut bytes, b',');
                        let fault = is_cut.then(|| Fault::cut_off(bytes.len()));
                        piece(bytes, fault)?;
                    }
                },
            },
        }
    }
    let message = "The file is cut off inside its list of records; export or copy it again";
    Ok((!open.is_empty()).then(|| Finding::loss("cut-off", message).at(file, window.line)))
}

/// Whether more of an object follows its closing brace. Its id and its status may be in that rest.
fn ends_early(window: &mut Window<'_>, length: usize) -> bool {
    let mut next = |at| after_blank(window, at).map(|at| (window.bytes()[at], at));
    match next(length) {
        Some((b',', comma)) => next(comma + 1).is_some_and(|(byte, _)| byte == b'"'),
        other => other.is_some_and(|(byte, _)| byte == b'}'),
    }
}

fn trim_last(bytes: &mut Vec<u8>, mark: u8) {
    bytes.truncate(bytes.trim_ascii_end().len());
    bytes.pop_if(|last| *last == mark);
}

enum Broken {
    Unfinished,
    Malformed,
}

/// Looks at ever longer stretches. Where many records lack their closing braces, each seems to
/// hold all the rest, and only the limit on nesting keeps the work linear.
fn value_end(window: &mut Window<'_>, at: usize) -> Result<usize, Broken> {
    let mut length = 8 << 10;
    loop {
        let bytes = window.peek(at, length);
        let is_all = bytes.len() < length;
        let mut values = serde_json::Deserializer::from_slice(bytes).into_iter::<IgnoredAny>();
        match values.next() {
            // A number may go on in the bytes that have not been looked at.
            Some(Ok(_)) if values.byte_offset() < length => return Ok(at + values.byte_offset()),
            Some(Err(error)) if !error.is_eof() && !stops_in_number(bytes, &error) => return Err(Broken::Malformed),
            _ => {}
        }
        let mut nesting = Nesting::default();
        if bytes.iter().any(|&byte| nesting.after(byte) > MAX_DEPTH) {
            return Err(Broken::Malformed);
        } else if is_all {
            return Err(Broken::Unfinished);
        }
        length *= 4;
    }
}

/// serde_json calls `1.` at the end of the bytes an invalid number, and not an unfinished one.
fn stops_in_number(bytes: &[u8], error: &serde_json::Error) -> bool {
    let at_the_end = || {
        let last = bytes.split(|&b| b == b'\n').enumerate().last();
        last.is_some_and(|(index, line)| index + 1 == error.line() && line.len() == error.column())
    };
    bytes.last().is_some_and(|last| b"-+.eE".contains(last)) && at_the_end()
}

/// Counts the open brackets outside strings.
#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Nesting {
    fn after(&mut self, byte: u8) -> usize {
        match byte {
            _ if std::mem::take(&mut self.escaped) => {}
            b'\\' => self.escaped = true,
            b'"' => self.in_string = !self.in_string,
            b'{' | b'[' if !self.in_string => self.depth += 1,
            b'}' | b']' if !self.in_string => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.depth
    }
}

fn after_blank(window: &mut Window<'_>, at: usize) -> Option<usize> {
    window.search(at, |bytes| bytes.iter().position(|b| !b.is_ascii_whitespace()))
}

/// The key of the member at `at`, and where its value begins.
fn member(window: &mut Window<'_>, at: usize) -> Option<(Vec<u8>, usize)> {
    let end = value_end(window, at).ok()?;
    let key = window.bytes()[at..end].trim_ascii().to_vec();
    let colon = after_blank(window, end).filter(|&at| window.bytes()[at] == b':')?;
    Some((key, after_blank(window, colon + 1)?))
}

enum Response {
    /// Where its first record begins.
    Records(usize),
    /// Its length.
    Empty(usize),
}

/// Tells whether the window begins with a search response, without reading all of one.
fn response(window: &mut Window<'_>) -> Option<Response> {
    let (mut at, mut counted) = (0, false);
    while window.byte(at) == Some(if at == 0 { b'{' } else { b',' }) {
        let (key, value) = member(window, at + 1)?;
        match &key[..] {
            b"\"records\"" if window.bytes()[value] == b'[' => return Some(Response::Records(value + 1)),
            b"\"numberOfRecords\"" => counted = true,
            b"\"metadata\"" | b"\"data\"" => return None,
            _ => {}
        }
        let end = value_end(window, value).ok()?;
        at = after_blank(window, end)?;
    }
    (counted && window.byte(at) == Some(b'}')).then_some(Response::Empty(at + 1))
}

/// Where the next record begins, after a broken one at the start of the window.
fn next_record(window: &mut Window<'_>) -> Option<usize> {
    // The broken record's own beginning, up to its first key, is how its siblings begin.
    let opening = window.peek(0, 200).split_inclusive(|&b| b == b':').next().unwrap_or_default().to_vec();
    let (mut at, mut effort) = (0, 0);
    loop {
        at = window.find(at + 1, b"{")?;
        let before = &window.bytes()[..at];
        let begins_line = before.ends_with(b"\n");
        if !begins_line && !matches!(before.trim_ascii_end().last(), Some(b',' | b'}')) {
            continue;
        }
        // Each try may read far, so the tries together get a budget.
        if effort > 2000 + at / 16 {
            continue;
        }
        let is_alike = window.peek(at, opening.len()) == opening && opening.ends_with(b":");
        match value_end(window, at) {
            Ok(end) if is_record(&window.bytes()[at..end]) => return Some(at),
            Ok(end) => at = end - 1,
            Err(_) if is_alike && (begins_line || !opening.ends_with(b"\"objectId\":")) => return Some(at),
            Err(_) => effort += 100,
        }
    }
}

fn is_record(bytes: &[u8]) -> bool {
    serde_json::from_slice::<Object<'_>>(bytes).is_ok_and(|object| {
        let has = |key| object.get(key).is_some();
        let is_file =
            has("visibility") || has("storage") || object.text("objectId").is_some_and(|id| id.starts_with("file_"));
        has("data") || has("numberOfRecords") || has("metadata") && !is_file
    })
}

/// Moves past an object that does not fit in the window.
fn skip_large(window: &mut Window<'_>) {
    let mut nesting = Nesting::default();
    while window.byte(0).is_some() {
        let end = window.bytes().iter().position(|&byte| nesting.after(byte) == 0 && !nesting.in_string);
        window.advance(end.map_or(window.bytes().len(), |end| end + 1));
        if end.is_some() {
            return;
        }
    }
}
