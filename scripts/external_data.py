#!/usr/bin/env python3
"""Downloads other people's test suites and records, which tests/external-data.toml lists, and says which are absent.

The files go into the folder that ESCIDOC_RDF_TEST_DATA names, by default ../shared. A relative name starts from the
project's root. What is in that folder already is never changed, and is not downloaded again.
"""

import argparse
import gzip
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
MANIFEST = PROJECT / "tests/external-data.toml"
# How a Rust test says that it reads a set.
RUST_TEST = re.compile(r'#\[ignore = "needs the set ([\w-]+)"\]\s*(?:#\[.*\]\s*)*fn (\w+)')
# Git must not wait for a password or on a stalled connection.
UNATTENDED = {"GIT_TERMINAL_PROMPT": "0", "GIT_HTTP_LOW_SPEED_LIMIT": "1", "GIT_HTTP_LOW_SPEED_TIME": "60"}

# The contents of files, by their paths.
Contents = dict[str, bytes]


class DownloadError(Exception):
    """A repository cannot be reached, or lacks what the manifest names."""


@dataclass
class Entry:
    """A file or folder to download. The manifest explains the fields of this and the next two classes."""

    to: str
    path: str
    blob: str | None = None
    gzip: bool = False


@dataclass
class Source:
    """A repository, and the entries that come from it."""

    repository: str
    licence: str
    files: list[Entry]
    commit: str | None = None
    placeholders: dict[str, str] = field(default_factory=dict)


@dataclass
class DataSet:
    """Files that a test needs together."""

    name: str
    about: str
    sources: list[Source]
    archive: str | None = None
    optional: bool = False
    paths: list[str] = field(default_factory=list)

    def missing_paths(self) -> list[str]:
        downloaded = [self.archive] if self.archive else [entry.to for each in self.sources for entry in each.files]
        return [path for path in self.paths + downloaded if not (data_folder() / path).exists()]


def data_folder() -> Path:
    return (PROJECT / (os.environ.get("ESCIDOC_RDF_TEST_DATA") or "../shared")).resolve()


def read_manifest(path: Path = MANIFEST) -> dict[str, DataSet]:
    sets = {}
    for name, table in tomllib.loads(path.read_text("utf-8")).items():
        sources = []
        for source in table.pop("sources", []):
            files = [Entry(**entry) for entry in source.pop("files")]
            sources.append(Source(files=files, **source))
        sets[name] = DataSet(name=name, sources=sources, **table)
    return sets


def git(folder: Path, *arguments: str, stdin: str = "") -> bytes:
    command = ["git", "-C", str(folder), *arguments]
    try:
        done = subprocess.run(command, input=stdin.encode(), capture_output=True, env=os.environ | UNATTENDED)
    except OSError as error:
        raise DownloadError(f"git cannot be run: {error}") from error
    if done.returncode != 0:
        raise DownloadError(f"`git {' '.join(arguments)}` failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


class Downloader:
    """Reads files from partial clones in a temporary folder, which have all commits but only the blobs asked for."""

    def __init__(self, server: str, work: Path) -> None:
        self.server, self.work = server.rstrip("/"), work

    def clone(self, repository: str) -> Path:
        """The whole history is needed to resolve an abbreviated commit id."""
        clone = self.work / repository
        if not clone.exists():
            print(f"Cloning {self.server}/{repository}", file=sys.stderr)
            flags = ["--quiet", "--bare", "--origin=origin", "--filter=blob:none"]
            git(self.work, "clone", *flags, f"{self.server}/{repository}", repository)
        return clone

    def blob_ids(self, source: Source, entry: Entry) -> dict[str, str]:
        """The id of each file of an entry, by its destination."""
        if entry.blob:
            return {entry.to: entry.blob}
        clone = self.clone(source.repository)
        listing = git(clone, "ls-tree", "-r", "-z", f"{source.commit}^{{commit}}", "--", entry.path).decode()
        ids = {}
        for blob, path in re.findall(r"\d+ blob (\w+)\t([^\0]+)\0", listing):
            if ".." in path.split("/"):
                raise DownloadError(f"{source.repository} has the path {path}, which leads out of its folder")
            ids[entry.to + path.removeprefix(entry.path)] = blob
        if not ids:
            raise DownloadError(f"{source.repository} has no {entry.path} at {source.commit}")
        return ids

    def read(self, source: Source, entry: Entry) -> Contents:
        """The files of an entry in their final form, by their destinations."""
        clone, ids = self.clone(source.repository), self.blob_ids(source, entry)
        # Git would otherwise make one request for each blob. These are the arguments of its own on-demand fetch.
        batch = ["-c", "fetch.negotiationAlgorithm=noop", "fetch", "origin", "--no-tags", "--no-write-fetch-head"]
        git(clone, *batch, "--filter=blob:none", "--stdin", stdin="".join(f"{blob}\n" for blob in set(ids.values())))
        contents = {}
        for destination, blob in ids.items():
            content = git(clone, "cat-file", "blob", blob)
            for name, value in source.placeholders.items():
                content = content.replace(f"${{{name}}}".encode(), value.encode())
            contents[destination] = gzip.compress(content, mtime=0) if entry.gzip else content
        return contents

    def fetch(self, data_set: DataSet) -> None:
        """Adds what is missing of a set."""
        missing = data_set.missing_paths()
        entries = [(source, entry) for source in data_set.sources for entry in source.files]
        if not data_set.archive:
            for source, entry in entries:
                if entry.to in missing:
                    install(entry.to, self.read(source, entry))
        elif missing:
            members: Contents = {}
            for source, entry in entries:
                members |= self.read(source, entry)
            install(data_set.archive, {data_set.archive: packed(members)})


def packed(members: Contents) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for path, content in sorted(members.items()):
            header = tarfile.TarInfo(path)
            header.size = len(content)
            archive.addfile(header, io.BytesIO(content))
    return gzip.compress(buffer.getvalue(), mtime=0)


def install(path: str, contents: Contents) -> None:
    """Puts a file or folder into the data folder with one rename, so that an interrupted run leaves no part of it."""
    destination = data_folder() / path
    destination.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".download-", dir=data_folder()) as staging:
        for name, content in contents.items():
            Path(staging, name).parent.mkdir(parents=True, exist_ok=True)
            Path(staging, name).write_bytes(content)
        if os.path.lexists(destination):
            raise DownloadError(f"{destination} is in the way, and was left as it is")
        Path(staging, path).rename(destination)


def fetch(sets: Iterable[DataSet], server: str) -> None:
    """A set that fails is reported, and the others are still tried."""
    with tempfile.TemporaryDirectory() as work:
        downloader = Downloader(server, Path(work))
        for data_set in sets:
            try:
                downloader.fetch(data_set)
            except (DownloadError, OSError) as error:
                print(f"The set {data_set.name} could not be downloaded: {error}", file=sys.stderr)


def rust_tests() -> list[tuple[str, str]]:
    """The name of the set and of the function, for each Rust test that reads a set."""
    files = sorted(file for folder in ("src", "tests") for file in (PROJECT / folder).rglob("*.rs"))
    return [found for file in files for found in RUST_TEST.findall(file.read_text("utf-8"))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    actions = (
        "fetch: download what is missing; check: download nothing. Both fail if a set is then absent. "
        "blocked-rust-tests: print the Rust tests whose sets are absent"
    )
    parser.add_argument("action", choices=["fetch", "check", "blocked-rust-tests"], help=actions)
    parser.add_argument("sets", nargs="*", metavar="SET", help="for fetch and check (default: all but the optional)")
    parser.add_argument("--manifest", type=Path, default=MANIFEST)
    parser.add_argument("--server", default="https://github.com", help="the repositories' host, or a mirror of it")
    options = parser.parse_args()
    sets = read_manifest(options.manifest)
    if unknown := [name for name in options.sets if name not in sets]:
        parser.error(f"there is no set {unknown[0]}; the sets are {', '.join(sets)}")

    if options.action == "blocked-rust-tests":
        for name, test in rust_tests():
            if name not in sets:
                sys.exit(f"The test {test} needs the set {name}, which {options.manifest} does not list")
            if sets[name].missing_paths():
                print(test)
        return 0

    chosen = [sets[name] for name in options.sets] or [each for each in sets.values() if not each.optional]
    if options.action == "fetch":
        fetch(chosen, options.server)
    absent = [data_set for data_set in chosen if data_set.missing_paths()]
    for data_set in absent:
        first, *others = data_set.missing_paths()
        more = f" and {len(others)} more" if others else ""
        print(f"The set {data_set.name} lacks {data_folder() / first}{more}", file=sys.stderr)
    return int(bool(absent))


if __name__ == "__main__":
    sys.exit(main())
