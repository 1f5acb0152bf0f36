//! Who paid for a work.

use super::nodes::RecordNodes;
use super::work::Work;

/// A funder or a programme.
pub(crate) struct FundingBody {
    /// Its name, or else its code.
    pub name: String,
    /// Its short name at OpenAIRE, such as `EC`, or else its name.
    pub code: String,
}

/// One funder's part in a project.
pub(crate) struct Funding {
    pub funder: FundingBody,
    pub programme: Option<FundingBody>,
    pub grant_id: Option<String>,
    pub project: Option<String>,
}

impl FundingBody {
    fn of(nodes: &RecordNodes<'_>, node: &str) -> Option<Self> {
        let is_code = |(kind, _): &(&str, String)| matches!(*kind, "OPEN_AIRE" | "");
        let code = nodes.typed_identifiers(node).find(is_code).map(|(_, code)| code);
        let name = nodes.text(node, "dc:title").or_else(|| code.clone())?;
        Some(Self { code: code.unwrap_or_else(|| name.clone()), name })
    }
}

impl Work<'_> {
    /// A project that names no funder gives none.
    pub fn fundings(&self) -> Vec<Funding> {
        let nodes = self.nodes;
        let mut all = Vec::new();
        for project in nodes.links(self.iri, "schema:funding") {
            for funding in nodes.links(project, "eterms:funding-info") {
                let body = |property| FundingBody::of(nodes, nodes.links(funding, property).next()?);
                let Some(funder) = body("eterms:funding-organization") else { continue };
                all.push(Funding {
                    funder,
                    programme: body("eterms:funding-programm"),
                    grant_id: nodes.text(project, "dc:identifier"),
                    project: nodes.text(project, "dc:title"),
                });
            }
        }
        all
    }

    /// Whether OpenAIRE harvests it: it is open, or has a grant.
    pub fn is_for_openaire(&self) -> bool {
        let has_grant = || self.fundings().iter().any(|funding| funding.grant_id.is_some());
        self.is_publication() && (self.is_open() || has_grant())
    }
}
