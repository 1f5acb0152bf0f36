//! A work's files and external links, and whether the work itself is open.

use super::creators::name_of;
use super::date::WorkDate;
use super::genres::GenreRow;
use super::nodes::RecordNode;
use crate::graph::prefixes::{MEDIA_TYPES, local_name};
use crate::graph::vocab::{dc, dcterms, eterms, prop, schema, work};
use chrono::NaiveDate;

/// The content categories of full texts, from the latest stage of publication to the earliest.
const FULL_TEXTS: [&str; 4] = ["publisher-version", "post-print", "pre-print", "any-fulltext"];
/// The values of `oaStatus` for which PubMan calls an external link open.
const OPEN_STATUSES: [&str; 4] = ["gold", "green", "hybrid", "miscellaneous"];
/// How the URL of a file in PubMan or eSciDoc names it.
const COMPONENT_PATHS: [&str; 2] = ["/component/file_", "/component/escidoc:"];
const WEB_SCHEMES: [&str; 3] = ["http://", "https://", "ftp://"];

/// Whether a page may link to an IRI. Any other, such as `javascript:`, stays text.
pub(crate) fn is_web_url(iri: &str) -> bool {
    WEB_SCHEMES.iter().any(|scheme| iri.starts_with(scheme))
}

/// Who may read a work's main content.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Anyone.
    Open,
    /// It is under an embargo until this day, such as `2027-06-30`.
    Embargoed(String),
    /// The members of an institution or another group.
    Restricted,
    /// It is private, behind a link that is not known to be open, or not in the repository at all.
    Closed,
}

/// What lies behind a public URL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkStatus {
    Open,
    /// The record says that it is closed.
    Paywalled,
    /// It is an external link. Those are public in PubMan whatever they lead to.
    Unknown,
}

/// A file or external link of a work.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkFile {
    /// Its name.
    pub name: Option<String>,
    /// Its content category, such as `post-print`.
    pub category: Option<String>,
    /// Such as `application/pdf`.
    pub media_type: Option<String>,
    /// Its URL, if that is public.
    pub url: Option<String>,
    /// Its licence: a URL, or else what the record says.
    pub license: Option<String>,
    /// It is the work itself, and no supplement.
    pub is_main_content: bool,
    /// `None` if it has no public URL.
    pub(crate) status: Option<LinkStatus>,
}

impl WorkFile {
    /// Whether anyone can read it at its URL.
    pub fn is_open(&self) -> bool {
        self.status == Some(LinkStatus::Open)
    }

    pub(crate) fn is_full_text(&self) -> bool {
        self.category.as_deref().is_some_and(|category| FULL_TEXTS.contains(&category))
    }

    /// Sorts the file that best stands for the work first: an open one, of the latest stage, with a licence.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        let stage = FULL_TEXTS.iter().position(|category| self.category.as_deref() == Some(category));
        (!self.is_open(), stage, self.license.is_none())
    }
}

fn category_of(file: RecordNode<'_>) -> Option<&str> {
    file.links(eterms::CONTENT_CATEGORY).next().map(local_name)
}

fn has_visibility(file: RecordNode<'_>, visibilities: &[&str]) -> bool {
    file.text(prop::VISIBILITY).is_some_and(|visibility| visibilities.contains(&&*visibility))
}

fn public_url(file: RecordNode<'_>) -> Option<&str> {
    file.links(schema::CONTENT_URL).find(|url| is_web_url(url)).filter(|_| has_visibility(file, &["public"]))
}

fn link_status(file: RecordNode<'_>) -> Option<LinkStatus> {
    let url = public_url(file)?;
    let oa_status = file.text(eterms::OA_STATUS).map(|status| local_name(&status).to_ascii_lowercase());
    Some(match oa_status {
        Some(status) if status.contains("closed") => LinkStatus::Paywalled,
        Some(status) if OPEN_STATUSES.contains(&&*status) => LinkStatus::Open,
        _ if is_held_by_repository(file, url) => LinkStatus::Open,
        _ => LinkStatus::Unknown,
    })
}

/// A graph of an earlier release has no storage, and nor has some input. Then only a size, a checksum or the URL of a
/// component shows that it is no external link.
fn is_held_by_repository(file: RecordNode<'_>, url: &str) -> bool {
    if let Some(storage) = file.text(work::STORAGE) {
        return storage.ends_with("-managed");
    }
    // PubMan writes 0 for a missing size, and Fedora `none` for a missing checksum.
    let has_size = file.texts(dcterms::EXTENT).any(|size| size.parse::<u64>().is_ok_and(|bytes| bytes > 0));
    let has_checksum = file.texts(prop::CHECKSUM).any(|checksum| checksum != "none");
    // eSciDoc also notes an MD5 checksum for an external link, but no media type of its content.
    let has_media_type = file.links(dc::FORMAT).any(|iri| !iri.ends_with("/application/octet-stream"));
    let may_be_of_link = file.text(prop::CHECKSUM_ALGORITHM).is_some() && !has_media_type;
    has_size || has_checksum && !may_be_of_link || COMPONENT_PATHS.iter().any(|path| url.contains(path))
}

/// A record's files, with the rule that tells its main content from its supplements.
#[derive(Clone, Copy)]
pub(super) struct RecordFiles<'n> {
    record: RecordNode<'n>,
    /// The category of the main content, if that is not a full text.
    main_category: Option<&'static str>,
}

impl<'n> RecordFiles<'n> {
    /// Where a data set has files of research data, a full text only describes them. Where it has none, the full text
    /// is the data set.
    pub fn of(record: RecordNode<'n>, genre: &GenreRow) -> Self {
        let is_present =
            |category: &&str| record.parts(dcterms::HAS_PART).any(|file| category_of(file) == Some(category));
        Self { record, main_category: genre.main_content.filter(is_present) }
    }

    fn is_main_content(self, file: RecordNode<'_>) -> bool {
        category_of(file).is_some_and(|category| match self.main_category {
            Some(main_category) => category == main_category,
            None => FULL_TEXTS.contains(&category),
        })
    }

    fn main_content(self) -> impl Iterator<Item = RecordNode<'n>> {
        self.record.parts(dcterms::HAS_PART).filter(move |file| self.is_main_content(*file))
    }

    pub fn is_open(self) -> bool {
        self.main_content().any(|file| link_status(file) == Some(LinkStatus::Open))
    }

    /// The IRIs of the files that anyone can read, supplements included.
    pub fn open_files(self) -> impl Iterator<Item = &'n str> {
        let open = self.record.parts(dcterms::HAS_PART).filter(|file| link_status(*file) == Some(LinkStatus::Open));
        open.map(|file| file.iri)
    }

    /// An embargo that has ended opens nothing: only the repository does that.
    pub fn access(self, today: NaiveDate) -> Access {
        if self.is_open() {
            return Access::Open;
        }
        let closed = || self.main_content().filter(|file| !has_visibility(*file, &["public"]));
        // An embargo until a year or month lasts to its end, so that nothing is promised too early.
        let ends = closed().filter_map(|file| WorkDate::of_property(file, dcterms::AVAILABLE)?.last_day());
        if let Some(end) = ends.filter(|end| *end >= today).min() {
            return Access::Embargoed(end.to_string());
        }
        let has_audience = closed().any(|file| has_visibility(file, &["audience", "institutional", "restricted"]));
        if has_audience { Access::Restricted } else { Access::Closed }
    }

    pub fn read(self) -> Vec<WorkFile> {
        let read_file = |file| WorkFile {
            name: name_of(file),
            category: category_of(file).map(str::to_owned),
            media_type: file.links(dc::FORMAT).find_map(|iri| iri.strip_prefix(MEDIA_TYPES)).map(str::to_owned),
            url: public_url(file).map(str::to_owned),
            license: file.text(dcterms::LICENSE).map(String::from),
            is_main_content: self.is_main_content(file),
            status: link_status(file),
        };
        self.record.parts(dcterms::HAS_PART).map(read_file).collect()
    }
}
