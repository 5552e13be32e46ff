"""What a swap of partners gains in conserved edges and triangles: the kernel under local search and annealing."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.problem import inverse_of
from motifold.alignment.refinement.patches import Patch
from motifold.network.rows import Csr, find
from motifold_storage.arrays import Array, inlined, kernel

BIT_ROW_BYTES = 1 << 23  # for each side: the nodes of highest degree get a row of bits, as far as this goes


class Side(NamedTuple):
    """A graph that answers "is this an edge?" quickly. `bit_row` is a node's row of `bits`, or -1."""

    indptr: Array
    indices: Array
    bit_row: Array
    bits: Array


class State(NamedTuple):
    """A matching, and what each node of A conserves in it: edges count 1 and triangles `triangle`.

    `partner` and `inverse` have a spare last place that holds -1, so that "unmatched" maps to itself.
    """

    partner: Array
    inverse: Array
    worth: Array
    common: Array
    triangle: float


def side_of(graph: Csr) -> Side:
    words = graph.rows // 64 + 1
    hubs = np.argsort(-graph.sizes, kind="stable")[: BIT_ROW_BYTES // (8 * words)]
    bit_row, bits = np.full(graph.rows, -1, np.int32), np.zeros((len(hubs), words), np.int64)
    bit_row[hubs] = np.arange(len(hubs))
    rows = graph.take(hubs)
    np.bitwise_or.at(bits, (rows.owners(), rows.indices >> 6), np.int64(1) << (rows.indices & 63))
    return Side(*graph, bit_row, bits)


def prepare(patch: Patch, triangle: float) -> tuple[Side, Side, State]:
    a, b = side_of(patch.a), side_of(patch.b)
    return a, b, state_of(a, b, patch.partner, triangle)


def state_of(a: Side, b: Side, partner: Array, triangle: float) -> State:
    rows, columns = len(a.bit_row), len(b.bit_row)
    vectors = (np.append(v, np.int32(-1)) for v in (partner, inverse_of(partner, columns)))
    state = State(next(vectors), next(vectors), np.zeros(rows + 1), np.zeros(rows + 1, np.int32), float(triangle))
    _appraise(a, b, state)
    return state


@inlined
def linked(side: Side, u: int, v: int) -> bool:
    if side.bit_row[u] >= 0:
        return bool(side.bits[side.bit_row[u], v >> 6] >> (v & 63) & 1)
    return find(side.indices, side.indptr[u], side.indptr[u + 1], v) >= 0


@inlined
def degree(side: Side, node: int) -> int:
    return side.indptr[node + 1] - side.indptr[node]  # type: ignore[no-any-return]


@inlined
def _gather_common(a: Side, b: Side, state: State, i: int, t: int) -> int:
    """Put in `common` the neighbours of i whose partners are neighbours of t, walking the shorter row."""
    count = 0
    if degree(a, i) <= degree(b, t):
        for at in range(a.indptr[i], a.indptr[i + 1]):
            state.common[count] = j = a.indices[at]
            count += state.partner[j] >= 0 and linked(b, t, state.partner[j])
    else:
        for at in range(b.indptr[t], b.indptr[t + 1]):
            state.common[count] = j = state.inverse[b.indices[at]]
            count += j >= 0 and linked(a, i, j)
    return count


@inlined
def _worth(a: Side, b: Side, state: State, i: int, t: int, sign: float) -> float:
    """What the pair (i, t) would conserve. A nonzero sign also books that with the other nodes involved."""
    if i < 0 or t < 0:
        return 0.0
    count, triangles = _gather_common(a, b, state, i, t), 0
    for x in range(count if state.triangle or sign else 0):
        j = state.common[x]
        before, u = triangles, state.partner[j]
        for y in range(x if state.triangle else 0):
            k = state.common[y]
            if linked(a, j, k) & linked(b, u, state.partner[k]):
                triangles += 1
                if sign:
                    state.worth[k] += sign * state.triangle
        if sign:
            state.worth[j] += sign * (1 + state.triangle * (triangles - before))
    return count + state.triangle * triangles


@kernel
def _appraise(a: Side, b: Side, state: State) -> None:
    for i in range(len(a.bit_row)):
        state.worth[i] = _worth(a, b, state, i, state.partner[i], 0.0)


@inlined
def _join(state: State, i: int, t: int) -> None:
    state.partner[i], state.inverse[t] = t, i
    state.partner[-1] = state.inverse[-1] = -1


@inlined
def _most(a: Side, b: Side, state: State, i: int, t: int) -> float:
    count = min(degree(a, i), degree(b, t)) if i >= 0 and t >= 0 else 0
    return count + state.triangle * (count * (count - 1) // 2)


@inlined
def gains(a: Side, b: Side, state: State, i: int, t: int, least: float) -> bool:
    """Whether moving i to t, and t's holder to i's old partner, gains more than `least`."""
    s, k = state.partner[i], state.inverse[t]
    least += state.worth[i] + state.worth[k]
    if _most(a, b, state, i, t) + _most(a, b, state, k, s) <= least:
        return False
    if k >= 0 and s >= 0 and linked(a, i, k) and linked(b, s, t):  # the two share an edge, which survives the swap
        shared = 0
        for x in range(_gather_common(a, b, state, i, s) if state.triangle else 0):
            j = state.common[x]
            shared += linked(a, k, j) and linked(b, t, state.partner[j])
        least -= 2 * (1 + state.triangle * shared)
    state.partner[i] = state.partner[k] = state.inverse[s] = state.inverse[t] = -1
    least -= _worth(a, b, state, i, t, 0.0)
    better = least < 0 or (_most(a, b, state, k, s) > least and _worth(a, b, state, k, s, 0.0) > least)
    _join(state, i, s)
    _join(state, k, t)
    return better


@inlined
def swap(a: Side, b: Side, state: State, i: int, t: int) -> float:
    """Move i to t, and t's holder to i's old partner, and return the gain. A t of -1 unmatches i."""
    s, k, gain = state.partner[i], state.inverse[t], 0.0
    for step in range(4):
        node, image, leaving = k if step & 1 else i, t if step in (1, 2) else s, step < 2
        if leaving:
            state.partner[node] = state.inverse[image] = -1
        value = _worth(a, b, state, node, image, -1.0 if leaving else 1.0)
        gain += -value if leaving else value
        if not leaving:
            state.worth[node] = value
            _join(state, node, image)
    return gain
