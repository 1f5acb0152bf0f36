//! The public records of PubMan and eSciDoc. They are read here by other code than the product's.

use crate::example::{read_by_rio, read_by_sophia};
use crate::harness::{Place, files_in, shared};
use oxrdf::Term;
use oxrdfio::{RdfFormat, RdfParser};
use quick_xml::events::Event;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use unicode_normalization::UnicodeNormalization;

/// The record's id, the name of the element or key, and its text.
type Leaf = (Option<String>, String, String);

fn squeezed(text: &str) -> String {
    text.nfc().collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The values inside each profile element, for the first record of each id that is not withdrawn.
fn xml_leaves(xml: &str) -> Vec<Leaf> {
    let (mut reader, mut leaves, mut seen) = (quick_xml::Reader::from_str(xml), Vec::new(), BTreeSet::new());
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut text, mut id, mut skipped, mut inside) =
        (Vec::<String>::new(), String::new(), None, false, None);
    let (mut is_closed_file, mut closed_link) = (false, None);
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) => {
                let name = tag.name().0.rsplit(':').next().unwrap().to_owned();
                let attribute =
                    |key: &str| tag.attributes().flatten().find(|a| a.key.0 == key).map(|a| a.value.into_owned());
                if inside.is_none() && ["item", "container", "organizational-unit", "digitalObject"].contains(&&*name) {
                    id = attribute("objid").or(attribute("PID")).or(attribute("xlink:href"));
                    id = id.map(|id| id.split([':', '_']).nth(1).unwrap().to_owned());
                    skipped = id.is_some() && !seen.insert(id.clone());
                }
                if name == "content" {
                    closed_link = attribute("xlink:href").filter(|_| is_closed_file);
                }
                if inside.is_some() && !skipped {
                    let values = ["type", "role"]
                        .into_iter()
                        .filter_map(|key| Some((id.clone(), key.to_owned(), attribute(key)?)));
                    leaves.extend(values.filter(|_| name == "publication"));
                }
                let is_profile = [attribute("name"), attribute("ID")].contains(&Some("escidoc".to_owned()))
                    || name == "organization-details";
                inside = inside.or(is_profile.then_some(open.len()));
                open.push(name);
                text.clear();
            }
            Event::Text(part) => text += &part.xml10_content(),
            Event::CData(part) => text += &part.xml10_content(),
            Event::GeneralRef(name) => text += &quick_xml::escape::unescape(&format!("&{};", &*name)).unwrap(),
            Event::End(_) => {
                let (name, value) = (open.pop().unwrap(), squeezed(&std::mem::take(&mut text)));
                skipped |= name == "public-status" && value == "withdrawn";
                if name == "visibility" {
                    is_closed_file = value != "public";
                }
                let is_withheld = closed_link.as_ref() == Some(&value);
                if inside.is_some() && !skipped && !is_withheld && !value.is_empty() {
                    leaves.push((id.clone(), name, value));
                }
                inside = inside.filter(|&depth| depth < open.len());
            }
            Event::Eof => return leaves,
            _ => {}
        }
    }
}

fn json_leaves(key: &str, value: &Value) -> Vec<Leaf> {
    match value {
        // A creator's type shows in its class.
        Value::String(text) if text != "PERSON" => vec![(None, key.to_owned(), squeezed(text))],
        Value::Array(values) => values.iter().flat_map(|value| json_leaves(key, value)).collect(),
        Value::Object(members) => members.iter().flat_map(|(key, value)| json_leaves(key, value)).collect(),
        _ => Vec::new(),
    }
}

/// Whether the objects hold the value, as it is or in the one form that the graph model gives it.
fn is_kept(objects: &BTreeSet<String>, name: &str, value: &str, controlled: &str) -> bool {
    let listed =
        controlled.lines().map(|row| row.split('\t').collect::<Vec<_>>()).filter(|row| row[1..3].contains(&value));
    let token = value.rsplit('/').next().unwrap().to_lowercase().replace('_', "-");
    let mut forms = vec![value.to_owned()];
    match name {
        "type" | "genre" | "role" | "degree" | "review-method" => {
            forms.extend(
                listed
                    .map(|row| row[3].to_owned())
                    .chain([format!("http://purl.org/escidoc/metadata/terms/0.1/{value}")]),
            );
        }
        "invitation-status" if value == "invited" => forms.push("yes".to_owned()),
        "format" => {
            forms.push(format!("http://www.iana.org/assignments/media-types/{}", value.split(';').next().unwrap()))
        }
        "content-category" => forms.push(format!("http://purl.org/escidoc/metadata/ves/content-categories/{token}")),
        _ => forms.extend(value.parse::<oxsdatatypes::DateTime>().map(|time| time.to_string())),
    }
    forms.iter().any(|form| objects.contains(form))
}

#[test]
fn no_value_of_a_profile_record_is_lost() {
    let Some(records) = shared("records") else { return };
    let controlled = std::fs::read_to_string(format!("{records}/controlled-values.tsv")).unwrap();
    let (mut checked, mut lost) = (0, Vec::new());
    for path in ["xml", "json"].iter().flat_map(|kind| files_in(format!("{records}/{kind}"))) {
        let ran =
            Place::new().run_with("convert --include-unreleased", &[path.to_str().unwrap()]).says(" 0 unreadable");
        assert_eq!(ran.status, Some(i32::from(ran.err.contains("conflicting-repeat"))), "{}", ran.err);
        let mut objects: BTreeMap<Option<String>, BTreeSet<String>> = BTreeMap::new();
        for quad in RdfParser::from_format(RdfFormat::NTriples).for_slice(&ran.out).map(Result::unwrap) {
            let id = quad.subject.to_string().split(['/', '#', '>']).nth(4).map(str::to_owned);
            let value = match quad.object {
                Term::Literal(literal) => squeezed(literal.value()),
                other => other.to_string().trim_matches(['<', '>']).to_owned(),
            };
            [id, None].into_iter().for_each(|id| _ = objects.entry(id).or_default().insert(value.clone()));
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let leaves = serde_json::from_str::<Value>(&text)
            .map_or_else(|_| xml_leaves(&text), |item| json_leaves("", &item["metadata"]));
        assert!(!leaves.is_empty() || ran.err.contains("1 withdrawn"), "{path:?}");
        checked += leaves.len();
        let is_lost = |(id, name, value): &Leaf| {
            !objects.get(id).is_some_and(|objects| is_kept(objects, name, value, &controlled))
        };
        lost.extend(leaves.into_iter().filter(is_lost).map(|leaf| format!("{path:?}: {leaf:?}")));
    }
    assert_eq!(lost, [""; 0]);
    assert!(checked > 3000, "{checked}");
}

#[test]
fn each_file_loads_answers_and_exports() {
    let Some(folder) = shared("records/xml") else { return };
    for path in files_in(folder) {
        let (place, path) = (Place::new(), path.to_str().unwrap());
        let converted = place.run_with("convert --include-unreleased", &[path]);
        place.run_with("load --store s --include-unreleased", &[path]).exits(0);
        let (stored, turtle) = (place.stored("s"), place.run("export --store s --format turtle").out);
        // Of two records with one id, convert takes the first and load the newest.
        assert!(converted.err.contains("conflicting-repeat") || stored == converted.graph(), "{path}");
        assert!(read_by_rio(&turtle) == stored && read_by_sophia(&turtle) == stored, "{path}");
        let answers = ["output-by-year", "unit-tree"]
            .map(|name| place.run(&format!("query --store s --named {name} --format csv")).exits(0));
        assert_eq!(answers.iter().any(|answer| answer.out.lines().count() > 1), !path.contains("withdrawn"), "{path}");
    }
}
