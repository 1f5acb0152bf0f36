"""The SPARQL endpoint."""

import http.client
import json
import os
import socket
import subprocess
import sys
import urllib.parse

import pytest
from conftest import BASE, PROGRAM, PROJECT, item
from rdflib import Graph, Literal, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from SPARQLWrapper import CSV, GET, JSON, JSONLD, POST, POSTDIRECTLY, TURTLE, URLENCODED, XML, SPARQLWrapper

CITY = "SELECT ?city { <ou/12> eterms:city ?city }"
CROSS = "?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l"


def ask(server, text, result=JSON, method=GET, how=URLENCODED):
    client = SPARQLWrapper(server.url + "sparql", returnFormat=result)
    client.setQuery(text)
    client.setMethod(method)
    client.setRequestMethod(how)
    return client.queryAndConvert()


def test_sparqlwrapper(server):
    for method, how in [(GET, URLENCODED), (POST, URLENCODED), (POST, POSTDIRECTLY)]:
        assert ask(server, CITY, JSON, method, how)["results"]["bindings"][0]["city"]["value"] == "Lübeck"
    assert "Lübeck" in ask(server, CITY, XML).toxml()
    assert ask(server, CITY, CSV).decode() == "city\r\nLübeck\r\n"
    assert ask(server, "ASK { ?s geo:asWKT ?w FILTER geof:sfEquals(?w, ?w) }")["boolean"] is True
    described = Graph().parse(data=ask(server, "DESCRIBE <ou/12>", TURTLE))
    assert len(described) > 5
    for result in (XML, JSONLD):
        assert set(ask(server, "DESCRIBE <ou/12>", result).triples((None, None, None))) == set(described)


def test_rdflib(server):
    remote = Graph(SPARQLStore(server.url + "sparql"), identifier=URIRef("urn:x-rdflib:default"))
    title = URIRef("http://purl.org/dc/elements/1.1/title")
    assert remote.value(URIRef(BASE + "ou/13"), title) == Literal("Sediment Group")


def test_the_protocol(server):
    status, headers, _ = server.query(
        CITY, Accept="text/csv;q=0.5, text/tab-separated-values", Origin="https://a.example"
    )
    assert (status, headers.get_content_type(), headers["Access-Control-Allow-Origin"]) == (
        200,
        "text/tab-separated-values",
        "*",
    )
    preflight = {"Origin": "https://a.example", "Access_Control_Request_Method": "POST"}
    assert "POST" in server.fetch("sparql", method="OPTIONS", **preflight)[1]["Access-Control-Allow-Methods"]
    assert server.url + "sparql" in map(str, Graph().parse(server.url + "sparql").objects())
    assert json.loads(server.fetch("sparql?default-graph-uri=urn:x:none&query=ASK%7B?s?p?o%7D")[2])["boolean"] is False
    status, _, body = server.query("SELECT *\n{ ?s }")
    assert status == 400 and b"line 2, column" in body
    direct = {"Content_Type": "application/sparql-query"}
    refusals = [
        (406, server.query(CITY, Accept="image/png")),
        (400, server.query("CLEAR ALL")),
        (403, server.fetch("sparql", b"update=CLEAR+ALL")),
        (403, server.fetch("sparql", b"CLEAR ALL", Content_Type="application/sparql-update")),
        (405, server.fetch("item/101", method="DELETE")),
        (415, server.fetch("sparql", b"ASK {}", Content_Type="text/plain")),
        (400, server.fetch("sparql?query=ASK%7B%7D&query=ASK%7B%7D")),
        (400, server.fetch("sparql", b"ASK " + b"{" * 9000, **direct)),
        (413, server.fetch("sparql", b"ASK {}" + b" " * (256 << 10), **direct)),
    ]
    assert [answer[0] for _, answer in refusals] == [status for status, _ in refusals]


def test_service_reaches_nothing(server):
    with socket.create_server(("127.0.0.1", 0)) as other:
        address = f"<http://127.0.0.1:{other.getsockname()[1]}/>"
        assert server.query(f"SELECT * {{ SERVICE {address} {{ ?s ?p ?o }} }}")[0] == 400
        assert server.query(f"SELECT * {{ SERVICESILENT{address} {{ ?s ?p ?o }} }}")[0] == 400
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()


def test_runaway_queries_end(serve):
    hurried, cramped = serve("--timeout", 1), serve("--query-memory", 150, "--timeout", 120)
    status, _, body = hurried.query(f"SELECT (COUNT(*) AS ?n) {{ {CROSS} }}")
    assert status == 503 and b"time limit" in body
    status, _, body = cramped.query(f"SELECT * {{ {CROSS} }} ORDER BY ?c")
    assert status == 503 and b"memory limit" in body
    assert hurried.query(CITY)[0] == cramped.query(CITY)[0] == 200


def test_a_long_result_is_streamed_and_a_cut_one_never_looks_whole(serve):
    server = serve("--timeout", 5)
    _, headers, body = server.query("SELECT * { ?a ?b ?c . ?d ?e ?f } LIMIT 9000", Accept="text/csv")
    assert headers["Transfer-Encoding"] == "chunked" and body.count(b"\r\n") == 9001
    with pytest.raises(http.client.IncompleteRead):
        server.query(f"SELECT * {{ {CROSS} }}", Accept="text/csv")


def test_a_new_load_shows_at_once(server):
    for title in ("One", "Two"):
        server.load(item(900, title))
        assert title.encode() in server.query("SELECT * { <item/900> dc:title ?t }")[2]
        assert title.encode() in server.fetch("item/900")[2]
    server.load(item(900, "Two", "WITHDRAWN"))
    # This fails while the server or a worker still holds an old generation.
    assert subprocess.run([PROGRAM, "compact", "--store", server.store]).returncode == 0


def test_under_load():
    flags = ["--records", "300", "--seconds", "8", "--timeout", "3", "--overload-records", "0"]
    done = subprocess.run(
        [sys.executable, PROJECT / "benches/serve_load.py", *flags],
        env=os.environ | {"ESCIDOC_RDF": PROGRAM},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Wrong answers: 0" in done.stdout, done.stdout + done.stderr


def test_an_unknown_function_is_the_clients_fault(server):
    status, _, body = server.query("SELECT (<urn:x:frobnicate>(1) AS ?x) {}")
    assert status == 400 and b"urn:x:frobnicate" in body


def test_a_final_slash_and_a_format_in_the_address_work(server):
    query = urllib.parse.quote(CITY)
    assert server.fetch(f"sparql/?query={query}&format=csv")[2].decode() == "city\r\nLübeck\r\n"
    assert server.fetch("item/101?format=html")[1].get_content_type() == "text/html"
    assert server.fetch("item/101/?format=jsonld", Accept="text/html")[1].get_content_type() == "application/ld+json"


def test_a_program_can_ask_for_exact_csv(server):
    address = "sparql?query=" + urllib.parse.quote("SELECT ('-5 degrees' AS ?cold) {}")
    assert server.fetch(address, Accept="text/csv")[2] == b"cold\r\n'-5 degrees\r\n"
    assert server.fetch(address + "&exact-csv=true", Accept="text/csv")[2] == b"cold\r\n-5 degrees\r\n"


def test_without_the_index_the_answers_are_the_same(serve):
    query = "SELECT * { ?work dc:title ?title ; eterms:creator/eterms:family-name ?name } ORDER BY ?work ?title ?name"
    indexed, plain = serve().query(query)[2], serve("--no-index").query(query)[2]
    assert indexed == plain and b"Okonkwo" in plain
