"""Shows that Spark in local mode gives the triples of `convert`, and that Virtuoso answers as our store does.

Start it with scripts/check-spark [RECORDS]. It also times both on that many invented records.
"""

import csv
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import virtuoso

PROJECT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("ESCIDOC_RDF", "escidoc-rdf")
BASE = "https://example.org/"
QUERIES = ["cases-by-court", "person-works", "works-by-funder", "title-search", "output-by-year"]


def run(*command: str | Path, status: int = 0) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != status:
        raise SystemExit(
            f"{command} ended with {done.returncode}, not {status}:\n{done.stdout[-2000:]}{done.stderr[-4000:]}"
        )
    return done.stdout


@contextmanager
def step(claim: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"ok  {claim} ({time.perf_counter() - began:.1f} s)", flush=True)


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise SystemExit(fault)


def spark(*arguments: str | Path, status: int = 0) -> None:
    local = ["--master", "local[2]", "--conf", "spark.ui.enabled=false"]
    run("spark-submit", *local, PROJECT / "spark/convert.py", "--program", PROGRAM, *arguments, status=status)


def check_parts(work: Path, inputs: list[Path], parts: Path, status: int = 0) -> None:
    with step("`convert` runs on the same input"):
        run(PROGRAM, "convert", *inputs, "-o", work / "whole.nt", "--report", work / "whole.jsonl", status=status)
    with step("Spark's parts, joined, are the same bytes, and its findings have the same codes and records"):
        run("bash", "-c", 'cat "$0"/part-*.nt | cmp - "$1"', parts, work / "whole.nt")
        ours, theirs = (
            sorted((finding["code"], finding["record"]) for finding in map(json.loads, path.read_text().splitlines()))
            for path in (work / "whole.jsonl", parts / "findings.jsonl")
        )
        require(ours == theirs and bool(ours), f"the findings differ: {ours} {theirs}")


def rows(text: str) -> list[list[str]]:
    return sorted(list(csv.reader(io.StringIO(text)))[1:])


def ask(http: str, query: str) -> list[list[str]]:
    """Virtuoso does not know our prefixes, so they are taken from a Turtle export."""
    turtle = run(PROGRAM, "convert", PROJECT / "examples/records/units.xml", "--format", "turtle")
    prefixes = "".join(f"PREFIX {line}\n" for line in re.findall(r"^@prefix (.*) \.$", turtle, re.M))
    form = {"query": f"BASE <{BASE}>\n{prefixes}{query}", "default-graph-uri": BASE, "format": "text/csv"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{http}/sparql", urllib.parse.urlencode(form).encode()) as response:
        return rows(response.read().decode())


def check_virtuoso(work: Path, inputs: list[Path], parts: Path) -> None:
    with step("`load` fills our store"):
        run(PROGRAM, "load", *inputs, "--store", work / "store")
    triples = json.loads(run(PROGRAM, "stats", "--store", work / "store", "--json"))["triples"]
    with virtuoso.started(work, parts) as peer:
        http = peer.http
        with step(f"Virtuoso loads the parts, {triples:,} triples, with two loaders"):
            peer.load(BASE)
        require(ask(http, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }") == [[str(triples)]], "Virtuoso holds other triples")
        for path in (PROJECT / f"queries/{name}.rq" for name in QUERIES):
            with step(f"our store answers {path.stem}"):
                ours = rows(run(PROGRAM, "query", "--store", work / "store", "--file", path, "--format", "csv"))
            with step(f"Virtuoso gives the same {len(ours)} rows"):
                theirs = ask(http, path.read_text())
                require(ours == theirs and bool(ours), f"the answers differ:\n{ours[:5]}\n{theirs[:5]}")


def main() -> None:
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    samples = PROJECT / "examples/records"
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        count = sys.argv[1] if sys.argv[1:] else "5000"
        run(sys.executable, PROJECT / "benches/make_repository.py", work / "pages", count)
        # The samples have units with the same ids.
        (work / "pages/units.jsonl").unlink()
        with step("Spark converts in four partitions"):
            spark(samples, work / "pages", "--out", work / "parts", "--partitions", "4")
        check_parts(work, [samples, work / "pages"], work / "parts")
        check_virtuoso(work, [samples, work / "pages"], work / "parts")
        (work / "again.xml").write_text((samples / "items.xml").read_text().replace("the mud remembers", "differs"))
        with step("an id in two partitions is written once, and reported if the records differ"):
            spark(samples, work / "again.xml", "--out", work / "twice", "--partitions", "4", status=1)
        check_parts(work, [samples, work / "again.xml"], work / "twice", status=1)
        with step("a failed partition fails the job, which leaves no output"):
            spark(samples, "--out", work / "none", "--", "--shapes", work / "missing.ttl", status=2)
            require(not (work / "none").exists(), "the failed job left output")


if __name__ == "__main__":
    main()
