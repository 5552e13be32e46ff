"""Ordering a small graph so that every range of the order is a compact region.

A part is cut in half across its longest axis, and each half in turn. The axis joins two far ends that breadth-first
search finds, and a node's place along it is the difference of its distances from them. Breadth-first order alone, as in
Cuthill-McKee, would make ranges into long strips.
"""

import numpy as np

from motifold_storage.arrays import Counts, Indices, NodeIds, Offsets, inlined, kernel


@kernel
def bisection_order(indptr: Offsets, indices: NodeIds) -> NodeIds:
    """The nodes of a symmetric graph, in order."""
    count = len(indptr) - 1
    order, place = np.arange(count), np.arange(count)
    near, far = np.zeros(count, np.int64), np.zeros(count, np.int64)
    parts = [(0, count)]
    while parts:
        low, end = parts.pop()
        if end - low < 2:
            continue
        high = _search(indptr, indices, order, place, low, end, order[low], near)
        parts.append((high, end))
        _search(indptr, indices, order, place, low, high, order[high - 1], near)
        _search(indptr, indices, order, place, low, high, order[high - 1], far)
        members = order[low:high]
        members = members[np.argsort(far[members] - near[members], kind="mergesort")]
        if _pull(indptr, indices, members, place, low, high) < 0:
            members = members[::-1].copy()
        for k in range(high - low):
            order[low + k], place[members[k]] = members[k], low + k
        parts.append(((low + high) // 2, high))
        parts.append((low, (low + high) // 2))
    return order


@inlined
def _search(
    indptr: Offsets, indices: NodeIds, order: NodeIds, place: Indices, low: int, high: int, start: int, distance: Counts
) -> int:
    """Move what `start` reaches within `order[low:high]` to its front, nearest first, and give the end of that."""
    _move(order, place, start, low)
    distance[start], head, reached = 0, low, low + 1
    while head < reached:
        node = order[head]
        for at in range(indptr[node], indptr[node + 1]):
            other = indices[at]
            if reached <= place[other] < high:
                _move(order, place, other, reached)
                distance[other] = distance[node] + 1
                reached += 1
        head += 1
    return reached


@inlined
def _move(order: NodeIds, place: Indices, node: int, to: int) -> None:
    displaced = order[to]
    order[place[node]], place[displaced] = displaced, place[node]
    order[to], place[node] = node, to


@inlined
def _pull(indptr: Offsets, indices: NodeIds, members: NodeIds, place: Indices, low: int, high: int) -> int:
    """Positive if the first members adjoin the range just before the part, and the last ones the range just after."""
    size, pull = high - low, 0
    for k in range(size):
        for at in range(indptr[members[k]], indptr[members[k] + 1]):
            other = indices[at]
            side = (high <= place[other] < high + size) - (low - size // 2 <= place[other] < low)
            pull += side * (2 * k + 1 - size)
    return pull
