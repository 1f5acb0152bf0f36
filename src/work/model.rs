//! The [`Work`], put together from the interpretation of each of its aspects.

use super::creators::{Creator, Role, name_of};
use super::date::{self, WorkDate};
use super::files::{Access, RecordFiles, WorkFile};
use super::funding::Funding;
use super::genres::{GenreRow, genre_of};
use super::identifiers::{WorkIdentifier, WorkLinks, identifiers_of};
use super::nodes::{RecordNode, RecordNodes, decoded_text_of};
use super::sources::{SourceNode, SourceRoles, WorkSource};
use super::subjects;
use crate::graph::lines::Line;
use crate::graph::vocab::{bibo, dc, dcterms, eterms, profile, rdf, srel};
use crate::profiles::LABELS;
use crate::text::markup::Text;

/// A publication, interpreted. All its strings are plain text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// The record's IRI.
    pub iri: String,
    /// Its title.
    pub title: Option<Text>,
    /// Its subtitle.
    pub subtitle: Option<Text>,
    /// Its best date: issued, published online, accepted, submitted, modified, created, or the start of its event.
    pub date: Option<WorkDate>,
    /// The short name of its genre, such as `book-item`.
    pub genre: Option<String>,
    /// All creators, in their order. See also [`Work::main_creators`].
    pub creators: Vec<Creator>,
    /// The journal or book that it appeared in. If the record has several sources, the genre decides.
    pub source: Option<WorkSource>,
    /// The series that it or its source belongs to.
    pub series: Option<WorkSource>,
    /// The volume of its source, or of its series if it has no source.
    pub volume: Option<String>,
    /// The issue of its source.
    pub issue: Option<String>,
    /// Its first page.
    pub first_page: Option<String>,
    /// Its last page.
    pub last_page: Option<String>,
    /// Its number in a journal that has no running page numbers.
    pub article_number: Option<String>,
    /// Its own publisher, or else that of its source.
    pub publisher: Option<String>,
    /// The place of publication.
    pub place: Option<String>,
    /// The edition.
    pub edition: Option<String>,
    /// Its own DOI, such as `10.5555/Tides.1`, in the case in which it was written.
    pub doi: Option<String>,
    /// All identifiers of the work itself.
    pub identifiers: Vec<WorkIdentifier>,
    /// The identifiers of other versions: the DOIs of its preprints.
    pub related_identifiers: Vec<WorkIdentifier>,
    /// Its abstracts. Their paragraphs are separated by line breaks.
    pub abstracts: Vec<Text>,
    /// Its subjects and keywords, one by one.
    pub keywords: Vec<Text>,
    /// Its funders, with their programmes and grants.
    pub funding: Vec<Funding>,
    /// Its files and external links. See also [`Work::main_content`].
    pub files: Vec<WorkFile>,
    /// Who may read its main content today.
    pub access: Access,

    /// Any other record, such as a unit, is read as a work as far as it has the same fields.
    pub(crate) is_publication: bool,
    /// The label of its genre, or else of its class.
    pub(crate) kind_label: Option<String>,
    pub(crate) genre_row: &'static GenreRow,
    /// The IRI of its genre, or the text of one that is unknown.
    pub(crate) genre_term: Option<String>,
    /// With its markup.
    pub(crate) title_as_written: Option<String>,
    /// Translations, abbreviations and the like.
    pub(crate) other_titles: Vec<Text>,
    /// See [`date::as_written`].
    pub(crate) date_as_written: Option<String>,
    /// The sources beside the main one and the series, such as a special issue or a reprint.
    pub(crate) other_sources: Vec<WorkSource>,
    pub(crate) event: Option<WorkEvent>,
    /// The link of its handle.
    pub(crate) handle: Option<String>,
    pub(crate) descriptions: Vec<Text>,
    pub(crate) languages: Vec<String>,
    pub(crate) ddc_groups: Vec<&'static str>,
    /// The IRIs of a unit's parents.
    pub(crate) parents: Vec<String>,
}

/// The meeting at which a work was presented.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WorkEvent {
    pub title: Option<String>,
    pub place: Option<String>,
    pub start: Option<WorkDate>,
}

impl WorkEvent {
    fn of(event: RecordNode<'_>) -> Self {
        Self {
            title: event.plain_text(dc::TITLE),
            place: event.plain_text(eterms::PLACE),
            start: WorkDate::of_property(event, eterms::START_DATE),
        }
    }
}

impl Work {
    /// Reads a record's canonical N-Triples.
    pub(crate) fn of_lines(lines: &str) -> Self {
        Self::of(RecordNodes::new(lines).root())
    }

    pub(crate) fn of(record: RecordNode<'_>) -> Self {
        let is_publication = record.has_class(profile::PUBLICATION);
        let genre = genre_of(record);
        let genre_row = GenreRow::of(record, genre.as_deref());
        let genre_term = record.text(dcterms::TYPE).map(String::from);
        let kind = genre_term.as_deref().or_else(|| record.links(rdf::TYPE).next());
        let sources = SourceRoles::of(record, genre_row);
        let pages = sources.pages();
        let (publisher, place) = sources.publisher();
        let links = WorkLinks::of(record, genre.as_deref());
        let files = RecordFiles::of(record, genre_row);
        let subtitle = record.values_of_type(dcterms::ALTERNATIVE, "SUBTITLE").first().copied();
        let alternative_titles = record.values(dcterms::ALTERNATIVE).filter(|line| Some(*line) != subtitle);
        let other_titles = record.values(dc::TITLE).skip(1).chain(alternative_titles);
        let single_line = |line: &Line<'_>| decoded_text_of(line, false);
        let paragraphs =
            |property| Vec::from_iter(record.values(property).map(|line| decoded_text_of(line, true).unwrapped()));
        Self {
            iri: record.iri.to_owned(),
            // A record may be a person, who has a name in place of a title.
            title: record.title().or_else(|| name_of(record).map(Text::verbatim)),
            subtitle: subtitle.map(single_line),
            date: date::best(record).map(|(date, _)| date),
            creators: Creator::all_of(record),
            source: sources.main.map(SourceNode::read),
            series: sources.series.map(SourceNode::read),
            volume: sources.numbering(eterms::VOLUME),
            issue: sources.numbering(eterms::ISSUE),
            first_page: pages.first,
            last_page: pages.last,
            article_number: pages.article_number,
            publisher,
            place,
            edition: sources.edition(),
            doi: links.doi(),
            identifiers: identifiers_of(record, &links.own, |line| !is_publication || links.is_own_identifier(line)),
            related_identifiers: links.of_preprints.iter().map(|link| WorkIdentifier::of_link(link)).collect(),
            abstracts: paragraphs(dcterms::ABSTRACT),
            keywords: subjects::keywords_of(record),
            funding: Funding::all_of(record),
            files: files.read(),
            access: files.access(date::today()),
            is_publication,
            kind_label: kind.map(|kind| LABELS.of(kind).to_owned()),
            title_as_written: record.text(dc::TITLE).map(String::from).or_else(|| name_of(record)),
            other_titles: other_titles.map(single_line).collect(),
            date_as_written: date::as_written(record),
            other_sources: sources.others.iter().map(|source| source.read()).collect(),
            event: record.parts(bibo::PRESENTED_AT).next().map(WorkEvent::of),
            handle: links.handle(record),
            descriptions: paragraphs(dc::DESCRIPTION),
            languages: record.texts(dc::LANGUAGE).map(String::from).collect(),
            ddc_groups: subjects::ddc_groups_of(record),
            parents: record.links(srel::PARENT).map(str::to_owned).collect(),
            genre,
            genre_row,
            genre_term,
        }
    }

    /// Its title with its subtitle, such as `Rivers: A history of mud`.
    pub fn full_title(&self) -> Option<Text> {
        let title = self.title.as_ref()?;
        let Some(subtitle) = self.distinct_subtitle() else { return Some(title.clone()) };
        let separator = if title.plain().ends_with(['.', '?', '!', ':']) { " " } else { ": " };
        Some(title.joined(separator, subtitle))
    }

    /// Its subtitle, unless the title repeats that.
    pub(crate) fn distinct_subtitle(&self) -> Option<&Text> {
        let title = self.title.as_ref().map_or("", Text::plain);
        self.subtitle.as_ref().filter(|subtitle| !title.ends_with(subtitle.plain()))
    }

    /// Those under whose names it is cited: its authors, or else its editors, or else all its creators.
    pub fn main_creators(&self) -> impl Iterator<Item = &Creator> {
        let main_role = self.main_role();
        self.creators.iter().filter(move |creator| main_role.as_ref().is_none_or(|role| creator.role == *role))
    }

    /// The creators that are not among [`Work::main_creators`].
    pub(crate) fn contributors(&self) -> impl Iterator<Item = &Creator> {
        let main_role = self.main_role();
        self.creators.iter().filter(move |creator| main_role.as_ref().is_some_and(|role| creator.role != *role))
    }

    pub(crate) fn main_role(&self) -> Option<Role> {
        [Role::Author, Role::Editor].into_iter().find(|role| self.creators.iter().any(|creator| creator.role == *role))
    }

    /// The file or link that best stands for the work: an open one if there is any, and of those the latest version.
    /// For most genres it is a full text, but for a data set, program or film it is the data, code or video.
    pub fn main_content(&self) -> Option<&WorkFile> {
        self.files.iter().filter(|file| file.is_main_content).min_by_key(|file| file.rank())
    }

    /// The licence of its main content. That of a supplement does not count.
    pub fn license(&self) -> Option<&str> {
        self.main_content()?.license.as_deref()
    }

    pub(crate) fn is_open(&self) -> bool {
        self.access == Access::Open
    }

    /// Its own identifiers of a scheme, such as `ISBN`.
    pub(crate) fn identifiers_of(&self, scheme: &'static str) -> impl Iterator<Item = &WorkIdentifier> {
        self.identifiers.iter().filter(move |identifier| identifier.scheme == scheme)
    }

    /// The link of its DOI.
    pub(crate) fn doi_url(&self) -> Option<&str> {
        self.identifiers_of("DOI").find_map(|identifier| identifier.url.as_deref())
    }

    /// The main source, the series, and then any others.
    pub(crate) fn all_sources(&self) -> impl Iterator<Item = &WorkSource> {
        self.source.iter().chain(&self.series).chain(&self.other_sources)
    }

    /// Such as `10–19`, or else the article number.
    pub(crate) fn pages_or_number(&self, dash: &str) -> Option<String> {
        match (&self.first_page, &self.last_page) {
            (Some(first), Some(last)) if first != last => Some([first, dash, last].concat()),
            (first, last) => first.as_ref().or(self.article_number.as_ref()).or(last.as_ref()).cloned(),
        }
    }

    /// The volume with the issue, such as `12(3)`.
    pub(crate) fn volume_and_issue(&self) -> Option<String> {
        match (&self.volume, &self.issue) {
            (volume, Some(issue)) => Some(format!("{}({issue})", volume.as_deref().unwrap_or_default())),
            (volume, None) => volume.clone(),
        }
    }
}
