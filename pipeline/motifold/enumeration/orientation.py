"""The degree-ordered orientation: every clique is found once, from its node of least degree, and no row is long."""

from dataclasses import dataclass, replace

import numpy as np

from motifold.engine.budget import cut
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.gathering import Gathered, Gathering, Wanted, within
from motifold.network.rows import Csr, RowBlocks, distinct
from motifold_storage.arrays import Counts, NodeIds, Offsets, kernel
from motifold_storage.store.stage import Stage

GATHER_BLOCKS = 8  # how many blocks' worth of other rows a task may hold
WEDGES_PER_ENTRY = 16  # closing this many wedges takes about as long as reading and writing one entry


@dataclass(frozen=True)
class Oriented:
    """`tasks` are (block, first row, end row) of about equal work."""

    rows: RowBlocks
    tasks: list[tuple[int, int, int]]
    gathered: Gathered | None = None

    def task_rows(self, task: int) -> tuple[int, Csr]:
        block, first, end = self.tasks[task]
        indptr, indices = self.rows.block(block)
        span = indptr[first - self.rows.bounds[block] : end - self.rows.bounds[block] + 1]
        return first, Csr(span - span[0], indices[span[0] : span[-1]])

    @property
    def sizes(self) -> Shared:
        return self.rows.vector("sizes")

    def rows_for(self, task: int) -> RowBlocks:
        """From which a task can take the rows that its own point to."""
        return self.gathered.for_task(task)[0] if self.gathered else self.rows


def orient(run: Run, rows: RowBlocks, degree: Shared, stage: Stage) -> Oriented:
    infos = run.fill(stage, _orient_block, rows.count, rows, degree, WEDGES_PER_ENTRY * run.budget.block)
    tasks = [
        (block, rows.bounds[block] + info["cuts"][k], rows.bounds[block] + info["cuts"][k + 1])
        for block, info in enumerate(infos)
        for k in range(len(info["cuts"]) - 1)
    ]
    oriented, size = (
        Oriented(RowBlocks(stage, rows.bounds), tasks),
        8 * rows.rows + 4 * sum(info["arcs"] for info in infos),
    )
    gather = Gathering(run, run.graph(), stage, len(tasks), size)
    gathered = gather.of([Wanted(oriented.rows, ("indices",))], _pointed_to, oriented, run.budget.block)
    run.compute(gather.graph)
    return replace(oriented, gathered=gathered)


def _pointed_to(task: int, oriented: Oriented, block: int) -> NodeIds:
    nodes = distinct(oriented.task_rows(task)[1].indices, oriented.rows.rows)
    return within(nodes, oriented.sizes[nodes], GATHER_BLOCKS * block)


def _orient_block(block: int, rows: RowBlocks, degree: Shared, wedges: int) -> Block:
    up = Csr(*upward(*rows.block(block), rows.bounds[block], degree.get()))
    return Block(
        up._asdict() | {"sizes": up.sizes.astype(np.int32)}, {"cuts": cut(up.sizes**2, wedges), "arcs": len(up.indices)}
    )


@kernel
def upward(indptr: Offsets, indices: NodeIds, first: int, degree: Counts) -> tuple[Offsets, NodeIds]:
    """The arcs that lead to a node of higher degree, or of equal degree and higher number."""
    starts, kept = np.zeros(len(indptr), np.int64), np.empty(len(indices) + 1, np.int32)
    count = 0
    for row in range(len(indptr) - 1):
        own = np.int64(degree[first + row]) << 32 | first + row
        for at in range(indptr[row], indptr[row + 1]):
            kept[count] = indices[at]
            count += (np.int64(degree[indices[at]]) << 32 | indices[at]) > own
        starts[row + 1] = count
    return starts, kept[:count]
