"""Handles on an imported network. They hold addresses and counts, so they travel to workers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
import scipy.sparse as sp

from motifold.engine.run import Run
from motifold.engine.shared import Shared, computed, elementwise
from motifold.engine.shuffle import group
from motifold.network.finding import Lookup
from motifold.network.links import IN, OUT, TYPED
from motifold.network.rows import RowBlocks
from motifold_storage import strings
from motifold_storage.arrays import Array, Codes, Counts, Mask, NodeIds, Offsets, Weights
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import NameTable
from motifold_storage.strings import Strings

__all__ = ["IN", "OUT", "SIDES", "Arcs", "Graph", "Nodes", "edges_within", "is_right"]

SIDES = ("left:", "right:")  # how the names of a two-sided network are kept apart
DEGREE_LEVELS = np.append(np.arange(64), np.geomspace(64, 2**31 - 1, 192)).astype(np.int32)


@dataclass(frozen=True)
class Nodes:
    """Named nodes, numbered for locality."""

    stage: Stage
    label: str
    nodes: int

    @property
    def names(self) -> NameTable:
        return NameTable.open(self.stage)

    def find(self, names: Strings) -> NodeIds:
        """The node of each name, or -1. This passes over the lookup; `finding` serves many batches of names at once."""
        lookup = Lookup.of(self.stage)
        hashes = lookup.hashes(names)
        (order, cuts), nodes = group(lookup.parts_of(hashes), lookup.parts), np.empty(len(names), np.int32)
        for part in np.flatnonzero(np.diff(cuts)).tolist():
            which = order[cuts[part] : cuts[part + 1]]
            nodes[which] = lookup.nodes(part, hashes[which])
        return nodes

    def sides(self) -> Shared:
        """In a two-sided network, whether each node is from the second column."""
        names = self.names
        return computed([*range(0, self.nodes, names.height), self.nodes], _sides_in, names)


def _sides_in(span: slice, names: NameTable) -> Mask:
    return is_right(names.take(np.arange(span.start, span.stop)))


def is_right(names: Strings) -> Mask:
    return np.array(pc.starts_with(names, SIDES[1]))


class Arcs(NamedTuple):
    """Rows that list each arc at both of its ends. Row r has the entries `indptr[r]:indptr[r + 1]`.

    Entries ascend by neighbour and then by type, and an arc that leaves comes before its opposite.
    """

    indptr: Offsets
    indices: NodeIds
    outward: Mask  # whether the arc leaves the row's node; always, in an undirected network
    weight: Weights | None
    type: Codes | None


@dataclass(frozen=True)
class Graph(Nodes):
    """A network. `rows` is its simple undirected graph, and `arcs_of` adds direction, weights and types.

    To leave one of those three out, `dataclasses.replace` its flag with False.
    """

    edges: int
    weighted: bool
    rows: RowBlocks
    directed: bool = False
    typed: bool = False
    signed: bool = False  # some weight is negative
    arcs: int = 0  # distinct (tail, head) pairs, if directed

    @staticmethod
    def of(stage: Stage) -> "Graph":
        """A store of format 1 has no types and no signs, and is directed only if its input said so."""
        info = stage.info
        return Graph(
            stage,
            info["label"],
            info["nodes"],
            info["edges"],
            info["weighted"],
            RowBlocks(stage, info["bounds"]),
            directed=info.get("use_direction", info["directed"] is True),
            typed=info.get("types", 0) > 0,
            signed=info["weighted"] and info.get("signed", False),
            arcs=info.get("arcs", 0),
        )

    @cached_property
    def degree(self) -> Shared:
        return Shared.of_nodes(self.stage, "degree")

    def degree_bounds(self, nodes: NodeIds) -> Counts:
        """At least the degrees, and within a tenth of them: enough to plan by, from one byte for each node."""
        return DEGREE_LEVELS.take(elementwise(_level_of, self.degree)[nodes])

    def type_names(self) -> list[str]:
        """The name of each type's number. As with nodes, the seed decides the order."""
        return list(strings.join(*self.stage.read("types", "offsets", "text")).to_pylist()) if self.typed else []

    def arcs_of(self, block: int) -> Arcs:
        """The arcs of one block of `rows`. Some arrays are shared through the cache: copy before changing one."""

        def read(field: str) -> Array:
            return self.stage.array(block, TYPED * self.typed + field)

        indptr, indices, types = read("indptr"), read("indices"), read("type") if self.typed else None
        if not self.directed:
            return Arcs(
                indptr, indices, np.ones(len(indices), np.bool_), read("weight") if self.weighted else None, types
            )
        direction = read("direction")
        counts = 1 + (direction == OUT | IN)
        starts, link = strings.starts_of(counts), np.repeat(np.arange(len(indices), dtype=np.int32), counts)
        outward = np.zeros(len(link), np.bool_)
        outward[starts[:-1]] = direction & OUT
        weight = np.where(outward, read("out_weight")[link], read("in_weight")[link]) if self.weighted else None
        return Arcs(starts[indptr], indices[link], outward, weight, None if types is None else types[link])

    def matrix(self, block: int, *, signs: bool = False) -> sp.csr_array:
        """One block's rows of the weighted adjacency matrix. Negative weights count by their size, unless `signs`."""
        weight = self.stage.array(block, "weight") if self.weighted else None
        return self.rows.block(block).matrix(
            self.nodes, weight if weight is None or signs or not self.signed else np.abs(weight)
        )

    def whole_matrix(self, *, signs: bool = False) -> sp.csr_array:
        """The weighted adjacency matrix: for a caller that has checked the size against its budget."""
        return sp.vstack([self.matrix(block, signs=signs) for block in range(self.rows.count)], format="csr")


def _level_of(degree: Counts) -> Counts:
    levels, large = degree.astype(np.uint8), np.flatnonzero(degree >= 64)
    levels[large] = np.searchsorted(DEGREE_LEVELS, degree[large])
    return levels


def edges_within(run: Run, graph: Graph, inside: Shared) -> int:
    if inside.min():
        return graph.edges
    with run.sharing(inside) as (shared,):
        return run.total(_arcs_within, range(graph.rows.count), graph, shared) // 2


def _arcs_within(block: int, graph: Graph, inside: Shared) -> int:
    rows = graph.rows.block(block)
    return int((np.repeat(inside[graph.rows.span(block)], rows.sizes) & inside[rows.indices]).sum())
