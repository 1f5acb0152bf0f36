"""Every output says the same of a work. `tests/it/works.rs` has the model itself, and its facts in the graph."""

import csv
import datetime
import gzip
import io
import json
import random
import subprocess
import tarfile
import time

import extruct
import pytest
from conftest import BASE, PROJECT, Server, assert_valid_oai, external, item, run
from lxml import etree, html
from rdflib import RDF, RDFS, Graph, Namespace
from sickle import Sickle

SEMANTICS = "info:eu-repo/semantics/"
SCHEMA = Namespace("http://schema.org/")
DATES = ["datePublishedInPrint", "datePublishedOnline", "dateAccepted", "dateSubmitted", "dateModified", "dateCreated"]
# For each genre, the genre of its main source and the category of its main content.
GENRES = {
    "ARTICLE": ("JOURNAL", "post-print"),
    "BOOK_ITEM": ("BOOK", "publisher-version"),
    "CONFERENCE_PAPER": ("PROCEEDINGS", "any-fulltext"),
    "DATA_PUBLICATION": (None, "research-data"),
    "SOFTWARE": (None, "code"),
}


def as_list(value):
    return value if isinstance(value, list) else [] if value is None else [value]


def rows(server, *arguments):
    return list(csv.DictReader(io.StringIO(run("query", "--store", server.store, "--format", "csv", *arguments))))


class Outputs:
    """All that the server says of one item."""

    def __init__(self, server, number):
        _, headers, body = server.fetch(f"item/{number}", Accept="text/html")
        self.links = headers["Link"]
        self.page = html.fromstring(body.decode())
        self.citation = self.page.get_element_by_id("citation").text_content().removeprefix("Cite as")
        (self.json_ld,) = extruct.extract(body, syntaxes=["json-ld"], encoding="utf-8")["json-ld"]
        self.oai = {}
        for prefix in ("oai_dc", "oai_openaire"):
            reply = server.fetch(f"oai?verb=GetRecord&metadataPrefix={prefix}&identifier={BASE}item/{number}")[2]
            self.oai[prefix] = etree.fromstring(reply)

    def tags(self, name):
        return self.page.xpath("//meta[@name=$name or @name=concat('citation_', $name)]/@content", name=name)

    def dc(self, name):
        return [element.text for element in self.oai["oai_dc"].iterfind(".//{*}metadata//{*}" + name)]

    def oaire(self, name):
        return [element.text for element in self.oai["oai_openaire"].iterfind(".//{*}metadata//{*}" + name)]

    def sets(self):
        return [element.text for element in self.oai["oai_dc"].iterfind(".//{*}setSpec")]

    def buttons(self):
        return self.page.xpath("//p[@class='buttons']/a[not(@class)]/@href")


def random_dates(rng):
    """The fields, and the date that must be chosen."""
    fields, readable = {}, []
    for name in [*DATES, "event"]:
        date = f"{rng.randint(1990, 2025)}-03-{rng.randint(13, 28)}"[: rng.choice([4, 7, 10])]
        written = rng.choice([None, None, None, "in press", date, f" {date} "])
        fields[name] = {"title": "Meeting", "startDate": written} if name == "event" else written
        readable += [date] if written and written.strip() == date else []
    return fields, readable[0] if readable else None


def random_creators(rng):
    """The creators, and the family names under which the work must be cited."""
    roles = rng.choices(["AUTHOR", "EDITOR", "ADVISOR", "DEVELOPER", "Verfasser", None], k=rng.randint(1, 4))
    names = [(rf"L\'evy{number}", f"Lévy{number}") for number in range(len(roles))]
    creators = [
        {"role": role, "person": {"familyName": rng.choice(name), "givenName": "Ada"}}
        for role, name in zip(roles, names, strict=True)
    ]
    for main_roles in [("AUTHOR", "Verfasser", None), ("EDITOR",), roles]:
        if main := [name for role, (_, name) in zip(roles, names, strict=True) if role in main_roles]:
            return creators, main


def random_files(rng, number, main_category):
    """The files, and whether the work must be open."""
    files, is_open = [], False
    for place in range(rng.randint(0, 3)):
        category = rng.choice([main_category, main_category, "supplementary-material"])
        visibility = rng.choice(["PUBLIC", "PUBLIC", "PUBLIC", "PRIVATE", "AUDIENCE"])
        storage = rng.choice(["INTERNAL_MANAGED", "EXTERNAL_URL"])
        status = rng.choice([None, "NOT_SPECIFIED", "GOLD", "CLOSED_ACCESS"])
        metadata = {"title": "f", "contentCategory": category, "oaStatus": status}
        content = f"https://files.example/{number}-{place}"
        files.append({"visibility": visibility, "storage": storage, "content": content, "metadata": metadata})
        is_free = status == "GOLD" or storage == "INTERNAL_MANAGED" and status != "CLOSED_ACCESS"
        is_open |= category == main_category and visibility == "PUBLIC" and is_free
    return files, is_open


def random_work(rng, number):
    """An untidy item, and what every output must say of it."""
    genre = rng.choice(sorted(GENRES))
    source_genre, main_category = GENRES[genre]
    dates, date = random_dates(rng)
    creators, names = random_creators(rng)
    files, is_open = random_files(rng, number, main_category)
    doi = rng.choice([None, f"10.5555/Mud.{number}"])
    identifiers = [{"type": "DOI", "id": rng.choice(["", "doi:", "http://dx.doi.org/"]) + doi}] if doi else []
    identifiers += rng.sample([{"type": "BIORXIV", "id": "10.1101/1"}, {"type": "WORKINGGROUP", "id": "Mud"}], 1)
    sources = [{"genre": source_genre, "title": "On H<sub>2</sub>O"}, {"genre": "SERIES", "title": "Notes"}]
    sources = rng.sample(sources, 2) if source_genre else []
    record = item(number, f"Word{number}", genre=genre, creators=creators, identifiers=identifiers, sources=sources)
    record["metadata"] |= dates
    expected = {"date": date, "names": names, "doi": doi, "source": source_genre and "On H2O", "is_open": is_open}
    return record | {"files": files}, expected


def assert_date(outputs, date):
    assert outputs.dc("date") == as_list(date) == as_list(outputs.json_ld.get("datePublished"))
    assert outputs.oaire("date") == [date or "(:unav)"]
    assert [tag[:4] for tag in outputs.tags("publication_date")] == as_list(date and date[:4])
    assert f"({date[:4] if date else 'n.d.'})" in outputs.citation


def assert_creators(outputs, names):
    full_names = [f"{name}, Ada" for name in names]
    assert outputs.dc("creator") == outputs.oaire("creatorName") == outputs.tags("author") == full_names
    assert [word.strip(",") for word in outputs.citation.split("(")[0].split() if word.startswith("Lévy")] == names
    data = outputs.json_ld
    agents = data.get("author") or data.get("editor") or as_list(data.get("creator")) + as_list(data.get("contributor"))
    assert [agent["familyName"] for agent in sorted(as_list(agents), key=lambda agent: agent["position"])] == names


def assert_doi(outputs, doi):
    links = as_list(doi and f"https://doi.org/{doi}")
    assert outputs.tags("doi") == outputs.oaire("alternateIdentifier") == as_list(doi)
    assert as_list(outputs.json_ld.get("sameAs")) == links
    assert outputs.dc("identifier")[1:] == links + as_list(doi)
    assert ("doi.org" in outputs.citation) == ("cite-as" in outputs.links) == bool(doi)


def assert_source(outputs, source):
    assert outputs.tags("journal_title") + outputs.tags("inbook_title") == as_list(source)
    assert outputs.dc("source")[:1] == outputs.oaire("citationTitle") == as_list(source)
    assert [part["name"] for part in as_list(outputs.json_ld.get("isPartOf"))][:1] == as_list(source)
    assert [cite.text_content() for cite in outputs.page.xpath("//p[@id='citation']/cite")] == as_list(source)


def assert_access(outputs, is_open):
    claims = [
        outputs.dc("rights")[0] == SEMANTICS + "openAccess",
        outputs.oaire("rights") == ["open access"],
        "open_access" in outputs.sets(),
        outputs.json_ld.get("isAccessibleForFree", False),
        bool(outputs.page.xpath("//p[@class='kind']/span[@class='open']")),
    ]
    assert claims == [is_open] * len(claims)
    assert outputs.links.count('rel="item"') == len(outputs.buttons()) >= is_open


@pytest.mark.parametrize("seed", range(3))
def test_every_output_agrees_on_random_untidy_works(serve, seed):
    rng = random.Random(seed)
    works = {number: random_work(rng, number) for number in range(1000, 1050)}
    server = serve()
    server.load(*(record for record, _ in works.values()))
    query = "SELECT * { ?w work:openAccess ?open OPTIONAL { ?w work:date ?date } OPTIONAL { ?w work:doi ?doi } }"
    facts = {row["w"]: row for row in rows(server, query)}
    listed = {row["publication"]: row for row in rows(server, "--named", "title-search", "--param", "words=word")}

    for number, (_, expected) in works.items():
        outputs, date, is_open = Outputs(server, number), expected["date"], expected["is_open"]
        assert_date(outputs, date)
        assert_creators(outputs, expected["names"])
        assert_doi(outputs, expected["doi"])
        assert_source(outputs, expected["source"])
        assert_access(outputs, is_open)
        iri = f"{BASE}item/{number}"
        doi = (expected["doi"] or "").lower()
        assert facts[iri] == {"w": iri, "open": str(is_open).lower(), "date": date or "", "doi": doi}
        found = json.loads(server.fetch(f"search?q=word{number}&format=json")[2])
        assert [year["value"] for year in found["facets"]["year"]] == as_list(date and date[:4])
        assert bool(found["facets"]["open"]) == is_open
        assert not date or found["hits"][0]["date"] == listed[iri]["date"] == date


@pytest.fixture(scope="module")
def untidy(tmp_path_factory):
    """A server on `faults/works.jsonl`."""
    store = tmp_path_factory.mktemp("untidy") / "store"
    run("load", PROJECT / "tests/fixtures/faults/works.jsonl", "--store", store)
    server = Server(store, [])
    yield server
    assert server.stop() == ""


def test_markup_is_plain_text_for_machines_and_html_for_people(untidy):
    titles = {
        19: "Decay of α-clusters in 12C and CO2 with Schrödinger and Lévy",
        20: "Order in TiO2 films",
        24: "Nitrogen in Zostera beds & H2O",
    }
    for number, title in titles.items():
        outputs = Outputs(untidy, number)
        assert outputs.tags("title") == outputs.dc("title") == outputs.oaire("title") == [title]
        assert outputs.json_ld["name"] == outputs.page.find(".//h1").text_content() == title
        assert outputs.page.find(".//h1/sub").text == "2"
    assert outputs.dc("description") == [outputs.json_ld["abstract"]] == ["We saw Zostera at p < 0.05.\nMore."]
    assert "<i>Zostera</i> beds &amp; H" in untidy.fetch("item/24?format=ntriples")[2].decode()
    for words in ["Lévy schroedinger", "tio2", r"L\'evy"]:
        assert json.loads(run("search", "--store", untidy.store, "--format", "json", words))["total"] == 1


def test_each_format_gets_the_fields_that_it_has_a_place_for(untidy):
    book, numbered, chapter, ranged, keyworded = (Outputs(untidy, number) for number in (39, 40, 41, 47, 70))
    assert book.tags("title") == ["Rivers: A history of mud"] and "Rivers: A history of mud." in book.citation
    assert book.json_ld["alternativeHeadline"] == "A history of mud"
    assert numbered.tags("firstpage") == numbered.oaire("citationStartPage") == [numbered.json_ld["pagination"]]
    assert numbered.dc("source") == ["Journal of Invented Results, 4(2), e1234"]
    assert chapter.citation.endswith("A chapter. In G. Heraus (Ed.), The Mud Book (pp. 5–9). Example Press.")
    assert chapter.dc("source")[0] == "The Mud Book, 5-9. ISBN 978-3-00-000003-4"
    assert chapter.dc("publisher") == chapter.tags("publisher") == ["Example Press"]
    assert ranged.tags("firstpage") + ranged.tags("lastpage") == ["101", "117"]
    assert keyworded.dc("subject") == keyworded.oaire("subject") == keyworded.json_ld["keywords"]
    assert keyworded.dc("subject") == ["mud", "silt", "clay"]
    assert Outputs(untidy, 45).oaire("resourceType") == ["doctoral thesis"]
    for number, start in [(51, "2020-05-04"), (107, "2021-03-04")]:
        assert Outputs(untidy, number).oaire("date[@dateType='Accepted']") == [start]
    with_preprint, preprint = Outputs(untidy, 108), "https://doi.org/10.1101/2020.01.01.000001"
    assert with_preprint.json_ld["isBasedOn"] == {"@id": preprint} and preprint in with_preprint.dc("relation")
    assert with_preprint.oaire("relatedIdentifier[@relationType='IsVersionOf']") == ["10.1101/2020.01.01.000001"]
    assert len(with_preprint.page.xpath("//a[@href=$link]", link=preprint)) == 1


def test_a_bare_number_is_given_with_its_scheme(serve):
    record = item(1, "Numbered")
    record["metadata"]["identifiers"] = [{"type": "EDOC", "id": "320296"}, {"type": "ISBN", "id": "9783161484100"}]
    server = serve()
    server.load(record)
    assert {"EDOC: 320296", "9783161484100"} <= set(Outputs(server, 1).dc("identifier"))


def test_only_the_main_content_gives_a_licence(untidy):
    assert [Outputs(untidy, number).dc("rights") for number in (49, 106)] == [[SEMANTICS + "closedAccess"]] * 2
    data_set, licence = Outputs(untidy, 102), "https://creativecommons.org/licenses/by/4.0/"
    assert data_set.dc("rights")[1:] == data_set.oaire("licenseCondition") == [data_set.json_ld["license"]] == [licence]
    assert data_set.json_ld["description"] == "Cores of mud, measured."


def test_a_reference_manager_gets_the_page_and_the_type(untidy):
    types = {109: "thesis", 110: "conferencePaper", 114: "report"}
    assert {number: Outputs(untidy, number).tags("DC.type")[0] for number in types} == types
    assert Outputs(untidy, 109).tags("abstract") == ["On H2O."]
    assert Outputs(untidy, 110).tags("inbook_title") == ["Proceedings of Mud"]
    for path in ["item/109", "cone/persons/resource/persons1"]:
        for agent, accept, media_type in [
            ("Mozilla/5.0", "*/*", "text/html"),
            ("curl/8", "*/*", "text/turtle"),
            ("Mozilla/5.0", "text/turtle, */*", "text/turtle"),
        ]:
            headers = untidy.fetch(path, Accept=accept, User_Agent=agent)[1]
            assert headers.get_content_type() == media_type and "User-Agent" in ", ".join(headers.get_all("Vary"))


def test_a_person_s_page_counts_as_the_queries_do(untidy):
    page = html.fromstring(untidy.fetch("cone/persons/resource/persons1?format=html")[2].decode())
    text = " ".join(page.text_content().split())
    (person,) = rows(untidy, "--named", "find-person", "--param", "name=Meyer")
    (co_author,) = rows(untidy, "--named", "co-authors", "--param", "person=persons1")
    assert f"Works {person['works']}" in text and f"Co-authors 1 {co_author['name']} {co_author['works']}" in text


def test_the_new_properties_of_the_view_fit_their_domains(untidy):
    vocabulary = external("schemas", "schemas/schema.org/schemaorg-current-http.ttl.gz")
    known = Graph().parse(data=gzip.decompress(vocabulary.read_bytes()))
    view = Graph().parse(data=untidy.fetch("dump.nt?vocabulary=schema")[2], format="nt")
    for name in ["alternativeHeadline", "description", "isBasedOn", "license", "pagination"]:
        domains = set(known.objects(SCHEMA[name], SCHEMA.domainIncludes))
        classes = {view.value(subject, RDF.type) for subject in view.subjects(SCHEMA[name])}
        assert classes and all(domains & set(known.transitive_objects(kind, RDFS.subClassOf)) for kind in classes)


def test_a_funder_has_one_line_for_each_identifier_or_else_name(serve):
    def funded(number, name, *identifiers):
        funder = {"title": name, "identifiers": [{"type": "FUNDREF", "id": text} for text in identifiers]}
        return item(number, "Funded", projectInfo=[{"title": "P", "fundingInfo": {"fundingOrganization": funder}}])

    server = serve()
    server.load(
        funded(1, "Weir Foundation"),
        funded(2, "WEIR FOUNDATION", "http://dx.doi.org/10.13039/1"),
        funded(3, "Weir-Stiftung", "10.13039/1"),
        funded(4, "Academy", "10.13039/2"),
        funded(5, "Academy", "10.13039/3"),
        funded(6, "Trust"),
        funded(7, "TRUST"),
    )

    def search(*filters):
        return json.loads(run("search", "--store", server.store, "--format", "json", "funded", *filters))

    lines = search()["facets"]["funder"]
    counts = [("Weir Foundation", 3), ("Trust", 2), ("Academy", 1), ("Academy", 1)]
    assert [(line["label"], line["count"]) for line in lines] == counts
    assert [search("--funder", line["value"])["total"] for line in lines] == [count for _, count in counts]


def members(server, set_spec, **arguments):
    headers = Sickle(server.url + "oai").ListIdentifiers(metadataPrefix="oai_dc", set=set_spec, **arguments)
    return {int(header.identifier.split("/")[-1]): header.deleted for header in headers}


def test_the_sets_of_dini(serve):
    def thesis(number, degree, subject):
        subjects = [{"type": "DDC", "value": subject, "language": "eng"}]
        return item(number, "T", genre="THESIS", degree=degree, subjects=subjects)

    server = serve("--oai-page-size", 1)
    server.load(thesis(1, "MASTER", "Heat - 536"), thesis(2, "MASTER", "333.79"), thesis(3, "BACHELOR", "530"))
    server.load(thesis(3, "BACHELOR", "Algebra - 512"), item(2, "Gone", "WITHDRAWN"))

    assert members(server, "doc-type:masterThesis") == {1: False, 2: True}
    assert members(server, "ddc:530") == {1: False, 3: True}
    assert members(server, "ddc") == {1: False, 2: True, 3: False}
    assert members(server, "open_access") == {101: False}
    names = {found.setSpec: found.setName for found in Sickle(server.url + "oai").ListSets()}
    assert names["ddc:530"] == "Physics" and {"ddc", "doc-type:article", "open_access"} <= names.keys()
    assert_valid_oai(server.fetch("oai?verb=ListRecords&metadataPrefix=oai_dc&set=ddc")[2], "oai_dc")


def test_the_load_after_the_end_of_an_embargo_gives_a_new_datestamp(serve, tmp_path):
    clock = tmp_path / "earlier_clock.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", clock, PROJECT / "tests/clients/earlier_clock.c"], check=True)
    last_week = datetime.date.today() - datetime.timedelta(days=7)
    metadata = {"title": "f", "contentCategory": "post-print", "embargoUntil": last_week.isoformat()}
    server = serve()
    server.load(
        item(1, "Embargoed") | {"files": [{"visibility": "PRIVATE", "metadata": metadata}]},
        launcher=("env", f"LD_PRELOAD={clock}"),
    )

    def changed_by_an_empty_load():
        time.sleep(0.01)
        since = datetime.datetime.now(datetime.UTC).isoformat()
        server.load()
        return {line.split()[0] for line in run("export", "--store", server.store, "--since", since).splitlines()}

    assert {iri for iri in changed_by_an_empty_load() if "#" not in iri} == {f"<{BASE}item/1>"}
    assert changed_by_an_empty_load() == set()
    run("verify", "--store", server.store)


def test_an_upgrade_tells_openaire_of_a_link_that_is_not_known_to_be_open(tmp_path):
    with tarfile.open(PROJECT / "tests/fixtures/store-with-indexes/store.tar.gz") as archive:
        archive.extractall(tmp_path)
    run("verify", "--store", tmp_path / "s")
    server = Server(tmp_path / "s", [])

    def answers():
        search = json.loads(server.fetch("search?open=true&format=json")[2])
        return members(server, "open_access"), search, rows(server, "--named", "open-access-by-year")

    try:
        before = answers()
        assert before[0] == dict.fromkeys([102, 103, 104, 113], False) and before[1]["total"] == 4

        run("compact", "--store", server.store)

        assert answers() == before
        assert {number for number, is_deleted in members(server, "openaire").items() if is_deleted} == {101, 116}
    finally:
        server.stop()
