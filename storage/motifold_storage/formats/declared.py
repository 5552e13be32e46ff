"""Small-graph formats that declare their nodes and then refer to them: what they share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records, Row, from_rows

TYPE_ATTRIBUTES = ("type", "relation")
LOOSE_TYPE_ATTRIBUTES = ("label", "interaction", "edge_type", "predicate")  # these often mean something else


def edge_type(attributes: Mapping[str, Any], loose: bool) -> str | None:
    """The attribute that holds an edge's type. `loose` is for a network that is known to have types."""
    for name in TYPE_ATTRIBUTES + LOOSE_TYPE_ATTRIBUTES * loose:
        if attributes.get(name) is not None:
            return str(attributes[name])
    return None


class Edge(NamedTuple):
    source: str
    target: str
    weight: float | None = None
    directed: bool = False
    type: str | None = None


@dataclass
class Declared:
    """Nodes by identifier, each perhaps with a label, and edges between identifiers, declared or not."""

    labels: dict[str, str | None] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)

    def direct(self) -> None:
        self.edges = [edge._replace(directed=True) for edge in self.edges]

    def records(self, file: File, reading: Reading, says_direction: bool = True) -> Iterator[Records]:
        """Labels are the names, unless that would make two nodes one."""
        nodes = dict.fromkeys([*self.labels, *(end for edge in self.edges for end in edge[:2])])
        names = {node: self.labels.get(node) or node for node in nodes}
        if len(set(names.values())) < len(names):
            reading.warn(f"{file}: some labels are repeated, so nodes are named by their identifiers.")
            names = {node: node for node in nodes}
        reading.directed = any(edge.directed for edge in self.edges) if says_direction else None
        yield from from_rows(Row([names[e.source], names[e.target]], e.weight, e.type) for e in self.edges)
        if reading.directed:
            mutual = (edge for edge in self.edges if not edge.directed)
            yield from from_rows(Row([names[e.target], names[e.source]], e.weight, e.type) for e in mutual)
        if not reading.two_sided:
            yield from from_rows(Row([names[node]]) for node in self.labels)
