"""`harvest` against the imitation of PubMan in `pubman.py`, which follows PubMan's source."""

import os
import re
import subprocess

import pubman
import pytest
from conftest import BASE, PROGRAM, run

pytestmark = pytest.mark.parametrize("page_size", [2, 3, 250])
RELEASES = {f"Paper {number} on rivers" for number in range(1, 10)}


class Harvester:
    def __init__(self, server, store, page_size):
        self.pubman, self.store, self.page_size = server, store, page_size

    def harvest(self, *flags, token="", status=0):
        command = [PROGRAM, "harvest", self.pubman.url, "--store", self.store, "--page-size", str(self.page_size)]
        environment = os.environ | {"ESCIDOC_RDF_TOKEN": token}
        done = subprocess.run([*command, *flags], capture_output=True, text=True, env=environment)
        assert done.returncode == status, done.stderr
        return done.stderr

    def graph(self):
        return run("export", "--store", self.store)

    def titles(self):
        return set(re.findall(r'/item/\d+> <http://purl.org/dc/elements/1.1/title> "(.*)"', self.graph()))


@pytest.fixture
def start(tmp_path, page_size):
    servers = []

    def start_scenario(scenario):
        servers.append(pubman.serve(scenario))
        return Harvester(servers[-1], tmp_path / "store", page_size)

    yield start_scenario
    for server in servers:
        server.shutdown()
        server.server_close()


def test_files_link_to_the_harvested_server(start):
    harvester = start("plain")
    assert "12 added" in harvester.harvest()
    assert harvester.titles() == RELEASES
    assert f"<{harvester.pubman.url}/rest/items/item_1_1/component/file_1/content>" in harvester.graph()
    assert f"<{BASE}cone/persons/resource/persons1>" in harvester.graph()
    assert "0 added, 0 changed, 0 removed" in harvester.harvest("--full")


def test_all_releases_arrive_beside_their_drafts(start):
    harvester = start("drafts")
    for flags in ([], [], ["--full"]):
        harvester.harvest(*flags, token="depositor")
        assert harvester.titles() == RELEASES


def test_full_texts_are_not_asked_for(start):
    harvester = start("full-texts")
    assert "violation" not in harvester.harvest(token="admin")
    assert harvester.titles() == RELEASES
    assert [hit for hit in harvester.pubman.served if "__file_" in hit] == []


def test_a_release_that_is_indexed_late_is_not_missed(start):
    harvester = start("slow-release")
    harvester.harvest()
    harvester.pubman.finish_release()
    harvester.harvest()
    assert harvester.titles() == RELEASES | {"Paper 11 on rivers"}


def test_an_expired_token_gets_the_whole_reason_and_the_way_to_a_new_one(start):
    harvester = start("expired-token")
    said = harvester.harvest(token="yesterdays", status=2)
    assert "so log in again for a new one" in said and "/rest/login" in said
    assert not harvester.store.exists()


def test_half_a_surrogate_pair_costs_at_most_its_record(start):
    harvester = start("lone-surrogate")
    assert "malformed-json" in harvester.harvest(status=1)
    assert harvester.titles() == RELEASES - {"Paper 5 on rivers"}
