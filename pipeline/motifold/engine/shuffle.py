"""Regrouping records out of core: each task deals its records into parts, and one task reads each part."""

import numpy as np

from motifold_storage.arrays import Array, Indices, NodeIds, Offsets, kernel
from motifold_storage.store.stage import Arrays


def deal(target: Indices, count: int, **columns: Array) -> list[Arrays]:
    """The columns' rows by target, keeping their order."""
    order, starts = group(target.astype(np.int32, copy=False), count)
    dealt = {name: np.take(column, order, axis=0) for name, column in columns.items()}
    return [{name: column[starts[p] : starts[p + 1]] for name, column in dealt.items()} for p in range(count)]


@kernel
def group(target: Indices, count: int) -> tuple[Indices, Offsets]:
    """A stable counting sort: the order, and where each target's run starts."""
    starts = np.zeros(count + 2, np.int64)
    for t in target:
        starts[t + 2] += 1
    for t in range(count):
        starts[t + 2] += starts[t + 1]
    order = np.empty(len(target), np.int32)
    for i in range(len(target)):
        order[starts[target[i] + 1]] = i
        starts[target[i] + 1] += 1
    return order, starts[:-1]


def home_of(nodes: NodeIds, bounds: list[int]) -> Indices:
    """The block that holds each node."""
    return _homes(nodes, np.array(bounds))


@kernel
def _homes(nodes: NodeIds, bounds: Offsets) -> Indices:
    homes = np.empty(len(nodes), np.int32)
    for i in range(len(nodes)):
        low, size = 0, len(bounds) - 1
        while size > 1:  # a search without branches, as the nodes come in no order
            low += (bounds[low + size // 2] <= nodes[i]) * (size // 2)
            size -= size // 2
        homes[i] = low
    return homes
