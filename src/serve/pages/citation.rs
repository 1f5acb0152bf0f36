//! Formats a work as a bibliographic reference, in a style close to APA.

use crate::work::{Creator, Role, SourceKind, Work, WorkSource};
use quick_xml::escape::escape;

/// A longer list of creators is shortened with "et al."
const MAX_NAMES: usize = 20;

/// The reference as HTML, in which all text is escaped.
pub(super) fn citation_html(work: &Work) -> String {
    let year = work.date.map_or_else(|| "n.d.".to_owned(), |date| date.year_text());
    let title = work.full_title().map(|title| title.html());
    let creators = Vec::from_iter(work.main_creators());
    let mut sentences = match name_list(&creators, inverted_name) {
        Some(names) => vec![Some(format!("{} ({year})", escape(names))), title],
        None => vec![Some(format!("{} ({year})", title.unwrap_or_default()))],
    };
    let source = work.source.as_ref().or(work.series.as_ref());
    sentences.push(source.and_then(|source| place_in(source, work)).or_else(|| event(work)));
    // A journal's publisher is not cited.
    let is_in_periodical = source.is_some_and(|source| match source.kind {
        Some(kind) => matches!(kind, SourceKind::Periodical | SourceKind::Issue),
        None => work.volume.is_some(),
    });
    sentences.push(work.publisher.as_ref().filter(|_| !is_in_periodical).map(|name| escape(name).into_owned()));

    let mut line = String::new();
    for sentence in sentences.into_iter().flatten() {
        let has_stop = sentence.trim_end_matches("</cite>").ends_with(['.', '?', '!']);
        line.extend([sentence.as_str(), if has_stop { " " } else { ". " }]);
    }
    line += &escape(work.doi_url().unwrap_or_default());
    line.trim().to_owned()
}

fn name_list(creators: &[&Creator], name_of: fn(&Creator) -> Option<String>) -> Option<String> {
    let names: Vec<String> = creators.iter().take(MAX_NAMES).filter_map(|creator| name_of(creator)).collect();
    let list = match &names[..] {
        [] => return None,
        _ if creators.len() > MAX_NAMES => format!("{}, et al.", names.join(", ")),
        [only] => only.clone(),
        [first, second] if !first.contains(',') && !second.contains(',') => format!("{first} & {second}"),
        [others @ .., last] => format!("{}, & {last}", others.join(", ")),
    };
    Some(match (&creators[0].role, creators.len()) {
        (Role::Editor, 1) => list + " (Ed.)",
        (Role::Editor, _) => list + " (Eds.)",
        _ => list,
    })
}

/// Such as `H.-P. K.` for `Hans-Peter Karl`. A name in a script without capitals, such as Japanese, stays whole.
fn initials(given_name: &str) -> String {
    if !given_name.contains(|c: char| c.is_uppercase() || c.is_lowercase()) {
        return given_name.to_owned();
    }
    let initial = |name: &str| name.chars().find(|c| c.is_alphanumeric()).map(|letter| format!("{letter}."));
    let of_hyphenated = |name: &str| Vec::from_iter(name.split('-').filter_map(initial)).join("-");
    let given_name = given_name.replace(".-", "-");
    Vec::from_iter(given_name.split([' ', '.']).map(of_hyphenated).filter(|initials| !initials.is_empty())).join(" ")
}

/// Such as `Okonkwo, A. N.`
fn inverted_name(creator: &Creator) -> Option<String> {
    match (&creator.family_name, &creator.given_name) {
        (Some(family), Some(given)) => Some(format!("{family}, {}", initials(given))),
        _ => creator.name.clone(),
    }
}

/// Such as `A. N. Okonkwo`.
fn natural_name(creator: &Creator) -> Option<String> {
    match (&creator.family_name, &creator.given_name) {
        (Some(family), Some(given)) => Some(format!("{} {family}", initials(given))),
        _ => creator.name.clone(),
    }
}

/// Such as `<cite>Journal</cite>, 12(3), 1–10`, or `In A. Editor (Ed.), <cite>Book</cite> (Vol. 2, pp. 1–10)`.
fn place_in(source: &WorkSource, work: &Work) -> Option<String> {
    let title = source.title.as_ref()?.html();
    let pages = work.pages_or_number("–");
    if source.kind != Some(SourceKind::Book) {
        let numbers = [work.volume_and_issue(), pages].into_iter().flatten();
        return Some(numbers.fold(format!("<cite>{title}</cite>"), |place, number| place + ", " + &escape(number)));
    }
    let editors = Vec::from_iter(source.creators.iter().filter(|creator| creator.role == Role::Editor));
    let editors = name_list(&editors, natural_name).map(|names| escape(names).into_owned() + ", ").unwrap_or_default();
    let volume = work.volume_and_issue().map(|volume| format!("Vol. {volume}"));
    let pages = pages.map(|pages| match &work.first_page {
        Some(first) if *first == pages => format!("p. {pages}"),
        Some(_) => format!("pp. {pages}"),
        None => pages,
    });
    let numbers = Vec::from_iter([volume, pages].into_iter().flatten()).join(", ");
    let numbers = if numbers.is_empty() { numbers } else { format!(" ({})", escape(numbers)) };
    Some(format!("In {editors}<cite>{}</cite>{numbers}", title.trim_end_matches('.')))
}

fn event(work: &Work) -> Option<String> {
    let event = work.event.as_ref()?;
    let facts = Vec::from_iter([event.title.as_deref(), event.place.as_deref()].into_iter().flatten());
    Some(escape(facts.join(", ")).into_owned()).filter(|text| !text.is_empty())
}

#[cfg(test)]
mod tests {
    use super::initials;

    #[test]
    fn initials_keep_a_hyphen() {
        assert_eq!(
            ["Hans-Peter Karl", "H.-P.", "R.H.", "(Jo) Élise", "花子"].map(initials),
            ["H.-P. K.", "H.-P.", "R. H.", "J. É.", "花子"]
        );
    }
}
