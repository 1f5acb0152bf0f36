//! The public records of PubMan and eSciDoc. They are read here by other code than the product's.

use crate::support::external::external;
use crate::support::harness::{Place, files_in, project};
use crate::support::other_parsers::{read_by_rio, read_by_sophia};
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

/// The IRIs of the controlled values, by their notations.
struct Concepts(BTreeMap<String, Vec<String>>);

impl Concepts {
    fn of_vocabulary() -> Self {
        let turtle = std::fs::read(project("vocab/values.ttl")).unwrap();
        let mut iris = BTreeMap::<_, Vec<_>>::new();
        for quad in RdfParser::from_format(RdfFormat::Turtle).for_slice(&turtle).map(Result::unwrap) {
            if let (Term::NamedNode(concept), Term::Literal(notation)) = (quad.subject.into(), quad.object)
                && quad.predicate.as_str().ends_with("skos/core#notation")
            {
                iris.entry(notation.value().to_owned()).or_default().push(concept.into_string());
            }
        }
        Self(iris)
    }

    fn iris_of(&self, token: &str) -> &[String] {
        self.0.get(&token.to_lowercase().replace('_', "-")).map_or(&[], Vec::as_slice)
    }
}

/// Whether the objects hold the value, as it is or in the one form that the graph model gives it.
fn is_kept(objects: &BTreeSet<String>, name: &str, value: &str, concepts: &Concepts) -> bool {
    let token = value.rsplit('/').next().unwrap().to_lowercase().replace('_', "-");
    let mut forms = vec![value.to_owned()];
    match name {
        "type" | "genre" | "role" | "degree" | "review-method" => {
            forms.extend_from_slice(concepts.iris_of(value));
            forms.push(format!("http://purl.org/escidoc/metadata/terms/0.1/{value}"));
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
#[ignore = "needs the set controlled-values"]
fn the_vocabulary_gives_each_of_pubmans_tokens_its_iri() {
    let concepts = Concepts::of_vocabulary();
    let table = std::fs::read_to_string(external("records/controlled-values.tsv")).unwrap();
    assert!(table.lines().count() > 80);
    for row in table.lines().skip(1) {
        let [_scheme, json_token, xml_token, iri] = Vec::from_iter(row.split('\t'))[..] else { panic!("{row}") };
        for token in [json_token, xml_token].into_iter().filter(|token| !token.is_empty()) {
            assert!(concepts.iris_of(token).iter().any(|known| known == iri), "{row}");
        }
    }
}

#[test]
#[ignore = "needs the set records"]
fn no_value_of_a_profile_record_is_lost() {
    let concepts = Concepts::of_vocabulary();
    let (mut checked, mut lost) = (0, Vec::new());
    for path in ["records/xml", "records/json"].into_iter().map(external).flat_map(files_in) {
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
        let is_lost =
            |(id, name, value): &Leaf| !objects.get(id).is_some_and(|objects| is_kept(objects, name, value, &concepts));
        lost.extend(leaves.into_iter().filter(is_lost).map(|leaf| format!("{path:?}: {leaf:?}")));
    }
    assert_eq!(lost, [""; 0]);
    assert!(checked > 3000, "{checked}");
}

#[test]
#[ignore = "needs the set records"]
fn each_file_loads_answers_and_exports() {
    for path in files_in(external("records/xml")) {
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
