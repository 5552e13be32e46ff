"""The conserved graph: the edges of A that a matching maps onto edges of B."""

import numpy as np

from motifold.engine.bits import NodeSet
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.enumeration.cliques import cliques_of
from motifold.enumeration.orientation import Oriented, orient
from motifold.enumeration.triangles import GATHER_BLOCKS, count_by_node
from motifold.network.graph import Graph
from motifold.network.rows import RowBlocks, distinct, find, in_groups
from motifold_storage.arrays import Array, kernel
from motifold_storage.store.stage import Stage
from motifold_storage.strings import starts_of


def conserved_graph(run: Run, a: Graph, b: Graph, partner: Array, stage: Stage) -> tuple[RowBlocks, Array]:
    """Its rows, written to `stage` with A's numbering, and its degrees."""
    with run.sharing(partner) as (shared,):
        run.fill(stage, _conserved_block, a.rows.count, a, b, shared, run.budget.block)
    degree = [np.diff(stage.array(block, "indptr")).astype(np.int32) for block in range(a.rows.count)]
    return RowBlocks(stage, a.rows.bounds), np.concatenate(degree)


def matched_neighbours(run: Run, rows: RowBlocks, partner: Array) -> Array:
    """How many of each node's neighbours have a partner."""
    with run.sharing(partner >= 0) as (shared,):
        return np.concatenate(list(run.map(_count_marked, range(rows.count), rows, shared)))


def _count_marked(block: int, rows: RowBlocks, marked: Shared) -> Array:
    own = rows.block(block)
    return np.diff(starts_of(marked.get()[own.indices])[own.indptr]).astype(np.float32)


def conserved_counts(run: Run, a: Graph, b: Graph, partner: Array, scratch: Stage) -> tuple[RowBlocks, int, int]:
    """The conserved graph, and its numbers of edges and triangles."""
    rows, degree = conserved_graph(run, a, b, partner, scratch)
    triangles = count_by_node(run, rows, degree, scratch.scratch("oriented"))
    return rows, int(degree.sum(dtype=np.int64)) // 2, int(triangles.sum()) // 3


def conserved_cliques(run: Run, a: Graph, b: Graph, partner: Array, order: int, scratch: Stage) -> int:
    if order <= 3:
        return conserved_counts(run, a, b, partner, scratch)[order - 1]  # type: ignore[return-value]
    oriented = orient(run, *conserved_graph(run, a, b, partner, scratch), scratch.scratch("oriented"))
    return sum(run.map(_count_cliques, range(len(oriented.tasks)), oriented, run.budget.block, order))


def _count_cliques(task: int, oriented: Oriented, block: int, order: int) -> int:
    return sum(map(len, cliques_of(task, oriented, block, order)))


def _conserved_block(block: int, a: Graph, b: Graph, partner: Shared, size: int) -> Block:
    rows, image = a.rows.block(block), partner.get()
    own, mapped = image[a.rows.span(block)], image[rows.indices]
    wanted, keep = distinct(own[own >= 0], b.nodes), np.zeros(len(mapped), np.bool_)
    for group in in_groups(wanted, b.degree()[wanted], GATHER_BLOCKS * size):
        slots = NodeSet.of(b.nodes, group).places(own)
        mark_conserved(rows.indptr, mapped, slots, *b.rows.take(group)[0], np.zeros(b.nodes + 1, np.bool_), keep)
    return Block(rows.where(keep)._asdict())


@kernel
def mark_conserved(
    indptr: Array, mapped: Array, slots: Array, other_indptr: Array, other: Array, mark: Array, keep: Array
) -> None:
    """`mark` has a spare last place, which the unmatched (-1) fall on."""
    for row in range(len(slots)):
        if slots[row] >= 0:
            neighbours = other[other_indptr[slots[row]] : other_indptr[slots[row] + 1]]
            for node in neighbours:
                mark[node] = True
            for at in range(indptr[row], indptr[row + 1]):
                keep[at] = mark[mapped[at]]
            for node in neighbours:
                mark[node] = False


@kernel
def landed_entries(indptr: Array, mapped: Array, row_of: Array, other_indptr: Array, other: Array) -> Array:
    """For each entry, the place of its mapped neighbour in that row of the other network, or -1."""
    onto = np.full(len(mapped), -1, np.int64)
    for row in range(len(row_of)):
        for at in range(indptr[row], indptr[row + 1] if row_of[row] >= 0 else 0):
            onto[at] = find(other, other_indptr[row_of[row]], other_indptr[row_of[row] + 1], mapped[at])
    return onto
