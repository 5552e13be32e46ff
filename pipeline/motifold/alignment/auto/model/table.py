"""Learning how arcs correspond: P(kind in B | kind in A) between matched nodes, where "no arc" is a kind too.

The table has two parts: the chance that an arc of each kind is kept at all, and what kind it then has in B. Every row
is smoothed towards a simpler rule, with the number of pseudo-counts that makes the counts likeliest (empirical Bayes).
So kinds that say nothing, such as random types, end up with the same row, and do no harm.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, gammaln

from motifold.alignment.auto.model.kinds import Kinds
from motifold_storage.arrays import Codes, Matrix, Vector

# The first guesses, each held with the weight of GUESS_ARCS arcs.
KEPT, SAME_DIRECTION, WEIGHT_CORRELATION, GUESS_ARCS = 0.5, 0.85, 0.5, 20.0
SAME_NAME_ARCS = 2.0  # two types of one name start as if they had been seen together this often
MOST_KEPT = 0.97  # a neighbour's partner may itself be wrong, so no missing arc rules a pair out
PSEUDO_COUNTS = 2.0 ** np.arange(1, 21)


@dataclass(frozen=True)
class ArcCounts:
    """Among sure pairs: the arcs of each kind in A and in B, and how often each kind landed on each."""

    arcs_a: Vector
    arcs_b: Vector
    together: sp.csr_array

    @staticmethod
    def none(kinds_a: int, kinds_b: int) -> "ArcCounts":
        return ArcCounts(np.zeros(kinds_a), np.zeros(kinds_b), sp.csr_array((kinds_a, kinds_b)))

    def __add__(self, other: "ArcCounts") -> "ArcCounts":
        return ArcCounts(self.arcs_a + other.arcs_a, self.arcs_b + other.arcs_b, self.together + other.together)


@dataclass(frozen=True)
class ArcTable:
    """P(k' | k, kept) = frequency of k' x (flat[k, parity of k' - k] + lift[k, k']). `kept_a` is by kind."""

    kept_a: Vector
    kept_b: Vector
    flat: Matrix
    lift: sp.csr_array
    same_direction: float
    weight_correlation: float

    @staticmethod
    def learnt(counts: ArcCounts, a: Kinds, b: Kinds, same_names: Codes) -> "ArcTable":
        """`same_names` has a row (class of A, class of B) for each type that both networks have."""
        counts = _both_ways(counts, a.directed)
        seen = counts.together.tocoo()
        total, frequency = seen.sum() + GUESS_ARCS, b.frequency()
        same = (seen.data @ ((seen.row ^ seen.col) & 1 == 0) + GUESS_ARCS * SAME_DIRECTION) / total
        by_parity = 2 * np.array([same, 1 - same]) if a.directed else np.ones(2)
        correlation = 0.0
        if a.by == "weight":
            correlation = _correlation(seen, a.positions(), b.positions())
            rule = _copula(a.positions(), b.positions(), correlation, by_parity, frequency)
            lift, left = _smoothed(seen, rule[seen.row, seen.col] * frequency[seen.col], frequency)
            lift, flat = sp.csr_array(lift + left[:, None] * rule), np.zeros((len(left), 2))
        else:
            seen = (seen + _by_name(same_names, a.directed, seen.shape)).tocoo()
            lift, left = _smoothed(seen, by_parity[(seen.row ^ seen.col) & 1] * frequency[seen.col], frequency)
            flat = left[:, None] * by_parity
        kept_a = _kept(counts.together.sum(axis=1), counts.arcs_a, a.positions())
        kept_b = _kept(counts.together.sum(axis=0), counts.arcs_b, b.positions())
        return ArcTable(kept_a, kept_b, flat, lift, float(same), correlation)


def _both_ways(counts: ArcCounts, directed: bool) -> ArcCounts:
    """An arc is counted at both its ends: as one kind twice, or if directed as a kind and its reverse."""
    if not directed:
        return ArcCounts(counts.arcs_a / 2, counts.arcs_b / 2, counts.together / 2)
    rows, columns = (np.arange(size) ^ 1 for size in counts.together.shape)
    both = counts + ArcCounts(counts.arcs_a[rows], counts.arcs_b[columns], counts.together[rows][:, columns])
    return _both_ways(both, directed=False)


def _by_name(same_names: Codes, directed: bool, shape: tuple[int, int]) -> sp.coo_array:
    pairs = np.vstack([2 * same_names, 2 * same_names + 1]) if directed else same_names
    return sp.coo_array((np.full(len(pairs), SAME_NAME_ARCS), tuple(pairs.T)), shape=shape)


def _correlation(seen: sp.coo_array, mine: Vector, theirs: Vector) -> float:
    """Of the two weights of a conserved arc, as normal scores."""
    guess = np.array([[1, WEIGHT_CORRELATION], [WEIGHT_CORRELATION, 1]])
    points = np.array([mine[seen.row], theirs[seen.col]])
    points -= (points @ seen.data / max(seen.data.sum(), 1e-9))[:, None]
    moments = (points * seen.data) @ points.T + GUESS_ARCS * guess
    return float(moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]))


def _copula(mine: Vector, theirs: Vector, correlation: float, by_parity: Vector, frequency: Vector) -> Matrix:
    """The simple rule for weights: the lift of every pair of kinds if their normal scores were jointly normal."""
    surprise = ((theirs - correlation * mine[:, None]) ** 2 / (1 - correlation**2) - theirs**2) / 2
    parity = (np.arange(len(mine))[:, None] ^ np.arange(len(theirs))) & 1
    rule = np.maximum(np.exp(surprise.min(axis=1, keepdims=True) - surprise), 1e-3) * by_parity[parity]
    return np.asarray(rule / (rule @ frequency)[:, None])


def pseudo_counts(cells: Vector, expected: Vector, totals: Vector) -> float:
    """The Dirichlet's concentration under which rows of these `totals` most likely gave these non-empty `cells`."""
    likelihood = [
        (gammaln(cells + size * expected) - gammaln(size * expected)).sum()
        + (gammaln(size) - gammaln(totals + size)).sum()
        for size in PSEUDO_COUNTS
    ]
    return float(PSEUDO_COUNTS[::-1][np.argmax(np.round(likelihood[::-1], 6))])


def _smoothed(seen: sp.coo_array, expected: Vector, frequency: Vector) -> tuple[sp.csr_array, Vector]:
    """The lift that the counts give, and the share of each row that is left to the simple rule."""
    totals = seen.sum(axis=1)
    size = pseudo_counts(seen.data, expected, totals)
    lift = seen.data / (totals[seen.row] + size) / frequency[seen.col]
    return sp.csr_array((lift, (seen.row, seen.col)), shape=seen.shape), size / (totals + size)


def _kept(kept: Vector, arcs: Vector, positions: Vector) -> Vector:
    """Each kind's chance of being kept. The simple rule is one rate for all, with heavy arcs guessed to do better."""
    kept = np.minimum(kept, arcs)  # nodes of two blocks can be sure of one partner, whose arcs are then kept twice
    rate = (kept.sum() + GUESS_ARCS * KEPT) / (arcs.sum() + GUESS_ARCS)
    rule = expit(np.log(rate / (1 - rate)) + positions * GUESS_ARCS / (arcs.sum() + GUESS_ARCS))
    size = pseudo_counts(np.concatenate([kept, arcs - kept]), np.concatenate([rule, 1 - rule]), arcs)
    return np.asarray(np.minimum((kept + size * rule) / (arcs + size), MOST_KEPT))
