"""More work than the server may do at once, and answers that could grow without bound."""

import re
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from conftest import connect, item, rest_of, run, wait_until
from lxml import etree, html
from sickle import Sickle

SEARCH = b"GET /search?q=mud+flats HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"


def load_long_abstracts(server):
    """A page of these hits takes far longer to make than a request takes to send."""
    server.load(*(item(number, "Flats", abstracts=[{"value": "mud " * 25_000}]) for number in range(1000, 1020)))


def own_megabytes(server):
    return int(Path(f"/proc/{server.process.pid}/status").read_text().split("RssAnon:")[1].split()[0]) >> 10


def test_past_its_queue_a_route_refuses_and_the_others_go_on(serve):
    server = serve("--max-requests", 1)
    load_long_abstracts(server)
    with ExitStack() as stack:
        clients = [stack.enter_context(connect(server, SEARCH)) for _ in range(400)]
        refusal = rest_of(clients[-1]).lower()
        assert refusal.startswith(b"http/1.1 503") and b"retry-after:" in refusal
        assert [server.fetch(path)[0] for path in ("health", "item/101", "oai?verb=Identify")] == [200] * 3
        assert server.metrics().get(("http_requests_total", "search", "200"), 0) < 128

    def searches():
        counts = server.metrics().items()
        return Counter({key[2]: count for key, count in counts if key[:2] == ("http_requests_total", "search")})

    # The clients have gone, so most of what was queued is never done.
    wait_until(lambda: searches().total() == len(clients))
    assert searches()["499"] > 0
    assert server.fetch("search?q=tidal")[0] == 200


def test_the_time_limit_is_on_computing_and_not_on_a_download(serve):
    server = serve("--timeout", 0.001)
    load_long_abstracts(server)
    status, headers, body = server.fetch("search?q=mud+flats")
    assert status == 503 and headers["Retry-After"] and b"time limit" in body
    assert server.fetch("dump.nt")[2].decode() == run("export", "--store", server.store)


def test_an_oai_page_also_ends_at_a_size(server):
    authors = [{"role": "AUTHOR", "person": {"familyName": f"Author {number}"}} for number in range(3000)]
    server.load(*(item(number, "A collaboration", creators=authors) for number in range(1000, 1008)))
    page = server.fetch("oai?verb=ListRecords&metadataPrefix=rdf")[2]
    assert len(page) < 8 << 20 and etree.fromstring(page).findtext(".//{*}resumptionToken")
    assert len(list(Sickle(server.url + "oai").ListRecords(metadataPrefix="oai_dc"))) == 15 + 8


def test_clients_that_stop_reading_a_sitemap_hold_little_memory(server):
    server.load(*(item(f"{number}{'x' * 200}", "T") for number in range(10_000)))
    sitemap_megabytes = len(server.fetch("sitemap.xml")[2]) / (1 << 20)
    before = own_megabytes(server)
    with ExitStack() as stack:
        request = b"GET /sitemap.xml HTTP/1.1\r\nHost: a\r\n\r\n"
        clients = [stack.enter_context(connect(server, request)) for _ in range(200)]
        assert all(client.recv(12) == b"HTTP/1.1 200" for client in clients)
        assert own_megabytes(server) - before < len(clients) * sitemap_megabytes / 3


def test_the_sub_units_of_a_unit_are_paged(server):
    def unit(number):
        parent = {"parentAffiliation": {"objectId": "ou_12"}}
        return {"objectId": f"ou_{number}", "publicStatus": "OPENED", "metadata": {"name": f"Group {number}"}, **parent}

    server.load(*map(unit, range(1000, 1120)))
    pages = [html.fromstring(server.fetch(f"ou/12?format=html&sub-units={page}")[2]) for page in (1, 2, 3)]
    groups = [re.findall(r"Group (\d+)", page.text_content()) for page in pages]
    assert [len(on_page) for on_page in groups] == [50, 50, 20]
    assert sorted(int(number) for on_page in groups for number in on_page) == list(range(1000, 1120))
    assert pages[0].xpath("//a[contains(@href, 'sub-units=2')]")
