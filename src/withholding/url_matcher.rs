//! Detects the URL of a closed (non-public) file in any text, however it is spelled.
//!
//! Both the URL and the text are normalized: percent-decoded, lower-cased and stripped of white space. The search
//! patterns are the parts of the URL that do not depend on its scheme, port or query. A similar URL may therefore match
//! too, which errs on the safe side.

use crate::record::ObjectId;
use crate::text::is_invisible;
use aho_corasick::AhoCorasick;
use foldhash::HashSet;
use percent_encoding::percent_decode_str;
use std::cell::OnceCell;
use unicode_normalization::UnicodeNormalization;

/// The text that replaces a redacted URL.
pub(super) const PLACEHOLDER: &str = "[link withheld]";
/// A shorter pattern would match almost any text.
const MIN_PATTERN_LENGTH: usize = 3;
/// A URL is percent-encoded once more each time it is passed as a parameter of another URL.
const MAX_ENCODING_DEPTH: usize = 4;
/// Up to this many patterns, searching for each in turn is faster than building an automaton.
const MAX_PATTERNS_WITHOUT_AUTOMATON: usize = 64;

/// Matches the URLs and identifiers of one record's closed files.
#[derive(Default)]
pub(super) struct ClosedUrlMatcher {
    /// Normalized substrings, any of which reveals a closed file's URL.
    patterns: HashSet<String>,
    max_pattern_length: usize,
    /// Finds any of the patterns in one pass. The first search builds it, and only if there are many patterns.
    automaton: OnceCell<Option<AhoCorasick>>,
}

impl ClosedUrlMatcher {
    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty()
    }

    /// The length of the longest pattern, in bytes.
    pub fn max_pattern_length(&self) -> usize {
        self.max_pattern_length
    }

    fn add_pattern(&mut self, pattern: &str) {
        if pattern.len() >= MIN_PATTERN_LENGTH {
            self.patterns.insert(pattern.to_owned());
            self.max_pattern_length = self.max_pattern_length.max(pattern.len());
            self.automaton.take();
        }
    }

    /// Adds a URL, or a link that is relative to a server.
    pub fn add_link(&mut self, link: &str) {
        let normalized = normalize(link);
        let address = normalized.split_once("://").map_or(&*normalized, |(_, address)| address);
        let address = address.strip_prefix("www.").unwrap_or(address);
        let (location, query) = address.split_at(address.find(['?', '#']).unwrap_or(address.len()));
        let location = location.trim_end_matches('/');
        let (authority, path) = location.split_once('/').unwrap_or((location, ""));
        if path.is_empty() {
            // If there is a query, that identifies the file, and the host alone does not.
            self.add_pattern(if query.len() > 1 { query } else { authority });
            return;
        }
        let host = authority.rsplit('@').next().and_then(|host| host.split(':').next()).unwrap_or(authority);
        self.add_pattern(&format!("{host}/{path}"));
        if path.contains('/') {
            // A path of several segments identifies the file on any host. On a resolver it is the identifier itself.
            self.add_pattern(path);
        } else {
            self.add_pattern(location);
            for default_port in ["80", "443"] {
                self.add_pattern(&format!("{host}:{default_port}/{path}"));
            }
        }
    }

    /// Adds a handle or another persistent identifier, bare or with its scheme or resolver.
    pub fn add_identifier(&mut self, identifier: &str) {
        if identifier.contains("://") {
            return self.add_link(identifier);
        }
        let normalized = normalize(identifier);
        self.add_pattern(normalized.strip_prefix("hdl:").or(normalized.strip_prefix("doi:")).unwrap_or(&normalized));
    }

    /// Adds patterns for all the URLs of one component in the repository's web pages and its two APIs.
    pub fn add_component(&mut self, id: &str) {
        let bare = normalize(ObjectId::parse(id).bare);
        for prefix in ["file_", "escidoc:"] {
            self.add_pattern(&format!("component/{prefix}{bare}/"));
        }
    }

    pub fn is_match(&self, text: &str) -> bool {
        let normalized = normalize(text);
        let build = || {
            if self.patterns.len() > MAX_PATTERNS_WITHOUT_AUTOMATON {
                AhoCorasick::new(&self.patterns).ok()
            } else {
                None
            }
        };
        match self.automaton.get_or_init(build) {
            Some(automaton) => automaton.is_match(&normalized),
            None => self.patterns.iter().any(|pattern| normalized.contains(pattern)),
        }
    }

    /// Replaces each word that contains a closed URL with the placeholder. Returns `None` if no other text is left, or
    /// if a URL spans several words, because its end is then uncertain.
    pub fn redact(&self, text: &str) -> Option<String> {
        let mut redacted = String::new();
        let mut other_words = String::new();
        for word_and_space in text.split_inclusive(char::is_whitespace) {
            let word = word_and_space.trim_end();
            if self.is_match(word) {
                redacted.extend([PLACEHOLDER, &word_and_space[word.len()..]]);
            } else {
                redacted.push_str(word_and_space);
                other_words.push_str(word);
            }
        }
        (!other_words.is_empty() && !self.is_match(&other_words)).then_some(redacted)
    }
}

fn normalize(text: &str) -> String {
    let mut text = text.replace("&amp;", "&");
    for _ in 0..MAX_ENCODING_DEPTH {
        if text.contains('%') {
            text = percent_decode_str(&text).decode_utf8_lossy().into_owned();
        }
    }
    if !text.is_ascii() {
        text = text.nfc().collect();
    }
    // A form writes a space as `+`, and JSON may write a slash as `\/`.
    text.retain(|c| !(c.is_whitespace() || c.is_control() || is_invisible(c) || c == '+' || c == '\\'));
    text.to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn closed(link: &str) -> ClosedUrlMatcher {
        let mut matcher = ClosedUrlMatcher::default();
        matcher.add_link(link);
        matcher
    }

    #[test]
    fn an_address_is_known_in_any_spelling() {
        let matcher = closed("https://www.share.example/Größe 1.pdf?dl=1&x=2");
        let spellings = [
            "HTTP://SHARE.example:80/Gr%C3%B6%C3%9Fe%201.pdf",
            "share.example/Gro\u{308}ße+1.pdf#page=2",
            "https://proxy.example/?url=https%3A%2F%2Fshare.example%2FGr%25C3%25B6%25C3%259Fe%25201.pdf",
            "see <a href=\"https://share.example/Grö\u{200B}ße\n  1.pdf\">",
        ];
        for spelling in spellings {
            assert!(matcher.is_match(spelling), "{spelling}");
        }
        assert!(!matcher.is_match("Größe 1.pdf"));
        assert!(!matcher.is_match("https://share.example/terms"));
    }

    #[test]
    fn the_words_around_an_address_stay() {
        let matcher = closed("https://share.example/s/k3y");
        let redacted = matcher.redact("Ask first:\nshare.example/s/k3y (slides)");
        assert_eq!(redacted.unwrap(), "Ask first:\n[link withheld] (slides)");
        assert_eq!(matcher.redact("https://share.example/s/k3y"), None);
        assert_eq!(matcher.redact("At https://share.example/s/ k3y"), None);
    }
}
