"""Tables that name a network's nodes: finding those nodes, and telling the user about the names that are unknown."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from motifold.engine.run import Run
from motifold.network.graph import SIDES, Nodes
from motifold.network.importing import plural, reading_of
from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import inputs, labels
from motifold_storage.formats.records import Kind, ReadOptions, Records, Source
from motifold_storage.strings import Strings

EXAMPLES = 3


@dataclass
class Unknown:
    total: int = 0
    count: int = 0
    examples: list[str] = field(default_factory=list)

    def see(self, known: Array, names: Strings) -> None:
        self.total, self.count = self.total + len(known), self.count + int((~known).sum())
        self.examples = [*self.examples, *(names[int(k)].as_py() for k in np.flatnonzero(~known)[:EXAMPLES])][:EXAMPLES]

    def report(self, run: Run, label: str, thing: str, networks: str) -> None:
        examples = ", ".join(map(shown, self.examples))
        if not self.total:
            raise InputError(f"{label}: holds no records. Check that it is the right file.")
        if self.count == self.total:
            raise InputError(
                f"{label}: no {thing} names nodes of {networks} (it has {examples}). It looks like a file for other "
                "networks, or one with another kind of names."
            )
        if self.count:
            run.warn(
                f"{label}: skipped {plural(self.count, thing)} of {self.total:,} with unknown names, "
                f"such as {examples}."
            )


def as_named_in(network: Nodes, names: Strings, literal: bool) -> list[Strings]:
    """Three spellings to try in turn; they differ only in a two-sided network."""
    info = network.stage.info
    if literal and not info["literal"]:
        names = labels.as_text(names)
    return [strings.prefixed(side, names) if info["two_sided"] else names for side in ("", *SIDES)]


def find_nodes(network: Nodes, names: Strings, literal: bool) -> Array:
    nodes = np.full(len(names), -1, np.int32)
    for spelling in as_named_in(network, names, literal):
        if (nodes < 0).any():
            nodes = np.where(nodes < 0, network.find(spelling), nodes)
    return nodes


def node_rows(
    run: Run, source: Source, kind: Kind, options: ReadOptions, network: Nodes
) -> Iterator[tuple[Array, Records]]:
    """Batches of the records whose first name is a node, with those nodes."""
    reading, unknown = reading_of(run, kind, options), Unknown()
    reading.literal = network.stage.info["literal"]
    for records in inputs.read(source, reading):
        names = strings.take(records.names, records.starts[:-1])
        nodes = find_nodes(network, names, reading.literal)
        unknown.see(nodes >= 0, names)
        if (nodes >= 0).any():
            yield nodes[nodes >= 0], records.where(nodes >= 0)
    for warning in reading.warnings:
        run.warn(warning)
    unknown.report(run, source.label, "row", network.label)
    run.note(f"{source.label}: {', '.join(reading.details)}; {plural(unknown.total - unknown.count, 'row')}")
