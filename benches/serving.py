"""Starts the server, and times its searches and pages."""

import http.client
import statistics
import subprocess
import time
import urllib.parse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from measuring import PROGRAM


@contextmanager
def serving(store: Path) -> Iterator[str]:
    """The address of a new server."""
    command = [PROGRAM, "serve", "--store", str(store), "--bind", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            first_line = next(iter(server.stderr or []))
            yield urllib.parse.urlsplit(first_line.split()[-1]).netloc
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
            with serving(store) as address:
                first.append(milliseconds_for(address, path))
                second.append(milliseconds_for(address, path))
        print(f"| {title} | {statistics.median(first):.0f} ms | {statistics.median(second):.0f} ms |", flush=True)
