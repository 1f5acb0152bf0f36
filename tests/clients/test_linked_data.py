"""Records, dumps and descriptions."""

import gzip
import http.client
import urllib.parse
from contextlib import closing

from conftest import BASE, PROJECT, item, run
from rdflib import DCTERMS, RDF, VOID, Graph, Literal, URIRef


def test_a_record_in_each_format(server):
    lines = run("export", "--store", server.store).splitlines(keepends=True)
    expected = Graph().parse(data="".join(line for line in lines if line.startswith(f"<{BASE}item/101")), format="nt")
    assert set(Graph().parse(server.url + "item/101")) == set(expected)
    for media_type in ["text/turtle", "application/n-triples", "application/ld+json", "application/rdf+xml"]:
        _, headers, body = server.fetch("item/101", Accept=media_type)
        assert headers.get_content_type() == media_type and "Accept" in headers.get_all("Vary")
        assert set(Graph().parse(data=body, format=media_type)) == set(expected)


def test_what_is_gone_or_was_never_there(server):
    server.load(item(101, "Secret", "WITHDRAWN"))
    paths = ["item/101", "item/104", "item/", "ou/../item/102", "shapes/../Cargo.toml", "item/%00%FF"]
    assert [server.fetch(path)[0] for path in paths] == [410, 404, 404, 404, 404, 404]


def test_shapes_and_vocabulary(server):
    assert server.fetch("shapes/event.ttl")[2] == (PROJECT / "shapes/event.ttl").read_bytes()
    assert all(len(Graph().parse(server.url + path)) > 500 for path in ("shapes", "vocab"))


def test_dumps(server):
    for name, syntax in [("dump.nt", "ntriples"), ("dump.ttl", "turtle")]:
        _, headers, body = server.fetch(name, Accept_Encoding="gzip")
        assert gzip.decompress(body).decode() == run("export", "--store", server.store, "--format", syntax)
        assert server.fetch(name, If_None_Match=headers["ETag"])[0] == 304
        status, head, _ = server.fetch(name, method="HEAD", Accept_Encoding="gzip")
        assert (status, head["ETag"]) == (200, headers["ETag"])
        server.load(item(900, name))
        status, _, body = server.fetch(name, If_None_Match=headers["ETag"])
        assert status == 200 and name.encode() in body


def test_void_is_the_same_from_the_server_and_from_export(serve, tmp_path):
    public, licence = "https://data.example.org/lod/", "https://creativecommons.org/publicdomain/zero/1.0/"
    flags = ["--title", 'Our "data"', "--publisher", "The Library", "--license", licence, "--public-url", public]
    server = serve(*flags)
    triples = len(run("export", "--store", server.store, "--void", tmp_path / "void.ttl", *flags).splitlines())
    void = Graph().parse(server.url + ".well-known/void")
    assert set(void) == set(Graph().parse(tmp_path / "void.ttl"))
    dataset = void.value(None, RDF.type, URIRef("http://www.w3.org/ns/dcat#Dataset"))
    facts = [void.value(dataset, term) for term in (VOID.triples, DCTERMS.title, DCTERMS.license, VOID.sparqlEndpoint)]
    assert facts == [Literal(triples), Literal('Our "data"'), URIRef(licence), URIRef(public + "sparql")]
    assert server.fetch("lod/item/101")[0] == 200


def test_a_proxy_may_name_the_address(server):
    forwarded = {"X_Forwarded_Host": "a.example", "X_Forwarded_Proto": "https", "X_Forwarded_Prefix": "/lod"}
    assert b"<baseURL>https://a.example/lod/oai</baseURL>" in server.fetch("oai?verb=Identify", **forwarded)[2]
    assert Graph().parse(data=server.fetch("sparql", X_Forwarded_Host='a> "b')[2])


def test_a_header_on_two_lines_is_one_list(server):
    def ask(path, name, *lines):
        with closing(http.client.HTTPConnection(urllib.parse.urlsplit(server.url).netloc)) as connection:
            connection.putrequest("GET", path)
            for line in lines:
                connection.putheader(name, line)
            connection.endheaders()
            return connection.getresponse()

    assert ask("/item/101", "Accept", "image/png", "application/rdf+xml").headers["Content-Type"].endswith("rdf+xml")
    assert ask("/dump.nt", "If-None-Match", '"other"', server.fetch("dump.nt")[1]["ETag"]).status == 304


def test_a_part_of_a_dump(server):
    whole = server.fetch("dump.ttl")[2]
    for asked, part in [("100-199", whole[100:200]), ("5000-", whole[5000:]), ("-7", whole[-7:])]:
        status, headers, body = server.fetch("dump.ttl", Range=f"bytes={asked}", Accept_Encoding="gzip")
        assert (status, body) == (206, part) and headers["Content-Range"].endswith(f"/{len(whole)}")
    assert server.fetch("dump.ttl", Range=f"bytes={len(whole)}-")[0] == 416
    resumption = {"Range": "bytes=9-", "If_Range": headers["ETag"]}
    assert server.fetch("dump.ttl", **resumption)[0] == 206
    server.load(item(900, "New"))
    assert server.fetch("dump.ttl", **resumption)[0] == 200


def test_a_download_never_joins_two_generations(server):
    _, headers, whole = server.fetch("dump.nt")
    etag, date = headers["ETag"], headers["Last-Modified"]
    assert etag.startswith('"') and server.fetch("dump.nt", Accept_Encoding="gzip")[1]["ETag"] != etag
    for condition in [{"If_Range": etag}, {"If_Range": date}, {"If_Match": etag}, {"If_Unmodified_Since": date}]:
        assert server.fetch("dump.nt", Range="bytes=9-", **condition)[::2] == (206, whole[9:])
    assert server.fetch("dump.nt", Range="bytes=9-", If_Range=f"W/{etag}")[0] == 200
    assert server.fetch("dump.nt", If_Modified_Since=date)[0] == 304

    server.load(item(1, "First of all"))

    for validator in (etag, date):
        assert server.fetch("dump.nt", Range="bytes=9-", If_Range=validator)[::2] == server.fetch("dump.nt")[::2]
    for condition in [{"If_Match": etag}, {"If_Unmodified_Since": date}]:
        assert server.fetch("dump.nt", Range="bytes=9-", **condition)[0] == 412
    assert server.fetch("dump.nt", If_Modified_Since=date)[0] == 200
