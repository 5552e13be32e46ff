"""What a conserved edge is worth: the one score that propagation, annealing and the comparison of rivals share.

For an arc of kind k in A that lands on an arc of kind k' in B,

    gain = log(1 + odds_a[k] · odds_b[k'] · (flat[k, k'] + lift[k, k'] / crowding) / chance)

is the log-likelihood ratio of "one arc, seen in both" against "two arcs, each missing from the other network".
`chance` is how likely the two nodes of B were to be joined anyway. `table.py` says how the rest is learnt.
"""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto.model.slots import PLAIN, SLOT_BITS, kind_in, room_in
from motifold_storage.arrays import (
    Codes,
    Entries,
    Keys,
    Mask,
    Matrix,
    NodeIds,
    Offsets,
    Scores,
    Vector,
    Weights,
    inlined,
    kernel,
)

SCATTER = 0x9E3779B1  # Knuth's multiplier for hashing


class ArcScores(NamedTuple):
    """The learnt table, as kernels read it. Lifts are a hash table of k << 16 | k', as most of them are zero.

    `flat` has a row for each kind of A, and a column for even and for odd k' - k: the same and the opposite direction.
    `loss_a` and `loss_b` are what an arc of each kind costs between two matched nodes; they end in a 0 for "no arc".
    An edge's chance is `local` + `by_degree` x the product of its ends' degrees. Gains are multiplied by `temper`,
    and that of the lesser of two parallel arcs by `second_arc` too.
    """

    keys: Keys
    lifts: Vector
    flat: Matrix
    odds_a: Vector
    odds_b: Vector
    loss_a: Vector
    loss_b: Vector
    local: float
    by_degree: float
    temper: float
    second_arc: float


@inlined
def _slot_of(keys: Keys, key: int) -> int:
    at = (key * SCATTER >> 15) & (len(keys) - 1)
    while keys[at] != key and keys[at] >= 0:
        at = (at + 1) & (len(keys) - 1)
    return at


@kernel
def hashed(rows: Codes, columns: Codes, values: Vector) -> tuple[Keys, Vector]:
    size = 4
    while size < 3 * len(values):
        size *= 2
    keys, lifts = np.full(size, -1, np.int64), np.zeros(size, np.float32)
    for n in range(len(values)):
        key = np.int64(rows[n]) << 16 | columns[n]
        at = _slot_of(keys, key)
        keys[at], lifts[at] = key, values[n]
    return keys, lifts


def counting() -> ArcScores:
    """Stands in where every conserved edge counts 1."""
    keys, lifts, none = np.zeros(0, np.int64), np.zeros(0, np.float32), np.zeros(0)
    return ArcScores(keys, lifts, np.zeros((0, 2)), none, none, none, none, 0.0, 0.0, 0.0, 0.0)


@inlined
def rarity(scores: ArcScores, degrees: float) -> float:
    """One over the chance of an edge between two nodes, given the product of their degrees."""
    return 1 + 1 / (scores.local + scores.by_degree * degrees)


@inlined
def _arc_gain(scores: ArcScores, mine: int, theirs: int, rare: float, both_ends: bool) -> float:
    k, other = kind_in(mine), kind_in(theirs)
    if k < 0 or other < 0:
        return 0.0
    lift = scores.lifts[_slot_of(scores.keys, k << 16 | other)] * room_in(theirs, both_ends)
    odds = scores.odds_a[k] * scores.odds_b[other] * (scores.flat[k, (k ^ other) & 1] + lift)
    return np.log(np.float32(1 + odds * rare))  # type: ignore[no-any-return]


@inlined
def _pairings(scores: ArcScores, mine: int, theirs: int, rare: float, both_ends: bool) -> tuple[float, float]:
    """The gains of pairing the two slots in order, and crosswise."""
    first = _arc_gain(scores, mine, theirs, rare, both_ends)
    if not (mine | theirs) >> SLOT_BITS:
        return first, 0.0
    second = _arc_gain(scores, mine >> SLOT_BITS, theirs >> SLOT_BITS, rare, both_ends)
    up = _arc_gain(scores, mine, theirs >> SLOT_BITS, rare, both_ends)
    down = _arc_gain(scores, mine >> SLOT_BITS, theirs, rare, both_ends)
    lesser = scores.second_arc
    return max(first, second) + lesser * min(first, second), max(up, down) + lesser * min(up, down)


@inlined
def edge_gain(scores: ArcScores, mine: int, theirs: int, rare: float, both_ends: bool) -> float:
    """What it gains that the entry `mine` of A lands on the entry `theirs` of B."""
    in_order, crosswise = _pairings(scores, mine, theirs, rare, both_ends)
    return scores.temper * max(in_order, crosswise)


@inlined
def entry_at(entries: Entries, at: int) -> int:
    """A plain network stores no entries."""
    if len(entries):
        return int(entries[at])
    return PLAIN


@inlined
def edge_loss(losses: Vector, entry: int) -> float:
    return losses[kind_in(entry)] + losses[kind_in(entry >> SLOT_BITS)]  # type: ignore[no-any-return]


@kernel
def edge_gains(scores: ArcScores, mine: Entries, theirs: Entries, degrees: Weights) -> tuple[Scores, Mask]:
    """For conserved edges: each one's gain, and whether its slots pair crosswise."""
    gains, crosswise = np.empty(len(degrees), np.float32), np.empty(len(degrees), np.bool_)
    for n in range(len(degrees)):
        ways = _pairings(scores, entry_at(mine, n), entry_at(theirs, n), rarity(scores, degrees[n]), True)
        gains[n], crosswise[n] = scores.temper * max(ways[0], ways[1]), ways[1] > ways[0]
    return gains, crosswise


@kernel
def row_losses(indptr: Offsets, indices: NodeIds, entries: Entries, losses: Vector, matched: Scores) -> Scores:
    """For each row, what its arcs cost if none is conserved. `matched` is each neighbour's chance of a partner."""
    totals = np.zeros(len(indptr) - 1, np.float32)
    for row in range(len(totals)):
        total = 0.0
        for at in range(indptr[row], indptr[row + 1]):
            chance = 1.0 * matched[indices[at]]  # it may be a mask, and older numba has no `min` of a truth value
            total += edge_loss(losses, entry_at(entries, at)) * min(chance, 1.0)
        totals[row] = total
    return totals
