"""Starts the server, and times its searches, its pages and a harvest."""

import http.client
import re
import statistics
import subprocess
import time
import urllib.parse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from measuring import PROGRAM, Cost, row, table


@dataclass
class Server:
    address: str
    process: int

    def own_megabytes(self) -> float:
        """Without the mapped files of the store, which the kernel can drop."""
        status = Path(f"/proc/{self.process}/status").read_text()
        return int(status.split("RssAnon:")[1].split()[0]) / 1000


@contextmanager
def serving(store: Path) -> Iterator[Server]:
    command = [PROGRAM, "serve", "--store", str(store), "--bind", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            first_line = next(iter(server.stderr or []))
            yield Server(urllib.parse.urlsplit(first_line.split()[-1]).netloc, server.pid)
        finally:
            server.terminate()


def milliseconds_for(address: str, path: str) -> float:
    with closing(http.client.HTTPConnection(address)) as connection:
        began = time.perf_counter()
        connection.request("GET", "/" + path, headers={"Accept": "text/html"})
        response = connection.getresponse()
        response.read()
        if response.status != 200:
            raise SystemExit(f"/{path} answered {response.status}")
        return 1000 * (time.perf_counter() - began)


def time_pages(store: Path, pages: dict[str, str], runs: int) -> None:
    """Each run has a server of its own, whose first request is for the page."""
    print("\n| Pages | first request | second |\n| --- | ---: | ---: |")
    for title, path in pages.items():
        first, second = [], []
        for _ in range(runs):
            with serving(store) as server:
                first.append(milliseconds_for(server.address, path))
                second.append(milliseconds_for(server.address, path))
        print(f"| {title} | {statistics.median(first):.0f} ms | {statistics.median(second):.0f} ms |", flush=True)


def time_harvest(store: Path) -> None:
    """All of `oai_openaire`, on one connection."""
    with serving(store) as server, closing(http.client.HTTPConnection(server.address)) as connection:
        began, records, memory = time.perf_counter(), 0, []
        argument: str | None = "metadataPrefix=oai_openaire"
        while argument:
            connection.request("GET", f"/oai?verb=ListRecords&{argument}")
            page = connection.getresponse().read()
            records += page.count(b"<record>")
            memory.append(server.own_megabytes())
            token = re.search(b"<resumptionToken>([^<]+)", page[-1000:])
            argument = urllib.parse.urlencode({"resumptionToken": token[1]}) if token else None
        cost = Cost(time.perf_counter() - began, max(memory))
    table("OAI-PMH")
    row(
        f"{records:,} records as `oai_openaire`",
        cost,
        f"{max(memory[: len(memory) // 10 + 1]):.0f} MB in the first tenth",
    )
