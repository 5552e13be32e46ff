"""The conserved graph: the edges of A that a matching maps onto edges of B."""

from dataclasses import dataclass

import numpy as np

from motifold.engine import vectors
from motifold.engine.bits import NodeSet
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.enumeration.cliques import cliques_of
from motifold.enumeration.orientation import GATHER_BLOCKS, Oriented, orient
from motifold.enumeration.triangles import count_triangles
from motifold.network.gathering import Gathered, Gathering, Wanted, size_of, within
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks, distinct, find, in_groups
from motifold_storage.arrays import Indices, Mask, NodeIds, Offsets, Partners, Vector, kernel
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Conserved:
    """What tasks need to work out its rows. Those tasks must come after the `Gathering`'s steps."""

    a: Graph
    b: Graph
    partner: Shared
    block_size: int
    gathered: Gathered

    @staticmethod
    def of(run: Run, a: Graph, b: Graph, partner: Shared, scratch: Stage) -> tuple["Conserved", Gathering]:
        gather = Gathering(run, run.graph(), scratch, a.rows.count, size_of(b))
        theirs = gather.of([Wanted(b.rows, ("indices",))], partners_of, a, b, partner, run.budget.block)
        return Conserved(a, b, partner, run.budget.block, theirs), gather

    def rows(self, block: int) -> Csr:
        rows, b, (theirs,) = self.a.rows.block(block), self.b, self.gathered.for_task(block)
        own, mapped = self.partner[self.a.rows.span(block)], self.partner[rows.indices]
        wanted, keep = distinct(own[own >= 0], b.nodes), np.zeros(len(mapped), np.bool_)
        for group in in_groups(wanted, b.degree_bounds(wanted), GATHER_BLOCKS * self.block_size):
            slots = NodeSet.of(b.nodes, group).places(own)
            mark_conserved(rows.indptr, mapped, slots, *theirs.take(group)[0], np.zeros(b.nodes + 1, np.bool_), keep)
        return rows.where(keep)


def partners_of(block: int, a: Graph, b: Graph, partner: Shared, size: int) -> NodeIds:
    own = partner[a.rows.span(block)]
    wanted = distinct(own[own >= 0], b.nodes)
    return within(wanted, b.degree_bounds(wanted), GATHER_BLOCKS * size)


def conserved_graph(run: Run, a: Graph, b: Graph, partner: Shared | Partners, stage: Stage) -> tuple[RowBlocks, Shared]:
    """Its rows, written to `stage` with A's numbering; and its degrees, which are stored there too."""
    with run.sharing(partner) as (shared,):
        conserved, gather = Conserved.of(run, a, b, shared, stage)
        gather.graph.fill(stage, _conserved_block, a.rows.count, conserved, after=gather.after)
        gather.compute()
    rows = RowBlocks(stage, a.rows.bounds)
    vectors.store(run, stage, {"degree": rows.sizes})
    return rows, Shared.of_nodes(stage, "degree")


def _conserved_block(block: int, conserved: Conserved) -> Block:
    return Block(conserved.rows(block)._asdict())


@kernel
def marked_neighbours(rows: Csr, marked: Mask) -> Vector:
    counts = np.zeros(len(rows.indptr) - 1, np.float32)
    for row in range(len(counts)):
        count = 0
        for at in range(np.uint64(rows.indptr[row]), np.uint64(rows.indptr[row + 1])):
            count += marked[np.uint32(rows.indices[at])]
        counts[row] = count
    return counts


def conserved_counts(
    run: Run, a: Graph, b: Graph, partner: Shared | Partners, scratch: Stage
) -> tuple[RowBlocks, int, int]:
    """The conserved graph, and its numbers of edges and triangles."""
    rows, degree = conserved_graph(run, a, b, partner, scratch)
    return rows, int(degree.sum()) // 2, count_triangles(run, rows, degree, scratch.scratch("oriented"))


def conserved_cliques(run: Run, a: Graph, b: Graph, partner: Partners, order: int, scratch: Stage) -> int:
    if order <= 3:
        return conserved_counts(run, a, b, partner, scratch)[order - 1]  # type: ignore[return-value]
    oriented = orient(run, *conserved_graph(run, a, b, partner, scratch), scratch.scratch("oriented"))
    return run.total(_count_cliques, range(len(oriented.tasks)), oriented, run.budget.block, order)


def _count_cliques(task: int, oriented: Oriented, block: int, order: int) -> int:
    return sum(map(len, cliques_of(task, oriented, block, order)))


@kernel
def mark_conserved(
    indptr: Offsets, mapped: Partners, slots: Indices, other_indptr: Offsets, other: NodeIds, mark: Mask, keep: Mask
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
def landed_entries(
    indptr: Offsets, mapped: Partners, row_of: Indices, other_indptr: Offsets, other: NodeIds
) -> Indices:
    """For each entry, the place of its mapped neighbour in that row of the other network, or -1."""
    onto = np.full(len(mapped), -1, np.int64)
    for row in range(len(row_of)):
        for at in range(indptr[row], indptr[row + 1] if row_of[row] >= 0 else 0):
            onto[at] = find(other, other_indptr[row_of[row]], other_indptr[row_of[row] + 1], mapped[at])
    return onto
