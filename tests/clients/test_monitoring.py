"""What a monitor sees: /health and /metrics."""

import json
import re

from conftest import PROJECT, Server, item, run, run_recipe


def health(server):
    status, _, body = server.fetch("health")
    return status, json.loads(body)


def test_health_tells_of_the_last_load_run_and_success(server):
    assert health(server)[1]["generation"] == 1
    server.load(item(900, "New"))
    run("load", "missing.json", "--store", server.store, status=1)

    *_, success, failure = json.loads(run("stats", "--store", server.store, "--history", "--json"))
    assert health(server) == (
        200,
        {
            "status": "ok",
            "generation": 2,
            "last_load": json.loads(run("stats", "--store", server.store, "--json"))["last_load"]["time"],
            "records": 16,
            "last_run": {"time": failure["time"], "command": "load", "outcome": "failed"},
            "last_success": success["time"],
        },
    )


def test_health_tells_of_a_store_that_cannot_be_read(tmp_path):
    run("load", PROJECT / "examples/records", "--store", tmp_path / "store")
    server = Server(tmp_path / "store", [])
    try:
        (tmp_path / "store").rename(tmp_path / "away")
        status, facts = health(server)
        assert (status, facts["status"]) == (503, "unreadable") and str(tmp_path) not in str(facts)
        assert server.metrics()["store_readable",] == 0
        (tmp_path / "away").rename(tmp_path / "store")
        assert server.fetch("health")[0] == 200
    finally:
        server.stop()


def test_metrics_count_requests_by_route_and_status(server):
    for path in ["item/101", "item/102", "item/404", 'a"b%0A', "search?q=tidal"]:
        server.fetch(path)
    metrics = server.metrics()
    counts = {key[1:]: value for key, value in metrics.items() if key[0] == "http_requests_total"}
    assert counts == {("record", "200"): 2, ("record", "404"): 1, ("other", "404"): 1, ("search", "200"): 1}
    assert metrics["http_request_duration_seconds_count", "record"] == 3
    assert metrics["http_request_duration_seconds_sum", "record"] > 0
    assert (metrics["records",], metrics["last_run_outcome", "changed"]) == (15, 1)
    assert metrics["last_success_timestamp_seconds",] == metrics["last_run_timestamp_seconds",] > 0


def test_the_manual_names_the_metrics_that_there_are(server):
    server.fetch("health")
    served = set(re.findall(r"# TYPE (\w+)", server.fetch("metrics")[2].decode()))
    assert set(re.findall(r"escidoc_rdf_\w+", (PROJECT / "docs/monitoring.md").read_text())) == served


def test_the_manual_s_check_fails_after_a_failed_run(server, tmp_path):
    assert run_recipe("monitoring.md", "A check for any monitor", server, tmp_path) == 0
    run("load", "missing.json", "--store", server.store, status=1)
    assert run_recipe("monitoring.md", "A check for any monitor", server, tmp_path) != 0
