//! Who paid for a work.

use super::nodes::{RecordNode, scheme_of, text_of};
use crate::graph::vocab::{dc, eterms, schema};
use crate::identifiers::IdentifierKind;

/// A funder or a funding programme.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FundingBody {
    /// Its name, or else its first identifier.
    pub name: String,
    /// Its identifiers, as they were written.
    pub identifiers: Vec<String>,
    /// Its short name at OpenAIRE, such as `EC`, or else its name.
    pub(crate) code: String,
}

/// One funder's part in a project.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Funding {
    /// Who gave the money.
    pub funder: FundingBody,
    /// The programme that it came from.
    pub programme: Option<FundingBody>,
    /// The number of the grant.
    pub grant_id: Option<String>,
    /// The name of the project.
    pub project: Option<String>,
}

impl FundingBody {
    fn of(node: RecordNode<'_>) -> Option<Self> {
        let identifiers: Vec<String> = node.texts(dc::IDENTIFIER).map(String::from).collect();
        let code = node.values(dc::IDENTIFIER).find(|line| matches!(scheme_of(line), "OPEN_AIRE" | ""));
        let code = code.map(|line| text_of(line).into_owned());
        let name = node.plain_text(dc::TITLE).or_else(|| code.clone()).or_else(|| identifiers.first().cloned())?;
        Some(Self { code: code.unwrap_or_else(|| name.clone()), name, identifiers })
    }

    /// The link of its DOI in Crossref's registry of funders.
    pub(crate) fn crossref_id(&self) -> Option<String> {
        let mut dois = self.identifiers.iter().flat_map(|identifier| IdentifierKind::Doi.links(identifier));
        dois.find(|link| link.starts_with("https://doi.org/10.13039/"))
    }
}

impl Funding {
    /// A project that names no funder gives none.
    pub(super) fn all_of(record: RecordNode<'_>) -> Vec<Self> {
        let mut all = Vec::new();
        for project in record.parts(schema::FUNDING) {
            let grant_id = project.text(dc::IDENTIFIER).map(String::from);
            let name = project.plain_text(dc::TITLE);
            for info in project.parts(eterms::FUNDING_INFO) {
                let programme = info.parts(eterms::FUNDING_PROGRAMM).find_map(FundingBody::of);
                let funders = info.parts(eterms::FUNDING_ORGANIZATION).filter_map(FundingBody::of);
                all.extend(funders.map(|funder| Self {
                    funder,
                    programme: programme.clone(),
                    grant_id: grant_id.clone(),
                    project: name.clone(),
                }));
            }
        }
        all
    }
}

/// The form in which two spellings of a funder's name or identifier are equal.
pub(crate) fn funder_key(text: &str) -> String {
    let doi = IdentifierKind::Doi.links(text).into_iter().next();
    doi.as_deref().unwrap_or(text).to_lowercase()
}
