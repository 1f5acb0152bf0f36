//! The Core part of the W3C SHACL test suite, through the binary, result by result.

use crate::support::external::external;
use crate::support::harness::{Place, files_in};
use oxrdf::{Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};

struct Document(Vec<Quad>);

impl Document {
    fn parse(text: &str, path: &str) -> Self {
        let parser = RdfParser::from_format(RdfFormat::Turtle).with_base_iri(format!("file://{path}")).unwrap();
        Self(parser.for_slice(text).map(Result::unwrap).collect())
    }

    fn objects(&self, subject: Option<&Term>, name: &str) -> Vec<&Term> {
        let is_about = |quad: &&Quad| subject.is_none_or(|subject| Term::from(quad.subject.clone()) == *subject);
        self.0
            .iter()
            .filter(|quad| quad.predicate.as_str().ends_with(name))
            .filter(is_about)
            .map(|quad| &quad.object)
            .collect()
    }

    /// A path with all its structure.
    fn path(&self, node: &Term) -> String {
        if !node.is_blank_node() {
            return node.to_string();
        }
        let about = self.0.iter().filter(|quad| Term::from(quad.subject.clone()) == *node);
        let mut parts: Vec<_> = about.map(|quad| format!("{} {}", quad.predicate, self.path(&quad.object))).collect();
        parts.sort();
        format!("[{}]", parts.join("; "))
    }

    /// The verdict and the results. Labels of blank nodes do not count.
    fn report(&self, with_messages: bool) -> (String, Vec<String>) {
        let names =
            ["#focusNode", "#value", "#resultSeverity", "#sourceConstraintComponent", "#sourceShape", "#resultMessage"];
        let describe = |result: &Term| {
            let terms = names[..5 + usize::from(with_messages)].iter().map(|name| {
                let shown = |term: &Term| if term.is_blank_node() { "[]".to_owned() } else { term.to_string() };
                format!(
                    "{name} {:?}",
                    self.objects(Some(result), &format!("shacl{name}")).into_iter().map(shown).collect::<Vec<_>>()
                )
            });
            terms
                .chain(self.objects(Some(result), "shacl#resultPath").into_iter().map(|path| self.path(path)))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let mut results: Vec<_> = self.objects(None, "shacl#result").into_iter().map(describe).collect();
        results.sort();
        (self.objects(None, "shacl#conforms")[0].to_string(), results)
    }
}

#[test]
#[ignore = "needs the set w3c-shacl"]
fn all_98_core_tests_pass() {
    let suite = external("w3c-shacl/core");
    let (mut passed, place) = (0, Place::new());
    for path in files_in(std::fs::canonicalize(suite).unwrap())
        .iter()
        .filter(|path| path.extension().is_some_and(|e| e == "ttl"))
    {
        let path = path.to_str().unwrap();
        let test = Document::parse(&std::fs::read_to_string(path).unwrap(), path);
        let Some(&action) = test.objects(None, "test-manifest#action").first() else { continue };
        let [data, shapes] = ["#dataGraph", "#shapesGraph"]
            .map(|name| test.objects(Some(action), name)[0].to_string().replace("<file://", "").replace('>', ""));
        let ran = place.run_with("validate --no-builtin-shapes --format turtle", &[&data, "--shapes", &shapes]);
        assert_ne!(ran.status, Some(2), "{path}: {}", ran.err);
        let with_messages = !test.objects(None, "shacl#resultMessage").is_empty();
        assert_eq!(Document::parse(&ran.out, path).report(with_messages), test.report(with_messages), "{path}");
        passed += 1;
    }
    assert_eq!(passed, 98);
}
