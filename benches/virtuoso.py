"""A Virtuoso of our own on loopback, to compare with."""

import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# Its 5.4 GB of buffers hold all of 200,000 records several times over. No limit cuts an answer short.
SETTINGS = """[Database]
DatabaseFile = virtuoso.db
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = temp.db
[Parameters]
ServerPort = {sql}
DisableUnixSocket = 1
DirsAllowed = {triples}
NumberOfBuffers = 680000
MaxDirtyBuffers = 500000
MaxQueryMem = 2G
ThreadsPerQuery = 2
[HTTPServer]
ServerPort = {http}
ServerThreads = 4
MaxKeepAlives = 4
KeepAliveTimeout = 600
[SPARQL]
ResultSetMaxRows = 10000000
"""


@dataclass
class Virtuoso:
    sql: str
    http: str
    triples: Path

    def isql(self, statement: str) -> list[str]:
        return ["isql-vt", self.sql, "dba", "dba", f"exec={statement}"]

    def load(self, graph: str) -> None:
        """Loads the N-Triples of its folder, with two loaders."""
        subprocess.run(
            self.isql(f"ld_dir('{self.triples}', '*.nt', '{graph}');"), stdout=subprocess.DEVNULL, check=True
        )
        loaders = [subprocess.Popen(self.isql("rdf_loader_run();"), stdout=subprocess.DEVNULL) for _ in range(2)]
        if [loader.wait() for loader in loaders] != [0, 0]:
            raise SystemExit("one of Virtuoso's loaders failed")
        subprocess.run(self.isql("checkpoint;"), stdout=subprocess.DEVNULL, check=True)


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def started(work: Path, triples: Path) -> Iterator[Virtuoso]:
    """It keeps its files in `work`, and may read the folder `triples`."""
    virtuoso = Virtuoso(free_address(), free_address(), triples)
    (work / "virtuoso.ini").write_text(SETTINGS.format(sql=virtuoso.sql, http=virtuoso.http, triples=triples))
    with subprocess.Popen(["virtuoso-t", "+foreground"], cwd=work, stderr=subprocess.PIPE, text=True) as server:
        try:
            if not any("Server online" in line for line in server.stderr or []):
                raise SystemExit("Virtuoso did not start")
            yield virtuoso
        finally:
            server.kill()
