"""A priority queue of nodes for each part, in which a node's key can change. The greatest key is at the front."""

from typing import NamedTuple

import numpy as np

from motifold_storage.arrays import Counts, Indices, Mask, NodeIds, Offsets, Parts, Scores, inlined


class Queues(NamedTuple):
    """Part p's binary heap is the `length[p]` entries of `node` and `key` from `first[p]` on.

    `place` is each node's entry, or -1. The first `opened[0]` of `parts` are the parts that are `in_use`.
    """

    first: Offsets
    length: Counts
    node: NodeIds
    key: Scores
    place: Indices
    parts: Parts
    in_use: Mask
    opened: Counts

    @staticmethod
    def empty(nodes: int, parts: int) -> "Queues":
        return Queues(
            first=np.zeros(parts, np.int64),
            length=np.zeros(parts, np.int64),
            node=np.empty(nodes, np.int32),
            key=np.empty(nodes),
            place=np.full(nodes, -1, np.int32),
            parts=np.empty(parts, np.int64),
            in_use=np.zeros(parts, np.bool_),
            opened=np.zeros(1, np.int64),
        )


@inlined
def lay_out(queues: Queues, part: Parts) -> None:
    """Give each of the empty queues room for all the nodes that its part has now."""
    for own in part:
        queues.length[own] += 1
    total = 0
    for own in range(len(queues.first)):
        queues.first[own] = total
        total += queues.length[own]
        queues.length[own] = 0


@inlined
def _sift(queues: Queues, part: int, hole: int, node: int, key: float) -> None:
    """Put a node where it belongs, from a free entry. Among equal keys the newest leads, which keeps a search local."""
    first, length, at = queues.first[part], queues.length[part], np.int64(hole)
    while at > 0 and queues.key[first + (at - 1) // 2] <= key:
        parent = (at - 1) // 2
        queues.node[first + at], queues.key[first + at] = queues.node[first + parent], queues.key[first + parent]
        queues.place[queues.node[first + at]] = at
        at = parent
    while 2 * at + 1 < length:
        child = 2 * at + 1
        if child + 1 < length and queues.key[first + child + 1] > queues.key[first + child]:
            child += 1
        if queues.key[first + child] <= key:
            break
        queues.node[first + at], queues.key[first + at] = queues.node[first + child], queues.key[first + child]
        queues.place[queues.node[first + at]] = at
        at = child
    queues.node[first + at], queues.key[first + at], queues.place[node] = node, key, at


@inlined
def put(queues: Queues, part: int, node: int, key: float) -> None:
    """Add a node, or change its key."""
    if not queues.in_use[part]:
        queues.in_use[part], queues.parts[queues.opened[0]] = True, part
        queues.opened[0] += 1
    if queues.place[node] < 0:
        queues.place[node] = queues.length[part]
        queues.length[part] += 1
    _sift(queues, part, queues.place[node], node, key)


@inlined
def pop(queues: Queues, part: int) -> tuple[int, float]:
    first = queues.first[part]
    node, key = queues.node[first], queues.key[first]
    queues.length[part] -= 1
    last = first + queues.length[part]
    _sift(queues, part, queues.place[node], queues.node[last], queues.key[last])
    queues.place[node] = -1
    return node, key


@inlined
def clear(queues: Queues) -> None:
    for part in queues.parts[: queues.opened[0]]:
        for node in queues.node[queues.first[part] : queues.first[part] + queues.length[part]]:
            queues.place[node] = -1
        queues.length[part], queues.in_use[part] = 0, False
    queues.opened[0] = 0
