//! Knows the address of a closed file again, in any spelling.
//!
//! Both the address and the text that may hold it are folded: escapes undone, lower case, and no white
//! space. What is looked for are the parts of the address that every spelling has, whatever its scheme,
//! port or query. That may take a similar address for the same, which is the safe mistake.

use crate::record::ObjectId;
use crate::text::is_invisible;
use aho_corasick::AhoCorasick;
use foldhash::HashSet;
use percent_encoding::percent_decode_str;
use std::cell::OnceCell;
use unicode_normalization::UnicodeNormalization;

/// What stands in a text in place of an address.
pub(super) const PLACEHOLDER: &str = "[link withheld]";
/// Anything shorter would be found in any text.
const MIN_LENGTH: usize = 3;
/// An address that was passed on as the argument of another is escaped once more each time.
const MAX_ESCAPINGS: usize = 4;
/// Up to this many marks, searching for each in turn is quicker than building an automaton.
const FEW_MARKS: usize = 64;

#[derive(Default)]
pub(super) struct ClosedAddresses {
    /// Folded text whose presence gives an address away.
    marks: HashSet<String>,
    longest_mark: usize,
    /// Finds any of the marks in one pass. It is built by the first search, and only for many marks.
    automaton: OnceCell<Option<AhoCorasick>>,
}

impl ClosedAddresses {
    pub fn is_empty(&self) -> bool {
        self.marks.is_empty()
    }

    /// The length of the longest mark.
    pub fn reach(&self) -> usize {
        self.longest_mark
    }

    fn add_mark(&mut self, mark: &str) {
        if mark.len() >= MIN_LENGTH {
            self.marks.insert(mark.to_owned());
            self.longest_mark = self.longest_mark.max(mark.len());
            self.automaton.take();
        }
    }

    /// Adds a URL, or a link that is relative to a server.
    pub fn add_link(&mut self, link: &str) {
        let folded = fold(link);
        let address = folded.split_once("://").map_or(&*folded, |(_, address)| address);
        let address = address.strip_prefix("www.").unwrap_or(address);
        let (location, query) = address.split_at(address.find(['?', '#']).unwrap_or(address.len()));
        let location = location.trim_end_matches('/');
        let (authority, path) = location.split_once('/').unwrap_or((location, ""));
        if path.is_empty() {
            // With a query, the host alone is not the file's address.
            self.add_mark(if query.len() > 1 { query } else { authority });
            return;
        }
        let host = authority.rsplit('@').next().and_then(|host| host.split(':').next()).unwrap_or(authority);
        self.add_mark(&format!("{host}/{path}"));
        if path.contains('/') {
            // A long path is the same file on any host, and for a resolver it is the identifier itself.
            self.add_mark(path);
        } else {
            self.add_mark(location);
            for default_port in ["80", "443"] {
                self.add_mark(&format!("{host}:{default_port}/{path}"));
            }
        }
    }

    /// Adds a handle or another persistent identifier, bare or with its scheme or resolver.
    pub fn add_identifier(&mut self, identifier: &str) {
        if identifier.contains("://") {
            return self.add_link(identifier);
        }
        let folded = fold(identifier);
        self.add_mark(folded.strip_prefix("hdl:").or(folded.strip_prefix("doi:")).unwrap_or(&folded));
    }

    /// Adds the many links that the repository has to one component, in its pages and its two APIs.
    pub fn add_component(&mut self, id: &str) {
        let bare = fold(ObjectId::parse(id).bare);
        for prefix in ["file_", "escidoc:"] {
            self.add_mark(&format!("component/{prefix}{bare}/"));
        }
    }

    pub fn are_in(&self, text: &str) -> bool {
        let folded = fold(text);
        let build = || if self.marks.len() > FEW_MARKS { AhoCorasick::new(&self.marks).ok() } else { None };
        match self.automaton.get_or_init(build) {
            Some(automaton) => automaton.is_match(&folded),
            None => self.marks.iter().any(|mark| folded.contains(mark)),
        }
    }

    /// The text with a placeholder for each address in it. `None` if nothing else is left, or if an
    /// address runs over several words, whose end is then in doubt.
    pub fn blot_out(&self, text: &str) -> Option<String> {
        let mut blotted = String::new();
        let mut other_words = String::new();
        for piece in text.split_inclusive(char::is_whitespace) {
            let word = piece.trim_end();
            if self.are_in(word) {
                blotted.extend([PLACEHOLDER, &piece[word.len()..]]);
            } else {
                blotted.push_str(piece);
                other_words.push_str(word);
            }
        }
        (!other_words.is_empty() && !self.are_in(&other_words)).then_some(blotted)
    }
}

fn fold(text: &str) -> String {
    let mut text = text.replace("&amp;", "&");
    for _ in 0..MAX_ESCAPINGS {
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

    fn closed(link: &str) -> ClosedAddresses {
        let mut addresses = ClosedAddresses::default();
        addresses.add_link(link);
        addresses
    }

    #[test]
    fn an_address_is_known_in_any_spelling() {
        let addresses = closed("https://www.share.example/Größe 1.pdf?dl=1&x=2");
        let spellings = [
            "HTTP://SHARE.example:80/Gr%C3%B6%C3%9Fe%201.pdf",
            "share.example/Gro\u{308}ße+1.pdf#page=2",
            "https://proxy.example/?url=https%3A%2F%2Fshare.example%2FGr%25C3%25B6%25C3%259Fe%25201.pdf",
            "see <a href=\"https://share.example/Grö\u{200B}ße\n  1.pdf\">",
        ];
        for spelling in spellings {
            assert!(addresses.are_in(spelling), "{spelling}");
        }
        assert!(!addresses.are_in("Größe 1.pdf"));
        assert!(!addresses.are_in("https://share.example/terms"));
    }

    #[test]
    fn the_words_around_an_address_stay() {
        let addresses = closed("https://share.example/s/k3y");
        let blotted = addresses.blot_out("Ask first:\nshare.example/s/k3y (slides)");
        assert_eq!(blotted.unwrap(), "Ask first:\n[link withheld] (slides)");
        assert_eq!(addresses.blot_out("https://share.example/s/k3y"), None);
        assert_eq!(addresses.blot_out("At https://share.example/s/ k3y"), None);
    }
}
