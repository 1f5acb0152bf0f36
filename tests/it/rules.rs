//! Each rule of the five profiles passes on a valid node and fails on one with that fault.

use crate::support::harness::project;
use crate::support::invented::PIPELINE;
use escidoc_rdf::{Input, Severity};
use std::collections::BTreeSet;

const PREFIXES: &str = "@prefix dc: <http://purl.org/dc/elements/1.1/> . @prefix t: <http://purl.org/dc/terms/> .
    @prefix e: <http://purl.org/escidoc/metadata/terms/0.1/> . @prefix p: <http://purl.org/escidoc/metadata/profiles/0.1/> .
    @prefix kml: <http://www.opengis.net/kml/2.2/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
    @prefix c: <http://purl.org/escidoc/metadata/ves/content-categories/> . @prefix : <urn:x:> .";

const TEXTS: [&str; 2] = ["'a'", "'b'"];
const DATES: [&str; 2] = ["'2016'^^xsd:gYear", "'2016-03-13'^^xsd:date"];
const NODES: [&str; 2] = [":a", ":b"];

/// A field's name in the codes, its property, two valid values, and its rules with a value that breaks each.
type Field = (&'static str, &'static str, [&'static str; 2], &'static str);

/// How `:n` comes under a shape, and the shape's fields. The cardinalities are the published profiles'.
#[rustfmt::skip]
const SHAPES: [(&str, &[Field]); 8] = [
    (":n a p:event", &[
        ("event-title", "dc:title", TEXTS, "required|once|text :x"),
        ("event-alternative", "t:alternative", TEXTS, "text :x"),
        ("event-start", "e:start-date", DATES, "once|date 'o.J.'"),
        ("event-end", "e:end-date", DATES, "once|date '2009-02-30'^^xsd:date"),
        ("event-place", "e:place", TEXTS, "once|text :x"),
        ("event-invitation", "e:invitation-status", ["'yes'", "'no'"], "once|known 'perhaps'"),
    ]),
    (":n a p:organizationalunit", &[
        ("unit-title", "dc:title", TEXTS, "required|once|text :x"),
        ("unit-alternative", "t:alternative", TEXTS, "text :x"),
        ("unit-identifier", "dc:identifier", TEXTS, "text :x"),
        ("unit-type", "e:organization-type", TEXTS, "once|text :x"),
        ("unit-description", "dc:description", TEXTS, "text :x"),
        ("unit-city", "e:city", TEXTS, "required|once|text :x"),
        ("unit-country", "e:country", ["'DE'", "'NLD'"], "required|once|text :x|code 'Germany'"),
        ("unit-coordinates", "kml:coordinates", ["'48.1,11.5'", "'-122.1,37.4,0'"], "once|text :x|range '91,181'|spaces '48, 11'"),
        ("unit-start", "e:start-date", DATES, "required|once|date '1998'"),
        ("unit-end", "e:end-date", DATES, "once|date 1998"),
    ]),
    (":n a p:legal-case", &[
        ("case-title", "dc:title", TEXTS, "once|text :x"),
        ("case-court", "e:court", TEXTS, "text :x"),
        ("case-identifier", "dc:identifier", TEXTS, "once|text :x"),
        ("case-issued", "t:issued", DATES, "once|date 'spring'"),
    ]),
    (":n a p:project", &[
        ("project-title", "dc:title", TEXTS, "once|text :x"),
        ("project-grant", "dc:identifier", TEXTS, "text :x"),
        ("project-funding", "e:funding-info", NODES, "once|node 'x'"),
    ]),
    (":m e:funding-info :n", &[
        ("funding-funder", "e:funding-organization", NODES, "once|node 'x'"),
        ("funding-programme", "e:funding-programm", NODES, "once|node 'x'"),
    ]),
    (":m e:funding-organization :n", &[
        ("funder-title", "dc:title", TEXTS, "once|text :x"),
        ("funder-identifier", "dc:identifier", TEXTS, "once|text :x"),
    ]),
    (":m e:funding-programm :n", &[
        ("programme-title", "dc:title", TEXTS, "once|text :x"),
        ("programme-identifier", "dc:identifier", TEXTS, "once|text :x"),
    ]),
    (":n a p:file", &[
        ("file-title", "dc:title", TEXTS, "required|once|text :x"),
        ("file-description", "dc:description", TEXTS, "once|text :x"),
        ("file-size", "t:extent", ["0", "7"], "once|number '7 MB'|positive -1"),
        ("file-available", "t:available", DATES, "once|date 'soon'"),
        ("file-copyrighted", "t:dateCopyrighted", DATES, "once|date 'long ago'"),
        ("file-rights", "dc:rights", TEXTS, "text :x"),
        ("file-licence", "t:license", ["<https://creativecommons.org/a>", "<http://creativecommons.org/b>"], "cc 'Ask us'"),
        ("file-identifier", "dc:identifier", ["'hdl:1/a'", "'https://example.org/b'"], "text :x|url 'a name'"),
        ("file-category", "e:content-category", ["c:code", "c:post-print"], "required|once|known 'slides'"),
        ("file-format", "dc:format", ["<http://www.iana.org/assignments/media-types/text/csv>", "<http://www.iana.org/assignments/media-types/image/png>"], "known 'JPEG'"),
    ]),
];

const MILD: [(&str, Severity); 7] = [
    ("unit-country-code", Severity::Warning),
    ("unit-coordinates-spaces", Severity::Warning),
    ("file-category-required", Severity::Warning),
    ("file-category-known", Severity::Warning),
    ("file-format-known", Severity::Warning),
    ("file-identifier-url", Severity::Warning),
    ("file-licence-cc", Severity::Info),
];

/// The findings on a node whose fields are valid, except that one has these values.
fn findings(target: &str, fields: &[Field], changed: &str, values: &[&str]) -> Vec<(String, Severity)> {
    let mut turtle = format!("{PREFIXES} {target} .");
    for (name, property, valid, _) in fields {
        turtle.extend(
            if *name == changed { values } else { &valid[..1] }.iter().map(|value| format!(":n {property} {value} .")),
        );
    }
    let mut found = Vec::new();
    PIPELINE.validate(&[Input::bytes("node.ttl", turtle)], &mut found).unwrap();
    found.into_iter().map(|finding| (finding.code, finding.severity)).collect()
}

#[test]
fn each_rule_passes_and_fails() {
    let mut tested = BTreeSet::new();
    for (target, fields) in SHAPES {
        for (name, _, valid, rules) in fields {
            let with = |values: &[&str]| findings(target, fields, name, values);
            assert_eq!(with(&valid[..1]), [], "{name}");
            assert_eq!(with(&valid[1..]), [], "{name}");
            assert_eq!(with(&[]).is_empty(), !rules.contains("required"), "{name} absent");
            assert_eq!(with(valid).is_empty(), !rules.contains("once"), "{name} twice");
            for rule in rules.split('|') {
                let (kind, found) = match rule.split_once(' ') {
                    Some((kind, value)) => (kind, with(&[value])),
                    None => (rule, with(if rule == "once" { valid } else { &[] })),
                };
                let code = format!("{name}-{kind}");
                let severity =
                    MILD.iter().find(|(mild, _)| *mild == code).map_or(Severity::Violation, |(_, severity)| *severity);
                assert!(found.contains(&(code.clone(), severity)), "{code}: {found:?}");
                tested.insert(code);
            }
        }
    }
    let files = ["event", "organizational-unit", "legal-case", "project-info", "file"];
    let shapes = files.map(|name| std::fs::read_to_string(project(&format!("shapes/{name}.ttl"))).unwrap()).concat();
    let all = shapes.lines().filter_map(|line| Some(line.strip_prefix("shape:")?.split_once(" sh:path")?.0.to_owned()));
    assert_eq!(tested, all.collect());
}
