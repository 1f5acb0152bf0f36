//! Plain text with styled spans, and its rendering as HTML.

use quick_xml::escape::escape;
use std::fmt;
use std::ops::Range;

/// How a span of text is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    Subscript,
    Superscript,
    Italic,
    Bold,
}

impl Style {
    fn html_name(self) -> &'static str {
        match self {
            Self::Subscript => "sub",
            Self::Superscript => "sup",
            Self::Italic => "i",
            Self::Bold => "b",
        }
    }
}

/// The start or end of a styled span.
#[derive(Clone, Debug, PartialEq, Eq)]
struct StyleBoundary {
    style: Style,
    is_end: bool,
    /// The part of the plain text that the HTML tag replaces. It is empty, except for the `^` of an exponent.
    replaces: Range<usize>,
}

/// A title, abstract or other text, with its HTML, MathML and TeX decoded. It displays as plain text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Text {
    plain: String,
    /// In the order of the text, and properly nested.
    boundaries: Vec<StyleBoundary>,
    language: Option<String>,
}

impl Text {
    /// A text in which nothing is markup.
    pub(crate) fn verbatim(plain: String) -> Self {
        Self { plain, ..Self::default() }
    }

    pub(crate) fn with_language(self, language: Option<String>) -> Self {
        Self { language, ..self }
    }

    /// The text without markup, such as `H2O` for `H<sub>2</sub>O`.
    pub fn plain(&self) -> &str {
        &self.plain
    }

    pub(crate) fn into_plain(self) -> String {
        self.plain
    }

    /// The text as HTML that is safe to embed. Its only elements are `sub`, `sup`, `i` and `b`, without attributes.
    pub fn html(&self) -> String {
        self.highlighted(&[])
    }

    /// Its language tag, such as `de`.
    pub fn language(&self) -> Option<&str> {
        self.language.as_deref()
    }

    /// As [`Text::html`], with a `mark` around each of these sorted, disjoint ranges of the plain text.
    pub(crate) fn highlighted(&self, highlights: &[Range<usize>]) -> String {
        let mut html = String::new();
        let mut position = 0;
        for boundary in &self.boundaries {
            push_highlighted(&mut html, &self.plain, position..boundary.replaces.start, highlights);
            html.extend([if boundary.is_end { "</" } else { "<" }, boundary.style.html_name(), ">"]);
            position = boundary.replaces.end;
        }
        push_highlighted(&mut html, &self.plain, position..self.plain.len(), highlights);
        html
    }

    /// Replaces a line break with a space where it ends a full line inside a sentence, as in text from a PDF.
    pub(crate) fn unwrapped(mut self) -> Self {
        const FULL_LINE_BYTES: usize = 40;
        let breaks: Vec<usize> = self.plain.match_indices('\n').map(|(at, _)| at).collect();
        let mut line_start = 0;
        for at in breaks {
            let line = &self.plain[line_start..at];
            let is_wrapped = line.len() >= FULL_LINE_BYTES && line.ends_with(|c: char| c.is_alphanumeric() || c == ',');
            if is_wrapped && self.plain[at + 1..].starts_with(char::is_lowercase) {
                self.plain.replace_range(at..=at, " ");
            }
            line_start = at + 1;
        }
        self
    }

    /// This text, a separator, and another text.
    pub(crate) fn joined(&self, separator: &str, other: &Self) -> Self {
        let shift = self.plain.len() + separator.len();
        let shifted = other.boundaries.iter().map(|boundary| StyleBoundary {
            replaces: boundary.replaces.start + shift..boundary.replaces.end + shift,
            ..*boundary
        });
        Self {
            plain: [&self.plain, separator, &other.plain].concat(),
            boundaries: self.boundaries.iter().cloned().chain(shifted).collect(),
            language: self.language.clone(),
        }
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}

/// As [`Text::highlighted`], for plain text.
pub(crate) fn highlighted(plain: &str, highlights: &[Range<usize>]) -> String {
    let mut html = String::new();
    push_highlighted(&mut html, plain, 0..plain.len(), highlights);
    html
}

fn push_highlighted(html: &mut String, text: &str, span: Range<usize>, highlights: &[Range<usize>]) {
    let mut position = span.start;
    let first = highlights.partition_point(|highlight| highlight.end <= span.start);
    for highlight in highlights[first..].iter().take_while(|highlight| highlight.start < span.end) {
        let overlap = highlight.start.max(position)..highlight.end.min(span.end);
        if !overlap.is_empty() {
            html.push_str(&escape(&text[position..overlap.start]));
            position = overlap.end;
            html.extend(["<mark>", &escape(&text[overlap]), "</mark>"]);
        }
    }
    html.push_str(&escape(&text[position..span.end]));
}

/// Builds a [`Text`]. It collapses white space, of which removing markup leaves too much.
#[derive(Clone, Default)]
pub(super) struct StyledText {
    text: Text,
    /// What a paragraph or line break becomes.
    line_break: char,
    /// White space that is written only if more text follows.
    pending_space: Option<char>,
    /// A superscript has just begun, directly after a digit.
    may_be_exponent: bool,
}

impl StyledText {
    pub fn new(line_break: char) -> Self {
        Self { line_break, ..Self::default() }
    }

    /// An empty text for a part of a formula, which is appended once it is known to be well formed.
    pub fn fragment() -> Self {
        Self::new(' ')
    }

    pub fn plain(&self) -> &str {
        &self.text.plain
    }

    pub fn push(&mut self, c: char) {
        match c {
            '\n' => self.break_line(),
            ' ' | '\t' | '\r' => self.pending_space = self.pending_space.or(Some(' ')),
            _ => {
                self.mark_exponent(c);
                self.flush_space();
                self.text.plain.push(c);
            }
        }
    }

    pub fn push_str(&mut self, text: &str) {
        text.chars().for_each(|c| self.push(c));
    }

    pub fn break_line(&mut self) {
        self.pending_space = Some(self.line_break);
    }

    fn flush_space(&mut self) {
        if let Some(space) = self.pending_space.take().filter(|_| !self.text.plain.is_empty()) {
            self.text.plain.push(space);
        }
    }

    /// Without its superscript, 10³ would read as 103. So the plain text gets a `^` where digits would run together.
    fn mark_exponent(&mut self, next: char) {
        let is_number = next.is_ascii_digit() || matches!(next, '-' | '−' | '+');
        if std::mem::take(&mut self.may_be_exponent)
            && is_number
            && let Some(start) = self.text.boundaries.last_mut()
        {
            self.text.plain.push('^');
            start.replaces.end = self.text.plain.len();
        }
    }

    pub fn open(&mut self, style: Style) {
        self.flush_space();
        self.add_boundary(style, false);
        self.may_be_exponent = style == Style::Superscript && self.plain().ends_with(|c: char| c.is_ascii_digit());
    }

    pub fn close(&mut self, style: Style) {
        self.add_boundary(style, true);
        self.may_be_exponent = false;
    }

    fn add_boundary(&mut self, style: Style, is_end: bool) {
        let at = self.text.plain.len();
        self.text.boundaries.push(StyleBoundary { style, is_end, replaces: at..at });
    }

    pub fn append(&mut self, other: &Self) {
        let mut position = 0;
        for boundary in &other.text.boundaries {
            self.push_str(&other.plain()[position..boundary.replaces.start]);
            if boundary.is_end {
                self.close(boundary.style);
            } else {
                self.open(boundary.style);
            }
            position = boundary.replaces.end;
        }
        self.push_str(&other.plain()[position..]);
        if let Some(space) = other.pending_space {
            self.push(space);
        }
    }

    /// Appends a text in a style, unless it is empty.
    pub fn append_styled(&mut self, other: &Self, style: Style) {
        if !other.plain().is_empty() {
            self.open(style);
            self.append(other);
            self.close(style);
        }
    }

    /// Appends the operand of a fraction or root, in parentheses if it has several terms.
    pub fn append_operand(&mut self, operand: &Self) {
        let needs_parentheses = operand.plain().contains([' ', '+', '-', '−', '/']);
        self.push_str(if needs_parentheses { "(" } else { "" });
        self.append(operand);
        self.push_str(if needs_parentheses { ")" } else { "" });
    }

    pub fn append_fraction(&mut self, numerator: &Self, denominator: &Self) {
        self.append_operand(numerator);
        self.push('/');
        self.append_operand(denominator);
    }

    /// `None` if no text is left.
    pub fn finish(self) -> Option<Text> {
        (!self.text.plain.trim().is_empty()).then_some(self.text)
    }
}
