"""Invented PubMan items in any number: generate.py DIR COUNT [--json].

An item has the parts of a real one, with less text. Its creators come from 200 units and
20,000 people, of whom a few write much and most write little.
"""

import argparse
import json
import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

PAGE = 1000
UNITS, PEOPLE, FUNDERS = 200, 20_000, 40
PROFILES = "http://purl.org/escidoc/metadata/profiles/0.1/"
NAMESPACES = {
    "escidocItemList": "http://www.escidoc.de/schemas/itemlist/0.10",
    "escidocItem": "http://www.escidoc.de/schemas/item/0.10",
    "escidocMetadataRecords": "http://www.escidoc.de/schemas/metadatarecords/0.5",
    "escidocComponents": "http://www.escidoc.de/schemas/components/0.9",
    "prop": "http://escidoc.de/core/01/properties/",
    "srel": "http://escidoc.de/core/01/structural-relations/",
    "version": "http://escidoc.de/core/01/properties/version/",
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "eterms": "http://purl.org/escidoc/metadata/terms/0.1/",
} | {name: PROFILES + name for name in ["publication", "person", "organization", "source", "event", "project", "file"]}
SYLLABLES = ["an", "ber", "co", "dü", "el", "fo", "gra", "hi", "is", "ka", "lo", "men", "nor", "pa", "ri", "sol", "tu"]


@dataclass
class Item:
    number: int
    genre: str
    title: str
    abstract: str
    date: str
    people: list[int]
    funder: int | None
    has_event: bool
    has_file: bool


def word(number: int) -> str:
    return "".join(SYLLABLES[number // 17**place % 17] for place in range(2 + (number > 288) + (number > 4912)))


def items(count: int) -> Iterator[Item]:
    rng = random.Random(1)
    words = [word(number) for number in range(5000)]
    for number in range(count):
        yield Item(
            number=1_000_000 + number,
            genre=rng.choice(["article"] * 5 + ["book-item", "conference-paper", "talk-at-event", "thesis"]),
            title=" ".join(rng.choices(words, k=rng.randint(4, 12))).capitalize(),
            abstract=" ".join(rng.choices(words, k=120)) if rng.random() < 0.3 else "",
            date=f"{rng.randint(1990, 2026)}-{rng.randint(1, 12):02}-15"[: rng.choice([4, 7, 10])],
            people=[int(PEOPLE * rng.random() ** 1.5) for _ in range(rng.randint(1, 6))],
            funder=rng.randrange(FUNDERS) if rng.random() < 0.1 else None,
            has_event=rng.random() < 0.15,
            has_file=rng.random() < 0.25,
        )


def tag(name: str, *content: str) -> str:
    """An element, indented as PubMan does it. `name` may have attributes."""
    text = "".join(content)
    inner = ("\n" + text).replace("\n", "\n  ").removesuffix("  ") if text.startswith("<") else text
    return f"<{name}>{inner}</{name.split()[0]}>\n" if text else f"<{name}/>\n"


def md_record(content: str) -> str:
    return tag("escidocMetadataRecords:md-records", tag('escidocMetadataRecords:md-record name="escidoc"', content))


def creator_xml(person: int) -> str:
    unit = person % UNITS
    organization = [
        tag("dc:title", f"Unit {word(unit)}"),
        tag("eterms:address"),
        tag("dc:identifier", f"escidoc:{unit}"),
    ]
    fields = [
        tag("eterms:complete-name"),
        tag("eterms:family-name", word(person).capitalize()),
        tag("eterms:given-name", word(person % 300).capitalize()),
        tag("organization:organization", *organization),
        tag(
            'dc:identifier xsi:type="eterms:CONE"', f"https://pubman.example.org/cone/persons/resource/persons{person}"
        ),
    ]
    return tag('eterms:creator role="http://www.loc.gov/loc.terms/relators/AUT"', tag("person:person", *fields))


def to_xml(item: Item) -> str:
    changed, user = "2026-01-05T10:15:30.120Z", 'objid="escidoc:user7"'
    version = [tag("version:number", "1"), tag("version:date", changed), tag("version:status", "released")]
    properties = [
        tag("prop:creation-date", changed),
        tag(f"srel:created-by {user}"),
        tag("prop:public-status", "released"),
        tag("prop:public-status-comment", "Checked"),
        tag('srel:context objid="escidoc:40"'),
        tag("prop:lock-status", "unlocked"),
        tag("prop:pid", f"hdl:21.T11998/{item.number}"),
        tag("prop:version", *version, tag(f"srel:modified-by {user}"), tag("version:comment", "Released")),
        tag("prop:latest-version", *version),
        tag("prop:latest-release", *version),
    ]
    source = [tag("dc:title", f"Journal of {word(item.number % 900)}"), tag("eterms:volume", str(item.number % 60))]
    fields = [
        *map(creator_xml, item.people),
        tag("dc:title", item.title),
        tag('dc:language xsi:type="dcterms:ISO639-3"', "eng"),
        tag('dc:identifier xsi:type="eterms:DOI"', f"10.5555/{item.number}"),
        tag('dcterms:issued xsi:type="dcterms:W3CDTF"', item.date),
        tag('source:source type="journal"', *source, tag("eterms:issue"), tag("eterms:start-page", "1")),
        tag('dcterms:abstract xml:lang="eng"', item.abstract),
    ]
    if item.has_event:
        dates = [tag("eterms:start-date", item.date), tag("eterms:invitation-status", "invited")]
        fields.append(tag("event:event", tag("dc:title", f"Days of {word(item.number % 700)}"), *dates))
    if item.funder is not None:
        funder = tag("project:funding-organization", tag("dc:title", f"Fund {item.funder:02}"))
        grant = tag('dc:identifier xsi:type="eterms:GRANT_ID"', f"{item.number % 3000:06}")
        fields.append(tag("project:project-info", grant, tag("project:funding-info", funder)))
    access = [tag("prop:visibility", "public"), tag("prop:content-category", "post-print")]
    component = [
        tag("escidocComponents:properties", *access),
        tag(f'escidocComponents:content xlink:href="https://files.example.org/{item.number}.pdf"'),
        md_record(tag("file:file", tag("dc:title", f"{item.number}.pdf"), tag("dc:format", "application/pdf"))),
    ]
    return tag(
        f'escidocItem:item objid="escidoc:{item.number}" last-modification-date="{changed}"',
        tag("escidocItem:properties", *properties),
        md_record(tag(f'publication:publication type="{item.genre}"', *fields)),
        tag("escidocComponents:components", tag("escidocComponents:component", *component) if item.has_file else ""),
    )


def to_json(item: Item) -> str:
    def creator(person: int) -> dict[str, object]:
        unit = {"name": f"Unit {word(person % UNITS)}", "identifier": f"ou_{person % UNITS}"}
        cone = {"type": "CONE", "id": f"/persons/resource/persons{person}"}
        return {"role": "AUTHOR", "person": {"familyName": word(person), "organizations": [unit], "identifier": cone}}

    metadata = {
        "genre": item.genre,
        "title": item.title,
        "creators": [creator(person) for person in item.people],
        "datePublishedInPrint": item.date,
        "abstracts": [{"language": "eng", "value": item.abstract}],
        "sources": [{"genre": "JOURNAL", "title": f"Journal of {word(item.number % 900)}"}],
    }
    return json.dumps({"data": {"objectId": f"item_{item.number}", "publicState": "RELEASED", "metadata": metadata}})


def write_xml(folder: Path, count: int) -> None:
    """Item lists of a thousand items each."""
    folder.mkdir(parents=True, exist_ok=True)
    declarations = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NAMESPACES.items())
    source = items(count)
    for start in range(0, count, PAGE):
        body = "".join(to_xml(next(source)) for _ in range(min(PAGE, count - start)))
        text = f'<?xml version="1.0" encoding="UTF-8"?>\n<escidocItemList:item-list {declarations}>\n{body}'
        (folder / f"page-{start // PAGE:05}.xml").write_text(text + "</escidocItemList:item-list>\n", "utf-8")


def write_json(path: Path, count: int) -> None:
    """One search response, on one line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8") as out:
        out.write(f'{{"numberOfRecords": {count}, "records": [')
        out.writelines(("," if index else "") + to_json(item) for index, item in enumerate(items(count)))
        out.write("]}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("count", type=int)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if options.json:
        write_json(options.folder / "items.json", options.count)
    else:
        write_xml(options.folder, options.count)
