//! A stored record's triples, indexed by subject, with the lookups that its readers share.

use crate::graph::lines::{self, Line};
use crate::graph::prefixes;
use crate::graph::vocab::{dc, dcterms, eterms, rdf, schema};
use crate::identifiers::IdentifierKind;
use foldhash::HashMap;
use oxrdf::{NamedNodeRef, Term};
use std::ops::Range;

/// The names that stand in for a family name with a given name, the fullest first.
const OTHER_NAMES: [NamedNodeRef<'_>; 6] = [
    eterms::COMPLETE_NAME,
    eterms::FAMILY_NAME,
    dc::TITLE,
    eterms::ALTERNATIVE_NAME,
    eterms::PSEUDONYM,
    eterms::GIVEN_NAME,
];
/// The dates that stand for a record, the best first.
const DATES: [NamedNodeRef<'_>; 7] = [
    dcterms::ISSUED,
    eterms::PUBLISHED_ONLINE,
    dcterms::DATE_ACCEPTED,
    dcterms::DATE_SUBMITTED,
    dcterms::MODIFIED,
    dcterms::CREATED,
    eterms::START_DATE,
];

/// A literal's text or an IRI.
pub(crate) struct FieldValue {
    pub text: String,
    pub language: Option<String>,
}

impl FieldValue {
    pub fn of(line: &Line<'_>) -> Self {
        match line.term() {
            Ok(Term::Literal(literal)) => {
                Self { text: literal.value().to_owned(), language: literal.language().map(str::to_owned) }
            }
            _ => Self::plain(line.iri().unwrap_or_default()),
        }
    }

    pub fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), language: None }
    }
}

/// The triples of one record, grouped by subject.
pub(crate) struct RecordNodes<'a> {
    lines: Vec<Line<'a>>,
    /// The lines of a subject stand together.
    by_subject: HashMap<&'a str, Range<usize>>,
}

impl<'a> RecordNodes<'a> {
    pub fn new(lines: &'a str) -> Self {
        let lines: Vec<Line<'a>> = lines::split(lines).collect();
        let mut by_subject = HashMap::default();
        let mut start = 0;
        for about_node in lines.chunk_by(|a, b| a.subject == b.subject) {
            by_subject.insert(about_node[0].subject, start..start + about_node.len());
            start += about_node.len();
        }
        Self { lines, by_subject }
    }

    pub fn all(&self) -> &[Line<'a>] {
        &self.lines
    }

    pub fn about(&self, node: &str) -> &[Line<'a>] {
        self.by_subject.get(node).map_or(&[], |lines| &self.lines[lines.clone()])
    }

    /// In the record's order: `#creator-2` comes before `#creator-10`.
    pub fn lines(&self, node: &str, property: NamedNodeRef<'static>) -> impl Iterator<Item = &Line<'a>> + use<'_, 'a> {
        self.about(node).iter().filter(move |line| line.predicate == property)
    }

    /// The part of the record that a line leads to. Its IRI is longer than the subject's, so these form no circle.
    pub fn part(&self, line: &Line<'a>) -> Option<&'a str> {
        line.iri().filter(|iri| iri.len() > line.subject.len() && self.by_subject.contains_key(iri))
    }

    pub fn has_class(&self, node: &str, class: NamedNodeRef<'_>) -> bool {
        self.links(node, rdf::TYPE).any(|iri| iri == class)
    }

    /// The first link that a node has of a DOI, a handle or the like.
    pub fn identifier_link(&self, node: &str, kind: IdentifierKind) -> Option<&'a str> {
        self.links(node, schema::SAME_AS).find(|link| link.starts_with(kind.resolver()))
    }

    /// Each with its type, such as `ISBN`. That is empty if it has none.
    pub fn typed_identifiers(&self, node: &str) -> impl Iterator<Item = (&'a str, String)> + use<'_, 'a> {
        self.lines(node, dc::IDENTIFIER).map(|line| {
            let kind = line.typed().map_or("", |(_, datatype)| prefixes::local_name(datatype));
            (kind, FieldValue::of(line).text)
        })
    }

    pub fn identifiers_of_type(&self, node: &str, wanted: &'static str) -> impl Iterator<Item = String> + use<'_, 'a> {
        self.typed_identifiers(node).filter(move |(kind, _)| *kind == wanted).map(|(_, text)| text)
    }

    pub fn texts(&self, node: &str, property: NamedNodeRef<'static>) -> impl Iterator<Item = String> + use<'_, 'a> {
        self.lines(node, property).map(|line| FieldValue::of(line).text)
    }

    pub fn links(&self, node: &str, property: NamedNodeRef<'static>) -> impl Iterator<Item = &'a str> + use<'_, 'a> {
        self.lines(node, property).filter_map(Line::iri)
    }

    pub fn text(&self, node: &str, property: NamedNodeRef<'static>) -> Option<String> {
        self.texts(node, property).next()
    }

    /// `Family, Given` or else the fullest name of a person, and the title of anything else.
    pub fn name(&self, node: &str) -> Option<String> {
        let family = self.text(node, eterms::FAMILY_NAME);
        let given = self.text(node, eterms::GIVEN_NAME);
        if let (Some(family), Some(given)) = (family, given) {
            return Some(format!("{family}, {given}"));
        }
        OTHER_NAMES.into_iter().find_map(|property| self.text(node, property))
    }

    /// The best date. One that could not be read, such as `in press`, has no datatype and hides no other.
    pub fn date(&self, node: &str) -> Option<String> {
        self.best_typed_date(node).or_else(|| DATES.into_iter().find_map(|property| self.text(node, property)))
    }

    /// The best date that could be read, without any time of day.
    pub fn readable_date(&self, node: &str) -> Option<String> {
        DATES.into_iter().find_map(|property| self.readable_day(node, property))
    }

    /// One property's date if it could be read, without any time of day.
    pub fn readable_day(&self, node: &str, property: NamedNodeRef<'static>) -> Option<String> {
        let line = self.lines(node, property).find(|line| line.typed().is_some())?;
        Some(day_of(&FieldValue::of(line).text).to_owned())
    }

    fn best_typed_date(&self, node: &str) -> Option<String> {
        let mut all = DATES.into_iter().flat_map(|property| self.lines(node, property));
        Some(FieldValue::of(all.find(|line| line.typed().is_some())?).text)
    }

    /// The IRI of its genre, or else of its class.
    pub fn kind(&self, node: &str) -> Option<String> {
        self.text(node, dcterms::TYPE).or_else(|| self.text(node, rdf::TYPE))
    }
}

/// A typed date without its time and time zone: `2021`, `2021-03` or `2021-03-04`.
fn day_of(date: &str) -> &str {
    let before_time = date.split(['T', 'Z', '+']).next().unwrap_or(date);
    match before_time.rsplit_once('-') {
        Some((day, zone)) if zone.contains(':') => day,
        _ => before_time,
    }
}

/// Their values are documents, even where they lie under the base.
const DOCUMENTS: [NamedNodeRef<'_>; 2] = [schema::CONTENT_URL, dcterms::LICENSE];

/// The path of the entity that a line links to, if it does.
pub(crate) fn entity_linked_by<'a>(line: &Line<'a>, base: &str) -> Option<&'a str> {
    let path = line.iri()?.strip_prefix(base).filter(|path| !path.is_empty() && !path.contains(['#', '?']))?;
    (!DOCUMENTS.iter().any(|name| line.predicate == *name)).then_some(path)
}
