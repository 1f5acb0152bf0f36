//! Formats a work as a bibliographic reference, in a style close to APA.

use crate::graph::vocab::{dc, eterms};
use crate::text::markup::{html, literal_html};
use crate::work::{RecordNodes, Work};

/// A longer list of creators is shortened with "et al."
const MAX_NAMES: usize = 20;

/// The reference as HTML, in which all text is escaped.
pub(super) fn citation_html(work: Work<'_>) -> String {
    let year = work.year().unwrap_or_else(|| "n.d.".to_owned());
    let title = work.title().map(|title| html(&title, &[]));
    let mut sentences = match names(work) {
        Some(names) => vec![Some(format!("{} ({year})", literal_html(&names, &[]))), title],
        None => vec![Some(format!("{} ({year})", title.unwrap_or_default()))],
    };
    sentences.push(place_in_source(work).or_else(|| event(work)));
    // A journal's publisher is not cited.
    let publisher = work.publisher().filter(|_| work.of_source(eterms::VOLUME).is_none());
    sentences.push(publisher.map(|publisher| literal_html(&publisher, &[])));

    let mut line = String::new();
    for sentence in sentences.into_iter().flatten() {
        line.extend([sentence.as_str(), if sentence.ends_with(['.', '?', '!']) { " " } else { ". " }]);
    }
    line += &literal_html(work.doi().unwrap_or_default(), &[]);
    line.trim().to_owned()
}

fn names(work: Work<'_>) -> Option<String> {
    let creators = work.main_creators();
    let names: Vec<String> = creators.iter().take(MAX_NAMES).filter_map(|node| short_name(work.nodes, node)).collect();
    let list = match &names[..] {
        [] => return None,
        _ if creators.len() > MAX_NAMES => format!("{}, et al.", names.join(", ")),
        [only] => only.clone(),
        [others @ .., last] => format!("{}, & {last}", others.join(", ")),
    };
    Some(match (work.role(creators[0]), creators.len()) {
        ("EDT", 1) => list + " (Ed.)",
        ("EDT", _) => list + " (Eds.)",
        _ => list,
    })
}

/// A name with initials, such as `Okonkwo, A. N.`
fn short_name(nodes: &RecordNodes<'_>, node: &str) -> Option<String> {
    let family = nodes.text(node, eterms::FAMILY_NAME);
    let Some((family, given)) = family.zip(nodes.text(node, eterms::GIVEN_NAME)) else { return nodes.name(node) };
    let first_letters = given.split([' ', '.']).filter_map(|name| name.chars().next());
    let initials: Vec<String> = first_letters.map(|letter| format!("{letter}.")).collect();
    Some(format!("{family}, {}", initials.join(" ")))
}

/// The source with volume, issue and pages, such as `<cite>Journal</cite>, 12(3), 1–10`.
fn place_in_source(work: Work<'_>) -> Option<String> {
    let mut parts = vec![format!("<cite>{}</cite>", html(&work.of_source(dc::TITLE)?, &[]))];
    let issue = work.of_source(eterms::ISSUE).map(|issue| format!("({issue})"));
    let volume_and_issue = [work.of_source(eterms::VOLUME), issue].into_iter().flatten().collect();
    let pages = [eterms::START_PAGE, eterms::END_PAGE].into_iter().filter_map(|end| work.of_source(end));
    let numbers: [String; 2] = [volume_and_issue, Vec::from_iter(pages).join("–")];
    parts.extend(numbers.iter().filter(|text| !text.is_empty()).map(|text| literal_html(text, &[])));
    Some(parts.join(", "))
}

fn event(work: Work<'_>) -> Option<String> {
    let event = work.event()?;
    let facts = [dc::TITLE, eterms::PLACE].into_iter().filter_map(|property| work.nodes.text(event, property));
    Some(literal_html(&Vec::from_iter(facts).join(", "), &[])).filter(|text| !text.is_empty())
}
