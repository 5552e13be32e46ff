"""Kernels that search one node's neighbourhood, held as a bit matrix of its oriented edges."""

from typing import NamedTuple

import numpy as np

from motifold.engine.bits import ones
from motifold.engine.hashing import below, mix, unit
from motifold_storage.arrays import Bits, Indices, Members, NodeIds, Offsets, inlined, kernel


class Search(NamedTuple):
    """A depth-first search that can pause: `place` is (root, depth), and `left[d]` the choices that remain at d."""

    place: Indices
    left: Bits
    pool: Bits
    chosen: Indices


def new_search(longest_row: int, order: int) -> Search:
    words = longest_row // 64 + 1
    left = np.zeros((order, words), np.int64)
    return Search(np.array([0, -1]), left, left.copy(), np.zeros(order, np.int64))


@inlined
def _pop(left: Bits, depth: int) -> int:
    """Remove and return the lowest member of a bit set, or -1."""
    for w in range(left.shape[1]):
        word = left[depth, w]
        if word:
            left[depth, w] = word & (word - 1)
            return 64 * w + ones(~word & (word - 1))
    return -1


@inlined
def _descend(bits: Bits, pool: Bits, left: Bits, depth: int, node: int) -> int:
    """Narrow the pool to a node's successors, one level down, and count them."""
    size = 0
    for w in range(pool.shape[1]):
        pool[depth + 1, w] = left[depth + 1, w] = pool[depth, w] & bits[node, w]
        size += ones(pool[depth + 1, w])
    return size


@inlined
def _start(size: int, pool: Bits, left: Bits) -> None:
    for w in range(pool.shape[1]):
        pool[0, w] = left[0, w] = -1 if size >= 64 * w + 64 else (1 << max(size - 64 * w, 0)) - 1


@kernel
def _local_bits(
    indices: NodeIds, slots: Indices, start: int, end: int, other_indptr: Offsets, other: NodeIds, words: int
) -> Bits:
    bits = np.zeros((end - start, words), np.int64)
    for i in range(end - start):
        j = 0
        for at in range(other_indptr[slots[start + i]], other_indptr[slots[start + i] + 1]):
            while j < end - start and indices[start + j] < other[at]:
                j += 1
            if j < end - start and indices[start + j] == other[at]:
                bits[i, j >> 6] |= 1 << (j & 63)
    return bits


@kernel
def list_cliques(
    roots: NodeIds,
    indptr: Offsets,
    indices: NodeIds,
    slots: Indices,
    other_indptr: Offsets,
    other: NodeIds,
    place: Indices,
    left: Bits,
    pool: Bits,
    chosen: Indices,
    found: Members,
) -> int:
    """Go on with the search until `found` is full or the roots are done."""
    order, count = found.shape[1], 0
    while place[0] < len(roots):
        start, end = indptr[place[0]], indptr[place[0] + 1]
        bits = _local_bits(indices, slots, start, end, other_indptr, other, pool.shape[1])
        if place[1] < 0:
            _start(end - start, pool, left)
        depth = max(place[1], 0)
        while depth >= 0:
            if count == len(found):
                place[1] = depth
                return count
            chosen[depth] = _pop(left, depth)
            if chosen[depth] < 0:
                depth -= 1
            elif depth == order - 2:
                found[count, 0] = roots[place[0]]
                for k in range(order - 1):
                    found[count, k + 1] = indices[start + chosen[k]]
                count += 1
            elif _descend(bits, pool, left, depth, chosen[depth]) >= order - 2 - depth:
                depth += 1
        place[0], place[1] = place[0] + 1, -1
    return count


@inlined
def _members_and_edges(bits: Bits, pool: Bits, depth: int, members: Indices) -> tuple[int, int]:
    size = edges = 0
    for node in range(len(bits)):
        if pool[depth, node >> 6] >> (node & 63) & 1:
            members[size] = node
            size += 1
            for w in range(pool.shape[1]):
                edges += ones(pool[depth, w] & bits[node, w])
    return size, edges


@inlined
def _draw_is_clique(bits: Bits, members: Indices, size: int, needed: int, state: int) -> bool:
    """Shuffle a uniform sample to the front of `members`, and test it."""
    for k in range(needed):
        pick = k + below(mix(state + k), size - k)
        members[k], members[pick] = members[pick], members[k]
        for before in range(k):
            u, v = members[before], members[k]
            if not (bits[u, v >> 6] >> (v & 63) | bits[v, u >> 6] >> (u & 63)) & 1:
                return False
    return True


@kernel
def sample_shadow(
    roots: NodeIds,
    indptr: Offsets,
    indices: NodeIds,
    slots: Indices,
    other_indptr: Offsets,
    other: NodeIds,
    order: int,
    deepest: int,
    rate: float,
    salt: int,
    found: Members,
) -> tuple[float, int]:
    """The shadow's size and the number of samples that were cliques, which go to `found` while it has room.

    A set is a leaf of the shadow once it is denser than Turán's bound for the nodes still needed, or `deepest` down.
    """
    total, hits = 0.0, 0
    chosen = np.zeros(order, np.int64)
    for root in range(len(roots)):
        start, end = indptr[root], indptr[root + 1]
        words = (end - start) // 64 + 1
        bits = _local_bits(indices, slots, start, end, other_indptr, other, words)
        pool, left = np.zeros((order, words), np.int64), np.zeros((order, words), np.int64)
        members = np.empty(end - start, np.int64)
        _start(end - start, pool, left)
        depth, fresh, state = 0, True, mix(salt ^ roots[root])
        while depth >= 0:
            needed = order - 1 - depth
            if fresh:
                fresh = False
                size, edges = _members_and_edges(bits, pool, depth, members)
                if needed <= 2 or depth == deepest or edges > (1 - 1 / (needed - 1)) * size * (size - 1) / 2:
                    sets = 1.0
                    for k in range(needed):
                        sets *= (size - k) / (k + 1)
                    total, state = total + sets, mix(state)
                    for _ in range(int(sets * rate + unit(state))):
                        state = mix(state)
                        if _draw_is_clique(bits, members, size, needed, state):
                            if hits < len(found):
                                found[hits, 0] = roots[root]
                                for k in range(order - 1):
                                    found[hits, k + 1] = indices[
                                        start + (chosen[k] if k < depth else members[k - depth])
                                    ]
                            hits += 1
                    depth -= 1
                    continue
            chosen[depth] = _pop(left, depth)
            if chosen[depth] < 0:
                depth -= 1
            elif _descend(bits, pool, left, depth, chosen[depth]) >= needed - 1:
                depth, fresh = depth + 1, True
    return total, hits
