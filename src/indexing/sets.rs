//! The sets to which a record belongs because of what it says. Harvesters follow them through OAI-PMH.
//!
//! One is that of the OpenAIRE guidelines. The others are those that the DINI certificate asks of German repositories.

use crate::work::{LinkStatus, Work, ddc_group_label};

/// The publications that OpenAIRE harvests: those that are open or have a grant.
pub(crate) const OPENAIRE: &str = "openaire";
pub(crate) const OPEN_ACCESS: &str = "open_access";

pub(crate) fn sets_of(work: &Work) -> Vec<String> {
    if !work.is_publication {
        return Vec::new();
    }
    let has_grant = work.funding.iter().any(|funding| funding.grant_id.is_some());
    let mut sets = Vec::from_iter((work.is_open() || has_grant).then(|| OPENAIRE.to_owned()));
    sets.extend(work.is_open().then(|| OPEN_ACCESS.to_owned()));
    sets.push(format!("doc-type:{}", work.genre_row.dini_type));
    sets.extend(work.ddc_groups.iter().map(|group| format!("ddc:{group}")));
    sets
}

/// The sets in which harvesters may have met a record that an earlier release has stored. That took a work of any
/// genre for open if it had a public full text that was not marked as closed.
pub(crate) fn sets_in_earlier_releases(work: &Work) -> Vec<String> {
    let mut full_texts = work.files.iter().filter(|file| file.is_full_text());
    let was_open = full_texts.any(|file| matches!(file.status, Some(LinkStatus::Open | LinkStatus::Unknown)));
    let mut sets = sets_of(work);
    sets.extend(was_open.then(|| OPENAIRE.to_owned()));
    sets
}

/// The name for people of any of these sets, or of the set above them.
pub(crate) fn set_name(set: &str) -> Option<String> {
    Some(match set.split_once(':').unwrap_or((set, "")) {
        // The guidelines prescribe this name.
        (OPENAIRE, "") => "OpenAIRE".to_owned(),
        (OPEN_ACCESS, "") => "Open access".to_owned(),
        ("doc-type", "") => "Publications by document type".to_owned(),
        ("doc-type", name) => name[..1].to_ascii_uppercase() + &name[1..],
        ("ddc", "") => "Publications by DDC subject group".to_owned(),
        ("ddc", group) => ddc_group_label(group)?.to_owned(),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Input, Pipeline, Settings};

    #[test]
    fn a_closed_data_set_with_an_open_description_was_once_in_openaire() {
        let json = r#"{"objectId": "item_1", "metadata": {"genre": "DATA_PUBLICATION"}, "files": [
            {"visibility": "PUBLIC", "content": "/a/b.pdf", "metadata": {"contentCategory": "any-fulltext"}},
            {"visibility": "PRIVATE", "metadata": {"contentCategory": "research-data"}}]}"#;
        let pipeline = Pipeline::new(Settings::new()).unwrap();
        let record = pipeline.records(&[Input::bytes("item.json", json)]).unwrap().next().unwrap().unwrap();
        let work = record.work().unwrap();

        assert_eq!(sets_of(&work), ["doc-type:ResearchData"]);
        assert_eq!(sets_in_earlier_releases(&work), ["doc-type:ResearchData", OPENAIRE]);
    }
}
