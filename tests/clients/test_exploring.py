"""Searching and following links, in Chromium and as a crawler."""

import html
import json
import re
import tarfile
import urllib.parse

import pytest
from conftest import BASE, MARKUP, PROJECT, Server, item, run
from playwright.sync_api import expect
from rdflib import RDF, SH, VOID, Graph, URIRef

PERSON = "cone/persons/resource/persons101"
HITS = "#hits .works > li > a"
WITHOUT_SCRIPTS = pytest.mark.parametrize("page", [{"java_script_enabled": False}], indirect=True, ids=["no scripts"])


def search(server, **arguments):
    return json.loads(server.fetch("search?" + urllib.parse.urlencode(arguments), Accept="application/json")[2])


@WITHOUT_SCRIPTS
def test_from_a_search_to_a_work_a_person_a_unit_and_back(page, proxied):
    page.goto(proxied)
    page.fill("header [name=q]", "TIDAL lindqvist")
    page.press("header [name=q]", "Enter")
    expect(page.locator(HITS)).to_have_count(2)
    expect(page.locator("#hits mark")).to_have_text(["Tidal", "Lindqvist"] * 2)
    page.click("#by-year >> text=2021")
    expect(page.locator(HITS)).to_have_text(["Tidal flats as a store of carbon"])
    page.click(HITS)
    expect(page.locator("#citation")).to_contain_text("Okonkwo, A., Lindqvist, M., & Tanaka, H. (2021). Tidal flats")
    expect(page.locator(".card .buttons a")).to_have_text(["flats.pdf Post-print", "Go to the DOI"])
    page.click("#creators >> text=Okonkwo, Adaeze")
    assert page.url == proxied + PERSON
    expect(page.locator("#co-authors li")).to_have_text(["Lindqvist, Måns 3", "Tanaka, Hiro 1", "Weiß, Jördis 1"])
    page.click("#works >> text=What the mud remembers")
    page.click("#creators >> text=Department of Tides")
    expect(page.locator("#works li")).to_have_count(8)
    page.click("#sub-units >> text=Sediment Group")
    page.click("#works >> text=Tidal flats as a store of carbon")
    assert page.url == proxied + "item/101"


def test_the_keyboard_alone_leads_to_a_work(page, server):
    page.goto(server.url + "search?q=ripples")
    page.keyboard.press("Tab")
    expect(page.locator(".skip")).to_be_in_viewport()
    for key in ["Enter", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("h1")).to_have_text("Ripples as a clock")


def test_long_lists_are_paged_and_sorted_as_people_expect(page, server):
    titles = ["Zoologie", "Ökologie", "aale", *(f"Moor {number:03}" for number in range(100))]
    server.load(*(item(1000 + number, title) for number, title in enumerate(titles)))
    page.goto(server.url + "ou/12")
    seen = page.locator("#works .works > li > a").all_inner_texts()
    while page.locator("#works [rel=next]").count():
        page.goto(urllib.parse.urljoin(page.url, page.get_attribute("#works [rel=next]", "href")))
        seen += page.locator("#works .works > li > a").all_inner_texts()
    assert [title for title in seen if title in titles] == ["aale", *titles[3:], "Ökologie", "Zoologie"]
    pages = [search(server, q="moor", page=number)["hits"] for number in range(1, 7)]
    assert len({hit["iri"] for hits in pages for hit in hits}) == 100 and pages[-1] == []


def test_four_tags_are_shown_and_unknown_ones_stay_text(page, server):
    title = "H<sub>2</sub>O in <i>Arenicola</i> <b class=x>a</b> <u>b</u> <blink>c</blink>"
    server.load(item(900, title, abstracts=[{"value": "m<sup>2</sup>"}]))
    page.goto(server.url + "item/900")
    expect(page.locator("h1")).to_have_text("H2O in Arenicola <b class=x>a</b> b <blink>c</blink>")
    expect(page.locator("h1 sub, h1 i, .abstract sup")).to_have_text(["2", "Arenicola", "2"])


def hostile_item():
    """A record with markup in every field that a page shows."""
    identifier = {"type": "CONE", "id": "/persons/resource/persons9"}
    organization = {"name": MARKUP, "address": MARKUP, "identifier": "ou_99"}
    person = {"familyName": MARKUP, "givenName": MARKUP, "identifier": identifier, "organizations": [organization]}
    journal = {"type": "CONE", "id": "/journals/resource/9"}
    source = {"genre": "JOURNAL", "title": MARKUP, "volume": MARKUP, "issue": MARKUP, "identifiers": [journal]}
    funding = {"fundingOrganization": {"title": MARKUP}, "fundingProgram": {"title": MARKUP}}
    record = item(
        900,
        MARKUP,
        genre=MARKUP,
        creators=[{"role": "AUTHOR", "person": person}, {"role": "AUTHOR", "person": {"familyName": MARKUP + "2"}}],
        abstracts=[{"value": "inabstract " + MARKUP}],
        subjects=[{"value": MARKUP}],
        identifiers=[{"type": "DOI", "id": '10.5555/"><script>'}, {"type": "URI", "id": "javascript:window.ran=1"}],
        datePublishedInPrint=MARKUP,
        sources=[source | {"startPage": MARKUP}],
        event={"title": MARKUP, "place": MARKUP},
        legalCase={"title": MARKUP, "courtName": MARKUP},
        publishingInfo={"publisher": MARKUP},
        projectInfo=[{"title": MARKUP, "fundingInfo": funding}],
    )
    file = {"name": MARKUP, "visibility": "PUBLIC", "content": 'https://example.com/"><script>'}
    return record | {"files": [file]}


@pytest.mark.parametrize("page", [{"bypass_csp": True}], indirect=True, ids=["even without the content policy"])
def test_hostile_text_stays_text(page, server):
    server.load(hostile_item())
    typed = urllib.parse.quote('"><' + MARKUP)
    paths = ["item/900", "cone/persons/resource/persons9", "cone/journals/resource/9", "ou/99", "search"]
    paths += ["search?q=script+onerror", "search?q=inabstract", f"tutorial?q={typed}", f"ou/99?year={typed}"]
    paths += [f"search?{name}={typed}" for name in ("q", "year", "genre", "unit", "funder")]
    for path in paths:
        assert page.goto(server.url + path).ok
        assert page.locator("script:not([type='application/ld+json']), img, [href^=javascript]").count() == 0, path
        assert "script" in page.inner_text("main") and page.evaluate("window.ran") is None, path
    assert search(server, q="onerror")["hits"][0]["title"] == MARKUP


def crawl(server, most=3000):
    """The paths of ours that the pages lead to. Each must answer, and have the anchor that its link names."""
    queue, bodies = [""], {}
    for path in queue:
        address, _, anchor = path.partition("#")
        if address not in bodies:
            status, headers, body = server.fetch(address, Accept="text/html,*/*;q=0.1")
            assert status == 200, path
            bodies[address] = body.decode() if headers.get_content_type() == "text/html" else ""
            # Filters can be combined without end, so only the first is followed further.
            links = re.findall(r'(?:href|src)="([^"]*)"', bodies[address]) if "&" not in address else []
            urls = {urllib.parse.urljoin(server.url + address, html.unescape(link)) for link in links}
            assert not any(url.startswith(BASE) and "/ir/" not in url and "/rest/" not in url for url in urls), path
            queue += sorted(url.removeprefix(server.url) for url in urls if url.startswith(server.url))
        assert not anchor or anchor.startswith("query=") or f'id="{anchor}"' in bodies[address], path
        if len(bodies) >= most:
            break
    return set(bodies)


def test_a_crawl_meets_no_dead_link(server):
    server.load(hostile_item(), item(102, "Gone", "WITHDRAWN"))
    assert {PERSON, "context/40", "ou/99", "ou/13", "item/112", "tutorial", "dump.nt"} <= crawl(server)


def test_each_iri_that_real_records_link_to_has_a_page_and_rdf(real_records, tmp_path):
    run("load", *real_records, "--store", tmp_path / "store", "--content-base", "https://pubman.example/", "-q")
    graph = Graph().parse(data=run("export", "--store", tmp_path / "store"), format="nt")
    linked = {term for term in graph.objects() if isinstance(term, URIRef) and term.startswith(BASE)}
    things = sorted(term for term in linked if "#" not in term and (term, None, None) not in graph)
    server = Server(tmp_path / "store", [])
    try:
        for thing in things[:: len(things) // 100 + 1]:
            assert server.fetch(thing.removeprefix(BASE), Accept="text/html")[0] == 200
            links = Graph().parse(data=server.fetch(thing.removeprefix(BASE))[2])
            assert set(links) == set(graph.triples((None, None, thing)))
        assert len(things) > 50 and len(crawl(server, most=500)) == 500
    finally:
        server.stop()


def test_a_thing_goes_with_the_last_record_that_links_to_it(server):
    server.load(hostile_item())
    assert server.fetch("cone/persons/resource/persons9")[0] == 200
    server.load(item(900, "Gone", "WITHDRAWN") | {"versionNumber": 10})
    for accept in ("text/html", "text/turtle"):
        assert [server.fetch(path, Accept=accept)[0] for path in ("cone/persons/resource/persons9", "ou/99")] == [
            404
        ] * 2


def test_the_search_gives_json(server):
    found = search(server, q="tidal", unit=BASE + "ou/10", open="true")
    assert (found["total"], found["hits"][0]["iri"]) == (1, BASE + "item/101")
    assert found["facets"]["year"] == [{"value": "2021", "label": "2021", "count": 1}]
    assert search(server) == json.loads(run("search", "--store", server.store, "--format", "json"))


def test_a_store_of_the_first_release_serves_its_search_and_pages(tmp_path):
    with tarfile.open(PROJECT / "tests/fixtures/store-format-1/store.tar.gz") as archive:
        archive.extractall(tmp_path, filter="fully_trusted")
    server = Server(tmp_path / "s", [])
    try:
        hit = search(server)["hits"][0]
        assert hit in search(server, q=hit["title"])["hits"] and len(crawl(server)) > 20
    finally:
        server.stop()


def test_the_tutorial_s_queries_have_answers(page, server):
    page.goto(server.url + "tutorial?q=tidal")
    expect(page.locator("figure svg")).to_be_visible()
    links = page.eval_on_selector_all(".buttons a.plain", "all => all.map(link => link.getAttribute('href'))")
    answers = [server.fetch(link)[2].decode() for link in links]
    expected = ["Tidal flats", "Tanaka", "2021", "Ripples as a clock"]
    assert [words in answer for words, answer in zip(expected, answers, strict=True)] == [True] * 4
    page.locator("text=Open in the editor").first.click()
    page.click(".tabPanel.active .yasqe_queryButton")
    expect(page.locator(".tabPanel.active .yasr_results")).to_contain_text("Tidal creeks")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("PREFIX eter", "eterms:"), ("SELECT * { ?s a profile:pub", "publication"), ("SELECT * { ?s dc:ti", "dc:title")],
)
def test_the_editor_completes_our_terms(page, server, typed, offered):
    page.goto(server.url)
    page.click(".CodeMirror")
    page.keyboard.press("Control+A")
    page.keyboard.type(typed, delay=60)
    page.keyboard.press("Control+Space")
    expect(page.locator(".CodeMirror-hints")).to_contain_text(offered)


def test_the_endpoint_s_examples_run(server):
    service = Graph().parse(server.url + "sparql")
    examples = list(service.subjects(RDF.type, SH.SPARQLExecutable))
    assert len(examples) == len(list((PROJECT / "queries").glob("*.rq")))
    for example in examples:
        assert json.loads(server.query(service.value(example, SH.select))[2])["results"]["bindings"], example


def test_the_partitions_are_the_graph_s_counts(server):
    server.load(item(101, "Replaced"), item(900, "New"))
    void, graph = Graph().parse(server.url + ".well-known/void"), Graph().parse(server.url + "dump.ttl")
    properties = {term: int(void.value(part, VOID.triples)) for part, term in void.subject_objects(VOID.property)}
    classes = {term: int(void.value(part, VOID.entities)) for part, term in void.subject_objects(VOID["class"])}
    assert properties == {term: len(list(graph.subject_objects(term))) for term in graph.predicates()}
    assert classes == {term: len(list(graph.subjects(RDF.type, term))) for term in graph.objects(None, RDF.type)}
