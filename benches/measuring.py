"""Runs and times the program, and prints tables of the figures."""

import itertools
import json
import os
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

PROGRAM = os.environ.get("ESCIDOC_RDF", "escidoc-rdf")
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


def write_changed(pages: Path, path: Path) -> None:
    """A hundred of a folder's items, each with a new first title."""
    mark = str(time.time())
    if not any(pages.glob("*.jsonl")):
        items = itertools.islice(records(pages), 100)
        join(((head, item.replace("<dc:title>", f"<dc:title>{mark} ", 1), tail) for head, item, tail in items), path)
        return
    with min(pages.glob("*.jsonl")).open(encoding="utf-8") as lines, path.open("w", encoding="utf-8") as out:
        for record in map(json.loads, itertools.islice(lines, 100)):
            record["metadata"]["title"] = mark
            print(json.dumps(record), file=out)


class Bench:
    """A folder to work in, with a store."""

    def __init__(self, work: Path, runs: int) -> None:
        self.work, self.runs, self.out, self.store = work, runs, work / "out", work / "store"

    def ours(self, *arguments: str | Path) -> Cost:
        return measure([PROGRAM, *arguments], self.out)

    def fresh(self, folder: Path) -> Path:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        return folder

    def first_load(self, pages: Path) -> Cost:
        return self.ours("load", pages, "--store", self.fresh(self.store))

    def change(self, pages: Path) -> Cost:
        write_changed(pages, self.work / "changed")
        return self.ours("load", self.work / "changed", "--store", self.store)

    def size(self) -> str:
        def megabytes(folder: Path) -> str:
            # Generations share files through hard links.
            sizes = {path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
            return f"{sum(sizes.values()) / 1e6:,.0f} MB"

        whole, triples, text = (
            megabytes(self.store / part) for part in ("generations", "current/triples", "current/text")
        )
        return f"the store has {whole}, its indexes {triples} and {text}"
