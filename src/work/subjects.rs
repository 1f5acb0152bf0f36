//! What a work is about: its keywords, and its subject groups in the Dewey Decimal Classification (DDC).

use super::nodes::{RecordNode, decoded_text_of, language_of, text_of};
use crate::graph::vocab::{dc, dcterms};
use crate::text::markup::{self, Text};

/// The table of the subject groups that DINI asks for. Each row has a group, the starts of its DDC numbers, and a label.
const DDC_GROUPS: &str = include_str!("../../vocab/ddc-groups.csv");

/// The classified subjects, and then each of the free keywords.
pub(super) fn keywords_of(record: RecordNode<'_>) -> Vec<Text> {
    let mut keywords: Vec<Text> = record.values(dc::SUBJECT).map(|line| decoded_text_of(line, false)).collect();
    for line in record.values(dcterms::SUBJECT) {
        // An entity ends in a semicolon, so the list is decoded before it is split.
        let list = markup::decode(text_of(line), true);
        let as_text =
            |keyword: &str| Text::verbatim(keyword.to_owned()).with_language(language_of(line).map(String::from));
        keywords.extend(split_keywords(list.plain()).into_iter().map(as_text));
    }
    let mut seen = foldhash::HashSet::default();
    keywords.retain(|keyword| seen.insert(keyword.plain().to_owned()));
    keywords
}

/// PubMan has one field for all keywords. People separate them with semicolons, or else with commas.
fn split_keywords(list: &str) -> Vec<&str> {
    let is_heading = |text: &str| ["keywords", "key words", "schlagwörter"].contains(&&*text.to_lowercase());
    let list = list.split_once(':').filter(|(heading, _)| is_heading(heading)).map_or(list, |(_, rest)| rest);
    let mut keywords: Vec<&str> = list.split([';', '\n']).collect();
    if keywords.len() == 1 {
        keywords = split_at_commas(list);
    }
    let mut keywords: Vec<&str> = keywords.into_iter().map(str::trim).filter(|keyword| !keyword.is_empty()).collect();
    // A list may end like a sentence, but `U.S.` keeps its full stop.
    if let [_, .., last] = &mut keywords[..]
        && let Some(bare) = last.strip_suffix('.').filter(|bare| bare.len() > 4 && !bare.contains('.'))
    {
        *last = bare;
    }
    keywords
}

/// A comma separates nothing in parentheses, in `1,2-diol`, or in a name such as `Kant, Immanuel`.
fn split_at_commas(list: &str) -> Vec<&str> {
    let mut keywords = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    for (at, c) in list.char_indices() {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.saturating_sub(1),
            ',' if depth == 0 && list[at..].starts_with(", ") => {
                keywords.push(&list[start..at]);
                start = at + ", ".len();
            }
            _ => {}
        }
    }
    keywords.push(&list[start..]);
    let are_capitalised = keywords.iter().all(|part| part.trim_start().starts_with(char::is_uppercase));
    let is_name = keywords.len() == 2 && are_capitalised && !keywords[0].contains(' ');
    if is_name { vec![list] } else { keywords }
}

/// The group, the starts of its numbers and the label of each row.
fn ddc_rows() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    DDC_GROUPS.lines().skip(1).filter_map(|line| {
        let (group, rest) = line.split_once(',')?;
        let (starts, label) = rest.split_once(',')?;
        Some((group, starts, label))
    })
}

pub(crate) fn ddc_group_label(group: &str) -> Option<&'static str> {
    ddc_rows().find(|(known, ..)| *known == group).map(|(_, _, label)| label)
}

/// The subject groups of the record's DDC subjects, such as `530`.
pub(super) fn ddc_groups_of(record: RecordNode<'_>) -> Vec<&'static str> {
    let subjects = record.values_of_type(dc::SUBJECT, "DDC");
    let mut groups: Vec<_> = subjects.into_iter().filter_map(|line| ddc_group(&text_of(line))).collect();
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// The narrowest group of the number in a subject. CoNE writes it after the label: `Natural landscapes - 719`.
fn ddc_group(subject: &str) -> Option<&'static str> {
    let numbers = subject.split(|c: char| !c.is_ascii_digit() && c != '.');
    let mut numbers = numbers.filter(|number| number.split('.').next().is_some_and(|class| class.len() == 3));
    let number =
        if subject.starts_with(|c: char| c.is_ascii_digit()) { numbers.next()? } else { numbers.next_back()? };
    let starts = ddc_rows().flat_map(|(group, starts, _)| starts.split(' ').map(move |start| (start, group)));
    starts.filter(|(start, _)| number.starts_with(start)).max_by_key(|(start, _)| start.len()).map(|(_, group)| group)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keywords_are_split_as_they_were_separated() {
        assert_eq!(split_keywords("mud; silt, fine;; clay"), ["mud", "silt, fine", "clay"]);
        assert_eq!(
            split_keywords("Keywords: Mud, Silt (fine, dry), 1,2-diol."),
            ["Mud", "Silt (fine, dry)", "1,2-diol"]
        );
        assert_eq!(split_keywords("mud, U.S."), ["mud", "U.S."]);
        assert_eq!(split_keywords("Tidal Flats, Climate Change"), ["Tidal Flats", "Climate Change"]);
        assert_eq!(split_keywords("Kant, Immanuel"), ["Kant, Immanuel"]);
    }

    #[test]
    fn a_number_falls_into_its_narrowest_group() {
        let subjects = ["Natural landscapes - 719", "530 Physics", "ddc:005.1", "333.79", "333.1", "410", "255", "681"];
        assert_eq!(
            subjects.map(|subject| ddc_group(subject).unwrap()),
            ["710", "530", "004", "333.7", "330", "400", "230", "670"]
        );
        assert_eq!(ddc_group(" - Laws of 1990"), None);
        assert!((0..1000).all(|class| ddc_group(&format!("{class:03}")).is_some()));
    }
}
