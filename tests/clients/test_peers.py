"""Other programs agree with ours: pySHACL on the findings, pyoxigraph on the store."""

from collections import Counter

import pyoxigraph
import pyshacl
from conftest import PROJECT, item, run
from rdflib import SH, Graph


def results(report):
    terms = [SH.focusNode, SH.resultPath, SH.value, SH.sourceShape, SH.sourceConstraintComponent, SH.resultSeverity]
    return Counter(tuple(report.value(result, term) for term in terms) for result in report.objects(None, SH.result))


def test_pyshacl_finds_the_same_in_the_real_records(real_records):
    # Two lists repeat some ids, so each command ends with 1.
    data = Graph().parse(data=run("convert", *real_records, "--include-unreleased", status=1), format="nt")
    ours = run("validate", *real_records, "--include-unreleased", "--format", "turtle", status=1)
    shapes = Graph()
    for path in (PROJECT / "shapes").glob("*.ttl"):
        shapes.parse(path)
    conforms, theirs, _ = pyshacl.validate(data, shacl_graph=shapes, meta_shacl=True)
    assert not conforms and len(results(theirs)) > 30
    assert results(Graph().parse(data=ours, format="turtle")) == results(theirs)


def test_pyoxigraph_opens_the_current_generation(server):
    server.load(item(101, "Changed"), item(102, "Gone", "WITHDRAWN"), item(900, "New"))
    store = pyoxigraph.Store.read_only(str(server.store / "current"))
    exported = run("export", "--store", server.store).splitlines()
    assert len(store) == len(exported) > 300
    assert {f"{quad} ." for quad in store} == set(exported)
