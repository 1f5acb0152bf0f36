"""`scripts/external_data.py` against local git repositories, and how pytest reports a test that lacks its files."""

import gzip
import os
import re
import shutil
import subprocess
import sys
import tarfile

import external_data
import pytest
from conftest import PROJECT

MANIFEST = """
[suite]
about = "A folder and a compressed file, at an abbreviated commit that is not the newest"
[[suite.sources]]
repository = "them/tests"
commit = "{short_commit}"
licence = "none"
files = [{{ to = "suite/core", path = "tests/core" }}, {{ to = "terms.ttl.gz", path = "terms.ttl", gzip = true }}]

[packed]
about = "An archive"
archive = "packed.tar.gz"
[[packed.sources]]
repository = "them/tests"
commit = "{commit}"
licence = "none"
files = [{{ to = "packed/one", path = "tests/core/deep" }}, {{ to = "packed/terms.ttl", path = "terms.ttl" }}]

[items]
about = "A blob of a file that has since been deleted"
[[items.sources]]
repository = "them/tests"
licence = "none"
files = [{{ to = "items/item.xml", path = "item (old).xml", blob = "{blob}" }}]
placeholders = {{ "xsd.item" = "urn:item" }}

[derived]
about = "A set without a source"
optional = true
paths = ["derived"]
"""
FIRST_COMMIT = {
    "tests/core/a.ttl": "a",
    "tests/core/deep/ü b.ttl": "b",
    "tests/core-other/c.ttl": "not listed",
    "terms.ttl": "terms",
    "item (old).xml": "<item xmlns='${xsd.item}'/>",
}


class Upstream:
    """A repository with two commits, a manifest that names the first, and a folder to download into."""

    def __init__(self, folder):
        self.server, self.data, self.manifest = folder / "server", folder / "data", folder / "manifest.toml"
        self.repository = self.server / "them/tests"
        self.repository.mkdir(parents=True)
        # Git may use no transport but local files, and none of the user's settings.
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
        self.environment |= {"GIT_ALLOW_PROTOCOL": "file", "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
        self.environment["ESCIDOC_RDF_TEST_DATA"] = str(self.data)
        self.git("init")
        self.git("config", "uploadpack.allowFilter", "true")
        self.commit(FIRST_COMMIT)
        commit, blob = self.git("rev-parse", "HEAD", "HEAD:item (old).xml").split()
        self.manifest.write_text(MANIFEST.format(commit=commit, short_commit=commit[:8], blob=blob))
        self.git("rm", "item (old).xml")
        self.commit({"tests/core/a.ttl": "changed", "tests/core/new.ttl": "new"})

    def git(self, *arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments]
        return subprocess.check_output(command, cwd=self.repository, env=self.environment, text=True)

    def commit(self, files):
        for path, text in files.items():
            (self.repository / path).parent.mkdir(parents=True, exist_ok=True)
            (self.repository / path).write_text(text)
        self.git("add", "--all")
        self.git("commit", "--message", "Change")

    def script(self, *arguments, status=0, manifest=None):
        flags = ["--manifest", manifest or self.manifest, "--server", self.server.as_uri()]
        command = [sys.executable, PROJECT / "scripts/external_data.py", *arguments, *flags]
        done = subprocess.run(command, capture_output=True, text=True, env=self.environment)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done

    def downloaded(self):
        return {str(path.relative_to(self.data)): path.read_bytes() for path in self.data.rglob("*") if path.is_file()}


@pytest.fixture
def upstream(tmp_path):
    return Upstream(tmp_path)


@pytest.mark.parametrize("allows_partial_clones", ["true", "false"])
def test_each_kind_of_entry_arrives_in_the_pinned_version(upstream, allows_partial_clones):
    upstream.git("config", "uploadpack.allowFilter", allows_partial_clones)
    assert "The set suite lacks" in upstream.script("check", status=1).stderr
    assert upstream.script("fetch").stderr.count("Cloning") == 1
    upstream.script("check")
    files = upstream.downloaded()
    assert gzip.decompress(files.pop("terms.ttl.gz")) == b"terms"
    with tarfile.open(upstream.data / "packed.tar.gz") as archive:
        members = {member.name: archive.extractfile(member).read() for member in archive}
    assert members == {"packed/one/ü b.ttl": b"b", "packed/terms.ttl": b"terms"}
    del files["packed.tar.gz"]
    assert files == {
        "suite/core/a.ttl": b"a",
        "suite/core/deep/ü b.ttl": b"b",
        "items/item.xml": b"<item xmlns='urn:item'/>",
    }


def test_only_what_is_missing_is_written(upstream):
    upstream.script("fetch")
    for path in ["suite/core/a.ttl", "packed.tar.gz", "items/item.xml"]:
        (upstream.data / path).write_text("mine")
    before = upstream.downloaded()
    (upstream.data / "terms.ttl.gz").unlink()
    upstream.script("fetch")
    assert upstream.downloaded() == before


def test_no_repository_is_asked_when_everything_is_there(upstream):
    upstream.script("fetch")
    shutil.rmtree(upstream.server)
    assert upstream.script("fetch").stderr == ""


def test_an_unreachable_repository_leaves_nothing(upstream):
    shutil.rmtree(upstream.server)
    assert upstream.script("fetch", status=1).stderr.count("could not be downloaded") == 3
    assert not upstream.data.exists()


@pytest.mark.parametrize(
    ("right", "wrong", "failed"),
    [
        ('path = "tests/core/deep"', 'path = "tests/gone"', "packed"),
        (r'commit = "\w{8}"', 'commit = "00000000"', "suite"),
        (r'blob = "\w+"', f'blob = "{"1" * 40}"', "items"),
    ],
)
def test_a_wrong_pin_costs_only_its_set(upstream, right, wrong, failed):
    upstream.manifest.write_text(re.sub(right, wrong, upstream.manifest.read_text()))
    assert re.findall(r"The set (\w+) lacks", upstream.script("fetch", status=1).stderr) == [failed]
    assert not any(path.startswith(failed) for path in upstream.downloaded())


def test_sets_can_be_chosen_by_name(upstream):
    upstream.script("fetch", "items")
    assert list(upstream.downloaded()) == ["items/item.xml"]
    assert "The set derived lacks" in upstream.script("fetch", "derived", status=1).stderr
    assert "there is no set other" in upstream.script("fetch", "other", status=2).stderr


def test_the_real_manifest_pins_every_file():
    for data_set in external_data.read_manifest().values():
        assert data_set.optional == bool(data_set.paths) == (not data_set.sources), data_set.name
        for source in data_set.sources:
            assert all(bool(entry.blob) != bool(source.commit) for entry in source.files), source.repository


def test_a_rust_test_is_blocked_until_its_set_is_there(upstream):
    def blocked():
        return set(upstream.script("blocked-rust-tests", manifest=external_data.MANIFEST).stdout.split())

    without_any = blocked()
    (upstream.data / "w3c-shacl/core").mkdir(parents=True)
    assert (
        without_any - blocked() == {test for name, test in external_data.rust_tests() if name == "w3c-shacl"} != set()
    )


@pytest.mark.parametrize(
    ("call", "flags", "status"),
    [
        ("external('records', '')", [], 0),
        ("external('records', '')", ["--no-skips"], 1),
        ("external('institute', '')", ["--no-skips"], 0),
        ("pytest.skip('for another reason')", ["--no-skips"], 1),
    ],
)
def test_with_no_skips_only_an_optional_set_excuses_a_skip(tmp_path, call, flags, status):
    shutil.copy(PROJECT / "tests/clients/conftest.py", tmp_path)
    (tmp_path / "test_one.py").write_text(f"import pytest\nfrom conftest import external\ndef test_one(): {call}\n")
    environment = os.environ | {"ESCIDOC_RDF_TEST_DATA": str(tmp_path / "none"), "PYTHONPATH": str(PROJECT / "scripts")}
    command = [sys.executable, "-m", "pytest", "-q", tmp_path, *flags]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=environment)
    assert done.returncode == status and "1 skipped" in done.stdout, done.stdout + done.stderr
