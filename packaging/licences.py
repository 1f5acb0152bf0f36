"""Prints the licences of all that the program is linked from. Run it in the project's root."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

LICENCE_FILE = re.compile(r"(licen[sc]e|copying|copyright|notice|unlicense)([-._].*)?", re.I)
NOT_TEXT = {".rs", ".py", ".c", ".h", ".cc", ".toml"}
# Folders of a crate that are not compiled into it.
NOT_LINKED = {"tests", "test", "benches", "examples", "docs", "java", "programs", "third-party", "tools"}


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates() -> list[dict[str, Any]]:
    tree = cargo("tree", "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    crates = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", "host-tuple"))["packages"]
    return [crate for crate in crates if crate["source"] and (crate["name"], "v" + crate["version"]) in linked]


def licence_files(folder: Path) -> list[Path]:
    """With those of the C and C++ libraries that a crate carries."""
    found = [path for path in folder.rglob("*") if LICENCE_FILE.fullmatch(path.name) and path.is_file()]
    linked = [path for path in found if NOT_LINKED.isdisjoint(path.relative_to(folder).parts)]
    return sorted(path for path in linked if path.suffix not in NOT_TEXT)


def section(title: str, text: str) -> None:
    print(f"{'=' * 100}\n{title}\n{'=' * 100}\n\n{text.strip()}\n")


def main() -> None:
    listing = []
    holders_of: dict[str, list[str]] = defaultdict(list)
    for crate in linked_crates():
        name, folder = f"{crate['name']} {crate['version']}", Path(crate["manifest_path"]).parent
        if not crate["license"] and not licence_files(folder):
            raise SystemExit(f"{name} states no licence")
        makers = ", ".join([*crate["authors"], *filter(None, [crate["repository"]])])
        listing.append(f"{name}: {crate['license'] or 'see below'}; {makers}")
        for path in licence_files(folder):
            holders_of[path.read_text(errors="replace").strip()].append(f"{name}: {path.relative_to(folder)}")
    title = "escidoc-rdf holds these crates, and in them RocksDB, LZ4, Zstandard and mimalloc"
    section(
        title,
        "\n".join(
            [*listing, "", "For a crate without a file of its own, the text of its licence is that of the others."]
        ),
    )
    for text, holders in holders_of.items():
        section("\n".join(holders), text)
    section("Rust's standard library", "Copyright The Rust Project Developers; MIT OR Apache-2.0, as above.")
    section("YASGUI, the query editor", Path("assets/yasgui/LICENSES.txt").read_text())


if __name__ == "__main__":
    main()
