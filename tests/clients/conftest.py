"""Real clients against the built binary, which ESCIDOC_RDF names."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from xml.etree import ElementTree

import external_data
import pytest
from playwright.sync_api import expect, sync_playwright
from prometheus_client.parser import text_string_to_metric_families

PROJECT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("ESCIDOC_RDF", str(PROJECT / "target/debug/escidoc-rdf"))
BASE = "https://example.org/"
MARKUP = "<script>window.ran=1</script><img src=x onerror='window.ran=1'> tidal"
NEEDS_OPTIONAL_SET = "needs the optional set"
# The addresses from which the schemas import others, and the local copy of each.
REMOTE_SCHEMAS = {
    "http://dublincore.org/schemas/xmls/simpledc20021212.xsd": "oai/simpledc20021212.xsd",
    "http://www.w3.org/2001/03/xml.xsd": "oai/xml.xsd",
    "http://www.w3.org/2009/01/xml.xsd": "oai/xml.xsd",
}
os.environ["NO_PROXY"] = "*"
expect.set_options(timeout=30_000)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if a test is skipped, except for an optional set")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    skips = [report for report in reporter.stats.get("skipped", []) if NEEDS_OPTIONAL_SET not in str(report.longrepr)]
    if skips and session.config.getoption("--no-skips"):
        reporter.write_line(f"\nFAILED: --no-skips forbids skipping {', '.join(report.nodeid for report in skips)}")
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


def external(name, path):
    """A path in the folder of other people's files. The test is skipped if the set `name` is not all there."""
    data_set = external_data.read_manifest()[name]
    if data_set.missing_paths():
        pytest.skip(f"{NEEDS_OPTIONAL_SET if data_set.optional else 'needs the set'} {name}")
    return external_data.data_folder() / path


def public_records():
    return [external("records", "records/xml"), external("records", "records/json")]


def assert_valid_xml(body, *schemas):
    """Validates with xmllint, offline, against files of the set `schemas` taken together."""
    folder = external("schemas", "schemas")
    # xmllint takes one schema, so that one imports the others.
    imports = ""
    for schema in schemas:
        namespace = ElementTree.parse(folder / schema).getroot().get("targetNamespace")
        imports += f'<import namespace="{namespace}" schemaLocation="{(folder / schema).as_uri()}"/>'
    redirects = "".join(
        f'<system systemId="{address}" uri="{(folder / local).as_uri()}"/>' for address, local in REMOTE_SCHEMAS.items()
    )
    with tempfile.TemporaryDirectory() as work:
        schema, catalog = Path(work, "all.xsd"), Path(work, "catalog.xml")
        schema.write_text(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>')
        catalog.write_text(f'<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{redirects}</catalog>')
        command = ["xmllint", "--nonet", "--noout", "--schema", schema, "-"]
        environment = os.environ | {"XML_CATALOG_FILES": catalog.as_uri()}
        checked = subprocess.run(command, input=body, capture_output=True, env=environment)
    assert checked.returncode == 0, (checked.stderr[:2000], body[:1000])


def assert_valid_oai(body, prefix):
    """The two metadata formats define Dublin Core's elements differently, so a reply is validated with only its own."""
    formats = {"oai_dc": "oai/oai_dc.xsd", "oai_openaire": "openaire/openaire.xsd"}
    assert_valid_xml(body, "oai/OAI-PMH.xsd", formats[prefix])


def run(*arguments, status=0, launcher=(), **options):
    done = subprocess.run([*launcher, PROGRAM, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done.stdout


def item(number, title, state="RELEASED", **metadata):
    creators = [
        {"role": "AUTHOR", "person": {"familyName": title, "organizations": [{"name": "U", "identifier": "ou_12"}]}}
    ]
    metadata = {"genre": "ARTICLE", "title": title, "creators": creators, **metadata}
    return {"objectId": f"item_{number}", "versionNumber": 9, "publicState": state, "metadata": metadata}


class Server:
    def __init__(self, store, flags):
        self.store = store
        command = [PROGRAM, "serve", "--store", store, "--bind", "127.0.0.1:0", *map(str, flags)]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        self.url = self.process.stderr.readline().split()[-1]

    def load(self, *records, launcher=()):
        run("load", "-", "--store", self.store, input=json.dumps(records), launcher=launcher)

    def stop(self):
        """Its log. It must stop cleanly on SIGTERM."""
        self.process.terminate()
        log = self.process.communicate(timeout=30)[1]
        assert self.process.returncode == 0
        return log

    def fetch(self, path, data=None, method=None, **headers):
        """The status, headers and body of a request, whatever the status."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        try:
            response = urllib.request.urlopen(urllib.request.Request(self.url + path, data, headers, method=method))
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.headers, response.read()

    def metrics(self):
        """Each sample's value, by its name and the values of its labels, as Prometheus's own parser reads them."""
        families = text_string_to_metric_families(self.fetch("metrics")[2].decode())
        samples = (sample for family in families for sample in family.samples)
        return {(sample.name.removeprefix("escidoc_rdf_"), *sample.labels.values()): sample.value for sample in samples}

    def query(self, text, **headers):
        return self.fetch("sparql?" + urllib.parse.urlencode({"query": text}), **headers)


def connect(server, sent=b""):
    connection = socket.create_connection(("127.0.0.1", urllib.parse.urlsplit(server.url).port), timeout=60)
    connection.sendall(sent)
    return connection


def rest_of(connection):
    """All that comes until the server closes it."""
    received = bytearray()
    try:
        while part := connection.recv(1 << 20):
            received += part
    except ConnectionResetError:
        pass
    return bytes(received)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def run_recipe(page, heading, server, folder):
    """Runs the first Bash block under a heading of the manual, against a server. Gives its exit status."""
    section = (PROJECT / "docs" / page).read_text().split(f"# {heading}\n")[1]
    recipe = section.split("```bash\n")[1].split("```")[0].replace("https://data.example.org/", server.url)
    return subprocess.run(["bash", "-c", recipe], cwd=folder).returncode


@pytest.fixture
def serve(tmp_path):
    """Starts servers on the sample records. None may log anything."""
    servers = []
    run("load", PROJECT / "examples/records", "--store", tmp_path / "store")

    def start(*flags):
        servers.append(Server(tmp_path / "store", flags))
        return servers[-1]

    yield start
    assert [server.stop() for server in servers] == [""] * len(servers)


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def real_records():
    return public_records()


@pytest.fixture
def page(request):
    """A page in Chromium that may ask no outside host, and must throw no error."""
    faults = []

    def only_loopback(route):
        if urllib.parse.urlsplit(route.request.url).hostname in ("127.0.0.1", None):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        context = browser.new_context(**getattr(request, "param", {}))
        context.route("**/*", only_loopback)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        yield context.new_page()
        browser.close()
    assert faults == []


@pytest.fixture
def proxied(server):
    """The address of the server behind a proxy that strips a sub-path."""

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
            passed = {name: self.headers[name] for name in ("Accept", "Content-Type") if name in self.headers}
            path = self.path.removeprefix("/deep/lod/") if self.path.startswith("/deep/lod/") else "outside"
            status, headers, body = server.fetch(path, body, **passed)
            self.send_response(status)
            for name in ("Content-Type", "Content-Security-Policy"):
                self.send_header(name, headers[name])
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        yield f"http://127.0.0.1:{proxy.server_port}/deep/lod/"
        proxy.shutdown()
