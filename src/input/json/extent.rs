//! Finds where a JSON value ends, in a stream that may be damaged.

use crate::input::limits::MAX_DEPTH;
use crate::input::window::Window;
use serde::de::IgnoredAny;

/// Why a value has no end.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Damage {
    /// The window ends inside it.
    Unfinished,
    Malformed,
}

/// Looks at ever longer stretches. Where many records lack their closing braces, each seems to
/// hold all the rest, and only the limit on nesting keeps the work linear.
pub(super) fn value_end(window: &mut Window<'_>, at: usize) -> Result<usize, Damage> {
    let mut length = 8 << 10;
    loop {
        let bytes = window.peek(at, length);
        let mut values = serde_json::Deserializer::from_slice(bytes).into_iter::<IgnoredAny>();
        match values.next() {
            // A number may go on in the bytes that have not been looked at.
            Some(Ok(_)) if values.byte_offset() < length => return Ok(at + values.byte_offset()),
            Some(Err(error)) if !error.is_eof() && !stops_in_number(bytes, &error) => return Err(Damage::Malformed),
            _ => {}
        }
        let mut brackets = BracketCounter::default();
        if bytes.iter().any(|&byte| brackets.depth_after(byte) > MAX_DEPTH) {
            return Err(Damage::Malformed);
        } else if bytes.len() < length {
            return Err(Damage::Unfinished);
        }
        length *= 4;
    }
}

/// serde_json calls `1.` at the end of the bytes an invalid number, and not an unfinished one.
fn stops_in_number(bytes: &[u8], error: &serde_json::Error) -> bool {
    if !bytes.last().is_some_and(|last| b"-+.eE".contains(last)) {
        return false;
    }
    let last_line = (1..).zip(bytes.split(|&byte| byte == b'\n')).last();
    last_line.is_some_and(|(number, line)| number == error.line() && line.len() == error.column())
}

/// The first byte from `at` on that is no white space, and its offset.
pub(super) fn next_token(window: &mut Window<'_>, at: usize) -> Option<(u8, usize)> {
    let at = window.search(at, |bytes| bytes.iter().position(|byte| !byte.is_ascii_whitespace()))?;
    Some((window.bytes()[at], at))
}

/// The key of the member at `at`, with its quotes, and where its value begins.
pub(super) fn member(window: &mut Window<'_>, at: usize) -> Option<(Vec<u8>, usize)> {
    let key_end = value_end(window, at).ok()?;
    let key = window.bytes()[at..key_end].trim_ascii().to_vec();
    let (b':', colon) = next_token(window, key_end)? else { return None };
    let (_, value_start) = next_token(window, colon + 1)?;
    Some((key, value_start))
}

/// Moves past a value that does not fit in the window.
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

    fn end(text: &str) -> Result<usize, Damage> {
        value_end(&mut Window::new(&mut text.as_bytes(), 1), 0)
    }

    #[test]
    fn a_value_that_is_cut_off_is_told_from_a_malformed_one() {
        assert_eq!(end(r#"{"a": "}"}, 1"#), Ok(10));
        assert_eq!(end(r#"{"a": 1."#), Err(Damage::Unfinished));
        assert_eq!(end(r#"{"a": 1.}"#), Err(Damage::Malformed));
        assert_eq!(end(&"[".repeat(MAX_DEPTH + 1)), Err(Damage::Malformed));
    }

    #[test]
    fn a_value_may_be_longer_than_the_first_look() {
        let long = format!("[{}1]", "1.5,".repeat(20_000));
        assert_eq!(end(&long), Ok(long.len()));
    }
}
