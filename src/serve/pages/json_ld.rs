//! A record's schema.org view as the JSON-LD that search engines read: nested, with short keys and plain strings.

use crate::graph::lines::Line;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::rdf;
use crate::work::{FieldValue, RecordNodes};
use foldhash::HashSet;
use serde_json::{Map, Value, json};

/// schema.org's context reads the text of these as an IRI.
const LINKS: [&str; 3] = ["sameAs", "contentUrl", "license"];

/// It may stand in a `script` element: no text in it can end that.
pub(super) fn embeddable(view: &RecordNodes<'_>, iri: &str) -> String {
    let mut document = Nester { view, written: HashSet::default() }.node(iri);
    document["@context"] = json!("https://schema.org");
    document.to_string().replace('<', "\\u003c").replace('>', "\\u003e").replace('&', "\\u0026")
}

struct Nester<'a> {
    view: &'a RecordNodes<'a>,
    written: HashSet<&'a str>,
}

impl<'a> Nester<'a> {
    fn node(&mut self, iri: &'a str) -> Value {
        let mut node = Map::from_iter([("@id".to_owned(), json!(iri))]);
        let lines = if self.written.insert(iri) { self.view.about(iri) } else { &[] };
        for of_property in lines.chunk_by(|a, b| a.predicate == b.predicate) {
            let predicate = of_property[0].predicate;
            let key = if predicate == rdf::TYPE { "@type" } else { local_name(predicate) };
            let mut values: Vec<Value> = of_property.iter().map(|line| self.value(key, line)).collect();
            node.insert(key.to_owned(), if values.len() == 1 { values.remove(0) } else { values.into() });
        }
        node.into()
    }

    fn value(&mut self, key: &str, line: &Line<'a>) -> Value {
        match line.iri() {
            Some(class) if key == "@type" => local_name(class).into(),
            Some(iri) if !LINKS.contains(&key) => self.node(iri),
            _ => {
                let text = FieldValue::of(line).text;
                let native = match line.typed().map(|(_, datatype)| local_name(datatype)) {
                    Some("integer") => text.parse::<i64>().ok().map(Value::from),
                    Some("boolean") => Some((text == "true").into()),
                    _ => None,
                };
                native.unwrap_or_else(|| text.into())
            }
        }
    }
}
