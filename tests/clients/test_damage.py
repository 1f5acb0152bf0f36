"""Files that change under a running server. It survives, and gives the right answer or an error."""

import http.client
import json
import random
import re
import subprocess
import threading
import urllib.parse
from contextlib import contextmanager

import pytest
from conftest import Server, connect, item, rest_of, run, wait_until

PATHS = [
    "item/3",
    "item/7",
    "item/8",
    "ou/12?format=html",
    "search?q=work&format=json",
    "dump.nt",
    "deleted.txt",
    "sitemap.xml",
    ".well-known/void",
    "oai?verb=ListRecords&metadataPrefix=oai_dc",
    "sparql?" + urllib.parse.urlencode({"query": "SELECT * { ?s ?p ?o } ORDER BY ?s ?p ?o"}),
]
ERROR = "an error"


def make_store(folder, word="Work"):
    """It has two packs, both segments of each index, a withdrawal and an undo."""
    for records in [
        [item(number, f"{word} {number}") for number in range(60)],
        [item(7, "Gone", "WITHDRAWN"), item(8, f"{word} revised")],
    ]:
        run("load", "-", "--store", folder, input=json.dumps(records))


def answer(server, path):
    try:
        status, _, body = server.fetch(path)
    except (http.client.IncompleteRead, ConnectionError):
        return ERROR
    # A restore is a change of the data set, even if it changes no record.
    times = rb'<responseDate>.*?<|dcterms:modified ".*?"'
    return ERROR if status >= 500 else (status, re.sub(times, b"", body))


def answers(server):
    return {path: answer(server, path) for path in PATHS}


@contextmanager
def serving(store):
    server = Server(store, [])
    try:
        yield server
    finally:
        server.stop()


def flip_a_bit(file, data, rng):
    at = rng.randrange(len(data))
    file.seek(at)
    file.write(bytes([data[at] ^ 1 << rng.randrange(8)]))


def truncate(file, data, rng):
    file.truncate(rng.choice([0, rng.randrange(len(data))]))


def overwrite(file, data, rng):
    file.write(rng.randbytes(len(data)))


@pytest.mark.parametrize("damage", [flip_a_bit, truncate, overwrite])
def test_damage_to_any_file_gives_the_right_answer_or_an_error(tmp_path, damage):
    make_store(tmp_path / "store")
    rng = random.Random(damage.__name__)
    files = sorted(path for path in (tmp_path / "store").rglob("*") if path.is_file() and path.stat().st_size)
    one_of_each_kind = {re.sub(r"\d", "", str(path)): path for path in files}
    with serving(tmp_path / "store") as server:
        right = answers(server)
        assert ERROR not in right.values()
        for path in one_of_each_kind.values():
            sound = path.read_bytes()
            with path.open("r+b") as file:
                damage(file, sound, rng)
            # The first round may come before the server has noticed, and the second comes after.
            for _ in range(2):
                wrong = [asked for asked, given in answers(server).items() if given not in (ERROR, right[asked])]
                assert wrong == [], path
                server.fetch("health")
            path.write_bytes(sound)
            wait_until(lambda: server.fetch("health")[0] == 200 and answers(server) == right)


def test_a_dump_that_meets_damage_never_looks_whole(tmp_path):
    make_store(tmp_path / "store")
    with serving(tmp_path / "store") as server:
        with (tmp_path / "store/current/ledger/2.pack").open("r+b") as pack:
            flip_a_bit(pack, pack.read(), random.Random(0))
        for version in [b"1.0", b"1.1"] * 5:
            response = rest_of(
                connect(server, b"GET /dump.nt HTTP/%s\r\nHost: a\r\nConnection: close\r\n\r\n" % version)
            )
            assert response[9:12] == b"503" or b"ERROR: this result is cut off" in response


def test_health_tells_of_a_damaged_pack(tmp_path):
    make_store(tmp_path / "store")
    run("backup", "--store", tmp_path / "store", tmp_path / "backup")
    with serving(tmp_path / "store") as server:
        right = answers(server)
        with (tmp_path / "store/current/ledger/1.pack").open("r+b") as pack:
            flip_a_bit(pack, pack.read(200), random.Random(0))
        wait_until(lambda: server.fetch("health")[0] == 503)

        run("restore", "--store", tmp_path / "store", tmp_path / "backup")

        assert server.fetch("health")[0] == 200 and answers(server) == right


@pytest.mark.parametrize(
    "mishap",
    ["cp -a other/. store/", "truncate -s 0 store/current/text/main", "truncate -s 0 store/current/triples/main"],
)
def test_the_server_survives_a_mishap_while_clients_search(tmp_path, mishap):
    make_store(tmp_path / "store")
    make_store(tmp_path / "other", "Other work")
    with serving(tmp_path / "store") as server:
        before, seen, is_over = answers(server), [], threading.Event()

        def search():
            while not is_over.is_set():
                seen.extend((path, answer(server, path)) for path in (PATHS[3], PATHS[4], PATHS[-1]))

        clients = [threading.Thread(target=search) for _ in range(4)]
        for client in clients:
            client.start()
        try:
            wait_until(lambda: len(seen) > 20)
            subprocess.run(mishap, shell=True, cwd=tmp_path, check=True)
            wait_until(lambda: server.fetch("health")[0] == 200 and ERROR not in answers(server).values())
        finally:
            is_over.set()
            for client in clients:
                client.join()
        after = answers(server)
        assert (b"Other work" in after["item/3"][1]) == ("other" in mishap)
        assert [path for path, given in seen if given not in (ERROR, before[path], after[path])] == []
