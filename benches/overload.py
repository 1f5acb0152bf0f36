"""Far more clients than the server can answer, on the search, pages, sitemaps and OAI-PMH of a large store.

Meanwhile a monitor asks for /health, and the server's own memory is sampled.
"""

import asyncio
import random
import re
import statistics
import time
import urllib.parse
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from serving import Server, milliseconds_for, serving

CLIENTS = 500
MAX_HEALTH_MILLISECONDS = 200
MAX_MEGABYTES = 500
SEARCHES = ["the", "e", "plasma", "muller dynamics", '"of the"', ""]


@dataclass
class Outcomes:
    statuses: Counter[int] = field(default_factory=Counter)
    milliseconds: list[float] = field(default_factory=list)


async def get(address: str, path: str, coding: str = "identity") -> bytes:
    host, port = address.split(":")
    reader, writer = await asyncio.open_connection(host, int(port))
    writer.write(f"GET /{path} HTTP/1.0\r\nHost: a\r\nAccept: text/html\r\nAccept-Encoding: {coding}\r\n\r\n".encode())
    response = await reader.read()
    writer.close()
    return response


async def paths_by_kind(address: str) -> dict[str, list[str]]:
    def addresses_in(sitemap: bytes) -> list[str]:
        return re.findall("<loc>http://a/(.*?)</loc>", sitemap.decode())

    sitemaps = [path for path in addresses_in(await get(address, "sitemap.xml")) if path.startswith("sitemap")]
    sitemaps = sitemaps or ["sitemap.xml"]
    records = [path for sitemap in sitemaps for path in addresses_in(await get(address, sitemap))]
    return {
        "search": ["search?" + urllib.parse.urlencode({"q": words}) for words in SEARCHES],
        "a work's page": [path for path in records if path.startswith("item/")],
        "a unit's page": [path for path in records if path.startswith("ou/")],
        "sitemap": sitemaps,
        "OAI-PMH": [f"oai?verb=ListRecords&metadataPrefix={prefix}" for prefix in ("oai_dc", "oai_openaire", "rdf")],
    }


async def flood(address: str, seconds: float) -> dict[str, Outcomes]:
    """Each client keeps to one kind of request, and asks again as soon as it is answered. Half take gzip."""
    paths = await paths_by_kind(address)
    outcomes: dict[str, Outcomes] = defaultdict(Outcomes)
    end = time.monotonic() + seconds

    async def client(number: int) -> None:
        rng = random.Random(number)
        kind = list(paths)[number % len(paths)]
        while (began := time.monotonic()) < end:
            response = await get(address, rng.choice(paths[kind]), "gzip" if number % 2 else "identity")
            outcomes[kind].statuses[int(response[9:12])] += 1
            outcomes[kind].milliseconds.append(1000 * (time.monotonic() - began))

    await asyncio.gather(*map(client, range(CLIENTS)))
    return outcomes


def run_flood(address: str, seconds: float) -> dict[str, Outcomes]:
    return asyncio.run(flood(address, seconds))


def print_outcomes(outcomes: dict[str, Outcomes]) -> None:
    print("| request | answered | refused with 503 | median | 99th percentile |\n| --- | ---: | ---: | ---: | ---: |")
    for kind, outcome in sorted(outcomes.items()):
        counts = f"{outcome.statuses[200]:,} | {outcome.statuses[503]:,}"
        slow = sorted(outcome.milliseconds)[len(outcome.milliseconds) * 99 // 100]
        print(f"| {kind} | {counts} | {statistics.median(outcome.milliseconds):,.0f} ms | {slow:,.0f} ms |")


def watch(server: Server, seconds: float) -> tuple[dict[str, Outcomes], list[float], float]:
    """The clients have a process of their own, so that the monitor does not wait for them."""
    health, megabytes = [], 0.0
    with ProcessPoolExecutor(1) as pool:
        clients = pool.submit(run_flood, server.address, seconds)
        while not clients.done():
            health.append(milliseconds_for(server.address, "health"))
            megabytes = max(megabytes, server.own_megabytes())
            time.sleep(0.1)
        return clients.result(), health, megabytes


def measure_overload(store: Path, seconds: float) -> None:
    with serving(store) as server:
        outcomes, health, megabytes = watch(server, seconds)
    print_outcomes(outcomes)
    print(f"\n/health: median {statistics.median(health):.0f} ms, slowest {max(health):.0f} ms of {len(health)}")
    print(f"The server's own memory: at most {megabytes:.0f} MB")
    if any(outcome.statuses.keys() - {200, 503} for outcome in outcomes.values()):
        raise SystemExit(f"there were other statuses: {[outcome.statuses for outcome in outcomes.values()]}")
    if max(health) > MAX_HEALTH_MILLISECONDS or megabytes > MAX_MEGABYTES:
        raise SystemExit(f"the limits are {MAX_HEALTH_MILLISECONDS} ms and {MAX_MEGABYTES} MB")
