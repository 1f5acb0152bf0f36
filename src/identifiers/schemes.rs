//! Parses DOIs, handles, ORCID iDs and similar identifiers as users enter them, and builds the canonical link of each.
//!
//! A wrong link is worse than none. Labels, resolver URLs, invisible characters and sentence punctuation are stripped,
//! and everything that remains must be a well-formed identifier.

use super::urls::{strip_ignoring_case, with_path};
use crate::graph::xsd::is_digits;
use crate::text::is_invisible;
use percent_encoding::percent_decode_str;
use std::borrow::Cow;

/// A scheme of persistent identifiers that has a resolver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IdentifierKind {
    Doi,
    Handle,
    Orcid,
    Arxiv,
    Pmid,
    Pmc,
    /// A bibcode of the Astrophysics Data System.
    Ads,
    Ssrn,
    /// A serial's number in the Zeitschriftendatenbank.
    Zdb,
}

/// The declared identifier types whose value is the DOI of a preprint.
pub(crate) const PREPRINT_SERVERS: [&str; 9] = [
    "BIORXIV",
    "MEDRXIV",
    "CHEMRXIV",
    "EARTHARXIV",
    "EDARXIV",
    "ESS_OPEN_ARCHIVE",
    "PSYARXIV",
    "RESEARCH_SQUARE",
    "SOCARXIV",
];
const BIBCODE_LENGTH: usize = 19;

impl IdentifierKind {
    /// The kinds that are recognized by a label or a resolver URL alone. The others need a declared type.
    pub const SELF_IDENTIFYING: [Self; 4] = [Self::Doi, Self::Handle, Self::Orcid, Self::Arxiv];

    /// The kind for a declared identifier type, such as `DOI`.
    pub fn from_declared_type(token: &str) -> Option<Self> {
        match token {
            "DOI" => Some(Self::Doi),
            "HDL" | "HANDLE" => Some(Self::Handle),
            "ORCID" => Some(Self::Orcid),
            "ARXIV" => Some(Self::Arxiv),
            "PMID" => Some(Self::Pmid),
            "PMC" => Some(Self::Pmc),
            "ADS" => Some(Self::Ads),
            "SSRN" => Some(Self::Ssrn),
            "ZDB" => Some(Self::Zdb),
            _ => PREPRINT_SERVERS.contains(&token).then_some(Self::Doi),
        }
    }

    /// The kind's name and a hint at its format, for the message about an invalid identifier.
    pub fn format_hint(self) -> &'static str {
        match self {
            Self::Doi => "DOI; write it like 10.5555/a.1",
            Self::Handle => "handle; write it like 21.T11998/0001",
            Self::Orcid => "ORCID iD, which has 16 digits, the last a check digit",
            Self::Arxiv => "arXiv id; write it like 2101.00001",
            Self::Pmid => "PubMed id; write it like 12345678",
            Self::Pmc => "PubMed Central id; write it like PMC1234567",
            Self::Ads => "ADS bibcode, which has 19 characters and begins with the year",
            Self::Ssrn => "SSRN id; write it like 1234567",
            Self::Zdb => "ZDB id; write it like 123456-7",
        }
    }

    /// The prefix of its canonical links.
    pub fn resolver(self) -> &'static str {
        match self {
            Self::Doi => "https://doi.org/",
            Self::Handle => "https://hdl.handle.net/",
            Self::Orcid => "https://orcid.org/",
            Self::Arxiv => "https://arxiv.org/abs/",
            Self::Pmid => "https://pubmed.ncbi.nlm.nih.gov/",
            Self::Pmc => "https://www.ncbi.nlm.nih.gov/pmc/articles/",
            Self::Ads => "https://ui.adsabs.harvard.edu/abs/",
            Self::Ssrn => "https://ssrn.com/abstract=",
            Self::Zdb => "https://ld.zdb-services.de/resource/",
        }
    }

    /// The labels that may precede an identifier, followed by a colon, a slash or a space.
    fn labels(self) -> &'static [&'static str] {
        match self {
            Self::Doi => &["doi", "info:doi", "urn:doi"],
            Self::Handle => &["hdl", "handle", "info:hdl"],
            Self::Orcid => &["orcid id", "orcid"],
            Self::Arxiv => &["arxiv", "oai:arxiv.org"],
            Self::Pmid => &["pmid", "pubmed", "info:pmid"],
            Self::Pmc => &["pmcid", "pmc"],
            Self::Ads => &["ads", "bibcode"],
            Self::Ssrn => &["ssrn"],
            Self::Zdb => &["zdb-id", "zdb"],
        }
    }

    /// The resolver URLs that may precede an identifier, without their scheme and `www.`.
    fn resolver_urls(self) -> &'static [&'static str] {
        match self {
            Self::Doi => &["doi.org/", "dx.doi.org/"],
            Self::Handle => &["hdl.handle.net/"],
            Self::Orcid => &["orcid.org/"],
            Self::Arxiv => &["arxiv.org/abs/", "arxiv.org/pdf/", "arxiv.org/html/", "export.arxiv.org/abs/"],
            Self::Pmid => &["pubmed.ncbi.nlm.nih.gov/", "ncbi.nlm.nih.gov/pubmed/"],
            Self::Pmc => &["ncbi.nlm.nih.gov/pmc/articles/", "pmc.ncbi.nlm.nih.gov/articles/"],
            Self::Ads => &["ui.adsabs.harvard.edu/abs/", "adsabs.harvard.edu/abs/"],
            Self::Ssrn => {
                &["ssrn.com/abstract=", "papers.ssrn.com/sol3/papers.cfm?abstract_id=", "papers.ssrn.com/abstract="]
            }
            Self::Zdb => &["ld.zdb-services.de/resource/"],
        }
    }

    /// The canonical links of a text that holds one or more identifiers of this kind. The result is empty if any part
    /// of the text is invalid.
    pub fn links(self, text: &str) -> Vec<String> {
        let text = without_invisible(text);
        let identifiers = match self {
            // An ORCID iD may have spaces between its groups of digits, so it is not split as a list.
            Self::Orcid => vec![&*text],
            _ => self.split_list(&text),
        };
        let links: Option<Vec<String>> = identifiers.into_iter().map(|identifier| self.link(identifier)).collect();
        links.unwrap_or_default()
    }

    /// Whether the text begins with a label or a resolver URL of this kind.
    pub fn has_prefix_in(self, text: &str) -> bool {
        self.after_label(text).is_some() || self.after_resolver_url(text).is_some()
    }

    fn after_label(self, text: &str) -> Option<&str> {
        let is_separator = |c: char| matches!(c, ':' | '/') || c.is_whitespace();
        let mut rests = self.labels().iter().filter_map(|label| strip_ignoring_case(text, label));
        let rest = rests.find(|rest| rest.is_empty() || rest.starts_with(is_separator))?;
        Some(rest.trim_start_matches(is_separator))
    }

    fn after_resolver_url(self, text: &str) -> Option<&str> {
        let mut rest = text;
        for optional in ["https://", "http://", "www."] {
            rest = strip_ignoring_case(rest, optional).unwrap_or(rest);
        }
        self.resolver_urls().iter().find_map(|address| strip_ignoring_case(rest, address))
    }

    /// The entries of a list such as `DOI 10.5555/a; 10.5555/b`.
    fn split_list(self, text: &str) -> Vec<&str> {
        // A citation adds the subject class: arXiv:1234.5678 [hep-th].
        let text = if self == Self::Arxiv { text.split(['[', '(']).next().unwrap_or(text) } else { text };
        let mut entries = Vec::new();
        for word in text.split_whitespace() {
            let mut start = 0;
            // A DOI may contain a semicolon or comma, so these separate entries only if another identifier follows.
            for (at, _) in word.match_indices([';', ',']) {
                if self.begins_entry(&word[at + 1..]) {
                    entries.push(&word[start..at]);
                    start = at + 1;
                }
            }
            entries.push(&word[start..]);
        }
        let is_filler = |entry: &str| matches!(entry, "" | ";" | "," | ":" | "|" | "and" | "und");
        entries.retain(|entry| !is_filler(entry) && self.after_label(entry) != Some(""));
        entries
    }

    fn begins_entry(self, text: &str) -> bool {
        self.has_prefix_in(text) || !matches!(self, Self::Doi | Self::Handle) || self == Self::Doi && is_doi(text)
    }

    fn link(self, entry: &str) -> Option<String> {
        let bare = self.bare_identifier(entry);
        let id = match self {
            Self::Doi => is_doi(&bare).then(|| bare.into_owned())?,
            Self::Handle => is_handle(&bare).then(|| bare.into_owned())?,
            Self::Orcid => canonical_orcid(&bare)?,
            Self::Arxiv => canonical_arxiv(&bare)?.to_owned(),
            Self::Pmid => number(&bare, "PMID")?.to_owned(),
            Self::Pmc => format!("PMC{}", number(&bare, "PMC")?),
            Self::Ads => canonical_bibcode(&bare, entry.ends_with('.'))?,
            Self::Ssrn => {
                number(IdentifierKind::Doi.after_resolver_url(&bare).unwrap_or(&bare), "10.2139/ssrn.")?.to_owned()
            }
            Self::Zdb => canonical_zdb(&bare)?,
        };
        let has_space_or_control = id.contains(|c: char| c.is_whitespace() || c.is_control());
        (!has_space_or_control).then(|| with_path(self.resolver(), &id))
    }

    /// Strips punctuation, labels, resolver URLs and any query from an entry, and percent-decodes the rest.
    fn bare_identifier(self, entry: &str) -> Cow<'_, str> {
        let mut rest = without_punctuation(entry);
        let mut is_url = false;
        // Prefixes can repeat: users paste a full URL into a form that then adds the resolver again.
        loop {
            if let Some(path) = self.after_resolver_url(rest) {
                rest = path;
                is_url = true;
            } else if let Some(labelled) = self.after_label(rest) {
                rest = labelled;
            } else {
                break;
            }
        }
        let rest = without_query(rest, is_url);
        percent_decode_str(rest).decode_utf8().unwrap_or(Cow::Borrowed(rest))
    }
}

fn without_invisible(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.replace(is_invisible, "").trim().to_owned().into() }
}

fn without_punctuation(entry: &str) -> &str {
    let entry = entry.trim_end_matches(['.', ',', ';']);
    let pairs = [('<', '>'), ('(', ')'), ('[', ']'), ('"', '"')];
    let enclosed = pairs.into_iter().find_map(|(open, close)| entry.strip_prefix(open)?.strip_suffix(close));
    enclosed.unwrap_or(entry)
}

/// Removes the query and fragment of a URL. In a bare identifier, `?` and `#` may be part of the identifier.
fn without_query(text: &str, is_url: bool) -> &str {
    let Some(at) = text.find(['?', '#']) else { return text };
    let tail = &text[at..];
    let is_query = tail.starts_with('?') && tail.contains('=');
    // A DOI based on a SICI may end in `#`, which is its check character.
    if is_query || is_url && tail != "#" { &text[..at] } else { text }
}

pub(crate) fn is_handle(id: &str) -> bool {
    let Some((prefix, suffix)) = id.split_once('/') else { return false };
    !prefix.is_empty() && !prefix.contains(':') && !suffix.is_empty()
}

fn is_doi(id: &str) -> bool {
    let Some(rest) = id.strip_prefix("10.") else { return false };
    let suffix = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    suffix.len() < rest.len() && suffix.starts_with('/') && suffix.len() > 1
}

fn canonical_orcid(text: &str) -> Option<String> {
    let is_separator = |c: char| matches!(c, '-' | '\u{2010}'..='\u{2015}' | '\u{2212}') || c.is_whitespace();
    let digits = text.trim_end_matches('/').replace(is_separator, "").to_ascii_uppercase();
    let (number, check) = digits.split_at_checked(15)?;
    if !is_digits(number) || check.as_bytes() != [check_digit(number)] {
        return None;
    }
    Some([&digits[..4], &digits[4..8], &digits[8..12], &digits[12..]].join("-"))
}

/// ISO 7064, MOD 11-2.
fn check_digit(digits: &str) -> u8 {
    let total = digits.bytes().fold(0, |total, digit| (total + usize::from(digit - b'0')) * 2 % 11);
    b"0123456789X"[(12 - total) % 11]
}

/// `2101.00001v2`, or from before 2007 `hep-th/9901001`.
fn canonical_arxiv(text: &str) -> Option<&str> {
    let text = IdentifierKind::Doi.after_resolver_url(text).unwrap_or(text);
    let text = strip_ignoring_case(text, "10.48550/arxiv.").unwrap_or(text);
    let id = text.trim_end_matches('/').trim_end_matches(".pdf");
    let (archive, number) = id.rsplit_once('/').unwrap_or(("", id));
    if !archive.bytes().all(|b| b.is_ascii_alphabetic() || b == b'-' || b == b'.') {
        return None;
    }
    let unversioned = match number.rsplit_once('v') {
        Some((unversioned, version)) if is_digits(version) => unversioned,
        _ => number,
    };
    let has_digits = |part: &str, counts: &[usize]| is_digits(part) && counts.contains(&part.len());
    match unversioned.split_once('.') {
        // Ids in the current format have no archive prefix, but users sometimes add one.
        Some((month, serial)) => (has_digits(month, &[4]) && has_digits(serial, &[4, 5])).then_some(number),
        None => (!archive.is_empty() && has_digits(unversioned, &[7])).then_some(id),
    }
}

/// Parses a positive number with an optional prefix, and drops its leading zeros.
fn number<'t>(text: &'t str, start: &str) -> Option<&'t str> {
    let digits = strip_ignoring_case(text, start).unwrap_or(text).trim_end_matches('/').trim_start_matches('0');
    is_digits(digits).then_some(digits)
}

/// Parses a bibcode such as `2019A&A...621A...1X`. The last character is the first author's initial or a dot.
/// `had_final_dot` restores dots that were stripped as sentence punctuation.
fn canonical_bibcode(text: &str, had_final_dot: bool) -> Option<String> {
    let code = text.trim_end_matches("/abstract").trim_end_matches('/');
    let code = if had_final_dot { format!("{code:.<BIBCODE_LENGTH$}") } else { code.to_owned() };
    let is_code =
        code.len() == BIBCODE_LENGTH && code.bytes().all(|b| b.is_ascii_alphanumeric() || b"&.+".contains(&b));
    (is_code && is_digits(&code[..4]) && code.as_bytes()[4].is_ascii_alphabetic()).then_some(code)
}

fn canonical_zdb(text: &str) -> Option<String> {
    let id = text.to_ascii_uppercase();
    let (number, check) = id.split_once('-')?;
    let is_id = is_digits(number) && (check == "X" || check.len() == 1 && is_digits(check));
    is_id.then_some(id)
}

#[cfg(test)]
mod tests {
    use super::IdentifierKind::{self, *};

    /// The links without their resolver, joined by spaces.
    fn ids(kind: IdentifierKind, text: &str) -> String {
        kind.links(text).join(" ").replace(kind.resolver(), "")
    }

    #[test]
    fn what_stands_around_an_identifier_is_taken_off() {
        let cases = [
            (Doi, "DOI: 10.5555/a.", "10.5555/a"),
            (Doi, "<https://dx.doi.org/doi:10.5555%2Fa#top>", "10.5555/a"),
            (Doi, "10.5555/a,10.5555/b and doi:10.5555/c", "10.5555/a 10.5555/b 10.5555/c"),
            (Handle, "http://hdl.handle.net/hdl:11858/00-1?noredirect", "11858/00-1"),
            (Orcid, "ORCID iD 0000 0002 1825 0097", "0000-0002-1825-0097"),
            (Orcid, "https://orcid.org/0000-0002-1694-233x?lang=en", "0000-0002-1694-233X"),
            (Arxiv, "arXiv:math.GT/0309136v1[math.GT]", "math.GT/0309136v1"),
            (Arxiv, "astro-ph/0801.1234", "0801.1234"),
            (Arxiv, "https://doi.org/10.48550/arXiv.2101.00001", "2101.00001"),
            (Pmid, "PMID: 123; https://pubmed.ncbi.nlm.nih.gov/456/", "123 456"),
            (Pmc, "pmc123, 456", "PMC123 PMC456"),
            (Ads, "https://ui.adsabs.harvard.edu/abs/2099A%26A...999A...1X/abstract", "2099A&A...999A...1X"),
            (Ads, "2099xyz..book......", "2099xyz..book......"),
            (Ssrn, "https://papers.ssrn.com/sol3/papers.cfm?abstract_id=123", "123"),
            (Ssrn, "10.2139/ssrn.123", "123"),
            (Zdb, "ZDB-ID: 123456-x", "123456-X"),
        ];
        for (kind, text, expected) in cases {
            assert_eq!(ids(kind, text), expected, "{text}");
        }
    }

    #[test]
    fn a_doi_keeps_its_own_punctuation() {
        assert_eq!(ids(Doi, "10.5555/(SICI)1(2)3:4<5::A>6;2-#"), "10.5555/(SICI)1(2)3:4%3C5::A%3E6;2-%23");
        assert_eq!(ids(Doi, "https://doi.org/10.5555/a;2-#"), "10.5555/a;2-%23");
        assert_eq!(ids(Doi, "10.5555/100%"), "10.5555/100%25");
    }

    #[test]
    fn what_is_in_doubt_gets_no_link() {
        let cases = [
            (Doi, "10.5555/a b"),
            (Doi, "10.xxxx/to-come"),
            (Doi, "https://publisher.example/10.5555/a/full"),
            (Doi, "doi:"),
            (Orcid, "0000-0002-1825-0098"),
            (Orcid, "0000-0002-1825-00é7"),
            (Arxiv, "2101.1"),
            (Pmid, "PMC123"),
            (Pmid, "0"),
            (Ads, "2099A&A"),
            (Zdb, "1234-5678"),
            (Arxiv, "https://other.example/2101.00001"),
        ];
        for (kind, text) in cases {
            assert_eq!(ids(kind, text), "", "{text}");
        }
    }
}
