"""`harvest` over HTTPS, against a server on loopback with a certificate of its own."""

import json
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from conftest import item, run


class Search(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        body = json.dumps({"numberOfRecords": 1, "records": [{"data": item(1, "Over TLS")}]}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def test_only_a_trusted_certificate_is_accepted(tmp_path):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test"
    extensions = " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    subprocess.run((make + extensions).split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    with HTTPServer(("127.0.0.1", 0), Search) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        harvest = ["harvest", f"https://127.0.0.1:{server.server_port}", "--store", tmp_path / "s", "--no-units"]
        run(*harvest, "--retries", 0, status=2)
        run(*harvest, "--ca-file", tmp_path / "cert.pem")
        server.shutdown()
    assert "Over TLS" in run("export", "--store", tmp_path / "s")
