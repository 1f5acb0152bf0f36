//! What a search finds, and in which order.

use crate::support::harness::Place;
use crate::support::invented::{json_item, json_lines, with};
use escidoc_rdf::search::Search;
use escidoc_rdf::store::Store;
use serde_json::{Value, json};

/// A store `s` with an item for each title, numbered from 1.
fn with_titles(titles: &[&str]) -> Place {
    with_records(&Vec::from_iter((1..).zip(titles).map(|(id, title)| json_item(id, 1, title))))
}

fn with_records(records: &[Value]) -> Place {
    let place = Place::new();
    place.write("a.jsonl", json_lines(records)).run("load a.jsonl --store s").exits(0);
    place
}

/// The ids of the hits, in order.
fn ids(place: &Place, search: Search) -> String {
    let found = search.run(&Store::open(place.path("s")).unwrap()).unwrap();
    Vec::from_iter(found.hits.iter().map(|hit| hit.iri.rsplit('/').next().unwrap())).join(" ")
}

#[track_caller]
fn finds(place: &Place, cases: &[(&str, &str)]) {
    for (words, expected) in cases {
        assert_eq!(ids(place, Search::new(*words)), *expected, "{words}");
    }
}

#[test]
fn words_are_found_as_people_type_them() {
    let place = with_titles(&[
        "Flüsse im Wasserrecht",
        "Die Größe von Łódź",
        "干潟の炭素貯留に関する研究",
        "Heavy H<sub>2</sub>O in <i>E. coli</i>",
        "长江三角洲DNA分析",
    ]);
    finds(&place, &[("Flüsse", "1"), ("Fluesse", "1"), ("flusse", "1"), ("WASSERRECHT flusse", "1")]);
    finds(&place, &[("grosse", "2"), ("groesse", "2"), ("GRÖSSE", "2"), ("lodz", "2"), ("Łódź", "2")]);
    finds(&place, &[("炭素", "3"), ("研究 干潟", "3"), ("素炭", ""), ("三角洲", "5"), ("dna", "5")]);
    finds(&place, &[("h2o", "4"), ("H₂O", "4"), ("coli", "4"), ("sub", ""), ("flusse lodz", "")]);
}

#[test]
fn a_title_counts_most_and_a_part_of_a_word_least() {
    let abstracts = json!([{"value": "Recht und Recht und nochmals Recht"}]);
    let place = with_records(&[
        json_item(1, 1, "Wasserrecht"),
        with(json_item(2, 1, "Deiche"), "metadata/abstracts", abstracts),
        json_item(3, 1, "Das alte und das neue Recht der Inseln"),
        with(json_item(4, 1, "Dünen"), "metadata/abstracts", json!([{"value": "Seerecht"}])),
    ]);
    finds(&place, &[("recht", "3 2 1"), ("\"recht\"", "3 2")]);
}

#[test]
fn quotes_make_a_phrase() {
    let place = with_titles(&["Salt marshes", "Marshes of salt"]);
    finds(&place, &[("\"salt marshes\"", "1"), ("„marshes of“ salt", "2"), ("\"salt marshes", "1 2")]);
}

#[test]
fn every_kind_of_field_is_covered() {
    let place = Place::with_samples();
    finds(&place, &[("tanaka", "101"), ("\"Hiro Tanaka\"", "101"), ("holds longer", "101"), ("cores years", "101")]);
    finds(&place, &[("invented coasts", "101"), ("mudbank", "101"), ("ocean fund", "101"), ("004711", "101")]);
    finds(&place, &[("shallow seas", "102"), ("OVG knecht", "103"), ("sediment group", "13"), ("draft", "")]);
    for doi in ["10.5555/tides.2021.1", "https://doi.org/10.5555/TIDES.2021.1", "doi: 10.5555/tides.2021.1."] {
        finds(&place, &[(doi, "101")]);
    }
}

#[test]
fn no_input_is_an_error() {
    let place = Place::with_samples();
    let store = Store::open(place.path("s")).unwrap();
    let pieces =
        ["\"", "(", "*", "AND", "-", "title:", "\\", "\0", "<sub>", "10.1/", "é", "\u{301}", "水", " ", "%", "tidal"];
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..2000 {
        let words: String = (0..random.usize(1..9)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let found = Search::new(&words).with_page(random.usize(..3)).run(&store).unwrap();
        assert!(found.total <= 15, "{words}");
        let narrowed = Search::new("").with_unit(&words).with_genre(&words).with_funder(&words).with_year(&words);
        assert!(words.trim().is_empty() || narrowed.with_page(usize::MAX).run(&store).unwrap().total == 0);
    }
    finds(&place, &[(&"tidal ".repeat(5000), "105 101"), (&"x".repeat(100_000), "")]);
}

#[test]
fn a_search_takes_a_hundred_words_and_says_so() {
    let words: Vec<String> = (0..3000).map(|number| format!("w{number}x")).collect();
    let place = with_titles(&[&words[..100].join(" "), &words[..99].join(" ")]);
    let ran = place.run_with("search --store s --format json", &[&words.join(" ")]).exits(0);
    let ran = ran.says("a search takes 100 words, so the last 2900 were ignored");
    assert_eq!(serde_json::from_str::<Value>(&ran.out).unwrap()["total"], 1);
}

#[test]
fn filters_narrow_and_each_count_is_what_its_filter_leaves() {
    let place = Place::with_samples();
    let all = || Search::new("");
    assert_eq!(ids(&place, all()), "112 111 110 108 109 101 102 103 107 106 105");
    assert_eq!(ids(&place, all().with_year("2022").with_genre("article")), "110 108");
    assert_eq!(ids(&place, all().with_funder("Ocean Research Fund")), "101");
    assert_eq!(ids(&place, all().with_open(true)), "101");
    assert_eq!(ids(&place, all().with_page_size(4).with_page(3)), "107 106 105");
    for unit in ["11", "ou_11", "https://example.org/ou/11"] {
        assert_eq!(ids(&place, all().with_unit(unit)), "112 110 108 109 101 102 106 105");
    }

    let store = Store::open(place.path("s")).unwrap();
    let facets = all().run(&store).unwrap().facets;
    type Narrow = fn(Search, &str) -> Search;
    let filters: [(_, Narrow); 4] = [
        (facets.year, Search::with_year),
        (facets.genre, Search::with_genre),
        (facets.unit, Search::with_unit),
        (facets.funder, Search::with_funder),
    ];
    for (counts, narrow) in filters {
        assert!(!counts.is_empty());
        for facet in counts {
            assert_eq!(narrow(all(), &facet.value).run(&store).unwrap().total, facet.count, "{facet:?}");
        }
    }
}

#[test]
fn the_command_prints_text_that_cannot_steer_a_terminal() {
    let place = with_titles(&["Red \u{9b}31m tide \u{202e}", "Other"]);
    let text = place.run("search --store s TIDE red").exits(0).says("Found: 1").prints("https://example.org/item/1");
    let json = place.run("search --store s tide --format json").exits(0);
    assert_eq!(json.json_lines()[0]["hits"][0]["iri"], "https://example.org/item/1");
    assert!(![text.out, json.out].concat().contains(['\u{9b}', '\u{202e}']));
    assert_eq!(place.run("search --store s nothing").exits(0).out, "");
}

#[test]
fn erdf_matches_joins_with_other_patterns() {
    let place = Place::with_samples();
    let cases = [
        ("?p erdf:matches 'CARBON tidal' ; dcterms:issued ?x", "2021-03"),
        ("?p eterms:creator/eterms:family-name 'Weiß' ; dcterms:issued ?x ; erdf:matches 'dike'", "2022"),
        ("[] erdf:matches 'tidal' ; erdf:matches 'uphill' ; dcterms:issued ?x", "2018-05-02"),
        ("?p erdf:matches 'tidal' ; dcterms:issued ?x FILTER NOT EXISTS { ?p erdf:matches 'carbon' }", "2018-05-02"),
        ("<item/101> erdf:matches 'tidal' ; dcterms:issued ?x", "2021-03"),
        ("<item/102> erdf:matches 'tidal' ; dcterms:issued ?x", ""),
    ];
    for flags in ["", "--no-index"] {
        let ask = |pattern| {
            place.run_with(&format!("query --store s --format csv {flags}"), &[&format!("SELECT ?x {{ {pattern} }}")])
        };
        for (pattern, expected) in cases {
            assert_eq!(ask(pattern).exits(0).out["x".len()..].trim(), expected, "{pattern}");
        }
        ask("?p erdf:matches ?x").exits(2).says("takes its words as text");
        ask("?x dcterms:isPartOf?/erdf:matches+ 'a'").exits(2).says("stands in no path");
    }
}
