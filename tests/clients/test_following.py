"""The server follows its store, whatever an operator does to it."""

import json
import shutil
import subprocess
import threading

import pytest
from conftest import BASE, Server, item, run
from lxml import etree

TITLE = "SELECT ?title { <item/1> dc:title ?title }"


def make_store(folder, title):
    run("load", "-", "--store", folder, input=json.dumps(item(1, title)))


@pytest.mark.parametrize(
    "swap",
    [
        "ln -sfn new link",
        "mv old gone && mv new old",
        "rm -r old && cp -r new old",
        "rm -r old && mkdir old && tar -C new -c . | tar -C old -x",
        "rsync -aI --delete new/ old",
        "cp -rT new old",
    ],
)
def test_every_request_after_a_swap_sees_the_new_store(tmp_path, swap):
    make_store(tmp_path / "old", "Before")
    make_store(tmp_path / "new", "Afterwards")
    (tmp_path / "link").symlink_to("old")
    server = Server(tmp_path / "link", [])

    def answers():
        paths = ["item/1", "dump.nt", "search?q=r", "oai?verb=ListRecords&metadataPrefix=oai_dc"]
        return [server.query(TITLE)[2], *(server.fetch(path)[2] for path in paths)]

    try:
        assert all(b"Before" in answer for answer in answers())
        subprocess.run(swap, shell=True, cwd=tmp_path, check=True)
        assert all(b"Afterwards" in answer and b"Before" not in answer for answer in answers())
        server.load(item(1, "Reloaded"))
        assert all(b"Reloaded" in answer for answer in answers())
    finally:
        server.stop()


def test_a_generation_that_cannot_be_read_is_logged(tmp_path):
    store = tmp_path / "store"
    make_store(store, "Before")
    server = Server(store, [])
    try:
        shutil.copytree(store / "generations/1", store / "generations/2")
        (store / "generations/2/ledger/state.json").write_text("{")
        subprocess.run("ln -s generations/2 next && mv -T next current", shell=True, cwd=store, check=True)
        assert all(b"Before" in server.query(TITLE)[2] for _ in range(3))
    finally:
        log = server.stop()
    assert log.count("the latest generation cannot be read") == 1


def changes_since(server, since):
    reply = etree.fromstring(server.fetch(f"oai?verb=ListIdentifiers&metadataPrefix=oai_dc&from={since}")[2])
    return reply.findtext("{*}responseDate"), {header.text for header in reply.iterfind(".//{*}identifier")}


def test_a_harvester_that_goes_on_from_its_response_date_misses_no_load(server, tmp_path):
    """strace holds back each rename of the load, so that harvests fall between its datestamp and its publishing."""
    since, _ = changes_since(server, "2000-01-01T00:00:00Z")
    renames = "rename,renameat,renameat2"
    slowly = ["strace", "-o", tmp_path / "trace", "-e", f"trace={renames}"]
    slowly += ["-e", f"inject={renames}:delay_enter=1200000", "-P", server.store / "generations/link-2"]
    slowly += ["-P", server.store / "generations/next", "-P", server.store / "current"]
    loading = threading.Thread(target=server.load, args=[item(900, "New")], kwargs={"launcher": slowly})
    loading.start()
    seen, is_loading = set(), True
    while is_loading:
        is_loading = loading.is_alive()
        since, changed = changes_since(server, since)
        seen |= changed
    assert "DELAYED" in (tmp_path / "trace").read_text()
    assert BASE + "item/900" in seen


def test_a_set_tells_of_a_record_that_has_left_it(server):
    server.load(item(102, "No talk any more"))
    reply = etree.fromstring(server.fetch("oai?verb=ListIdentifiers&metadataPrefix=oai_dc&set=event")[2])
    statuses = {header.findtext("{*}identifier"): header.get("status") for header in reply.iterfind(".//{*}header")}
    assert statuses == {BASE + "item/102": "deleted", BASE + "item/109": None}
