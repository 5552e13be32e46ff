"""Small-graph formats that declare their nodes and then refer to them: what they share."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records, from_rows


@dataclass
class Declared:
    """Nodes by identifier, each perhaps with a label, and edges between identifiers, declared or not."""

    labels: dict[str, str | None] = field(default_factory=dict)
    edges: list[tuple[str, str, float | None, bool]] = field(default_factory=list)

    def records(self, file: File, reading: Reading) -> Iterator[Records]:
        """Labels are the names, unless that would make two nodes one."""
        nodes = dict.fromkeys([*self.labels, *(end for edge in self.edges for end in edge[:2])])
        names = {node: self.labels.get(node) or node for node in nodes}
        if len(set(names.values())) < len(names):
            reading.warn(f"{file}: some labels are repeated, so nodes are named by their identifiers.")
            names = {node: node for node in nodes}
        reading.directed = any(directed for *_, directed in self.edges)
        yield from from_rows(([names[u], names[v]], weight) for u, v, weight, _ in self.edges)
        if reading.directed:
            yield from from_rows(
                ([names[v], names[u]], weight) for u, v, weight, directed in self.edges if not directed
            )
        if not reading.two_sided:
            yield from from_rows(([names[node]], None) for node in self.labels)
