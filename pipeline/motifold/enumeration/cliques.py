"""Cliques of any size, exactly or by Turán-shadow sampling (Jain and Seshadhri 2017).

A node's cliques lie within its row of the orientation, which is short. So each task turns one row at a time into a
small bit matrix, and searches that.
"""

from collections.abc import Iterator

import numpy as np

from motifold.enumeration import clique_kernels
from motifold.enumeration.orientation import GATHER_BLOCKS, Oriented
from motifold.network.rows import Csr, in_groups, localise
from motifold_storage.arrays import Indices, Members, NodeIds


def _neighbourhoods(
    task: int, oriented: Oriented, block: int, order: int
) -> Iterator[tuple[NodeIds, Csr, Indices, Csr]]:
    """Groups of the task's nodes, with their rows, and the rows that those point to (found through `slots`)."""
    first, own = oriented.task_rows(task)
    nodes, others = oriented.rows.rows, oriented.rows_for(task)
    rows = np.flatnonzero(own.sizes >= order - 1)
    reach = np.bincount(own.owners(), oriented.sizes[own.indices], own.rows)
    for group in in_groups(rows, reach[rows], GATHER_BLOCKS * block):
        part = own.take(group)
        wanted, slots = localise(part.indices, nodes)
        yield (group + first).astype(np.int32), part, slots, others.take(wanted)[0]


def cliques_of(task: int, oriented: Oriented, block: int, order: int) -> Iterator[Members]:
    """One task's cliques as rows of nodes, in batches of about `block` entries."""
    if order == 2:
        first, own = oriented.task_rows(task)
        yield from [np.column_stack([own.owners(first), own.indices])] * bool(len(own.indices))
        return
    for roots, own, slots, other in _neighbourhoods(task, oriented, block, order):
        search = clique_kernels.new_search(int(own.sizes.max(initial=0)), order)
        while search.place[0] < len(roots):
            found = np.empty((block // order + 1, order), np.int32)
            if count := clique_kernels.list_cliques(roots, *own, slots, *other, *search, found):
                yield found[:count]


def shadow_size(task: int, oriented: Oriented, block: int, order: int, depth: int) -> float:
    """How many node sets the task's part of the shadow holds."""
    return sum(
        clique_kernels.sample_shadow(roots, *own, slots, *other, order, depth, 0.0, 0, np.empty((0, order), np.int32))[
            0
        ]
        for roots, own, slots, other in _neighbourhoods(task, oriented, block, order)
    )


def sample_cliques(
    task: int, oriented: Oriented, block: int, order: int, depth: int, rate: float, salt: int
) -> Iterator[tuple[Members, int]]:
    """Draw `rate` samples for each node set of the shadow; give the distinct cliques drawn, and the count of hits."""
    for roots, own, slots, other in _neighbourhoods(task, oriented, block, order):
        found = np.empty((block // order + 1, order), np.int32)
        _, hits = clique_kernels.sample_shadow(roots, *own, slots, *other, order, depth, rate, salt, found)
        if hits > len(found):
            found = np.empty((hits, order), np.int32)
            clique_kernels.sample_shadow(roots, *own, slots, *other, order, depth, rate, salt, found)
        yield np.unique(np.sort(found[:hits], axis=1), axis=0), hits
