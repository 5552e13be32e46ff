"""Tables that name a network's nodes: finding those nodes, and telling the user about the names that are unknown."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from motifold.engine.run import Run
from motifold.network.graph import SIDES, Nodes
from motifold.network.importing import plural
from motifold.network.pieces import reading_of
from motifold.network.spellings import difference, folded
from motifold_storage import strings
from motifold_storage.arrays import Mask, NodeIds
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import inputs, labels
from motifold_storage.formats.records import Kind, Reading, ReadOptions, Records, Source
from motifold_storage.strings import Strings

EXAMPLES = 3
KEPT_NAMES = 200  # of the unknown ones, to look for a cause


@dataclass
class Unknown:
    total: int = 0
    count: int = 0
    examples: list[str] = field(default_factory=list)

    def see(self, known: Mask, names: Strings) -> None:
        self.total, self.count = self.total + len(known), self.count + int((~known).sum())
        self.examples += strings.take(names, np.flatnonzero(~known)[: KEPT_NAMES - len(self.examples)]).to_pylist()

    def __add__(self, later: "Unknown") -> "Unknown":
        examples = (self.examples + later.examples)[:KEPT_NAMES]
        return Unknown(self.total + later.total, self.count + later.count, examples)

    def report(self, run: Run, label: str, thing: str, networks: str, cause: str = "") -> None:
        examples = ", ".join(map(shown, self.examples[:EXAMPLES]))
        if not self.total:
            raise InputError(f"{label}: holds no records. Check that it is the right file.")
        if self.count == self.total:
            raise InputError(
                f"{label}: no {thing} names nodes of {networks} (it has {examples}). "
                + (cause or "It looks like a file for other networks, or one with another kind of names.")
            )
        if self.count:
            run.warn(
                f"{label}: skipped {plural(self.count, thing)} of {self.total:,} with unknown names, "
                f"such as {examples}. {cause}".rstrip()
            )


def misspelling(run: Run, network: Nodes, unknown: list[str], literal: bool) -> str:
    """A sentence on how an unknown name differs from one of the network's, if that is in a mere form."""
    bands = range(network.names.bands if unknown else 0)
    return next(filter(None, run.each(_misspelling_in, bands, network, unknown, literal)), "")


def _misspelling_in(band: int, network: Nodes, unknown: list[str], literal: bool) -> str:
    wanted, names = strings.strings(unknown), network.names.band(band)
    wanted = labels.as_text(wanted) if literal else wanted
    names = pc.replace_substring_regex(names, f"^({'|'.join(SIDES)})", "") if network.stage.info["two_sided"] else names
    twins = pc.index_in(folded(wanted), folded(names)).to_pylist()
    for name, twin in zip(wanted.to_pylist(), twins, strict=True):
        if twin is not None and name != (other := names[twin].as_py()):
            return (
                f"{shown(name)} differs from {shown(other)} of {network.label} only in {difference(name, other)}. "
                "Write them alike."
            )
    return ""


def other_base(network: Nodes, unknown: set[str], is_named: Callable[[int], bool]) -> int | None:
    """Where a column of numbers starts counting, if it looks like one more or one less than the network's.

    It then lacks the network's number at one end, and has only the next one beyond the other end. `is_named` says
    whether it names a node.
    """
    count = network.nodes
    for base, beyond, lacking, inner in (1, count, 0, count - 1), (0, 0, count, 1):
        if unknown == {str(beyond)}:
            ends = find_nodes(network, strings.strings([str(lacking), str(inner)]), literal=False)
            if ends.min() >= 0 and not is_named(int(ends[0])):
                return base
    return None


def as_named_in(network: Nodes, names: Strings, literal: bool) -> list[Strings]:
    """Three spellings to try in turn; they differ only in a two-sided network."""
    info = network.stage.info
    if literal and not info["literal"]:
        names = labels.as_text(names)
    return [strings.prefixed(side, names) if info["two_sided"] else names for side in ("", *SIDES)]


def find_nodes(network: Nodes, names: Strings, literal: bool) -> NodeIds:
    nodes = np.full(len(names), -1, np.int32)
    for spelling in as_named_in(network, names, literal):
        if (nodes < 0).any():
            nodes = np.where(nodes < 0, network.find(spelling), nodes)
    return nodes


def node_rows(
    run: Run, source: Source, kind: Kind, options: ReadOptions, network: Nodes
) -> Iterator[tuple[NodeIds, Records]]:
    """Batches of the records whose first name is a node, with those nodes."""
    return rows_of_nodes(run, source, reading_of(run, kind, options), network)


def rows_of_nodes(run: Run, source: Source, reading: Reading, network: Nodes) -> Iterator[tuple[NodeIds, Records]]:
    """`node_rows`, for a caller that has more to tell the reader, or to learn from it."""
    unknown, used = Unknown(), np.zeros(network.nodes, np.bool_)
    reading.literal = network.stage.info["literal"]
    for records in inputs.read(source, reading):
        names = strings.take(records.names, records.starts[:-1])
        nodes = find_nodes(network, names, reading.literal)
        unknown.see(nodes >= 0, names)
        used[nodes[nodes >= 0]] = True
        if (nodes >= 0).any():
            yield nodes[nodes >= 0], records.where(nodes >= 0)
    for warning in reading.warnings:
        run.warn(warning)
    base = other_base(network, set(unknown.examples), lambda node: bool(used[node]))
    if base is not None and used.sum() == network.nodes - 1:
        run.warn(
            f"{source.label}: seems to count its nodes from {base}, and {network.label} from {1 - base}. "
            "If so, renumber one."
        )
    cause = misspelling(run, network, unknown.examples, reading.literal)
    unknown.report(run, source.label, "row", network.label, cause)
    run.note(f"{source.label}: {', '.join(reading.details)}; {plural(unknown.total - unknown.count, 'row')}")
