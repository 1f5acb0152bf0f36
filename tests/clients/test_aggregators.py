"""What aggregators and crawlers get, judged by their own schemas and tools."""

import gzip
import itertools
import json
import subprocess
import sys
import urllib.parse

import extruct
import pyshacl
import pytest
import signposting
from conftest import BASE, PROJECT, Server, assert_valid_oai, assert_valid_xml, external, item, public_records, run
from lxml import etree, html
from protego import Protego
from rdflib import DCAT, DCTERMS, RDF, SKOS, XSD, BNode, Graph, Literal, URIRef
from sickle import Sickle, oaiexceptions

SEMANTICS = "info:eu-repo/semantics/"
SCHEMA = "http://schema.org/"
HOSTILE = "</script><!-- \"a\" 'b' & \\ \u2028 ü"


def file(visibility="PUBLIC", category="post-print", url="https://files.example/a.pdf", **metadata):
    facts = {"name": "a.pdf", "visibility": visibility, "content": url, "storage": "INTERNAL_MANAGED"}
    return facts | {"mimeType": "application/pdf", "metadata": {"contentCategory": category, **metadata}}


def work(number, *files, **metadata):
    return item(number, "T", **{"datePublishedInPrint": "2020-09-04"} | metadata) | {"files": list(files)}


def grant(number="12/3"):
    funder = {"title": "Fund", "identifiers": [{"type": "OPEN_AIRE", "id": "F"}]}
    funding = {"fundingOrganization": funder, "fundingProgram": {"title": "A/B"}}
    return [{"title": "P", "grantIdentifier": {"type": "GRANT_ID", "id": number}, "fundingInfo": funding}]


def hostile_work():
    person = {"familyName": HOSTILE, "givenName": HOSTILE, "organizations": [{"name": HOSTILE}]}
    return work(
        900,
        file(url='https://files.example/ü">; rel="x\r\n.pdf', license=HOSTILE) | {"mimeType": 'a/b"\r\nX: y'},
        creators=[{"role": "AUTHOR", "person": person}],
        abstracts=[{"value": HOSTILE + "\nsecond line"}],
        identifiers=[{"type": "DOI", "id": '10.5555/"<>,;ü'}],
        projectInfo=grant(HOSTILE),
    ) | {"objectPid": 'hdl:1/">ü'}


@pytest.fixture(scope="module", params=["real", "invented"])
def repository(request, tmp_path_factory):
    """A server on the real records, or on an invented repository with every genre and some odd records."""
    folder = tmp_path_factory.mktemp("repository")
    if request.param == "real":
        inputs = public_records()
    else:
        subprocess.run([sys.executable, PROJECT / "benches/make_repository.py", folder / "in", "150"], check=True)
        values = Graph().parse(PROJECT / "vocab/values.ttl")
        genres = values.subjects(SKOS.inScheme, URIRef("urn:escidoc-rdf:schemes:genre"))
        odd = [work(number, genre=genre) for number, genre in enumerate(sorted(genres))]
        odd += [hostile_work(), item(901, None, creators=[]), item(902, "Gone", "WITHDRAWN")]
        (folder / "in/odd.json").write_text(json.dumps(odd))
        inputs = [folder / "in", PROJECT / "examples/records"]
    run("load", *inputs, "--store", folder / "store", "-q")
    server = Server(folder / "store", ["--title", "T", "--publisher", "P", "--description", "D"])
    yield server
    assert server.stop() == ""


def valid_sitemap(body, schema):
    assert_valid_xml(body, schema)
    return etree.fromstring(body)


def valid_records(server, prefix, more=""):
    query = f"verb=ListRecords&metadataPrefix={prefix}{more}"
    while query:
        body = server.fetch(f"oai?{query}")[2]
        assert_valid_oai(body, prefix)
        page = etree.fromstring(body)
        yield from page.iterfind(".//{*}metadata/*")
        token = page.findtext(".//{*}resumptionToken")
        query = token and "verb=ListRecords&" + urllib.parse.urlencode({"resumptionToken": token})


def works_of(server):
    rows = run("query", "--store", server.store, "--format", "csv", "SELECT * { ?w a profile:publication }").split()
    return [row.removeprefix(BASE) for row in rows[1:]]


def test_every_oai_page_fits_its_schema_and_has_the_mandatory_fields(repository):
    count = len(works_of(repository))
    records = [record for record in valid_records(repository, "oai_dc") if SEMANTICS in record.findtext("{*}type", "")]
    assert len(records) == count
    for record, name in itertools.product(records, ["type", "rights"]):
        assert [element.text.startswith(SEMANTICS) for element in record.iterfind("{*}" + name)].count(True) == 1
    resources = list(valid_records(repository, "oai_openaire"))
    assert len(resources) == count > len(list(valid_records(repository, "oai_openaire", "&set=openaire"))) > 0
    mandatory = ["title", "creatorName", "date[@dateType='Issued']", "identifier", "rights", "resourceType"]
    assert all(resource.findtext(".//{*}" + name) for resource in resources for name in mandatory)
    for query in ["verb=ListSets", "verb=ListMetadataFormats", "verb=ListRecords&metadataPrefix=oai_openaire&set=x"]:
        assert_valid_oai(repository.fetch(f"oai?{query}")[2], "oai_openaire")


def test_every_term_of_the_view_is_in_schema_org_s_own_file(repository):
    vocabulary = external("schemas", "schemas/schema.org/schemaorg-current-http.ttl.gz")
    known = Graph().parse(data=gzip.decompress(vocabulary.read_bytes()))
    dump = repository.fetch("dump.nt?vocabulary=schema")[2]
    assert dump.decode() == run("export", "--store", repository.store, "--vocabulary", "schema")
    view, rules = Graph().parse(data=dump, format="nt"), Graph().parse(PROJECT / "vocab/schema-view.ttl")
    terms = {*view.predicates(), *view.objects(None, RDF.type)} - {RDF.type}
    terms |= {term for triple in rules for term in triple if term.startswith(SCHEMA)}
    assert [term for term in terms if not term.startswith(SCHEMA) or (term, RDF.type, None) not in known] == []
    assert not any(isinstance(node, BNode) for node in view.all_nodes())
    assert all(
        str(value.datatype or XSD).startswith(str(XSD)) for value in view.objects() if isinstance(value, Literal)
    )


def test_every_page_has_json_ld_tags_and_signposts(repository):
    for path in works_of(repository):
        _, headers, body = repository.fetch(path, Accept="text/html")
        (data,) = extruct.extract(body, syntaxes=["json-ld"], encoding="utf-8")["json-ld"]
        assert (data["@context"], data["@id"]) == ("https://schema.org", BASE + path)
        links = signposting.find_signposting_http_link(headers.get_all("Link"), repository.url + path)
        assert links.types == {
            signposting.Signpost("type", f"https://schema.org/{name}", context=links.context)
            for name in (data["@type"], "AboutPage")
        }
        assert all(link.type for link in [*links.describedBy, *links.items]) and len(bytes(headers)) < 4096
        is_open = data.get("isAccessibleForFree", False)
        dublin_core = repository.fetch(f"oai?verb=GetRecord&metadataPrefix=oai_dc&identifier={BASE}{path}")[2]
        assert is_open == (b"semantics/openAccess" in dublin_core)


def test_the_sitemap_lists_every_record(repository):
    addresses = [
        loc.text for loc in valid_sitemap(repository.fetch("sitemap.xml")[2], "sitemap/sitemap.xsd").iter("{*}loc")
    ]
    subjects = {line.split(">")[0][1:] for line in run("export", "--store", repository.store).strip().split("\n")}
    assert sorted(addresses) == sorted(iri.replace(BASE, repository.url) for iri in subjects if "#" not in iri)


def test_past_50_000_records_the_sitemap_is_an_index(server):
    server.load(*({"objectId": f"ou_{number}", "metadata": {"name": "U"}} for number in range(1000, 50_990)))
    index = valid_sitemap(server.fetch("sitemap.xml")[2], "sitemap/siteindex.xsd")
    parts = [server.fetch(loc.text.removeprefix(server.url))[2] for loc in index.iter("{*}loc")]
    addresses = [{loc.text for loc in valid_sitemap(part, "sitemap/sitemap.xsd").iter("{*}loc")} for part in parts]
    assert [len(part) for part in addresses] == [50_000, 5] and not addresses[0] & addresses[1]
    assert [server.fetch(f"sitemap-{number}.xml")[0] for number in (0, 3)] == [404, 404]


@pytest.mark.parametrize("root", ["https://data.example.org/", "https://data.example.org/lod/"])
def test_robots(serve, root):
    robots = Protego.parse(serve("--public-url", root).fetch("robots.txt")[2].decode())
    paths = ["item/101", "ou/10", "oai?verb=Identify", "sparql?query=x", "search?q=x"]
    assert [robots.can_fetch(root + path, "any") for path in paths] == [True, True, True, False, False]
    assert list(robots.sitemaps) == [root + "sitemap.xml"]


@pytest.mark.parametrize("publisher", ["The Library", "https://library.example/", "L <https://library.example/>"])
@pytest.mark.parametrize("licence", [[], ["--license", "https://licence.example/"], ["--license", "Free to use"]])
def test_void_meets_dcat_ap(serve, publisher, licence):
    void = Graph().parse(
        serve("--title", "T", "--publisher", publisher, "--description", "D", *licence).url + ".well-known/void"
    )
    (catalog,) = void.subjects(RDF.type, DCAT.Catalog)
    assert void.value(void.value(catalog, DCAT.dataset), DCTERMS.publisher) == void.value(catalog, DCTERMS.publisher)
    for shapes in external("schemas", "schemas/dcat-ap").glob("*.ttl"):
        conforms, _, report = pyshacl.validate(void, shacl_graph=Graph().parse(shapes))
        assert conforms, report


def metadata(server, number, prefix="oai_dc"):
    return Sickle(server.url + "oai").GetRecord(identifier=f"{BASE}item/{number}", metadataPrefix=prefix).metadata


def test_no_more_access_is_claimed_than_the_record_gives(server):
    cases = [
        ([file()], "openAccess", "open access"),
        ([file(category="supplementary-material")], "closedAccess", "metadata only access"),
        ([file(oaStatus="CLOSED_ACCESS")], "closedAccess", "metadata only access"),
        ([file("AUDIENCE")], "restrictedAccess", "restricted access"),
        ([file("PRIVATE", embargoUntil="2001-01-01")], "closedAccess", "metadata only access"),
        ([file("PRIVATE", "abstract", embargoUntil="2999-01-01")], "closedAccess", "metadata only access"),
        ([file("PRIVATE", embargoUntil="2999-02"), file()], "openAccess", "open access"),
        ([file("PRIVATE", embargoUntil="2999-02")], "embargoedAccess", "embargoed access"),
    ]
    server.load(*(work(number, *files) for number, (files, *_) in enumerate(cases)))
    for number, (_, term, label) in enumerate(cases):
        assert metadata(server, number)["rights"] == [SEMANTICS + term]
        assert metadata(server, number, "oai_openaire")["rights"] == [label]
    assert metadata(server, 7)["date"] == ["2020-09-04", "info:eu-repo/date/embargoEnd/2999-02-28"]
    assert metadata(server, 7, "oai_openaire")["date"] == ["2020-09-04", "2020-09-04", "2999-02-28"]


def test_grants_identifiers_and_editors(server):
    identifiers = [{"type": "BIORXIV", "id": "10.5555/a"}, {"type": "DOI", "id": "doi:10.5555/b"}]
    creators = [{"role": role, "person": {"familyName": role}} for role in ("TRANSLATOR", "EDITOR")]
    facts = {"genre": "THESIS", "degree": "PHD", "projectInfo": grant(), "creators": creators}
    server.load(work(1, identifiers=[*identifiers, {"type": "PMID", "id": "7"}], **facts))
    record, resource = metadata(server, 1), metadata(server, 1, "oai_openaire")
    assert record["type"] == [SEMANTICS + "doctoralThesis", "Thesis"]
    others = [SEMANTICS + "altIdentifier/doi/10.5555/b", SEMANTICS + "altIdentifier/pmid/7"]
    assert record["relation"] == [
        "https://doi.org/10.5555/a",
        "info:eu-repo/grantAgreement/F/A%2FB/12%2F3//P/",
        *others,
    ]
    assert (resource["creatorName"], resource["contributorName"]) == (["EDITOR"], ["TRANSLATOR"])
    assert (resource["funderName"], resource["awardNumber"]) == (["Fund"], ["12/3"])
    assert signposting.find_signposting_http(server.url + "item/1").citeAs.target == "https://doi.org/10.5555/b"
    with pytest.raises(oaiexceptions.CannotDisseminateFormat):
        Sickle(server.url + "oai").GetRecord(identifier=BASE + "ou/10", metadataPrefix="oai_openaire")


def test_a_work_that_leaves_the_set_openaire_is_deleted_there(serve):
    server = serve("--oai-page-size", 2)

    def members():
        headers = Sickle(server.url + "oai").ListIdentifiers(metadataPrefix="oai_dc", set="openaire")
        return {int(header.identifier.split("/")[-1]): header.deleted for header in headers}

    server.load(work(1, file()), work(2, projectInfo=grant()), work(3, file()), work(4))
    assert members() == {1: False, 2: False, 3: False, 101: False}
    server.load(work(1, file("PRIVATE")), item(2, "Gone", "WITHDRAWN"), item(4, "Gone", "WITHDRAWN"))
    server.load(work(1, genre="BOOK"))
    run("compact", "--store", server.store)
    assert members() == {1: True, 2: True, 3: False, 101: False}
    assert metadata(server, 1)["type"][1] == "Book"


def tags_of(body):
    tags = {}
    for meta in html.fromstring(body.decode()).iterfind(".//meta[@name]"):
        tags.setdefault(meta.get("name").removeprefix("citation_"), []).append(meta.get("content"))
    return tags


def test_a_work_s_page_for_machines(server):
    body = server.fetch("item/101", Accept="text/html")[2]
    (data,) = extruct.extract(body, syntaxes=["json-ld"], encoding="utf-8")["json-ld"]
    assert (data["@type"], data["name"]) == ("ScholarlyArticle", "Tidal flats as a store of carbon")
    assert [author["name"] for author in data["author"]] == ["Adaeze Okonkwo", "Måns Lindqvist", "Hiro Tanaka"]
    assert data["funding"]["funder"]["name"] == "Ocean Research Fund"
    tags = tags_of(body)
    assert tags["author"] == ["Okonkwo, Adaeze", "Lindqvist, Måns", "Tanaka, Hiro"]
    facts = [*tags["publication_date"], *tags["journal_title"], *tags["firstpage"], *tags["pdf_url"]]
    assert facts == ["2021", "Journal of Invented Coasts", "101", "https://files.example.org/flats.pdf"]
    links = signposting.find_signposting_http(server.url + "item/101")
    assert [(link.target, link.type) for link in links.items] == [(facts[-1], "application/pdf")]
    assert links.license.target == "https://creativecommons.org/licenses/by/4.0/"
    for link in links.describedBy:
        assert server.fetch(link.target.removeprefix(server.url))[1].get_content_type() == link.type


def test_hostile_text_stays_text_in_json_ld_tags_and_headers(server):
    server.load(hostile_work())
    _, headers, body = server.fetch("item/900", Accept="text/html")
    (data,) = extruct.extract(body, syntaxes=["json-ld"], encoding="utf-8")["json-ld"]
    text = data["author"]["familyName"]
    assert text.startswith("</script><!-- \"a\" 'b' & \\") and data["abstract"].endswith("ü\nsecond line")
    assert tags_of(body)["author"] == [f"{text}, {text}"] and tags_of(body)["publication_date"] == ["2020/9/4"]
    links = signposting.find_signposting_http(server.url + "item/900")
    assert links.citeAs.target == "https://hdl.handle.net/1/%22%3E%C3%BC" and len(links.items) == 1
    assert "X" not in headers and body.count(b"</script>") == 1


def orcid(number):
    digits, total = f"{number:015}", 0
    for digit in digits:
        total = (total + int(digit)) * 2
    return digits + "0123456789X"[(12 - total % 11) % 11]


def test_the_headers_stay_small_for_3_000_authors_and_many_files(server):
    creators = [{"role": "AUTHOR", "person": {"familyName": f"N{n}", "orcid": orcid(n)}} for n in range(3000)]
    files = [file(url=f"https://files.example/{'a' * 5000 * (n == 0)}{n}.pdf") for n in range(200)]
    server.load(work(1, *files, creators=creators) | {"objectPid": "hdl:1/2"})
    _, headers, body = server.fetch("item/1", Accept="text/html", Origin="https://other.example")
    links = signposting.find_signposting_http_link(headers.get_all("Link"), server.url + "item/1")
    assert len(bytes(headers)) < 4000 and links.citeAs and links.describedBy and links.items
    assert tags_of(body)["author"] == [f"N{n}" for n in range(3000)]
    assert (body.count(b'rel="item"'), body.count(b'rel="author"')) == (200, 3000)
