"""What a swap of partners gains, in edges and triangles or by the model: the kernel of local search and annealing."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto.model.gains import ArcScores, counting, edge_gain, rarity
from motifold.alignment.problem import inverse_of
from motifold.alignment.refinement.patches import Local, Patch
from motifold.engine.bits import ones
from motifold.network.rows import find
from motifold_storage.arrays import (
    Bits,
    Entries,
    Indices,
    NodeIds,
    Offsets,
    Partners,
    Scores,
    inlined,
    lean,
    subroutine,
)

CEILING = 8.0  # the model's gain for one edge is capped at this many typical ones, so that most swaps fail by a bound
BIT_ROW_BYTES = 1 << 24  # for each side: the nodes of highest degree get a row of bits, as far as this goes


class Side(NamedTuple):
    """A graph that answers "is this an edge?" quickly. `bit_row` is a node's row of `bits`, or -1.

    It has `entries` where its arcs have kinds.
    """

    indptr: Offsets
    indices: NodeIds
    bit_row: Indices
    bits: Bits
    entries: Entries


class State(NamedTuple):
    """A matching, and what each node of A conserves in it: edges count 1 and triangles `triangle`.

    `partner` and `inverse` have a spare last place that holds -1, so that "unmatched" maps to itself. Where triangles
    count and every node of A has a row of bits, `conserved` holds the conserved edges as bits too. Unless `scores` has
    a temper of 0, an edge counts its gain instead, which is at most `ceiling`. The last three are working space.
    """

    partner: Partners
    inverse: Partners
    worth: Scores
    triangle: float
    conserved: Bits
    scores: ArcScores
    ceiling: float
    common: NodeIds
    gains: Scores
    marks: Bits


def side_of(local: Local) -> Side:
    graph = local.rows
    words = graph.rows // 64 + 1
    hubs = np.argsort(-graph.sizes, kind="stable")[: BIT_ROW_BYTES // (8 * words)]
    bit_row, bits = np.full(graph.rows, -1, np.int32), np.zeros((len(hubs), words), np.int64)
    bit_row[hubs] = np.arange(len(hubs))
    rows = graph.take(hubs)
    np.bitwise_or.at(bits, (rows.owners(), rows.indices >> 6), np.int64(1) << (rows.indices & 63))
    return Side(*graph, bit_row, bits, local.entries)


def prepare(patch: Patch, triangle: float) -> tuple[Side, Side, State]:
    a, b = side_of(patch.a), side_of(patch.b)
    return a, b, state_of(a, b, patch.partner, triangle)


def state_of(a: Side, b: Side, partner: Partners, triangle: float, scores: ArcScores | None = None) -> State:
    rows, columns = len(a.bit_row), len(b.bit_row)
    vectors = (np.append(v, np.int32(-1)) for v in (partner, inverse_of(partner, columns)))
    conserved = np.zeros((rows if triangle and len(a.bits) == rows else 0, a.bits.shape[1]), np.int64)
    space = np.zeros(rows + 1, np.int32), np.ones(rows + 1), np.zeros((3, a.bits.shape[1] + 1), np.int64)
    worth = np.zeros(rows + 1), float(triangle), conserved, scores or counting(), CEILING if scores else 1.0
    state = State(next(vectors), next(vectors), *worth, *space)
    _appraise(a, b, state)
    return state


@inlined
def degree(side: Side, node: int) -> int:
    return side.indptr[np.uint32(node + 1)] - side.indptr[np.uint32(node)]  # type: ignore[no-any-return]


@inlined
def linked(side: Side, u: int, v: int) -> bool:
    row = side.bit_row[np.uint32(u)]
    if row >= 0:
        return bool(side.bits[np.uint32(row), np.uint32(v >> 6)] >> (v & 63) & 1)
    return find(side.indices, side.indptr[u], side.indptr[u + 1], v) >= 0


@inlined
def _walk(mine: Side, node: int, mapping: Partners, other: Side, image: int, common: NodeIds, mapped: bool) -> int:
    """List the neighbours of `node` that map to neighbours of `image`, or what they map to.

    Indices are unsigned here because numba would otherwise test each for being negative.
    """
    count, row, spare = 0, other.bit_row[np.uint32(image)], np.uint32(len(other.bit_row))
    for at in range(np.uint64(mine.indptr[np.uint32(node)]), np.uint64(mine.indptr[np.uint32(node + 1)])):
        j = np.uint32(mine.indices[at])
        u = np.uint32(min(np.uint32(mapping[j]), spare))  # the unmatched look up a node beyond the last
        common[np.uint64(count)] = u if mapped else j
        if row >= 0:
            count += other.bits[np.uint32(row), np.uint32(u >> 6)] >> (np.int64(u) & 63) & 1
        else:
            count += find(other.indices, other.indptr[image], other.indptr[image + 1], np.int64(u)) >= 0  # type: ignore[arg-type]
    return count


@inlined
def gather_common(a: Side, b: Side, state: State, i: int, t: int) -> int:
    """Put in `common` the neighbours of i whose partners are neighbours of t, walking the shorter row."""
    if i < 0 or t < 0:
        return 0
    if degree(a, i) <= degree(b, t):
        return _walk(a, i, state.partner, b, t, state.common, False)
    return _walk(b, t, state.inverse, a, i, state.common, True)


@inlined
def _gain(a: Side, b: Side, scores: ArcScores, i: int, j: int, t: int, s: int) -> float:
    """The model's gain for the edge (i, j) landing on the edge (t, s)."""
    mine = a.entries[find(a.indices, a.indptr[i], a.indptr[i + 1], j)]
    theirs = b.entries[find(b.indices, b.indptr[t], b.indptr[t + 1], s)]
    return min(edge_gain(scores, mine, theirs, rarity(scores, 0.0), True), CEILING)


@subroutine
def _weighed(a: Side, b: Side, state: State, i: int, t: int, count: int) -> float:
    total = 0.0
    for x in range(count):
        state.gains[x] = _gain(a, b, state.scores, i, state.common[x], t, state.partner[state.common[x]])
        total += state.gains[x]
    return total


@subroutine
def _weighed_both_ways(a: Side, b: Side, scores: ArcScores, i: int, k: int, t: int, s: int) -> float:
    total = 0.0
    for turn in range(2):
        total += _gain(a, b, scores, i, k, s if turn else t, t if turn else s)
    return total


@inlined
def _edges(a: Side, b: Side, state: State, i: int, t: int, count: int) -> float:
    """What the edges from i to `common` are worth if i's partner is t. Each one's worth is left in `gains`."""
    if state.scores.temper and count:
        return _weighed(a, b, state, i, t, count)
    return float(count)


@subroutine
def _triangles(a: Side, b: Side, state: State, count: int, sign: float) -> int:
    """The conserved edges among `common`, each of which closes a triangle. A nonzero sign books it with both ends."""
    total = 0
    if len(state.conserved):
        marks, places, words, size = state.marks[0], state.marks[1], state.marks[2], 0
        for j in state.common[:count]:
            places[size] = j >> 6
            size += marks[j >> 6] == 0
            marks[j >> 6] |= 1 << (j & 63)
        for w in range(size):
            words[w], marks[places[w]] = marks[places[w]], 0
        for j in state.common[:count]:
            row, closed = state.conserved[j], 0
            for w in range(size):
                closed += ones(row[np.uint32(places[w])] & words[w])
            state.worth[j] += sign * state.triangle * closed
            total += closed
        return total // 2
    for x in range(count):
        j, before = state.common[x], total
        u = state.partner[j]
        for y in range(x):
            k = np.uint32(state.common[np.uint32(y)])
            closed = linked(a, j, np.int64(k)) & linked(b, u, state.partner[k])  # type: ignore[arg-type]
            total += closed
            if sign:
                state.worth[k] += sign * state.triangle * closed
        state.worth[j] += sign * state.triangle * (total - before)
    return total


@inlined
def _most(state: State, edges: int) -> float:
    return edges * state.ceiling + state.triangle * (edges * (edges - 1) // 2)


@lean
def _appraise(a: Side, b: Side, state: State) -> None:
    for i in range(len(state.conserved)):
        for j in state.common[: gather_common(a, b, state, i, state.partner[i])]:
            state.conserved[i, j >> 6] |= 1 << (j & 63)
    for i in range(len(a.bit_row)):
        count = gather_common(a, b, state, i, state.partner[i])
        state.worth[i] = _edges(a, b, state, i, state.partner[i], count)
        state.worth[i] += state.triangle * _triangles(a, b, state, count if state.triangle else 0, 0.0)


@inlined
def gains(a: Side, b: Side, state: State, i: int, t: int, least: float) -> bool:
    """Whether moving i to t, and t's holder to i's old partner, gains more than `least`.

    Bounds from the degrees, and then from the edges, settle most swaps before any triangle is counted.
    """
    s, k = state.partner[np.uint32(i)], state.inverse[np.uint32(t)]
    least += state.worth[np.uint32(i)] + state.worth[k]
    rest = _most(state, min(degree(a, k), degree(b, s))) if k >= 0 and s >= 0 else 0.0
    if _most(state, min(degree(a, i), degree(b, t))) + rest <= least:
        return False
    if rest and linked(a, i, k) and linked(b, s, t):  # the two share an edge, which survives the swap
        least -= _weighed_both_ways(a, b, state.scores, i, k, t, s) if state.scores.temper else 2.0
        least -= 2 * state.triangle * _shared(a, b, state, i, k) if state.triangle else 0.0
    for turn in range(2):
        count = gather_common(a, b, state, k if turn else i, s if turn else t)
        if _most(state, count) + rest <= least:
            return False
        least -= _edges(a, b, state, k if turn else i, s if turn else t, count)
        least -= state.triangle * _triangles(a, b, state, count, 0.0) if state.triangle and count > 1 else 0.0
        rest = 0.0
        if least < 0:
            return True
    return False


@subroutine
def _shared(a: Side, b: Side, state: State, i: int, k: int) -> int:
    """The conserved triangles that hold both nodes."""
    shared = 0
    for x in range(gather_common(a, b, state, i, state.partner[i])):
        shared += linked(a, k, state.common[x]) and linked(b, state.partner[k], state.partner[state.common[x]])
    return shared


@inlined
def swap(a: Side, b: Side, state: State, i: int, t: int) -> float:
    """Move i to t, and t's holder to i's old partner, and return the gain. A t of -1 unmatches i."""
    s, k, gain = state.partner[i], state.inverse[t], 0.0
    for step in range(4):
        node, image, sign = k if step & 1 else i, t if step in (1, 2) else s, -1.0 if step < 2 else 1.0
        state.partner[node], state.inverse[image] = (-1, -1) if step < 2 else (np.int64(image), np.int64(node))
        state.partner[-1] = state.inverse[-1] = -1
        if step < 2 and not state.worth[node]:
            continue
        count = gather_common(a, b, state, node, image)
        value = _edges(a, b, state, node, image, count)
        for x in range(count):
            state.worth[np.uint32(state.common[np.uint32(x)])] += sign * state.gains[np.uint32(x)]
        for j in state.common[: count if len(state.conserved) else 0]:
            state.conserved[node, j >> 6] ^= 1 << (j & 63)
            state.conserved[j, node >> 6] ^= 1 << (node & 63)
        if state.triangle and count > 1:
            value += state.triangle * _triangles(a, b, state, count, sign)
        gain += sign * value
        state.worth[node] = 0.0 if step < 2 else value
    return gain
