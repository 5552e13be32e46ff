"""JSON: HIF and XGI's own form for hypergraphs, and the networks of NetworkX, D3, Cytoscape and NDEx."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from motifold_storage.formats import headings, hyperedges, limits, text
from motifold_storage.formats.declared import Declared, Edge, edge_type
from motifold_storage.formats.files import File
from motifold_storage.formats.markup import TOO_DEEP
from motifold_storage.formats.numbers import weight
from motifold_storage.formats.records import Reading, Records, Row, from_rows

OPENING = r'(\[\s*)?\{\s*"[\w -]+"\s*:'
HYPERGRAPH_KEY = re.compile(rb'"(incidences|edge-dict|hypergraph-data|network-type)"\s*:')
CX_ASPECTS = {"CXVersion", "numberVerification", "metaData", "nodes"}
CX_FIELDS = {"@id": "id", "id": "id", "n": "name", "s": "source", "t": "target", "i": "interaction"}
INTERNAL_ID = re.compile(r"n?\d+|[0-9a-f]{8}(-[0-9a-f]+){4}")  # a number or a UUID
SHAPE_FAULTS = (KeyError, TypeError, AttributeError, IndexError, ValueError)


def holds_hypergraph(file: File, reading: Reading) -> bool:
    """The key may follow any amount of other data, so this searches as far as a document may be long."""
    overlap, size = b"", 0
    for block in text.transcoded(file, reading):
        if HYPERGRAPH_KEY.search(overlap + block):
            return True
        overlap, size = block[-100:], size + len(block)
        if size > limits.WHOLE_FILE_BYTES:
            break
    return False


def _parsed(file: File, reading: Reading) -> Any:
    """Numbers stay text, as they may be names."""
    content = text.whole(file, reading)
    brackets = re.sub(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', "", content, flags=re.DOTALL).encode()
    steps = (np.frombuffer(brackets, np.uint8) & 2).astype(np.int8) - 1  # [ and { have bit 2
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > limits.NESTING:
        raise file.fault(None, TOO_DEEP)
    try:
        return json.loads(content, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise file.fault(error.lineno, f"is not valid JSON ({error.msg}). Correct it, or fetch it again.") from None


def _name(value: Any) -> str:
    """A tuple becomes a list in JSON."""
    return f"({', '.join(map(_name, value))})" if isinstance(value, list) else "" + value


def read_hif(file: File, reading: Reading) -> Iterator[Records]:
    document = _parsed(file, reading)
    try:
        rows = list(_xgi_rows(document) if "edge-dict" in document else _hif_rows(file, document, reading))
    except SHAPE_FAULTS as error:
        raise file.fault(
            None, f'is not HIF, whose "incidences" each have an "edge" and a "node" ({error!r}).'
        ) from None
    hyperedges.check_sizes(file, np.array([len(names) for names, _ in rows]), np.zeros(len(rows)))
    return from_rows(Row(names, None if value is None else weight(file, None, value)) for names, value in rows if names)


def _xgi_rows(document: Any) -> Iterator[tuple[list[str], Any]]:
    for edge, members in document["edge-dict"].items():
        yield list(map(_name, [] + members)), document.get("edge-data", {}).get(edge, {}).get("weight")  # noqa: RUF005 - only a list will do
    yield from (([node], 0) for node in document.get("node-data", {}))


def _hif_rows(file: File, document: Any, reading: Reading) -> Iterator[tuple[list[str], Any]]:
    """A hyperedge with several heads becomes one for each head. A member without a direction is head and tail."""
    ends: dict[Any, dict[str, list[str]]] = defaultdict(lambda: {"head": [], "tail": []})
    stated = [incidence.get("direction") for incidence in document["incidences"]]
    reading.directed = any(stated)
    if not all(stated) and (reading.directed or document.get("network-type") == "directed"):
        reading.warn(f"{file}: is directed, but some members have no direction. Those count as both head and tail.")
    for incidence, direction in zip(document["incidences"], stated, strict=True):
        for end in [direction] if direction else ["tail", "head"][: 1 + reading.directed]:
            ends[incidence["edge"]][end].append(_name(incidence["node"]))
    weights = {
        edge["edge"]: edge.get("weight", edge.get("attrs", {}).get("weight")) for edge in document.get("edges", [])
    }
    for edge, members in ends.items():
        if not reading.directed:
            yield members["tail"], weights.get(edge)
        elif members["head"] and members["tail"]:
            for head in members["head"]:
                tails = members["tail"] if all(stated) else [tail for tail in members["tail"] if tail != head]
                yield [*tails, head], weights.get(edge)
        else:
            reading.warn(
                f"{file}: directed hyperedges without a head or without a tail lead nowhere, and were left out."
            )
            yield members["head"] + members["tail"], 0
    yield from (([_name(node["node"])], 0) for node in document.get("nodes", []))


def read_node_link(file: File, reading: Reading) -> Iterator[Records]:
    document = _parsed(file, reading)
    try:
        document = _as_node_link(document)
        labels, links = _labels(document.get("nodes", [])), document["links" if "links" in document else "edges"]
        loose = reading.options.typed or document.get("multigraph") is True
        source, target, *relation = _ends(list(links[0])) if links else ("", "")
        edges = [
            (
                _name(link[source]),
                _name(link[target]),
                link.get("weight", link.get("value")),
                _name(link[relation[0]]) if relation else edge_type(link, loose),
            )
            for link in links
        ]
    except SHAPE_FAULTS:
        raise file.fault(
            None,
            'is JSON, but no network: it needs "links" or "edges" that each have a "source" and a "target". Save it as '
            "node-link JSON or as an edge list.",
        ) from None
    directed, graph = document.get("directed", True if relation else None), Declared(labels)
    for u, v, value, kind in edges:
        graph.edges.append(
            Edge(u, v, None if value is None else weight(file, None, value, signed=True), bool(directed), kind)
        )
    return graph.records(file, reading, says_direction=directed is not None)


def _ends(keys: list[str]) -> list[str]:
    """The keys of an edge's source and target, and of its relation if it is a triple."""
    if {"source", "target"} <= {*keys}:
        return ["source", "target"]
    return [keys[place] for place in headings.triple(keys) or headings.endpoints(keys)]


def _labels(nodes: list[Any]) -> dict[str, str | None]:
    """A name or label stands for an identifier that is a mere number. D3's nodes may have none, and are counted."""
    if not all(isinstance(node, dict) for node in nodes):
        return dict.fromkeys(map(_name, nodes))
    if not all("id" in node for node in nodes):
        return {
            _name(n["id"]) if "id" in n else str(k): None if "id" in n else _name(n.get("name", ""))
            for k, n in enumerate(nodes)
        }
    identifiers = [_name(node["id"]) for node in nodes]
    for key in ("name", "label") if all(map(INTERNAL_ID.fullmatch, identifiers)) else ():
        labels = [node.get(key) for node in nodes]
        named = [label for label in labels if isinstance(label, str)]
        if named and (key == "name" or len(set(named)) == len(nodes)):  # a label is often a class
            return {
                node: label if isinstance(label, str) else None for node, label in zip(identifiers, labels, strict=True)
            }
    return dict.fromkeys(identifiers)


def _from_cx(fragments: list[Any]) -> dict[str, Any]:
    """NDEx's CX and CX2: a list of aspects, each of which may come in fragments. CX2 may shorten attributes' names."""
    aspects: dict[str, list[Any]] = defaultdict(list)
    for name, items in (aspect for fragment in fragments for aspect in fragment.items()):
        aspects[name] += items if isinstance(items, list) else []

    def elements(kind: str) -> list[dict[str, Any]]:
        declared = {
            name: how for block in aspects["attributeDeclarations"] for name, how in block.get(kind, {}).items()
        }
        usual = {name: how["v"] for name, how in declared.items() if "v" in how}
        full = {how["a"]: name for name, how in declared.items() if "a" in how}
        found = {}
        for number, item in enumerate(aspects[kind]):
            own = {CX_FIELDS[key]: value for key, value in item.items() if key in CX_FIELDS}
            found[own.get("id", number)] = usual | {full.get(k, k): v for k, v in item.get("v", {}).items()} | own
        for attribute in aspects[f"{kind[:-1]}Attributes"]:
            if isinstance(attribute["po"], str) and attribute["po"] in found:
                found[attribute["po"]].setdefault(attribute["n"], attribute["v"])
        return list(found.values())

    return {"nodes": elements("nodes"), "links": elements("edges")}


def _as_node_link(document: Any) -> dict[str, Any]:
    """CX, Cytoscape's elements, NetworkX's adjacency, and a frame's records or columns."""
    if isinstance(document, list):
        return _from_cx(document) if CX_ASPECTS.intersection(document[0]) else {"links": document}
    if "elements" in document:
        groups = document["elements"]
        items = [
            item["data"] for group in (groups.values() if isinstance(groups, dict) else [groups]) for item in group
        ]
        nodes = [item for item in items if "source" not in item or "target" not in item]
        return {**document, "nodes": nodes, "links": [item for item in items if "source" in item and "target" in item]}
    if "adjacency" in document:
        rows = zip(document["nodes"], document["adjacency"], strict=True)
        return {
            **document,
            "links": [{**n, "source": node["id"], "target": n["id"]} for node, row in rows for n in row],
        }
    if isinstance(document.get("source"), dict):
        return {"links": [{name: column[row] for name, column in document.items()} for row in document["source"]]}
    return dict(document)
