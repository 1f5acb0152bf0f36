"""A repository of real size: loads, named queries, and researchers' questions beside Virtuoso."""

import csv
import http.client
import io
import itertools
import re
import statistics
import subprocess
import time
import urllib.parse
from dataclasses import dataclass
from pathlib import Path

import virtuoso
from measuring import Bench, Cost, medians, row, table
from serving import serving, time_harvest, time_pages

BASE = "https://example.org/"
PREFIXES = Path(__file__).resolve().parent.parent / "src/graph/prefixes.rs"
PERSONS_ARTICLES = """SELECT ?work ?title {{
  ?work dcterms:type genre:article ; dc:title ?title ; eterms:creator/schema:sameAs <{person}> }}"""
# For each parameter: how its values are found, and the named queries that take it.
PARAMETERS = {
    "person": ("?s schema:sameAs ?v FILTER CONTAINS(STR(?v), '/persons/')", ["person-works", "co-authors"]),
    "unit": ("?s schema:sameAs|erdf:inUnit ?v FILTER CONTAINS(STR(?v), '/ou/')", ["unit-publications"]),
    "funder": ("?s eterms:funding-organization/dc:title ?v", ["works-by-funder"]),
    "programme": ("?s eterms:funding-programm/dc:title ?v", ["works-by-programme"]),
    "grant": ("?s a profile:project ; dc:identifier ?v", ["works-by-grant"]),
    "name": ("?s eterms:family-name ?v", ["find-person"]),
    "doi": ("?s schema:sameAs ?v FILTER STRSTARTS(STR(?v), 'https://doi.org/')", ["publication-by-doi"]),
}
# Virtuoso writes a boolean as a number.
BOOLEANS = {"false": "0", "true": "1"}
SEARCHES = ["the", "e", "plasma", "muller dynamics", '"of the"']
OTHER_NAMED = [
    ["title-search", "--param", "words=plasma"],
    ["embargoes-ending", "--param", "before=2028"],
    ["output-by-year"],
    ["invited-talks"],
    ["cases-by-court"],
    ["open-files-by-licence"],
    ["unit-tree"],
    ["units-with-coordinates"],
]


@dataclass
class Answer:
    milliseconds: float
    rows: list[list[str]]


def rows_of(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline="")))[1:]


def declarations() -> str:
    """Virtuoso does not know the prefixes that our queries may leave out."""
    source = PREFIXES.read_text()
    constants = dict(re.findall(r'const (\w+): &str = "(.*)";', source))
    pairs = re.findall(r'^    \("(\w+)", "?(.*?)"?\),$', source, re.M)
    return "".join(f"PREFIX {prefix}: <{constants.get(namespace, namespace)}>\n" for prefix, namespace in pairs)


def ask(address: str, form: dict[str, str], runs: int) -> Answer:
    """The median time from the request to the last byte, on an open connection and after one run to warm up."""
    body = urllib.parse.urlencode(form).encode()
    headers = {"Accept": "text/csv", "Content-Type": "application/x-www-form-urlencoded"}
    connection = http.client.HTTPConnection(address)
    times = []
    for _ in range(1 + runs):
        began = time.perf_counter()
        connection.request("POST", "/sparql", body, headers)
        response = connection.getresponse()
        text = response.read().decode()
        times.append(1000 * (time.perf_counter() - began))
        if response.status != 200:
            raise SystemExit(f"{address} answered {response.status}: {text[:500]}\n{form['query']}")
    connection.close()
    rows = [[BOOLEANS.get(cell, cell) for cell in row] for row in rows_of(text)]
    return Answer(statistics.median(times[1:]), sorted(rows))


def ask_all(questions: list[Path], ours: str, theirs: str | None, runs: int) -> None:
    print("\n| Through HTTP | rows | ours | Virtuoso | ratio | |\n| --- | ---: | ---: | ---: | ---: | --- |")
    ratios = []
    for path in questions:
        query = declarations() + path.read_text()
        our = ask(ours, {"query": query, "exact-csv": "true"}, runs)
        cells = f"| {path.stem} | {len(our.rows):,} | {our.milliseconds:.1f} ms |"
        if theirs is not None:
            their = ask(theirs, {"query": query, "default-graph-uri": BASE}, runs)
            ratios.append(our.milliseconds / their.milliseconds)
            remark = "" if our.rows == their.rows else f"Virtuoso's {len(their.rows):,} rows differ"
            cells += f" {their.milliseconds:.1f} ms | {ratios[-1]:.2f} | {remark} |"
        print(cells, flush=True)
    if ratios:
        print(f"| geometric mean | | | | {statistics.geometric_mean(ratios):.2f} | |")


class LargeBench(Bench):
    def run(self, pages: Path, questions: list[Path], with_virtuoso: bool) -> None:
        table("Loads")
        row("`convert`", self.ours("convert", pages))
        row("First `load`", self.first_load(pages), self.size())
        row("The same input again", self.ours("load", pages, "--store", self.store))
        row("100 changed records", medians(self.runs, {"": lambda: self.change(pages)})[""])
        row("`search` without the text index", self.search_without_index(), "it builds one in memory")
        row("`export`", self.ours("export", "--store", self.store))
        if with_virtuoso:
            self.beside_virtuoso(questions)
        else:
            with serving(self.store) as ours:
                ask_all(questions, ours.address, None, self.runs)
        self.whole_processes()
        time_pages(self.store, self.pages(), self.runs)
        time_harvest(self.store)

    def search_without_index(self) -> Cost:
        """What a store of the first release costs, once in each process."""
        index = (self.store / "current/text").resolve()
        aside = index.rename(self.work / "text")
        cost = self.ours("search", "--store", self.store, "the")
        aside.rename(index)
        return cost

    def beside_virtuoso(self, questions: list[Path]) -> None:
        """The last run's output must be the export."""
        triples = self.fresh(self.work / "triples")
        subprocess.run(["split", "-n", "l/8", "--additional-suffix", ".nt", self.out, triples / "part-"], check=True)
        with virtuoso.started(self.fresh(self.work / "virtuoso"), triples) as peer, serving(self.store) as ours:
            peer.load(BASE)
            ask_all(questions, ours.address, peer.http, self.runs)

    def query(self, *arguments: str) -> list[list[str]]:
        self.ours("query", "--store", self.store, "--format", "csv", *arguments)
        return rows_of(self.out.read_bytes().decode())

    def timed(self, title: str, *arguments: str) -> None:
        command = ["query", "--store", str(self.store), "--format", "csv", *arguments]
        cost = medians(self.runs, {"": lambda: self.ours(*command)})[""]
        row(title, cost, f"{len(rows_of(self.out.read_bytes().decode())):,} rows")

    def ranking(self, pattern: str) -> list[str]:
        """The values of `?v`, from the one with the most solutions."""
        return [value for (value,) in self.query(f"SELECT ?v {{ {pattern} }} GROUP BY ?v ORDER BY DESC(COUNT(*)) ?v")]

    def pages(self) -> dict[str, str]:
        def largest(pattern: str) -> str:
            return self.ranking(pattern)[0].removeprefix(BASE)

        unit = largest(PARAMETERS["unit"][0])
        pages = {f"Search for `{words}`": "search?" + urllib.parse.urlencode({"q": words}) for words in SEARCHES}
        return pages | {
            "Browse all": "search",
            "Search for `the` in the largest unit, page 100": f"search?q=the&unit={unit}&page=100",
            "The first page, with its charts": "",
            "`/holdings`": "holdings",
            "The work with the most creators": largest("?v a profile:publication ; eterms:creator ?creator"),
            "The largest person": largest(PARAMETERS["person"][0]),
            "The largest unit": unit,
        }

    def whole_processes(self) -> None:
        """Asks about the value with the most mentions, and about the middle one."""
        table("`query` as a whole process")
        for parameter, (pattern, names) in PARAMETERS.items():
            ranking = self.ranking(pattern)
            chosen = {"median": ranking[len(ranking) // 2], "largest": ranking[0]} if ranking else {}
            if parameter == "person" and chosen:
                self.timed("The largest person's articles", PERSONS_ARTICLES.format(person=chosen["largest"]))
            for name, (which, value) in itertools.product(names, chosen.items()):
                self.timed(f"`{name}`, {which}", "--named", name, "--param", f"{parameter}={value}")
        for name, *parameters in OTHER_NAMED:
            self.timed(f"`{name}`", "--named", name, *parameters)
