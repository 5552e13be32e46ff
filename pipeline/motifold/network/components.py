"""Connected components by union-find. A component's label is its lowest node."""

from typing import NamedTuple

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array, NodeIds, Offsets, Parts, inlined, kernel
from motifold_storage.store.stage import Stage


class Components(NamedTuple):
    """For each node: the `label` of its component, and the component's `size`."""

    label: Shared
    size: Shared

    @staticmethod
    def stored_in(stage: Stage) -> "Components":
        return Components(*(Shared.of_nodes(stage, field) for field in Components._fields))


def find_components(run: Run, rows: RowBlocks, colour: Shared, stage: Stage) -> Components:
    """Of the edges whose two ends have the same `colour`, unless that is 0."""
    with run.sharing(colour) as (shared,):
        run.one(_write_components, rows, shared, stage, run.budget.chunk)
    return Components.stored_in(stage)


def _write_components(rows: RowBlocks, colour: Shared, stage: Stage, chunk: int) -> None:
    """One pass over the rows."""
    parent = np.arange(rows.rows, dtype=np.int32)
    for block in range(rows.count):
        if colour[rows.span(block)].any():
            _join(rows.block(block), rows.bounds[block], colour.get().astype(np.int8, copy=False), parent)
    label, size = flattened(parent), np.zeros_like(parent)
    np.add.at(size, label, np.int32(1))
    vectors.store_here(stage, {"label": Inline(label), "size": Inline(size[label])}, chunk)


def labels_of(graph: Csr) -> Parts:
    """For a graph that is held whole."""
    parent = np.arange(graph.rows, dtype=np.int32)
    _join(graph, 0, np.ones(graph.rows, np.int8), parent)
    return flattened(parent)


@kernel
def _join(rows: Csr, first: int, colour: Array, parent: NodeIds) -> None:
    for row in range(len(rows.indptr) - 1):
        for other in rows.indices[rows.indptr[row] : rows.indptr[row + 1] if colour[first + row] else 0]:
            if other < first + row and colour[other] == colour[first + row]:
                mine, theirs = _root(parent, first + row), _root(parent, other)
                parent[max(mine, theirs)] = min(mine, theirs)


def components_of(rows: Csr, count: int) -> Parts:
    """The labels of `count` nodes, where each row is a hyperedge."""
    parent = np.arange(count, dtype=np.int32)
    unite(*rows, parent)
    return flattened(parent)


@inlined
def _root(parent: NodeIds, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def unite(indptr: Offsets, members: NodeIds, parent: NodeIds) -> None:
    for edge in range(len(indptr) - 1):
        for at in range(indptr[edge] + 1, indptr[edge + 1]):
            first, second = _root(parent, members[at - 1]), _root(parent, members[at])
            parent[max(first, second)] = min(first, second)


@kernel
def flattened(parent: NodeIds) -> Parts:
    for node in range(len(parent)):
        parent[node] = parent[parent[node]]
    return parent
