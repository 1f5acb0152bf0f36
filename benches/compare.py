"""Compares escidoc-rdf with Saxon-HE, Oxigraph's own command and Virtuoso. Start it with scripts/bench."""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from large import LargeBench
from measuring import PROGRAM, Bench, Cost, join, measure, medians, records, row, table

SAXON = ["java", "-cp", "/usr/share/java/Saxon-HE.jar", "net.sf.saxon.Transform"]
BENCHES = Path(__file__).resolve().parent
STYLESHEET = BENCHES / "to_ntriples.xsl"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class SmallBench(Bench):
    def convert(self, title: str, folder: Path, ram: Path) -> None:
        """Both write to a RAM disk, since we sync our output and Saxon does not."""

        def saxon() -> Cost:
            out = self.fresh(ram / "saxon")
            return measure([*SAXON, f"-s:{folder}", f"-xsl:{STYLESHEET}", f"-o:{out}"], self.out)

        def ours(name: str, *flags: str) -> Cost:
            (ram / name).unlink(missing_ok=True)
            return self.ours("convert", folder, "-o", ram / name, *flags)

        jobs = {
            "saxon": saxon,
            "1": lambda: ours("1.nt", "-j", "1"),
            "2": lambda: ours("2.nt", "-j", "2"),
            "turtle": lambda: ours("2.ttl", "-j", "2"),
            "view": lambda: ours("view.nt", "-j", "2", "--vocabulary", "schema"),
        }
        costs = medians(self.runs, jobs)
        if digest(ram / "1.nt") != digest(ram / "2.nt"):
            raise SystemExit("the output depends on the number of jobs")
        table(title)
        row("Saxon-HE, no validation", costs["saxon"])
        for count in "12":
            row(
                f"`convert --jobs {count}`",
                costs[count],
                f"{costs['saxon'].seconds / costs[count].seconds:.1f} times as fast",
            )
        for job, name in [("turtle", "to Turtle"), ("view", "with `--vocabulary schema`")]:
            row(f"The same {name}", costs[job], f"{costs[job].seconds / costs['2'].seconds:.2f} of that")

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

    def run(self, pages: Path) -> None:
        count = join(records(pages), self.work / "huge/all.xml")
        megabytes = (self.work / "huge/all.xml").stat().st_size / 1e6
        print(f"{count:,} items, {megabytes:.0f} MB of XML; medians of {self.runs} runs")
        singles = self.fresh(self.work / "singles")
        for number, parts in enumerate(records(pages)):
            (singles / f"{number:07}.xml").write_text("".join(parts), "utf-8")
        with tempfile.TemporaryDirectory(dir="/dev/shm") as ram:
            self.convert(f"In {len(list(pages.glob('*.xml'))):,} files", pages, Path(ram))
            self.convert("In one file", self.work / "huge", Path(ram))
            self.convert(f"In {count:,} files", singles, Path(ram))
        self.load(pages)


def invent_repository(pages: Path, count: int) -> None:
    """JSON Lines with the skew that makes queries hard."""
    subprocess.run([sys.executable, BENCHES / "make_repository.py", pages, str(count)], check=True)


def scale_public_items(pages: Path, count: int) -> None:
    """XML, which Saxon needs. The public items are downloaded if they are absent."""
    if subprocess.run([sys.executable, BENCHES.parent / "scripts/external_data.py", "fetch", "records"]).returncode:
        raise SystemExit("without the public records, name a folder of item lists in XML, or use --large")
    subprocess.run([sys.executable, BENCHES / "make_corpus.py", pages, str(count)], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    folder = "item lists in XML, or for --large also JSON Lines (default: invented items)"
    parser.add_argument("folder", nargs="?", type=Path, help=folder)
    parser.add_argument("--records", type=int, help="how many to invent (default: 20,000, or 200,000 with --large)")
    parser.add_argument("--large", action="store_true", help="measure memory, updates and queries, beside Virtuoso")
    parser.add_argument("--no-virtuoso", action="store_true", help="with --large, measure only escidoc-rdf")
    queries = "with --large, the folder of queries to time, such as benches/scans (default: benches/questions)"
    parser.add_argument("--questions", type=Path, default=BENCHES / "questions", metavar="FOLDER", help=queries)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        pages = options.folder or Path(work, "pages")
        if options.folder is None and options.large:
            invent_repository(pages, options.records or 200_000)
        elif options.folder is None:
            scale_public_items(pages, options.records or 20_000)
        print(f"{os.cpu_count()} cores")
        if options.large:
            questions = sorted(options.questions.glob("*.rq"))
            LargeBench(Path(work), options.runs).run(pages, questions, with_virtuoso=not options.no_virtuoso)
        else:
            SmallBench(Path(work), options.runs).run(pages)


if __name__ == "__main__":
    main()
