//! A genre in the terms of OpenAIRE's guidelines.

use crate::graph::vocab::eterms;
use crate::work::Work;

#[derive(Clone, Copy)]
pub(super) struct ResourceType {
    /// In `info:eu-repo/semantics/`, for version 3.
    pub semantics: &'static str,
    /// In COAR's vocabulary, for version 4.
    pub code: &'static str,
    pub label: &'static str,
}

const fn kind(semantics: &'static str, code: &'static str, label: &'static str) -> ResourceType {
    ResourceType { semantics, code, label }
}

impl ResourceType {
    pub fn of(work: Work<'_>) -> Self {
        match work.genre().as_deref().unwrap_or_default() {
            "article" => kind("article", "c_6501", "journal article"),
            "review-article" => kind("article", "c_dcae04bc", "review article"),
            "editorial" => kind("article", "c_b239", "editorial"),
            "magazine-article" | "newspaper-article" => {
                kind("contributionToPeriodical", "c_3e5a", "contribution to journal")
            }
            "book" | "monograph" | "collected-edition" | "commentary" | "encyclopedia" | "festschrift" | "handbook"
            | "multi-volume" => kind("book", "c_2f33", "book"),
            "book-item" => kind("bookPart", "c_3248", "book part"),
            genre if genre.starts_with("contribution-to-") => kind("bookPart", "c_3248", "book part"),
            "book-review" => kind("review", "c_ba08", "book review"),
            "case-note" => kind("annotation", "c_1162", "annotation"),
            "conference-paper" => kind("conferenceObject", "c_5794", "conference paper"),
            "poster" => kind("conferenceObject", "c_6670", "conference poster"),
            "proceedings" => kind("conferenceObject", "c_f744", "conference proceedings"),
            "conference-report" | "meeting-abstract" => kind("conferenceObject", "c_c94f", "conference object"),
            "talk-at-event" | "courseware-lecture" => kind("lecture", "c_8544", "lecture"),
            "thesis" => Self::of_thesis(work),
            "paper" => kind("workingPaper", "c_8042", "working paper"),
            "preprint" => kind("preprint", "c_816b", "preprint"),
            "report" => kind("report", "c_93fc", "report"),
            "patent" => kind("patent", "c_15cd", "patent"),
            "journal" => kind("other", "c_0640", "journal"),
            "manual" => kind("other", "c_71bd", "technical documentation"),
            "film" => kind("other", "c_8a7e", "moving image"),
            "blog" | "web-page" => kind("other", "c_7ad9", "website"),
            "data-publication" => kind("other", "c_ddb1", "dataset"),
            "software" => kind("other", "c_5ce6", "software"),
            _ => kind("other", "c_1843", "other"),
        }
    }

    /// Version 3 has no term for a thesis of an unknown degree. It counts all from a doctorate up as doctoral,
    /// and Germany's long first degrees as a master's.
    fn of_thesis(work: Work<'_>) -> Self {
        match work.notation(eterms::DEGREE).as_deref().unwrap_or_default() {
            "phd" => kind("doctoralThesis", "c_db06", "doctoral thesis"),
            "habilitation" => kind("doctoralThesis", "c_46ec", "thesis"),
            "master" => kind("masterThesis", "c_bdcc", "master thesis"),
            "diploma" | "magister" | "staatsexamen" => kind("masterThesis", "c_46ec", "thesis"),
            "bachelor" => kind("bachelorThesis", "c_7a1f", "bachelor thesis"),
            _ => kind("other", "c_46ec", "thesis"),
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
