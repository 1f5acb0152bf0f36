"""The server as a service: limits on connections, the log, the environment, and nginx before it."""

import re
import shutil
import socket
import ssl
import subprocess
import time
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from conftest import PROJECT, Server, connect, item, rest_of, run

DUMP = b"GET /dump.nt HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"
LAST_CHUNK = b"\r\n0\r\n\r\n"


def test_who_does_nothing_is_closed_and_a_slow_download_is_not(server):
    server.load(*(item(number, "T", abstracts=[{"value": "mud " * 25_000}]) for number in range(1000, 1100)))

    def silent():
        return rest_of(connect(server)) == b""

    def idle_after_a_request():
        return rest_of(connect(server, b"GET /health HTTP/1.1\r\nHost: a\r\n\r\n")).startswith(b"HTTP/1.1 200")

    def trickling_its_headers():
        with connect(server, b"GET / HTTP/1.1\r\nX: ") as connection, pytest.raises(OSError):
            for _ in range(60):
                connection.sendall(b"a")
                time.sleep(0.5)
        return True

    def stalled():
        connection = connect(server, DUMP)
        time.sleep(38)
        return not rest_of(connection).endswith(LAST_CHUNK)

    def slow_but_steady():
        connection = connect(server, DUMP)
        for _ in range(76):
            assert connection.recv(8192)
            time.sleep(0.5)
        return rest_of(connection).endswith(LAST_CHUNK)

    clients = [silent, idle_after_a_request, trickling_its_headers, stalled, slow_but_steady]
    with ThreadPoolExecutor(len(clients)) as pool:
        assert list(pool.map(lambda client: client(), clients)) == [True] * len(clients)


def test_at_the_limit_the_longest_idle_connection_makes_room(serve):
    server = serve("--max-connections", 5)
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(server, b"GET / HT")) for _ in range(20)]
        assert server.fetch("health")[0] == 200
        for connection in idle:
            connection.settimeout(0.05)
        assert [rest_of(connection) for connection in idle[:16]] == [b""] * 16
        with pytest.raises(TimeoutError):
            idle[-1].recv(1)


@pytest.mark.parametrize("hosts", [b"", b"Host: a\r\nHost: b\r\n"])
def test_a_request_must_name_one_host(server, hosts):
    assert rest_of(connect(server, b"GET / HTTP/1.1\r\nConnection: close\r\n" + hosts + b"\r\n")).startswith(
        b"HTTP/1.1 400"
    )


@pytest.mark.parametrize("path", [b"/item/101", b"/search?q=tidal", b"/sparql?query=ASK%7B%7D", b"/dump.nt"])
def test_a_client_that_half_closes_gets_its_answer(server, path):
    server.fetch(path[1:].decode())
    with connect(server, b"GET " + path + b" HTTP/1.1\r\nHost: a\r\n\r\n") as connection:
        connection.shutdown(socket.SHUT_WR)
        assert rest_of(connection).startswith(b"HTTP/1.1 200")


def test_the_access_log_has_a_line_for_each_request_and_text_stays_text(tmp_path):
    run("load", PROJECT / "examples/records", "--store", tmp_path / "store")
    server = Server(tmp_path / "store", ["--access-log", tmp_path / "log"])
    size = len(server.fetch("item/101")[2])
    rest_of(connect(server, b'GET /a%0A HTTP/1.0\r\nUser-Agent: " 200 \\ \t\xc2\x9b31m\r\n\r\n'))
    rest_of(connect(server, b"\x1b[31m\r\n\r\n"))
    assert server.stop() == ""
    pattern = r'127\.0\.0\.1 - - \[\d\d/\w+/[\d:]+ \+0000\] "([^"]*)" (\d+) (\d+) "-" "([^"]*)" [\d.]+'
    lines = sorted(re.fullmatch(pattern, line).groups() for line in (tmp_path / "log").read_text("ascii").splitlines())
    assert [line[:2] for line in lines] == [
        ("-", "400"),
        ("GET /a%0A HTTP/1.0", "404"),
        ("GET /item/101 HTTP/1.1", "200"),
    ]
    assert (lines[1][3], int(lines[2][2])) == (r"\x22 200 \x5C \x09\xC2\x9B31m", size)


def test_flags_come_from_the_environment_unless_they_are_given(serve, tmp_path, monkeypatch):
    settings = {"TITLE": "From there", "PUBLISHER": "Not this", "STORE": tmp_path / "other", "BASE": "urn:x:"}
    for name, value in settings.items():
        monkeypatch.setenv(f"ESCIDOC_RDF_{name}", str(value))
    void = serve("--publisher", "But this").fetch(".well-known/void")[2]
    assert b"From there" in void and b"But this" in void and b"Not this" not in void
    run("load", PROJECT / "examples/records")
    assert run("export").startswith("<urn:x:item/101>")


@pytest.fixture
def nginx(serve, tmp_path):
    """The manual's own configuration, on loopback. Gives the public address, the server and a client's TLS settings."""
    server = serve()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-keyout",
        key,
        "-out",
        certificate,
        *subject,
    ]
    subprocess.run(command, check=True, capture_output=True)
    block = (PROJECT / "docs/serve.md").read_text().split("```nginx\n")[1].split("```")[0]
    block = block.replace("listen 443", f"listen 127.0.0.1:{port}").replace(
        "http://127.0.0.1:7878", server.url.rstrip("/")
    )
    block = block.replace("/etc/ssl/certs/data.pem", str(certificate)).replace("/etc/ssl/private/data.key", str(key))
    folders = "".join(
        f"{name}_temp_path {tmp_path}/{name};" for name in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    )
    main = (
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} http {{ access_log off; {folders} {block} }}"
    )
    (tmp_path / "nginx.conf").write_text(main)
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with subprocess.Popen([program, "-e", "stderr", "-c", tmp_path / "nginx.conf"]) as process:
        while process.poll() is None and not (tmp_path / "pid").exists():
            time.sleep(0.02)
        yield f"https://127.0.0.1:{port}/data/", server, ssl.create_default_context(cafile=certificate)
        process.terminate()


def test_the_manual_s_proxy_configuration_works(nginx):
    root, server, tls = nginx

    def fetch(path, data=None, **headers):
        with urllib.request.urlopen(urllib.request.Request(root + path, data, headers), context=tls) as response:
            return response.status, response.headers, response.read()

    creators = [{"role": "AUTHOR", "person": {"familyName": "N"}}]
    files = [{"visibility": "PUBLIC", "content": f"https://files.example/{number}"} for number in range(200)]
    server.load(item("a/b ü", "Odd id", creators=creators) | {"objectId": "a/b ü", "files": files})
    assert f"<baseURL>{root}oai</baseURL>".encode() in fetch("oai?verb=Identify")[2]
    addresses = re.findall("<loc>(.*?)</loc>", fetch("sitemap.xml")[2].decode())
    assert len(addresses) == 16 and all(
        fetch(address.removeprefix(root), Accept="text/html")[0] == 200 for address in addresses
    )
    assert fetch("dump.nt")[2] == server.fetch("dump.nt")[2]
    assert fetch("dump.nt", Range="bytes=5-9")[::2] == (206, server.fetch("dump.nt")[2][5:10])
    long_query = urllib.parse.urlencode({"query": "ASK {}" + " " * 50_000})
    assert b"true" in fetch("sparql?" + long_query)[2] and b"true" in fetch("sparql", long_query.encode())[2]
    assert b"Disallow: /data/sparql" in urllib.request.urlopen(root.replace("data/", "robots.txt"), context=tls).read()
