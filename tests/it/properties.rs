//! Seeded property tests.

use crate::support::fixtures::fixture;
use crate::support::harness::{parse, project};
use crate::support::invented::{PIPELINE, convert, item, json_item, list};
use crate::support::other_parsers::read_by_rio;
use escidoc_rdf::{Format, Input};
use fastrand::Rng;
use oxrdfio::RdfFormat;
use rio_api::model::{Literal, Term};
use rio_api::parser::TriplesParser;
use unicode_normalization::UnicodeNormalization;

const AWKWARD: [&str; 22] = [
    "\"", "'", "\\", "\\u0041", "<", ">", "&", "&amp;", "]]>", "\"\"\"", " ", "  ", "\n", "\t", "e\u{301}", "😀",
    "\u{2028}", "\u{FEFF}", "^^", "@en", "#", "> .",
];

fn text(rng: &mut Rng) -> String {
    let part = |rng: &mut Rng| match rng.u8(..3) {
        0 => AWKWARD[rng.usize(..AWKWARD.len())].to_owned(),
        1 => rng.char(' '..='~').to_string(),
        _ => rng.char('\u{a0}'..='\u{FFFD}').to_string(),
    };
    (0..rng.usize(..20)).map(|_| part(rng)).collect()
}

fn written(input: &[u8], format: Format) -> String {
    let mut out = Vec::new();
    PIPELINE.convert(&[Input::bytes("in", input)], format, &mut out, &mut ()).unwrap();
    String::from_utf8(out).unwrap()
}

#[track_caller]
fn assert_valid_everywhere(input: &[u8]) {
    let (graph, shown) = (convert(input).graph, String::from_utf8_lossy(input));
    for (format, extension) in [(Format::NTriples, "nt"), (Format::JsonLd, "jsonld"), (Format::RdfXml, "rdf")] {
        assert_eq!(
            parse(&written(input, format), RdfFormat::from_extension(extension).unwrap()),
            graph,
            "{extension} of {shown}"
        );
    }
    assert_eq!(read_by_rio(&written(input, Format::Turtle)), graph, "{shown}");
}

#[test]
fn any_text_survives_through_an_independent_parser() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let title = format!("[{}]", text(&mut rng));
        let expected: String = title.split_ascii_whitespace().collect::<Vec<_>>().join(" ").nfc().collect();
        let inputs = [list(&item(1, &quick_xml::escape::escape(&title), "")), json_item(1, 1, &title).to_string()];
        for (input, format) in inputs.iter().flat_map(|input| [(input, Format::NTriples), (input, Format::Turtle)]) {
            let mut titles = Vec::new();
            let mut take = |triple: rio_api::model::Triple<'_>| {
                if let (true, Term::Literal(Literal::Simple { value })) =
                    (triple.predicate.iri.ends_with("title"), triple.object)
                {
                    titles.push(value.to_owned());
                }
                Ok::<(), rio_turtle::TurtleError>(())
            };
            rio_turtle::TurtleParser::new(written(input.as_bytes(), format).as_bytes(), None)
                .parse_all(&mut take)
                .unwrap();
            assert_eq!(titles, [expected.as_str()]);
        }
    }
}

#[test]
fn any_value_anywhere_gives_valid_rdf() {
    let mut rng = Rng::with_seed(2);
    let places = regex::Regex::new(r#">[^<>\n]+<|="[^"]*""#).unwrap();
    for clean in [fixture("item.xml"), fixture("unit.xml")].iter().cycle().take(300) {
        let altered = places.replace_all(clean, |found: &regex::Captures<'_>| {
            let (whole, end) = (&found[0], found[0].len() - 1);
            let cut = whole.floor_char_boundary(rng.usize(if whole.starts_with('=') { 2 } else { 1 }..=end));
            let noise = quick_xml::escape::escape(text(&mut rng)).into_owned();
            if rng.u8(..12) == 0 { [&whole[..cut], &noise, &whole[end..]].concat() } else { whole.to_owned() }
        });
        assert_valid_everywhere(altered.as_bytes());
    }
}

#[test]
fn a_cut_or_altered_file_never_panics_or_hangs() {
    let mut rng = Rng::with_seed(3);
    let samples = [
        fixture("item.xml"),
        fixture("item.json"),
        std::fs::read_to_string(project("examples/records/units.xml")).unwrap(),
    ];
    let marks = [
        "<",
        ">",
        "</",
        "/>",
        "<!--",
        "<![CDATA[",
        "<?xml ",
        "<!DOCTYPE",
        "&",
        "&#",
        "\"",
        "'",
        "{",
        "}",
        "[",
        "]",
        ",",
        ":",
        "\\",
        "\0",
        "é",
    ];
    let rounds = std::env::var("ESCIDOC_RDF_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    for sample in samples.iter().cycle().take(rounds) {
        let mut bytes = sample.clone().into_bytes();
        for _ in 0..rng.usize(1..5) {
            let at = rng.usize(..=bytes.len());
            let end = bytes.len().min(at + rng.usize(..60));
            match rng.u8(..6) {
                0 => bytes.truncate(at),
                1 => drop(bytes.drain(at..end)),
                2 => bytes.insert(at, rng.u8(..)),
                3 => bytes.extend_from_within(at..),
                _ => drop(bytes.splice(at..at, marks[rng.usize(..marks.len())].bytes())),
            }
        }
        assert_valid_everywhere(&bytes);
    }
}
