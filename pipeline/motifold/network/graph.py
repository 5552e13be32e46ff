"""Handles on an imported network. They hold addresses and counts, so they travel to workers."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
import scipy.sparse as sp

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network import name_kernels
from motifold.network.rows import RowBlocks
from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import NameTable
from motifold_storage.strings import Strings

OUT, IN = 1, 2  # the bits of `direction`
SIDES = ("left:", "right:")  # how the names of a two-sided network are kept apart


@dataclass(frozen=True)
class Nodes:
    """Named nodes, numbered for locality."""

    stage: Stage
    label: str
    nodes: int

    @property
    def names(self) -> NameTable:
        return NameTable.open(self.stage)

    def find(self, names: Strings) -> Array:
        """The node of each name, or -1."""
        hashes, directory, nodes = self.stage.read("lookup", "hash", "directory", "node")
        wanted = name_kernels.hash_names(*strings.split(names), self.stage.info["salt"])
        found = name_kernels.locate(hashes, directory, wanted)
        return np.where(found >= 0, nodes[found], -1).astype(np.int32)

    def sides(self) -> Array:
        """In a two-sided network, whether each node is from the second column."""
        names = self.names
        return np.concatenate([np.array(pc.starts_with(names.band(b), SIDES[1])) for b in range(names.bands)])


@dataclass(frozen=True)
class Graph(Nodes):
    """A simple undirected graph whose entries also carry the input's `direction`, `weight` and `out_weight`."""

    edges: int
    weighted: bool
    rows: RowBlocks

    @staticmethod
    def of(stage: Stage) -> "Graph":
        info = stage.info
        rows = RowBlocks(stage, info["bounds"])
        return Graph(stage, info["label"], info["nodes"], info["edges"], info["weighted"], rows)

    def degree(self) -> Array:
        return self.stage.array("nodes", "degree")

    def matrix(self, block: int) -> sp.csr_array:
        """One block's rows of the weighted adjacency matrix."""
        return self.rows.block(block).matrix(self.nodes, self.stage.array(block, "weight") if self.weighted else None)

    def whole_matrix(self) -> sp.csr_array:
        """The weighted adjacency matrix: for a caller that has checked the size against its budget."""
        return sp.vstack([self.matrix(block) for block in range(self.rows.count)], format="csr")


def edges_within(run: Run, graph: Graph, inside: Array) -> int:
    if inside.all():
        return graph.edges
    with run.sharing(inside) as (shared,):
        return sum(run.map(_arcs_within, range(graph.rows.count), graph, shared)) // 2


def _arcs_within(block: int, graph: Graph, inside: Shared) -> int:
    rows = graph.rows.block(block)
    return int((np.repeat(inside.get()[graph.rows.span(block)], rows.sizes) & inside.get()[rows.indices]).sum())
