"""Compares escidoc-rdf with Saxon-HE and Oxigraph's own command, side by side. Start it with scripts/bench."""

import argparse
import csv
import hashlib
import itertools
import os
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import generate

PROGRAM = os.environ.get("ESCIDOC_RDF", "escidoc-rdf")
SAXON = ["java", "-cp", "/usr/share/java/Saxon-HE.jar", "net.sf.saxon.Transform"]
STYLESHEET = Path(__file__).with_name("to_ntriples.xsl")
ITEM = re.compile(r"<([\w-]+:)item\s.*?</\1item>", re.S)
Command = Sequence[str | Path]


@dataclass
class Cost:
    seconds: float
    megabytes: float


def measure(command: Command, out: Path) -> Cost:
    """One run, with its output in a file. What earlier runs wrote is on the disk before it starts."""
    memory = out.with_suffix(".memory")
    with out.open("wb") as output:
        os.sync()
        began = time.perf_counter()
        done = subprocess.run(["time", "-f", "%M", "-o", memory, *command], stdout=output, stderr=subprocess.PIPE)
        seconds = time.perf_counter() - began
    if done.returncode != 0:
        raise SystemExit(f"{command} failed:\n{done.stderr.decode()[-2000:]}")
    return Cost(seconds, int(memory.read_text()) / 1000)


def medians(runs: int, jobs: dict[str, Callable[[], Cost]]) -> dict[str, Cost]:
    """The jobs take turns, so that a slow minute of the machine hits them all. Memory is the highest seen."""
    rounds = [{name: job() for name, job in jobs.items()} for _ in range(runs)]
    return {
        name: Cost(statistics.median(r[name].seconds for r in rounds), max(r[name].megabytes for r in rounds))
        for name in jobs
    }


def row(name: str, cost: Cost, remark: str = "") -> None:
    print(f"| {name} | {cost.seconds:.2f} s | {cost.megabytes:.0f} MB | {remark} |", flush=True)


def table(title: str) -> None:
    print(f"\n| {title} | wall | peak memory | |\n| --- | ---: | ---: | --- |")


def records(pages: Path) -> Iterator[tuple[str, str, str]]:
    """Each item of a folder of item lists, between the start and the end of its list."""
    for page in sorted(pages.glob("*.xml")):
        text = page.read_text("utf-8")
        found = list(ITEM.finditer(text))
        for item in found:
            yield text[: found[0].start()], item[0] + "\n", text[found[-1].end() :]


def join(items: Iterator[tuple[str, str, str]], path: Path) -> int:
    """Writes items as one list, and returns their number."""
    path.parent.mkdir(exist_ok=True)
    count, tail = 0, ""
    with path.open("w", encoding="utf-8") as out:
        for count, (head, item, end) in enumerate(items, 1):
            out.write(head + item if count == 1 else item)
            tail = end
        out.write(tail)
    if count == 0:
        raise SystemExit("the folder must hold item lists in UTF-8, as *.xml")
    return count


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Bench:
    def __init__(self, work: Path, runs: int) -> None:
        self.work, self.runs, self.out, self.store = work, runs, work / "out", work / "store"

    def ours(self, *arguments: str | Path) -> Cost:
        return measure([PROGRAM, *arguments], self.out)

    def fresh(self, folder: Path) -> Path:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        return folder

    def convert(self, title: str, folder: Path) -> None:
        def saxon() -> Cost:
            return measure(
                [*SAXON, f"-s:{folder}", f"-xsl:{STYLESHEET}", f"-o:{self.fresh(self.work / 'saxon')}"], self.out
            )

        def ours(jobs: str, syntax: str) -> Cost:
            return measure([PROGRAM, "convert", folder, "-j", jobs, "--format", syntax], self.work / f"{syntax}-{jobs}")

        jobs = {"saxon": saxon, "1": lambda: ours("1", "ntriples"), "2": lambda: ours("2", "ntriples")}
        costs = medians(self.runs, jobs | {"turtle": lambda: ours("1", "turtle")})
        if digest(self.work / "ntriples-1") != digest(self.work / "ntriples-2"):
            raise SystemExit("the output depends on the number of jobs")
        table(title)
        row("Saxon-HE, no validation", costs["saxon"])
        for count in "12":
            row(
                f"`convert --jobs {count}`",
                costs[count],
                f"{costs['saxon'].seconds / costs[count].seconds:.1f} times as fast",
            )
        row(
            "`convert --jobs 1` to Turtle",
            costs["turtle"],
            f"{costs['turtle'].seconds / costs['1'].seconds:.2f} of N-Triples",
        )

    def first_load(self, pages: Path) -> Cost:
        return self.ours("load", pages, "--store", self.fresh(self.store))

    def change(self, pages: Path) -> Cost:
        """Gives a hundred items a new first title."""
        mark, path = f"<dc:title>{time.time()} ", self.work / "changed.xml"
        items = itertools.islice(records(pages), 100)
        join(((head, item.replace("<dc:title>", mark, 1), tail) for head, item, tail in items), path)
        return self.ours("load", path, "--store", self.store)

    def load(self, pages: Path) -> None:
        triples, theirs = self.work / "triples.nt", self.work / "oxigraph"
        measure([PROGRAM, "convert", pages], triples)
        costs = medians(
            self.runs,
            {
                "load": lambda: measure(["oxigraph", "load", "-l", self.fresh(theirs), "-f", triples], self.out),
                "first": lambda: self.first_load(pages),
                "again": lambda: self.ours("load", pages, "--store", self.store),
                "dump": lambda: measure(["oxigraph", "dump", "-l", theirs, "--format", "nq"], self.out),
                "export": lambda: self.ours("export", "--store", self.store),
                "change": lambda: self.change(pages),
            },
        )
        with triples.open("rb") as lines:
            table(f"The store, {sum(1 for _ in lines):,} triples")
        row("`oxigraph load` of the converted triples", costs["load"])
        row("First `load`, from XML", costs["first"], f"{costs['first'].seconds / costs['load'].seconds:.2f} of that")
        row(
            "The same input again",
            costs["again"],
            f"{costs['again'].seconds / costs['first'].seconds:.2f} of the first",
        )
        row("100 changed records", costs["change"], self.size())
        row("`oxigraph dump`", costs["dump"])
        row("`export`", costs["export"], f"{costs['export'].seconds / costs['dump'].seconds:.2f} of that")

    def size(self) -> str:
        size = sum(path.stat().st_size for path in (self.store / "generations").rglob("*") if path.is_file())
        return f"the store has {size / 1e6:,.0f} MB"

    def answer(self) -> list[list[str]]:
        with self.out.open(newline="", encoding="utf-8") as file:
            return list(csv.reader(file))[1:]

    def queries(self) -> None:
        """Asks about the value with the most mentions, and about the middle one."""
        subjects = {
            "person": ("?s schema:sameAs ?v FILTER CONTAINS(STR(?v), '/persons/')", ["person-works", "co-authors"]),
            "unit": ("?s schema:sameAs ?v FILTER CONTAINS(STR(?v), '/ou/')", ["unit-publications"]),
            "funder": ("?s eterms:funding-organization/dc:title ?v", ["works-by-funder"]),
        }
        for parameter, (pattern, names) in subjects.items():
            ranking = f"SELECT ?v {{ {pattern} }} GROUP BY ?v ORDER BY DESC(COUNT(*)) ?v"
            self.ours("query", "--store", self.store, "--format", "csv", ranking)
            values = [value for (value,) in self.answer()]
            chosen = {"median": values[len(values) // 2], "largest": values[0]} if values else {}
            for name, (which, value) in itertools.product(names, chosen.items()):
                self.query(f"`{name}`, {which} {parameter}", name, "--param", f"{parameter}={value}")
        self.query("`title-search`", "title-search", "--param", "words=anber co")
        self.query("`output-by-year`", "output-by-year")

    def query(self, title: str, *named: str) -> None:
        cost = medians(
            self.runs, {"": lambda: self.ours("query", "--store", self.store, "--format", "csv", "--named", *named)}
        )
        row(title, cost[""], f"{len(self.answer()):,} rows")

    def small(self, pages: Path) -> None:
        count = join(records(pages), self.work / "huge/all.xml")
        megabytes = (self.work / "huge/all.xml").stat().st_size / 1e6
        print(f"{count:,} items, {megabytes:.0f} MB of XML; medians of {self.runs} runs")
        singles = self.fresh(self.work / "singles")
        for number, parts in enumerate(records(pages)):
            (singles / f"{number:07}.xml").write_text("".join(parts), "utf-8")
        self.convert(f"In {len(list(pages.glob('*.xml'))):,} files", pages)
        self.convert("In one file", self.work / "huge")
        self.convert(f"In {count:,} files", singles)
        self.load(pages)

    def large(self, pages: Path) -> None:
        huge, response = self.work / "huge/all.xml", self.work / "items.json"
        count = join(records(pages), huge)
        table(f"{count:,} items")
        row("`convert`, one XML file", self.ours("convert", huge), f"{huge.stat().st_size / 1e6:,.0f} MB")
        huge.unlink()
        for share in (count // 10, count):
            generate.write_json(response, share)
            row(f"`convert`, {share:,} invented items in one JSON file", self.ours("convert", response))
        row("First `load`", self.first_load(pages), self.size())
        row("The same input again", self.ours("load", pages, "--store", self.store))
        row("`export`", self.ours("export", "--store", self.store))
        row("100 changed records", medians(self.runs, {"": lambda: self.change(pages)})[""])
        self.queries()


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="item lists in XML (default: invented items)")
    parser.add_argument("--records", type=int, help="how many to invent (default: 20,000, or 200,000 with --large)")
    parser.add_argument("--large", action="store_true", help="measure memory, updates and queries, with no peers")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        pages = options.folder or Path(work, "pages")
        if options.folder is None:
            generate.write_xml(pages, options.records or (200_000 if options.large else 20_000))
        print(f"{os.cpu_count()} cores")
        bench = Bench(Path(work), options.runs)
        (bench.large if options.large else bench.small)(pages)


if __name__ == "__main__":
    main()
