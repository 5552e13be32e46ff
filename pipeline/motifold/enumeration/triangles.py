"""Triangles: a task holds some rows of the orientation and streams the rows that they point to."""

from collections.abc import Iterator

import numpy as np

from motifold.engine import vectors
from motifold.engine.bits import NodeSet
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.enumeration.orientation import GATHER_BLOCKS, Oriented, orient
from motifold.network.graph import Graph
from motifold.network.rows import RowBlocks, distinct, in_groups
from motifold_storage.arrays import Counts, Indices, Mask, Members, NodeIds, Offsets, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def triangles_of(task: int, oriented: Oriented, block: int) -> Iterator[Members]:
    """One task's triangles as rows of nodes, in batches of about `block` entries."""
    first, own = oriented.task_rows(task)
    nodes = oriented.rows.rows
    wanted, mark = distinct(own.indices, nodes), np.zeros(nodes, np.bool_)
    found, count = np.empty((block // 3 + int(own.sizes.max(initial=0)) + 2, 3), np.int32), 0
    others = oriented.rows_for(task)
    for group in in_groups(wanted, oriented.sizes[wanted], GATHER_BLOCKS * block):
        other, slots = others.take(group)[0], NodeSet.of(nodes, group).places(own.indices)
        row = at = 0
        while row < own.rows:
            row, at, count = close_wedges(*own, first, slots, *other, mark, row, at, found, count, block // 3 + 1)
            if row < own.rows:
                yield found[:count]
                found, count = np.empty_like(found), 0
    if count:
        yield found[:count]


@kernel
def close_wedges(
    indptr: Offsets,
    indices: NodeIds,
    first: int,
    slots: Indices,
    other_indptr: Offsets,
    other_indices: NodeIds,
    mark: Mask,
    row: int,
    at: int,
    found: Members,
    count: int,
    enough: int,
) -> tuple[int, int, int]:
    """Append triangles to `found` until there are `enough`, and say where to go on. `slots` finds each arc's row."""
    while row < len(indptr) - 1:
        start, end = indptr[row], indptr[row + 1]
        if end - start >= 2:
            for k in range(start, end):
                mark[indices[k]] = True
            while at < end and count < enough:
                if slots[at] >= 0:
                    before = count
                    for k in range(other_indptr[slots[at]], other_indptr[slots[at] + 1]):
                        found[count, 2] = other_indices[k]
                        count += mark[other_indices[k]]
                    for k in range(before, count):
                        found[k, 0], found[k, 1] = first + row, indices[at]
                at += 1
            for k in range(start, end):
                mark[indices[k]] = False
            if at < end:
                break
        row, at = row + 1, end
    return row, at, count


def count_triangles(run: Run, rows: RowBlocks, degree: Shared, scratch: Stage) -> int:
    oriented = orient(run, rows, degree, scratch)
    return run.total(_count, range(len(oriented.tasks)), oriented, run.budget.block)


def _count(task: int, oriented: Oriented, block: int) -> int:
    return sum(map(len, triangles_of(task, oriented, block)))


def _tally(task: int, oriented: Oriented, block: int) -> tuple[NodeIds, Counts]:
    """How many of the task's triangles each node is in. All their members are its own nodes, or pointed to by them."""
    first, own = oriented.task_rows(task)
    members = NodeSet.of(oriented.rows.rows, own.indices, np.arange(first, first + own.rows, dtype=np.int32))
    counts = np.zeros(len(members.nodes), np.int64)
    for batch in triangles_of(task, oriented, block):
        _count_members(members.places(batch), counts)
    return members.nodes[counts > 0], counts[counts > 0]


@kernel
def _count_members(triangles: Members, counts: Counts) -> None:
    for node in triangles.ravel():
        counts[node] += 1


def triangle_counts(run: Run, graph: Graph) -> Stage:
    """A stage with each node's `triangles`, and their total in its info."""

    def build(stage: Stage) -> Json:
        oriented = orient(run, graph.rows, graph.degree, stage.scratch("oriented"))
        counts = vectors.summed(run, _tally, range(len(oriented.tasks)), graph.nodes, oriented, run.budget.block)
        total = int(counts.sum()) // 3
        vectors.store(run, stage, {"triangles": counts.astype(np.int32) if total < 2**31 else counts})
        return {"triangles": total}

    return run.stage(graph.stage.beside("triangles"), build, graph.stage)
