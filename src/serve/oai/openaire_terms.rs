//! A work's identifiers and resource type in the terms of the OpenAIRE guidelines.
//!
//! The format `oai_dc` follows version 3 of the guidelines, and `oai_openaire` follows version 4.

use crate::graph::vocab::eterms;
use crate::identifiers::IdentifierKind;
use crate::work::{Access, Work};

/// The identifiers that records link to, each with its name in version 4 of the guidelines, and in version 3 if it has
/// one.
const LINKED_IDENTIFIERS: [(IdentifierKind, &str, &str); 5] = [
    (IdentifierKind::Doi, "DOI", "doi"),
    (IdentifierKind::Handle, "Handle", "hdl"),
    (IdentifierKind::Arxiv, "arXiv", "arxiv"),
    (IdentifierKind::Pmid, "PMID", "pmid"),
    (IdentifierKind::Ads, "bibcode", ""),
];
/// The same for identifiers that are typed literals. PubMan does not distinguish a print ISSN from an electronic one.
const LITERAL_IDENTIFIERS: [(&str, &str, &str); 4] =
    [("ISBN", "ISBN", "isbn"), ("ISSN", "ISSN", "pissn"), ("URN", "URN", "urn"), ("ISI", "WOS", "wos")];

/// A record as it is disseminated in `oai_dc` and `oai_openaire`, with the facts that are not in its graph.
pub(super) struct DisseminatedRecord<'a> {
    pub work: Work<'a>,
    pub access: Access,
    /// The URL of its page: under the public URL if the operator has set one, and otherwise its IRI.
    pub page: String,
}

/// An alternate identifier of a work, such as a DOI.
pub(super) struct AlternateIdentifier {
    pub datacite_type: &'static str,
    /// The scheme in version 3 of the guidelines, or empty if that has none.
    pub scheme: &'static str,
    pub id: String,
}

impl DisseminatedRecord<'_> {
    pub fn alternate_identifiers(&self) -> Vec<AlternateIdentifier> {
        let work = self.work;
        let mut all = Vec::new();
        for (kind, datacite_type, scheme) in LINKED_IDENTIFIERS {
            all.extend(work.bare_identifiers(kind).into_iter().map(|id| AlternateIdentifier {
                datacite_type,
                scheme,
                id,
            }));
        }
        for (kind, datacite_type, scheme) in LITERAL_IDENTIFIERS {
            let ids = work.nodes.identifiers_of_type(work.iri, kind);
            all.extend(ids.map(|id| AlternateIdentifier { datacite_type, scheme, id }));
        }
        all
    }
}

/// A work's genre in the vocabularies of the OpenAIRE guidelines.
#[derive(Clone, Copy)]
pub(super) struct ResourceType {
    /// In `info:eu-repo/semantics/`, for version 3.
    pub semantics: &'static str,
    /// In COAR's vocabulary, for version 4.
    pub code: &'static str,
    pub label: &'static str,
}

const fn resource_type(semantics: &'static str, code: &'static str, label: &'static str) -> ResourceType {
    ResourceType { semantics, code, label }
}

impl ResourceType {
    pub fn of(work: Work<'_>) -> Self {
        match work.genre().as_deref().unwrap_or_default() {
            "article" => resource_type("article", "c_6501", "journal article"),
            "review-article" => resource_type("article", "c_dcae04bc", "review article"),
            "editorial" => resource_type("article", "c_b239", "editorial"),
            "magazine-article" | "newspaper-article" => {
                resource_type("contributionToPeriodical", "c_3e5a", "contribution to journal")
            }
            "book" | "monograph" | "collected-edition" | "commentary" | "encyclopedia" | "festschrift" | "handbook"
            | "multi-volume" => resource_type("book", "c_2f33", "book"),
            "book-item" => resource_type("bookPart", "c_3248", "book part"),
            genre if genre.starts_with("contribution-to-") => resource_type("bookPart", "c_3248", "book part"),
            "book-review" => resource_type("review", "c_ba08", "book review"),
            "case-note" => resource_type("annotation", "c_1162", "annotation"),
            "conference-paper" => resource_type("conferenceObject", "c_5794", "conference paper"),
            "poster" => resource_type("conferenceObject", "c_6670", "conference poster"),
            "proceedings" => resource_type("conferenceObject", "c_f744", "conference proceedings"),
            "conference-report" | "meeting-abstract" => {
                resource_type("conferenceObject", "c_c94f", "conference object")
            }
            "talk-at-event" | "courseware-lecture" => resource_type("lecture", "c_8544", "lecture"),
            "thesis" => Self::of_thesis(work),
            "paper" => resource_type("workingPaper", "c_8042", "working paper"),
            "preprint" => resource_type("preprint", "c_816b", "preprint"),
            "report" => resource_type("report", "c_93fc", "report"),
            "patent" => resource_type("patent", "c_15cd", "patent"),
            "journal" => resource_type("other", "c_0640", "journal"),
            "manual" => resource_type("other", "c_71bd", "technical documentation"),
            "film" => resource_type("other", "c_8a7e", "moving image"),
            "blog" | "web-page" => resource_type("other", "c_7ad9", "website"),
            "data-publication" => resource_type("other", "c_ddb1", "dataset"),
            "software" => resource_type("other", "c_5ce6", "software"),
            _ => resource_type("other", "c_1843", "other"),
        }
    }

    /// Version 3 has no term for a thesis of unknown degree. It counts a doctorate and everything above it as doctoral,
    /// and Germany's long first degrees as a master's.
    fn of_thesis(work: Work<'_>) -> Self {
        match work.notation(eterms::DEGREE).as_deref().unwrap_or_default() {
            "phd" => resource_type("doctoralThesis", "c_db06", "doctoral thesis"),
            "habilitation" => resource_type("doctoralThesis", "c_46ec", "thesis"),
            "master" => resource_type("masterThesis", "c_bdcc", "master thesis"),
            "diploma" | "magister" | "staatsexamen" => resource_type("masterThesis", "c_46ec", "thesis"),
            "bachelor" => resource_type("bachelorThesis", "c_7a1f", "bachelor thesis"),
            _ => resource_type("other", "c_46ec", "thesis"),
        }
    }

    pub fn general(self) -> &'static str {
        match self.label {
            "dataset" | "software" => self.label,
            "other" | "moving image" | "website" => "other research product",
            _ => "literature",
        }
    }
}
