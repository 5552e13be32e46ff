"""What a pair is worth before any edge is counted: by its sketches, features, profiles and prior score.

Each gives the pair a *gap* from 0 (alike) to `WIDEST`. A curve turns the gap into a log-likelihood ratio: how much more
often sure pairs have that gap than the false pairs that compete with them. Where both have the same gaps, the curve is
flat, and that evidence counts for nothing.
"""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto.evidence.sketches import STEPS
from motifold_storage.arrays import Array, Counts, Indices, Matrix, Scores, Vector, inlined, kernel

SKETCH, FEATURES, PROFILE, PRIOR, BEHIND = range(5)
NAMES = "sketches", "features", "profiles", "prior", "prior order"
WIDEST, POINTS = 8.0, 25  # a curve is given at this many gaps, evenly spaced
GAPS = np.linspace(0, WIDEST, POINTS)
WORST_LISTED = WIDEST - 1  # the gap of the prior's lowest scores; a pair that it does not list has the widest
PROFILE_LENGTH = 127  # profiles are unit vectors, stored as bytes
DOUBT = 0.003  # the share of sure pairs that are allowed to look like false ones, which bounds a curve from below
GUESS_PAIRS = 30.0  # the weight of the first guess


class Points(NamedTuple):
    """Some nodes' sketches, features and profiles, with no columns for what is not in use."""

    structure: Array
    features: Matrix
    profile: Array


@inlined
def _squared(mine: Matrix, row: int, theirs: Array, column: int) -> float:
    total = np.float32(0)
    for k in range(mine.shape[1]):
        total += (mine[row, k] - np.float32(theirs[column, k])) ** 2
    return total  # type: ignore[return-value]


@inlined
def gap(which: int, mine: Points, i: int, theirs: Points, t: int, degree: int) -> float:
    """The sketches of a node of higher degree are steadier, so the same distance is a wider gap."""
    if which == SKETCH:
        distance = np.sqrt(degree) * _squared(mine.structure, i, theirs.structure, t) / STEPS**2
    elif which == FEATURES:
        distance = _squared(mine.features, i, theirs.features, t)
    else:
        total = np.int32(0)
        for k in range(mine.profile.shape[1]):
            total += (np.int32(mine.profile[i, k]) - np.int32(theirs.profile[t, k])) ** 2
        return np.sqrt(np.float32(total)) * (WIDEST / 2 / PROFILE_LENGTH)  # type: ignore[no-any-return]
    return np.log(np.float32(1 + distance))  # type: ignore[no-any-return]


@inlined
def on_curve(curves: Matrix, which: int, width: float) -> float:
    at = min(width, WIDEST) * ((POINTS - 1) / WIDEST)
    low = min(int(at), POINTS - 2)
    return curves[which, low] + (at - low) * (curves[which, low + 1] - curves[which, low])  # type: ignore[no-any-return]


@inlined
def likeness(curves: Matrix, mine: Points, i: int, theirs: Points, t: int, degree: int) -> float:
    """The worth of all but the prior."""
    total = 0.0
    if mine.structure.shape[1]:
        total += on_curve(curves, SKETCH, gap(SKETCH, mine, i, theirs, t, degree))
    if mine.features.shape[1]:
        total += on_curve(curves, FEATURES, gap(FEATURES, mine, i, theirs, t, degree))
    if mine.profile.shape[1]:
        total += on_curve(curves, PROFILE, gap(PROFILE, mine, i, theirs, t, degree))
    return total


@kernel
def gaps(mine: Points, theirs: Points, columns: Indices, degree: Counts) -> Matrix:
    """The gaps of each row and its column, as if the prior listed none of them."""
    found = np.full((len(columns), len(NAMES)), WIDEST, np.float32)
    for row in range(len(columns)):
        for which in range(PRIOR):
            found[row, which] = gap(which, mine, row, theirs, columns[row], degree[row])
    return found


def histogram(widths: Matrix) -> Vector:
    """How many of the gaps lie at each point of a curve. One between two points is shared between them."""
    at = np.minimum(widths, WIDEST) * ((POINTS - 1) / WIDEST)
    low = np.minimum(at.astype(np.int64), POINTS - 2)
    return np.asarray(np.bincount(low, 1 - (at - low), POINTS) + np.bincount(low + 1, at - low, POINTS), np.float64)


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
    ratio = (1 - DOUBT) * (pooled_true + 1) / (pooled_false + 1) + DOUBT
    curve = np.minimum.accumulate(np.interp(np.arange(POINTS), filled, np.log(ratio).repeat(np.diff(pools))))
    return np.asarray(curve + (guess - curve) * GUESS_PAIRS / (pairs + GUESS_PAIRS))


def behind_curve(true: Vector, false: Vector) -> Vector:
    """What it costs a listed pair to be behind its nodes' best: the log of how much less often such a pair is true."""
    filled = np.flatnonzero(true + false > 1e-9)
    if not len(filled):
        return np.zeros(POINTS)
    pools = falling_pools(true[filled], (true + false)[filled])
    hits, trials = (np.add.reduceat(counts[filled], pools[:-1]) for counts in (true, true + false))
    rate = (hits + GUESS_PAIRS * hits.sum() / trials.sum() + 1e-9) / (trials + GUESS_PAIRS)
    curve = np.minimum.accumulate(np.interp(np.arange(POINTS), filled, np.log(rate).repeat(np.diff(pools))))
    return np.asarray(np.maximum(curve - curve[0], np.log(DOUBT)))


def prior_worth(curves: Matrix, widths: Matrix) -> Scores:
    """From rows of two gaps: a pair's score, and how far that is behind. No pair is worth less than an unlisted one."""
    worth = np.interp(widths[:, 0], GAPS, curves[PRIOR]) + np.interp(widths[:, 1], GAPS, curves[BEHIND])
    return np.asarray(np.maximum(worth, curves[PRIOR, -1]), np.float32)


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
