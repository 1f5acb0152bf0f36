"""A follower that asks only for changes stays equal to the store, whatever an operator does to that."""

import json
import random
import subprocess
import time

import pytest
from conftest import BASE, PROGRAM, Server, item, run, run_recipe
from lxml import etree
from rdflib import Graph
from sickle import Sickle, oaiexceptions


def wait_for_the_next_second():
    """Datestamps have whole seconds. Within one, a follower would get its changes again, which could hide a fault."""
    time.sleep(1.01 - time.time() % 1)


class OaiMirror:
    def __init__(self, server, **arguments):
        self.client = Sickle(server.url + "oai")
        self.arguments = {"metadataPrefix": "rdf", **arguments}
        self.records = {}

    def follow(self):
        began = self.client.harvest(verb="Identify").xml.findtext("{*}responseDate")
        try:
            changes = list(self.client.ListRecords(**self.arguments))
        except oaiexceptions.NoRecordsMatch:
            changes = []
        for record in changes:
            self.records.pop(record.header.identifier, None)
            if not record.deleted:
                rdf = etree.tostring(record.xml.find(".//{*}RDF"))
                self.records[record.header.identifier] = set(Graph().parse(data=rdf, format="xml"))
        self.arguments["from"] = began

    def graph(self):
        return set().union(*self.records.values())


def exported(store, *flags):
    return set(Graph().parse(data=run("export", "--store", store, *flags), format="nt"))


class Operator:
    """Does things to a store at random, and knows what a restore must give."""

    def __init__(self, store, seed):
        self.store, self.rng = store, random.Random(seed)
        self.backups = []
        self.load()

    def record(self, number):
        state = self.rng.choice(["RELEASED"] * 4 + ["WITHDRAWN"])
        event = {"event": {"title": "A talk"}} if self.rng.random() < 0.4 else {}
        return item(number, f"Title {self.rng.randrange(3)}", state, **event) | {
            "versionNumber": self.rng.randint(1, 4)
        }

    def load(self, *flags):
        records = [self.record(number) for number in self.rng.sample(range(20), self.rng.randint(1, 12))]
        run("load", "-", "--store", self.store, *flags, input=json.dumps(records))

    def prune(self):
        self.load("--prune")

    def force(self):
        self.load("--force", "--republish")

    def back_up(self):
        self.backups.append(self.store.with_name(f"backup-{len(self.backups)}"))
        run("backup", "--store", self.store, self.backups[-1])

    def restore(self):
        backup = self.rng.choice(self.backups)
        run("restore", "--store", self.store, backup, "--republish")
        assert exported(self.store) == exported(backup)

    def damage_and_restore(self):
        name = self.rng.choice(["ledger/index", "triples/main", "CURRENT"])
        subprocess.run(["sed", "-i", "1s/./?/", self.store / "current" / name], check=True)
        self.restore()

    def undo(self):
        done = subprocess.run([PROGRAM, "restore", "--store", self.store, "--republish"], capture_output=True)
        assert done.returncode == 0 or b"nothing to undo" in done.stderr

    def compact(self):
        run("compact", "--store", self.store)


@pytest.mark.parametrize("seed", range(2))
def test_a_mirror_that_follows_only_oai_pmh_equals_the_store(tmp_path, seed):
    operator = Operator(tmp_path / "store", seed)
    operator.back_up()
    server = Server(operator.store, ["--oai-page-size", 7])
    steps = [operator.load, operator.prune, operator.undo, operator.restore] * 3
    steps += [operator.force, operator.back_up, operator.damage_and_restore] * 2 + [operator.compact]
    operator.rng.shuffle(steps)
    try:
        whole, talks = OaiMirror(server), OaiMirror(server, set="event")
        for step in steps:
            step()
            wait_for_the_next_second()
            whole.follow()
            talks.follow()
            assert whole.graph() == exported(operator.store), step.__name__
            assert talks.graph() == exported(operator.store, "--profile", "event"), step.__name__
        run("verify", "--store", operator.store)
    finally:
        server.stop()


def test_a_dump_takes_since_as_export_does(server):
    wait_for_the_next_second()
    since = server.fetch("dump.nt")[1]["Next-Since"]
    server.load(item(101, "Changed"), item(102, "Gone", "WITHDRAWN"))
    changes = server.fetch(f"dump.nt?since={since}")[2].decode()
    assert changes == run("export", "--store", server.store, "--since", since)
    assert all(line.startswith(f"<{BASE}item/101") for line in changes.splitlines()) and "Changed" in changes
    assert server.fetch(f"deleted.txt?since={since}")[2].decode() == f"{BASE}item/102\n"
    assert server.fetch("dump.nt?since=2999-01-01")[::2] == (200, b"")
    assert server.fetch("dump.nt?since=yesterday")[0] == 400


def test_the_manual_s_mirror_follows_loads_and_an_undo(server, tmp_path):
    steps = [
        lambda: None,
        lambda: server.load(item(101, "Changed"), item(102, "Gone", "WITHDRAWN"), item(10, "A prefix of others")),
        lambda: run("restore", "--store", server.store, "--republish"),
        lambda: None,
    ]
    for step in steps:
        step()
        wait_for_the_next_second()
        assert run_recipe("serve.md", "Mirroring over HTTP", server, tmp_path) == 0
        mirror = (tmp_path / "mirror.nt").read_text()
        assert sorted(mirror.splitlines()) == sorted(run("export", "--store", server.store).splitlines())
    assert (tmp_path / "changed.nt").read_text() == ""
