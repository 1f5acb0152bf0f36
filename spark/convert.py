"""Runs `escidoc-rdf convert` over partitions of the input files.

    spark-submit spark/convert.py INPUT... --out DIR [--partitions N] [--program PATH] [-- FLAGS OF CONVERT]

DIR gets part-00000.nt and so on, and findings.jsonl. It appears whole or not at all. Every executor
must reach the program, the input and DIR under the same paths.
"""

import argparse
import hashlib
import itertools
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pyspark import SparkConf, SparkContext

# A partition's file names must fit on one command line.
MAX_FILES = 4000
WITHDRAWN = "withdrawn"


def files_of(path: Path) -> Iterator[str]:
    """In the order in which `convert` walks them."""
    if not path.is_dir():
        yield str(path.absolute())
        return
    for child in sorted(path.iterdir(), key=lambda child: os.fsencode(child.name)):
        if not child.name.startswith(".") and child.name != "__MACOSX":
            yield from files_of(child)


def part(folder: Path, number: int, extension: str) -> Path:
    return folder / f"part-{number:05}.{extension}"


def records(path: Path) -> Iterator[tuple[str, list[bytes]]]:
    """Each record's IRI and lines. They stand together, and every subject is that IRI or has a fragment on it."""
    with path.open("rb") as lines:
        for iri, group in itertools.groupby(lines, lambda line: line[1 : line.index(b">")].partition(b"#")[0]):
            yield iri.decode(), list(group)


def findings(path: Path) -> Iterator[dict[str, object]]:
    with path.open("rb") as lines:
        yield from map(json.loads, lines)


def convert(command: list[str], folder: Path, number: int, files: list[str]) -> int:
    outputs = ["-o", str(part(folder, number, "nt")), "--report", str(part(folder, number, "jsonl"))]
    done = subprocess.run([*command, *outputs, *files], capture_output=True, text=True)
    if done.returncode not in (0, 1) or not part(folder, number, "nt").exists():
        raise RuntimeError(f"partition {number} failed with status {done.returncode}: {done.stderr[-2000:]}")
    return done.returncode


def claims(folder: Path, number: int) -> Iterator[tuple[str, tuple[int, str]]]:
    """The ids that a partition has, each with a hash of its graph."""
    for iri, lines in records(part(folder, number, "nt")):
        yield iri, (number, hashlib.sha256(b"".join(lines)).hexdigest())
    for finding in findings(part(folder, number, "jsonl")):
        if finding["code"] == WITHDRAWN and "record" in finding:
            yield str(finding["record"]), (number, WITHDRAWN)


def repeats(iri: str, claimed: list[tuple[int, str]]) -> list[tuple[int, tuple[str, bool]]]:
    """The first partition keeps an id. For each later one: whether its record differs."""
    (_, first), *later = sorted(claimed)
    return [(number, (iri, digest != first)) for number, digest in later]


def drop(folder: Path, number: int, differs: dict[str, bool], files: list[str]) -> bool:
    """Takes repeated records and their findings out of a partition. It can be run again after a failure."""
    triples, report = part(folder, number, "nt"), part(folder, number, "jsonl")
    with triples.with_suffix(".new").open("wb") as out:
        out.writelines(b"".join(lines) for iri, lines in records(triples) if iri not in differs)
    triples.with_suffix(".new").replace(triples)
    message = (
        f"An earlier partition has the same id and differs, so the record in {files[0]} to {files[-1]} was left out"
    )
    conflict = {"severity": "violation", "code": "conflicting-repeat", "message": message, "file": files[0], "line": 1}
    kept = [finding for finding in findings(report) if finding.get("record") not in differs]
    kept += [conflict | {"record": iri} for iri in sorted(differs) if differs[iri]]
    report.with_suffix(".new").write_text("".join(json.dumps(finding) + "\n" for finding in kept))
    report.with_suffix(".new").replace(report)
    return any(differs.values())


def run(spark: SparkContext, command: list[str], files: list[str], wanted: int | None, folder: Path) -> int:
    size = min(MAX_FILES, math.ceil(len(files) / (wanted or spark.defaultParallelism)))
    partitions = [files[start : start + size] for start in range(0, len(files), size)]
    numbers = spark.parallelize(range(len(partitions)), len(partitions))
    status = numbers.map(lambda number: convert(command, folder, number, partitions[number])).max()
    by_id = numbers.flatMap(lambda number: claims(folder, number)).groupByKey()
    by_partition = by_id.flatMap(lambda pair: repeats(pair[0], list(pair[1]))).groupByKey()
    conflicts = by_partition.map(lambda pair: drop(folder, pair[0], dict(pair[1]), partitions[pair[0]])).collect()
    with (folder / "findings.jsonl").open("wb") as merged:
        for number in range(len(partitions)):
            merged.write(part(folder, number, "jsonl").read_bytes())
            part(folder, number, "jsonl").unlink()
    return int(status or any(conflicts))


def main() -> int:
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("inputs", nargs="+", type=Path)
    parser.add_argument("--out", required=True, type=Path)
    parser.add_argument("--partitions", type=int, choices=range(1, 100_000), metavar="N")
    parser.add_argument("--program", default="escidoc-rdf")
    options = parser.parse_args(sys.argv[1:split])
    files, out = [file for path in options.inputs for file in files_of(path)], options.out.absolute()
    if out.exists() or not files:
        parser.error(f"{out} exists already" if out.exists() else "the input holds no file")
    program = os.path.abspath(shutil.which(options.program) or options.program)
    command = [program, "convert", "--quiet", "--jobs", "1", "--format", "ntriples", *sys.argv[split + 1 :]]
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".escidoc-rdf-", dir=out.parent) as work:
        folder = Path(work, "parts")
        folder.mkdir()
        try:
            with SparkContext(conf=SparkConf().setAppName("escidoc-rdf convert")) as spark:
                status = run(spark, command, files, options.partitions, folder)
        except Exception as error:  # Spark wraps every failure of a task in an error of its own.
            print(f"error: the job failed, and {out} was not written: {error}", file=sys.stderr)
            return 2
        folder.rename(out)
    if status:
        print(f"Some input was left out; see {out / 'findings.jsonl'}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
