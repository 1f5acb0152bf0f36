"""A marker in the closed parts of random records shows in no output. Each new index, view or route joins here."""

import json
import random
import re
import subprocess
import urllib.parse
from xml.sax.saxutils import escape, quoteattr

import pytest
from conftest import PROGRAM, PROJECT, Server, run

CLOSED, OPEN = "closedmark", "openmark"
COUNT = 40
LOCAL_TAGS = ("--local-tags", "^group")
NAMESPACES = {
    "i": "http://www.escidoc.de/schemas/item/0.10",
    "c": "http://www.escidoc.de/schemas/components/0.9",
    "md": "http://www.escidoc.de/schemas/metadatarecords/0.5",
    "prop": "http://escidoc.de/core/01/properties/",
    "srel": "http://escidoc.de/core/01/structural-relations/",
    "p": "http://purl.org/escidoc/metadata/profiles/0.1/publication",
    "f": "http://purl.org/escidoc/metadata/profiles/0.1/file",
    "e": "http://purl.org/escidoc/metadata/terms/0.1/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "xlink": "http://www.w3.org/1999/xlink",
    "foxml": "info:fedora/fedora-system:def/foxml#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
}
DECLARATIONS = " ".join(f'xmlns:{prefix}="{namespace}"' for prefix, namespace in NAMESPACES.items())
# Each field of a file, as a key of JSON and as an element. No profile has the last.
FIELDS = {
    "title": "dc:title",
    "description": "dc:description",
    "license": "dcterms:license",
    "rights": "dc:rights",
    "embargoUntil": "dcterms:available",
    "contentCategory": "e:content-category",
    "oaStatus": "e:oaStatus",
    "mirror": "e:mirror",
}


def spelling(rng, link):
    return rng.choice(
        [
            link,
            link.upper(),
            link.replace("https://", "http://www."),
            link.removeprefix("https://"),
            f"{link}/?download=1#top",
            f"Get it at {link}, or ask.",
            f'<a href="{link}">here</a>',
            "https://proxy.example/?to=" + urllib.parse.quote(link, safe=""),
        ]
    )


def random_file(rng, number, item_is_open):
    visibility = rng.choice(["public", "public", "private", "audience", "institutional", ""])
    marker = OPEN if item_is_open and visibility == "public" else CLOSED
    link, handle = f"https://share.example/s/{marker}{number}", f"21.T11998/{marker}-{number}"
    ways = [spelling(rng, link) for _ in range(3)] + [f"hdl:{handle}", f"https://hdl.handle.net/{handle}"]
    fields = {key: rng.choice(ways) for key in rng.sample(sorted(FIELDS), rng.randint(0, 4))}
    fields.setdefault("contentCategory", "post-print")
    fields["oaStatus"] = "GREEN"
    file = {"id": number, "visibility": visibility, "link": link, "pid": f"hdl:{handle}"}
    return file | {"name": rng.choice([*ways, "a.pdf"]), "identifier": rng.choice(ways), "fields": fields}


def random_item(rng, number):
    status = rng.choice(["released"] * 5 + ["pending", "submitted", "in-revision", "withdrawn"])
    marker = OPEN if status == "released" else CLOSED
    files = [random_file(rng, 1000 + 10 * number + n, marker == OPEN) for n in range(rng.randint(0, 3))]
    # Only the tags of groups are asked for. Staff may paste a file's link into one.
    tags = [f"group {marker}", f"note {CLOSED}", *(f"group {spelling(rng, file['link'])}" for file in files)]
    return {"id": number, "status": status, "text": f"{marker} {number}", "files": files, "tags": tags}


def as_json(item):
    files = [
        {"objectId": f"file_{file['id']}", "visibility": file["visibility"].upper(), "storage": "EXTERNAL_URL"}
        | {"content": file["link"], "pid": file["pid"], "name": file["name"]}
        | {"metadata": file["fields"] | {"identifiers": [{"type": "URI", "id": file["identifier"]}]}}
        for file in item["files"]
    ]
    person = {
        "familyName": item["text"],
        "identifier": {"type": "CONE", "id": f"/persons/resource/persons{item['id'] % 5}"},
    }
    creators = [
        {"role": "AUTHOR", "person": person | {"organizations": [{"name": item["text"], "identifier": "ou_3"}]}}
    ]
    metadata = {"genre": "ARTICLE", "title": item["text"], "creators": creators}
    state = item["status"].upper().replace("-", "_")
    envelope = {"objectId": f"item_{item['id']}", "publicState": state, "localTags": item["tags"]}
    envelope["context"] = {"objectId": "ctx_1", "name": item["text"]}
    return [json.dumps(envelope | {"metadata": metadata, "files": files})]


def element(name, text):
    return f"<{name}>{escape(text)}</{name}>"


def publication(item):
    creator = f"<e:creator role='author'><p:person>{element('e:family-name', item['text'])}</p:person></e:creator>"
    return f"<p:publication type='article'>{creator}{element('dc:title', item['text'])}</p:publication>"


def file_properties(file):
    properties = {"prop:visibility": file["visibility"], "prop:pid": file["pid"], "prop:file-name": file["name"]}
    return "".join(element(name, text) for name, text in properties.items())


def file_metadata(file):
    fields = "".join(element(FIELDS[key], text) for key, text in file["fields"].items())
    return f"<f:file>{fields}{element('dc:identifier', file['identifier'])}</f:file>"


def as_xml(item):
    def md_records(metadata):
        return f"<md:md-records><md:md-record name='escidoc'>{metadata}</md:md-record></md:md-records>"

    components = "".join(
        f"<c:component objid='escidoc:{file['id']}'><c:properties>{file_properties(file)}</c:properties>"
        f"<c:content xlink:href={quoteattr(file['link'])} storage='external-url'/>"
        f"{md_records(file_metadata(file))}</c:component>"
        for file in item["files"]
    )
    tags = "".join(element("local-tag", tag) for tag in item["tags"])
    tags = f"<prop:content-model-specific><local-tags>{tags}</local-tags></prop:content-model-specific>"
    properties = f"<i:properties>{element('prop:public-status', item['status'])}{tags}</i:properties>"
    content = f"{properties}{md_records(publication(item))}<c:components>{components}</c:components>"
    return [f"<i:item {DECLARATIONS} objid='escidoc:{item['id']}'>{content}</i:item>"]


def as_fedora(item):
    def stream(name, content, group="X"):
        version = f"<foxml:datastreamVersion ID='{name}.0'>{content}</foxml:datastreamVersion>"
        return f"<foxml:datastream ID='{name}' CONTROL_GROUP='{group}'>{version}</foxml:datastream>"

    def fedora_object(number, kind, properties, metadata, more=""):
        properties += f"<rdf:type rdf:resource='http://escidoc.de/core/01/resources/{kind}'/>"
        relations = f"<rdf:RDF><rdf:Description>{properties}</rdf:Description></rdf:RDF>"
        inline = {"RELS-EXT": relations, "escidoc": metadata}
        streams = "".join(stream(name, f"<foxml:xmlContent>{xml}</foxml:xmlContent>") for name, xml in inline.items())
        return f"<foxml:digitalObject {DECLARATIONS} PID='escidoc:{number}'>{streams}{more}</foxml:digitalObject>"

    properties = element("prop:public-status", item["status"])
    objects = []
    for file in item["files"]:
        properties += f"<srel:component rdf:resource='info:fedora/escidoc:{file['id']}'/>"
        # Only a redirected or external stream's address goes out. A managed one is Fedora's own.
        group = "R" if OPEN in file["link"] else "REM"[file["id"] % 3]
        content = stream("content", f"<foxml:contentLocation TYPE='URL' REF={quoteattr(file['link'])}/>", group)
        objects.append(fedora_object(file["id"], "Component", file_properties(file), file_metadata(file), content))
    return [*objects, fedora_object(item["id"], "Item", properties, publication(item))]


def random_unit(rng, number):
    status = rng.choice(["OPENED", "CLOSED", "CREATED"])
    name = f"{CLOSED if status == 'CREATED' else OPEN} unit {number}"
    return json.dumps({"objectId": f"ou_{number}", "publicStatus": status, "metadata": {"name": name}})


def command_outputs(records, store):
    for syntax in ["ntriples", "turtle", "jsonld", "rdfxml"]:
        yield run("convert", records, "--format", syntax, *LOCAL_TAGS)
        yield run("export", "--store", store, "--format", syntax, "--deleted", "-", "--void", "-")
    for view in ["schema", PROJECT / "examples/own-view/bibo.ttl"]:
        yield run("convert", records, "--vocabulary", view)
    for report in ["text", "jsonl", "turtle", "html"]:
        command = [PROGRAM, "validate", records, "--all-findings", "--format", report]
        yield subprocess.run(command, capture_output=True, text=True).stdout
    yield run("query", "--store", store, "SELECT * { ?s ?p ?o }", "--format", "tsv")
    yield run("query", "--store", store, "--named", "open-files-by-licence", "--format", "csv")
    yield run("stats", "--store", store)
    yield run("search", "--store", store, "mark", "--limit", 100)


def server_outputs(server):
    paths = ["", "holdings", "search?q=mark", "dump.nt", "dump.ttl", ".well-known/void"]
    paths += ["search", "search?page=2", "search?q=share", "search?q=mark&format=json", "tutorial", "completions"]
    paths += ["sparql?query=" + urllib.parse.quote("SELECT * { ?s erdf:matches 'mark' ; ?p ?o }")]
    paths += [f"oai?verb=ListRecords&metadataPrefix={prefix}" for prefix in ("oai_dc", "rdf", "oai_openaire")]
    paths += ["oai?verb=ListRecords&metadataPrefix=oai_dc&set=openaire", "dump.nt?vocabulary=schema", "sitemap.xml"]
    paths += ["sparql?query=" + urllib.parse.quote("DESCRIBE ?s { ?s ?p ?o }")]
    for number in range(COUNT):
        paths += [f"{kind}/{number}?format={form}" for kind in ("item", "ou") for form in ("html", "turtle")]
        paths += [f"item/{1000 + 10 * number}", f"cone/persons/resource/persons{number}?format=html"]
    for path in paths:
        status, headers, body = server.fetch(path)
        assert status in (200, 404, 410), path
        yield f"{headers}{body.decode()}"


@pytest.mark.parametrize("seed", range(6))
def test_nothing_closed_goes_out(seed, tmp_path):
    rng = random.Random(seed)
    items = [random_item(rng, number) for number in range(COUNT)]
    documents = [document for item in items for document in rng.choice([as_json, as_xml, as_fedora])(item)]
    documents += [random_unit(rng, number) for number in range(10)]
    rng.shuffle(documents)
    records, store = tmp_path / "records", tmp_path / "store"
    records.mkdir()
    for number, document in enumerate(documents):
        (records / str(number)).write_text(document)
    run("load", records, "--store", store, *LOCAL_TAGS)

    server = Server(store, [])
    try:
        outputs = [*command_outputs(records, store), *server_outputs(server)]
        hits = [json.loads(server.fetch(f"search?format=json&q={marker}")[2])["total"] for marker in (CLOSED, OPEN)]
    finally:
        server.stop()

    assert [leak for output in outputs for leak in re.findall(f"(?i).{{0,90}}{CLOSED}.{{0,30}}", output)] == []
    assert hits[0] == 0 < hits[1]
    assert not any(CLOSED.encode() in path.read_bytes().lower() for path in store.rglob("*") if path.is_file())
    open_links = [file["link"] for item in items for file in item["files"] if OPEN in file["link"]]
    assert open_links and all(f"<http://schema.org/contentUrl> <{link}>" in outputs[0] for link in open_links)
    facts = ["work:localTag", "work:contextName", "work:storage", "work:openFile", "work:unit", "rdf-schema#label"]
    assert [fact for fact in facts if f"{fact}> " not in outputs[0]] == []
