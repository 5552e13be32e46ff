"""APOC's exports of a Neo4j database, which list the nodes and then the relationships between their identifiers."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from motifold_storage.formats import json_lines
from motifold_storage.formats.declared import Declared, Edge
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import weight
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.sheet import Sheet

CSV_OPENING = r'(.*\n){0,5}?"?_id"?\W+_labels\W.*_start\W+_end\b'
OPENING = CSV_OPENING + r'|\{\s*"type"\s*:\s*"(node|relationship)"\s*,\s*"id".*\}\s*\n\s*\{'


def read_apoc(file: File, reading: Reading) -> Iterator[Records]:
    graph, size = Declared(), 0
    for line, item in _items(file, reading):
        file.require_small(size := size + len(json.dumps(item)))
        if item.get("_start") and item.get("_end"):
            value = weight(file, line, item["weight"], signed=True) if item.get("weight") else None
            graph.edges.append(Edge(item["_start"], item["_end"], value, directed=True, type=item.get("_type")))
        elif item.get("_id"):
            graph.labels[item["_id"]] = str(item.get("name") or item.get("title") or "")
        else:
            raise file.fault(line, "expected a node with an id, or a relationship with both ends. Complete the line.")
    return graph.records(file, reading)


def _items(file: File, reading: Reading) -> Iterator[tuple[int, Mapping[str, Any]]]:
    """Each node or relationship, under the headings that the CSV has."""
    if not json_lines.starts_with_object(file, reading):
        rows = ((int(b.lines[r]), b.row(r)) for b in Sheet.of_text(file, reading).rows(0) for r in range(len(b)))
        header = next((row for _, row in rows if "_id" in row), [])
        yield from ((line, dict(zip(header, row, strict=False))) for line, row in rows)
        return
    for line, item in json_lines.values(file, reading):
        try:
            own = {"_id": item["id"] * (item["type"] == "node"), "_type": item.get("label")}
            ends = {f"_{end}": "" + item[end]["id"] for end in ("start", "end") if end in item}
            found = item.get("properties", {}) | own | ends
        except (KeyError, TypeError, AttributeError):
            found = {}
        yield line, found
