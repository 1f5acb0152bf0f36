//! `harvest` against repositories on loopback.

use crate::support::harness::{Place, Ran, project};
use crate::support::invented::oai;
use crate::support::repository::{Fault, Repository, State};
use serde_json::json;

const PROTOCOLS: [&str; 2] = ["rest", "oai-pmh"];

fn harvest(place: &Place, repository: &Repository, protocol: &str, flags: &str) -> Ran {
    repository.state().records_sent = 0;
    place.run(&format!("harvest {} --store s --protocol {protocol} {flags}", repository.url))
}

#[track_caller]
fn assert_in_step(place: &Place, repository: &Repository, protocol: &str) {
    assert_eq!(place.stored("s"), repository.state().graph(protocol), "{protocol}");
}

#[test]
fn later_runs_ask_only_for_changes_by_the_servers_clock() {
    for (protocol, by_day) in [("rest", false), ("oai-pmh", false), ("oai-pmh", true)] {
        let (place, repository) = (Place::new(), Repository::new(10..33));
        repository.state().by_day = by_day;
        harvest(&place, &repository, protocol, "--save pages").exits(0);
        assert_in_step(&place, &repository, protocol);
        harvest(&place, &repository, protocol, "").exits(0).says("0 added, 0 changed, 0 removed");
        assert_eq!(repository.state().records_sent, 0);
        repository.state().day = 3;
        [(11, Some("Second")), (40, Some("New")), (12, None)]
            .into_iter()
            .for_each(|(id, title)| repository.state().put(id, title));
        harvest(&place, &repository, protocol, "--save pages").exits(0).says("1 added, 1 changed");
        assert!(repository.state().records_sent <= 3);
        place.run("load pages --store t").exits(0);
        assert_eq!(place.stored("t"), place.stored("s"));
        // A search shows no deletions, so there only a full run finds them.
        if protocol == "rest" {
            harvest(&place, &repository, protocol, "--full").exits(0).says("1 removed");
        }
        assert_in_step(&place, &repository, protocol);
    }
}

#[test]
fn passing_faults_are_tried_again() {
    for protocol in PROTOCOLS {
        let (place, repository) = (Place::new(), Repository::new(10..50));
        let faults = [
            Fault::Status(429, "Retry-After", "1".to_owned()),
            Fault::Status(503, "Retry-After", "Thu, 02 Jan 2020 12:00:02 GMT".to_owned()),
            Fault::Silence,
            Fault::Body("<!DOCTYPE html><html><title>Maintenance</title></html>"),
            Fault::CutOff,
            Fault::Body("{\"numberOfRecords\": 40}"),
        ];
        repository.state().faults = (1..).step_by(2).zip(faults).collect();
        let ran = harvest(&place, &repository, protocol, "--timeout 2").exits(0);
        ran.says("in 1.0 s, because the server answered 429").says("in 2.0 s").says("timeout").says("an HTML page");
        assert_in_step(&place, &repository, protocol);
    }
}

#[test]
fn a_failed_harvest_changes_nothing_and_the_next_resumes() {
    for protocol in PROTOCOLS {
        let (place, repository) = (Place::with_samples(), Repository::new(10..50));
        let before = place.stored("s");
        (7..10).for_each(|after| repository.state().fail_next(after, Fault::Status(500, "X", "Broken".to_owned())));
        harvest(&place, &repository, protocol, "--retries 2")
            .exits(2)
            .says("in 0.5 s")
            .says("in 1.0 s")
            .says("gave up at try 3");
        assert_eq!(place.stored("s"), before);
        repository.state().day = 3;
        repository.state().put(10, Some("Changed meanwhile"));
        harvest(&place, &repository, protocol, "").exits(0);
        assert!(repository.state().records_sent < 20);
        assert_eq!(place.stored("s"), before.union(&repository.state().graph(protocol)).cloned().collect());
    }
}

#[test]
fn lasting_faults_are_not_tried_again() {
    for (fault, words) in [
        (Fault::Status(404, "X", "Nothing".to_owned()), "404"),
        (Fault::Status(503, "Retry-After", "86400".to_owned()), "86400 s"),
    ] {
        let (place, repository) = (Place::new(), Repository::new([1]));
        repository.state().fail_next(0, fault);
        harvest(&place, &repository, "rest", "").exits(2).says(words);
        assert!(repository.state().requests.len() == 1 && !place.path("s").exists());
    }
    harvest(&Place::new(), &Repository::new([1]), "oai-pmh", "--prefix marc").exits(2).says("badArgument: Not so");
    Place::new().run("harvest --store s").exits(2).says("<URL>");
    Place::new().run("harvest pubman --store s").exits(2).says("no http or https address");
}

#[test]
fn an_expired_token_begins_the_list_again() {
    let expired =
        "<OAI-PMH><responseDate>2020-01-02T12:00:00Z</responseDate><error code=\"badResumptionToken\"/></OAI-PMH>";
    let (place, repository) = (Place::new(), Repository::new(10..33));
    repository.state().fail_next(3, Fault::Body(expired));
    harvest(&place, &repository, "oai-pmh", "").exits(0);
    assert_in_step(&place, &repository, "oai-pmh");
    (1..5).for_each(|round| repository.state().fail_next(round * 2, Fault::Body(expired)));
    harvest(&place, &repository, "oai-pmh", "--full").exits(2).says("badResumptionToken");
}

#[test]
fn paging_skips_nothing_when_records_change() {
    let changes: [fn(&mut State); 4] = [
        |state| state.put(10, None),
        |state| (10..22).for_each(|id| state.put(id, None)),
        |state| (10..45).for_each(|id| state.put(id, None)),
        |state| {
            state.day = 3;
            (1..8).for_each(|id| state.put(id, Some("Came in behind")));
        },
    ];
    for change in changes {
        let (place, repository) = (Place::new(), Repository::new(10..50));
        repository.state().fail_next(4, Fault::Change(change));
        harvest(&place, &repository, "rest", "").exits(0);
        assert!(place.stored("s").is_superset(&repository.state().graph("rest")));
        harvest(&place, &repository, "rest", "--full").exits(0).says("0 added");
        assert_in_step(&place, &repository, "rest");
    }
}

#[test]
fn short_pages_lose_nothing() {
    for protocol in PROTOCOLS {
        let (place, repository) = (Place::new(), Repository::new(10..33));
        repository.state().fail_next(2, Fault::Change(|state| state.page_cap = 1));
        repository.state().fail_next(9, Fault::Change(|state| state.page_cap = 2));
        harvest(&place, &repository, protocol, "").exits(0);
        assert_in_step(&place, &repository, protocol);
    }
}

#[test]
fn a_full_run_removes_only_from_its_own_source() {
    for (protocol, odd, even) in [("rest", "--context 1", "--context ctx_0"), ("oai-pmh", "--set s1", "--set s0")] {
        let (place, repository) = (Place::with_samples(), Repository::new(10..20));
        let samples =
            place.stored("s").into_iter().filter(|line| line.starts_with("<https://example.org/item/")).collect();
        [odd, even].iter().for_each(|scope| _ = harvest(&place, &repository, protocol, scope).exits(0));
        repository.state().items.retain(|id, _| *id > 11);
        harvest(&place, &repository, protocol, &format!("{odd} --full")).exits(0).says("1 removed");
        let stored = place.stored("s");
        assert!(
            stored.is_superset(&samples)
                && stored.iter().any(|line| line.contains("item/10>"))
                && !stored.iter().any(|line| line.contains("item/11>"))
        );
    }
}

#[test]
fn a_unit_is_asked_for_with_all_below_it() {
    let repository = Repository::new([1]);
    harvest(&Place::new(), &repository, "rest", "--unit escidoc:20 --no-units").exits(0);
    let state = repository.state();
    let wanted = json!({"term": {"metadata.creators.person.organizations.identifierPath": "ou_20"}});
    assert_eq!(state.requests[0].body["query"]["bool"]["filter"][0]["bool"]["should"][0], wanted);
    assert!(state.requests.iter().all(|request| request.url == "/rest/items/search"));
}

#[test]
fn the_token_is_never_printed_stored_or_sent_on() {
    let (place, home, elsewhere, token) =
        (Place::new(), Repository::new(10..20), Repository::new(10..20), "s3cr3t-t0k3n");
    home.state().fail_next(1, Fault::Status(307, "Location", format!("{}/rest/items/search", elsewhere.url)));
    home.state().fail_next(2, Fault::Status(401, "X", format!("{token} has expired")));
    for status in [2, 0] {
        let mut command = place.command(&format!("harvest {} --store s --save pages", home.url));
        let ran = Ran::from(command.env("ESCIDOC_RDF_TOKEN", token).output().unwrap()).exits(status);
        assert!(!(ran.out + &ran.err).contains(token));
        assert!(place.snapshot("").iter().all(|(_, bytes)| memchr::memmem::find(bytes, token.as_bytes()).is_none()));
    }
    assert!(home.state().requests.iter().all(|request| request.authorization.as_deref() == Some(token)));
    assert_eq!(
        elsewhere.state().requests.iter().map(|request| request.authorization.is_some()).collect::<Vec<_>>(),
        [false]
    );
    assert_in_step(&place, &home, "rest");
}

#[test]
fn a_large_repository_is_paged_by_ranges_of_ids() {
    let (place, repository) = (Place::new(), Repository::new(1..=600));
    repository.state().page_cap = 1000;
    repository.state().more_units = 10_100;
    harvest(&place, &repository, "rest", "").exits(0).says("10703 added");
    for request in &repository.state().requests {
        assert_eq!(request.body["from"], 0);
        assert!(request.body["size"].as_u64().unwrap() <= 250);
    }
}

/// Answers to a resumption token that neither go on nor prove the list complete.
const FALSE_ENDS: [&str; 4] = [
    "<OAI-PMH><responseDate>2020-01-02T12:00:00Z</responseDate></OAI-PMH>",
    "<OAI-PMH><responseDate>2020-01-02T12:00:00Z</responseDate><ListRecords/></OAI-PMH>",
    "<OAI-PMH><responseDate>2020-01-02T12:00:00Z</responseDate><error code='noRecordsMatch'/></OAI-PMH>",
    "<OAI-PMH><responseDate>2020-01-02T12:00:00Z</responseDate><Identify><granularity>YYYY-MM-DD</granularity></Identify></OAI-PMH>",
];

#[test]
fn a_list_that_breaks_off_prunes_nothing_and_the_next_run_completes_it() {
    for false_end in FALSE_ENDS {
        let (place, repository) = (Place::new(), Repository::new(10..33));
        repository.state().fail_next(3, Fault::Body(false_end));
        harvest(&place, &repository, "oai-pmh", "--retries 0").exits(2);
        harvest(&place, &repository, "oai-pmh", "").exits(0);
        assert_in_step(&place, &repository, "oai-pmh");

        repository.state().fail_next(3, Fault::Body(false_end));
        harvest(&place, &repository, "oai-pmh", "--full --retries 0").exits(2);
        assert_in_step(&place, &repository, "oai-pmh");
    }
}

#[test]
fn a_list_that_ends_short_of_its_stated_size_prunes_nothing() {
    let (place, repository) = (Place::new(), Repository::new(10..33));
    repository.state().list_size = Some(23);
    harvest(&place, &repository, "oai-pmh", "").exits(0);
    let whole = place.stored("s");
    repository.state().items.retain(|id, _| *id < 22);
    harvest(&place, &repository, "oai-pmh", "--full").exits(2).says("broke off after 12 of its 23 records");
    // A server that always miscounts still gets its records through.
    harvest(&place, &repository, "oai-pmh", "--full").exits(1).says("incomplete-list").says("0 removed");
    assert_eq!(place.stored("s"), whole);
    repository.state().list_size = Some(12);
    harvest(&place, &repository, "oai-pmh", "--full").exits(0).says("11 removed");
}

#[test]
fn a_saved_token_that_is_refused_in_any_way_begins_the_list_again() {
    let bad_argument =
        "<OAI-PMH><responseDate>2020-01-02T12:00:00Z</responseDate><error code='badArgument'/></OAI-PMH>";
    let status = |status| Fault::Status(status, "X", "No".to_owned());
    for refusal in [status(422), status(500), Fault::Body(bad_argument)] {
        let (place, repository) = (Place::new(), Repository::new(10..33));
        repository.state().fail_next(3, status(500));
        harvest(&place, &repository, "oai-pmh", "--retries 0").exits(2);
        repository.state().fail_next(1, refusal);
        harvest(&place, &repository, "oai-pmh", "--retries 0").exits(0).says("Beginning the list again");
        assert_in_step(&place, &repository, "oai-pmh");
    }
}

fn page_of_one_record(metadata: &str, list_size: usize) -> Fault {
    let record =
        format!("<record><header><identifier>oai:r:1</identifier></header><metadata>{metadata}</metadata></record>");
    let list = format!("<ListRecords>{record}<resumptionToken completeListSize='{list_size}'/></ListRecords>");
    Fault::Body(oai(&list).leak())
}

#[test]
fn a_header_element_in_the_metadata_is_no_record() {
    let (place, repository) = (Place::new(), Repository::new([1]));
    repository.state().fail_next(1, page_of_one_record("<x xmlns='urn:x'><header>Not a record</header></x>", 2));
    harvest(&place, &repository, "oai-pmh", "").exits(2).says("broke off after 1 of its 2 records");
}

#[test]
fn rdf_is_not_taken_for_records() {
    let (place, repository) = (Place::new(), Repository::new([1]));
    let rdf = place.run_with("convert --format rdfxml", &[&project("tests/fixtures/example/item.xml")]).exits(0).out;
    let rdf = rdf.split_once("?>").unwrap().1;
    repository.state().fail_next(1, page_of_one_record(rdf, 1));
    harvest(&place, &repository, "oai-pmh", "").exits(2).says("gives RDF/XML");
    assert!(!place.path("s").exists());

    let Fault::Body(page) = page_of_one_record(rdf, 1) else { unreachable!() };
    assert_eq!(place.write("page.xml", page).run("convert page.xml").exits(1).says("is RDF/XML").out, "");
}

#[test]
fn a_refused_token_is_explained() {
    let repository = Repository::new([1]);
    repository.state().fail_next(0, Fault::Status(401, "X", "Expired".to_owned()));
    harvest(&Place::new(), &repository, "rest", "").exits(2).says("12 hours");
}
