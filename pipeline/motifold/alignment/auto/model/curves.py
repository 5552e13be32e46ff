"""Curves, which turn a channel's gaps into log-likelihood ratios, and how they are learnt.

A curve says how much more often sure pairs have a gap than the false pairs that compete with them. Where both have the
same gaps, the curve is flat, and that evidence counts for nothing.
"""

import numpy as np

from motifold.alignment.auto import tuning
from motifold_storage.arrays import Matrix, Scores, Vector, inlined, kernel

WIDEST, POINTS = 8.0, 25  # a curve is given at this many gaps, evenly spaced
GAPS = np.linspace(0, WIDEST, POINTS)
GUESS_PAIRS = 30.0  # the weight of the first guess


@inlined
def on_curve(curve: Vector, gap: float) -> float:
    at = min(gap, WIDEST) * ((POINTS - 1) / WIDEST)
    low = min(int(at), POINTS - 2)
    return curve[low] + (at - low) * (curve[low + 1] - curve[low])  # type: ignore[no-any-return]


@kernel
def on_curves(curves: Matrix, gaps: Matrix) -> Scores:
    """For each row of gaps, the sum of the curves' values. A gap of NaN adds nothing."""
    totals = np.zeros(len(gaps))
    for pair in range(len(gaps)):
        for which in range(len(curves)):
            if not np.isnan(gaps[pair, which]):
                totals[pair] += on_curve(curves[which], gaps[pair, which])
    return totals


def histogram(gaps: Vector, weights: Vector) -> Vector:
    """The weight of the known gaps at each point of a curve. One between two points is shared between them."""
    known = ~np.isnan(gaps)
    at, weights = np.minimum(gaps[known], WIDEST) * ((POINTS - 1) / WIDEST), weights[known]
    low = np.minimum(at.astype(np.int64), POINTS - 2)
    upper = (at - low) * weights
    return np.asarray(np.bincount(low, weights - upper, POINTS) + np.bincount(low + 1, upper, POINTS), np.float64)


def learnt_curve(true: Vector, false: Vector, guess: Vector) -> Vector:
    """From the histograms of sure and of false pairs. A wider gap is never worth more: neighbours that would be are
    pooled, which is the isotonic regression of "true" on the gap.
    """
    pairs = true.sum()
    if pairs < 1 or false.sum() < 1:
        return guess
    false = false * (pairs / false.sum())
    filled = np.flatnonzero(true + false > 1e-9)
    pools = falling_pools(true[filled], (true + false)[filled])
    pooled_true, pooled_false = (np.add.reduceat(counts[filled], pools[:-1]) for counts in (true, false))
    ratio = (1 - tuning.DOUBT) * (pooled_true + 1) / (pooled_false + 1) + tuning.DOUBT
    curve = np.minimum.accumulate(np.interp(np.arange(POINTS), filled, np.log(ratio).repeat(np.diff(pools))))
    return np.asarray(curve + (guess - curve) * GUESS_PAIRS / (pairs + GUESS_PAIRS))


def falling_pools(hits: Vector, trials: Vector) -> list[int]:
    """The bounds of the runs that must be pooled so that the rate of hits never rises.

    SciPy's `isotonic_regression` gives the same, but loading its module takes a tenth of a small job's time.
    """
    pools: list[tuple[int, float, float]] = []
    for first, (some, of) in enumerate(zip(hits.tolist(), trials.tolist(), strict=True)):
        pool = first, some, of
        while pools and pools[-1][1] / pools[-1][2] <= pool[1] / pool[2]:
            before = pools.pop()
            pool = before[0], before[1] + pool[1], before[2] + pool[2]
        pools.append(pool)
    return [*(pool[0] for pool in pools), len(hits)]


def separation(true: Vector, false: Vector) -> float | None:
    """From 0 to 1: twice the chance that a sure pair has a narrower gap than a false one, less 1."""
    if true.sum() < 1 or false.sum() < 1:
        return None
    wider = false.sum() - np.cumsum(false) + false / 2
    return float(2 * (true @ wider) / (true.sum() * false.sum()) - 1)
