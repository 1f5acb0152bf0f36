"""Two load tests on loopback.

The first has 32 clients, runaway queries among them, 1,000 stalled connections, and a load in the middle. Every
answer is compared with that of the store before the load and after it. Once the load has ended, only the latter is
right. The second overloads the server with 500 clients.
"""

import argparse
import http.client
import itertools
import json
import random
import resource
import selectors
import socket
import statistics
import subprocess
import tempfile
import time
import urllib.parse
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from compare import invent_repository
from make_repository import Record
from measuring import PROGRAM
from overload import measure_overload

CLIENTS, RUNAWAY_CLIENTS = 32, 4
STALLED = 1000
CHANGED_ITEMS = 40
# They send nothing, half a request, or a request whose answer they never read.
STALLS = [b"", b"GET /item/1000000 HTTP/1.1\r\nHost: ", b"GET /assets/yasgui.min.js HTTP/1.1\r\nHost: a\r\n\r\n"]
CROSS = "?a ?b ?c . ?d ?e ?f . ?g ?h ?i"
RUNAWAYS = [f"SELECT (COUNT(*) AS ?n) {{ {CROSS} }}", f"SELECT * {{ {CROSS} }} ORDER BY ?c"]


def sparql(text: str) -> str:
    return "/sparql?" + urllib.parse.urlencode({"query": text})


def first_items(pages: Path) -> list[Record]:
    with (pages / "items-000.jsonl").open(encoding="utf-8") as lines:
        return [json.loads(line) for line in itertools.islice(lines, CHANGED_ITEMS)]


def paths_about(items: list[Record]) -> dict[str, list[str]]:
    """The requests of each kind, which ask about these items and the first authors of half of them."""
    numbers = [item["objectId"].removeprefix("item_") for item in items]
    authors = [item["metadata"]["creators"][0]["person"]["identifier"]["id"] for item in items[::2]]
    works = "SELECT ?t {{ ?c schema:sameAs <cone{}> . ?p eterms:creator ?c ; dc:title ?t }} ORDER BY ?t"
    return {
        "query: a title": [sparql(f"SELECT ?t {{ <item/{number}> dc:title ?t }}") for number in numbers],
        "query: a person's works": [sparql(works.format(author)) for author in authors],
        "record": [f"/item/{number}" for number in numbers],
    }


def get(address: str, path: str) -> tuple[int, bytes]:
    connection = http.client.HTTPConnection(address, timeout=120)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


class LoadTest:
    def __init__(self, address: str, items: list[Record], seconds: float) -> None:
        self.address, self.paths = address, paths_about(items)
        self.before = self.truth()
        self.end = time.monotonic() + seconds
        # The kind of request, its path, when it began, how long it took, and its answer.
        self.log: list[tuple[str, str, float, float, tuple[int, bytes]]] = []

    def truth(self) -> dict[str, tuple[int, bytes]]:
        return {path: get(self.address, path) for group in self.paths.values() for path in group}

    def client(self, number: int) -> None:
        rng = random.Random(number)
        while (began := time.monotonic()) < self.end:
            kind = "runaway query" if number < RUNAWAY_CLIENTS else rng.choice(list(self.paths))
            path = sparql(RUNAWAYS[number % 2]) if number < RUNAWAY_CLIENTS else rng.choice(self.paths[kind])
            answer = get(self.address, path)
            self.log.append((kind, path, began, time.monotonic() - began, answer))

    def stall(self) -> int:
        """Keeps the stalled connections open, with a new one for each that is closed. Returns how many it opened."""
        host, port = self.address.split(":")
        opened, watched = 0, selectors.DefaultSelector()
        unread: list[socket.socket] = []
        while time.monotonic() < self.end:
            while len(watched.get_map()) + len(unread) < STALLED:
                connection = socket.create_connection((host, int(port)))
                kind = opened % (len(STALLS) if opened < STALLED else 2)
                connection.sendall(STALLS[kind])
                opened += 1
                if kind == 2:
                    unread.append(connection)
                else:
                    watched.register(connection, selectors.EVENT_READ, connection)
            for closed, _ in watched.select(0.2):
                watched.unregister(closed.fileobj)
                closed.data.close()
        return opened

    def report(self, loaded_at: float) -> int:
        """Prints the figures, and returns the number of wrong answers."""
        after, wrong = self.truth(), 0
        if after == self.before or any(status != 200 for status, _ in after.values()):
            raise SystemExit("the load did not show in the answers")
        times: dict[str, list[float]] = defaultdict(list)
        statuses: dict[str, Counter[int]] = defaultdict(Counter)
        for kind, path, began, took, answer in self.log:
            times[kind].append(took * 1000)
            statuses[kind][answer[0]] += 1
            right = [after.get(path)] + ([self.before.get(path)] if began < loaded_at else [])
            # A 503 is an honest refusal, which the table counts. It is the only right end of a runaway.
            wrong += answer[0] != 503 and answer not in right
        print(
            "| request | answered | refused with 503 | median | 99th percentile |\n| --- | ---: | ---: | ---: | ---: |"
        )
        for kind, took_ms in sorted(times.items()):
            slow = sorted(took_ms)[len(took_ms) * 99 // 100]
            counts = f"{statuses[kind][200]:,} | {statuses[kind][503]:,}"
            print(f"| {kind} | {counts} | {statistics.median(took_ms):,.0f} ms | {slow:,.0f} ms |")
        print(f"\nWrong answers: {wrong}")
        if any(statuses[kind][200] <= statuses[kind][503] for kind in self.paths):
            raise SystemExit("the runaway queries kept the others out")
        return wrong


def measure_mixed_load(records: int, seconds: float, timeout: str) -> None:
    with tempfile.TemporaryDirectory() as work:
        invent_repository(Path(work, "pages"), records)
        store = ["--store", f"{work}/store"]
        subprocess.run([PROGRAM, "load", f"{work}/pages", *store, "-q"], check=True)
        changed = first_items(Path(work, "pages"))
        for item in changed:
            item["metadata"]["title"] += ", revised"
        serve = [PROGRAM, "serve", *store, "--bind", "127.0.0.1:0", "--timeout", timeout]
        with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as server:
            try:
                assert server.stderr is not None
                test = LoadTest(server.stderr.readline().split("/")[2], changed, seconds)
                with ThreadPoolExecutor(CLIENTS + 1) as pool:
                    stalled = pool.submit(test.stall)
                    clients = pool.map(test.client, range(CLIENTS))
                    time.sleep(seconds / 3)
                    subprocess.run(
                        [PROGRAM, "load", "-", *store, "-q"], input=json.dumps(changed), text=True, check=True
                    )
                    loaded_at = time.monotonic()
                    list(clients)
                wrong = test.report(loaded_at)
                print(f"Stalled connections opened: {stalled.result():,}")
            finally:
                server.terminate()
            if wrong or server.wait(30) != 0:
                raise SystemExit(f"failed; the server said: {server.stderr.read()}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench serve", description=__doc__)
    parser.add_argument("--records", type=int, default=20_000, help="in the first test")
    parser.add_argument("--overload-records", type=int, default=200_000, help="in the second test, or 0 for none")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--timeout", default="5", help="the server's time limit in the first test")
    options = parser.parse_args()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(4 * STALLED, most_files), most_files))
    measure_mixed_load(options.records, options.seconds, options.timeout)
    if options.overload_records == 0:
        return
    print()
    with tempfile.TemporaryDirectory() as work:
        invent_repository(Path(work, "pages"), options.overload_records)
        subprocess.run([PROGRAM, "load", f"{work}/pages", "--store", f"{work}/store", "-q"], check=True)
        measure_overload(Path(work, "store"), options.seconds)


if __name__ == "__main__":
    main()
