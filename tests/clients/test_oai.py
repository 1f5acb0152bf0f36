"""OAI-PMH, with Sickle."""

import time

import pytest
from conftest import BASE, MARKUP, PROJECT, assert_valid_oai, item, run
from lxml import etree
from rdflib import Graph
from sickle import Sickle, oaiexceptions


@pytest.fixture
def server(serve):
    return serve("--oai-page-size", 4, "--title", "A & B")


def identifiers(records):
    return [getattr(record, "header", record).identifier.removeprefix(BASE) for record in records]


def test_a_full_harvest_gives_the_whole_graph(server):
    server.load(item(900, MARKUP))
    harvested = Graph()
    for record in Sickle(server.url + "oai", http_method="POST").ListRecords(metadataPrefix="rdf"):
        harvested.parse(data=etree.tostring(record.xml.find(".//{*}RDF")), format="xml")
    assert set(harvested) == set(Graph().parse(data=run("export", "--store", server.store), format="nt"))


def test_the_other_verbs(server):
    client = Sickle(server.url + "oai")
    assert (client.Identify().repositoryName, client.Identify().deletedRecord) == ("A & B", "persistent")
    assert [form.metadataPrefix for form in client.ListMetadataFormats()] == ["oai_dc", "rdf", "oai_openaire"]
    assert {"event", "legal-case", "organizational-unit"} < {entry.setSpec for entry in client.ListSets()}
    assert identifiers(client.ListIdentifiers(metadataPrefix="oai_dc", set="event")) == ["item/102", "item/109"]
    metadata = client.GetRecord(identifier=BASE + "item/101", metadataPrefix="oai_dc").metadata
    assert metadata["creator"] == ["Okonkwo, Adaeze", "Lindqvist, Måns", "Tanaka, Hiro"]
    assert (metadata["date"], metadata["type"]) == (["2021-03"], ["info:eu-repo/semantics/article", "Article"])


def test_an_incremental_harvest(server):
    client = Sickle(server.url + "oai")
    first = client.Identify().earliestDatestamp
    time.sleep(1.1)
    since = client.harvest(verb="Identify").xml.findtext("{*}responseDate")
    with pytest.raises(oaiexceptions.NoRecordsMatch):
        client.ListRecords(metadataPrefix="oai_dc", **{"from": since})
    server.load(item(101, "Changed"), item(102, "Gone", "WITHDRAWN"), item(900, "New"))
    changes = list(client.ListRecords(metadataPrefix="oai_dc", **{"from": since}))
    assert identifiers(changes) == ["item/101", "item/102", "item/900"]
    assert [record.deleted for record in changes] == [False, True, False]
    assert len(list(client.ListIdentifiers(metadataPrefix="oai_dc", until=first))) == 13
    days = {"from": first[:10], "until": changes[0].header.datestamp[:10]}
    assert len(list(client.ListIdentifiers(metadataPrefix="oai_dc", **days))) == 16


def test_a_token_survives_a_load(server):
    client = Sickle(server.url + "oai")
    before = identifiers(client.ListIdentifiers(metadataPrefix="oai_dc"))
    listing = client.ListIdentifiers(metadataPrefix="oai_dc")
    seen = [next(listing) for _ in range(4)]
    server.load(item(100, "Earlier"), item(106, "Gone", "WITHDRAWN"))
    run("compact", "--store", server.store)
    assert identifiers([*seen, *listing]) == before


def test_errors(server):
    listing = "verb=ListRecords&metadataPrefix=oai_dc"
    cases = {
        "": "badVerb",
        "verb=Identify&verb=Identify": "badVerb",
        "verb=Identify&%3Cx%3E=1": "badArgument",
        "verb=ListRecords": "badArgument",
        f"{listing}&from=2020-02-30": "badArgument",
        f"{listing}&from=2020-01-01&until=2030-01-01T00:00:00Z": "badArgument",
        f"{listing}&from=2021-01-01&until=2020-01-01": "badArgument",
        f"{listing}&set=%01": "badArgument",
        f"{listing}&resumptionToken=x": "badArgument",
        f"{listing}&set=%22%3E": "badArgument",
        f"{listing}&set=nothing": "noRecordsMatch",
        "verb=ListRecords&metadataPrefix=marc": "cannotDisseminateFormat",
        "verb=ListRecords&resumptionToken=oai_dc~~~~nothing": "badResumptionToken",
        "verb=GetRecord&metadataPrefix=rdf&identifier=x": "idDoesNotExist",
    }
    codes = {query: etree.fromstring(server.fetch(f"oai?{query}")[2]).find("{*}error").get("code") for query in cases}
    assert codes == cases


def test_a_creator_has_the_fullest_name_that_the_record_gives(server):
    run("load", PROJECT / "tests/fixtures/faults/partial-names.jsonl", "--store", server.store)
    record = Sickle(server.url + "oai").GetRecord(identifier=BASE + "item/1", metadataPrefix="oai_dc")
    assert record.metadata["creator"] == ["Erika Example", "Nemo"]
    page = server.fetch("item/1", Accept="text/html")[2].decode()
    assert "Erika Example" in page and "Nemo" in page


def test_every_reply_fits_the_schema_whatever_was_asked(server):
    listing = "verb=ListRecords&metadataPrefix=oai_dc"
    queries = ["verb=Identify", "verb=ListSets", "verb=ListMetadataFormats", listing, "verb=a+b"]
    queries += ["verb=ListRecords&metadataPrefix=a+b", f"{listing}&set=a+b", f"{listing}&from=2020-1-1"]
    queries += [f"{listing}&until=0000-01-01", "verb=GetRecord&metadataPrefix=oai_dc&identifier=%25%5B+"]
    for query in queries:
        assert_valid_oai(server.fetch(f"oai?{query}")[2], "oai_dc")
    assert b'code="badArgument"' in server.fetch("oai?verb=ListRecords&metadataPrefix=a+b")[2]


@pytest.mark.parametrize(("arguments", "code"), [("verb=%FF", "badVerb"), ("verb=ListRecords&set=%FF", "badArgument")])
def test_bytes_that_are_not_utf_8_get_an_oai_error(server, arguments, code):
    status, _, body = server.fetch(f"oai?{arguments}")
    assert (status, etree.fromstring(body).find("{*}error").get("code")) == (200, code)
