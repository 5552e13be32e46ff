"""Z-eigenpairs by the shifted symmetric higher-order power method (SS-HOPM, Kolda and Mayo 2011)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Constant, Shared, where
from motifold.engine.surveys import largest
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.contraction import contract
from motifold_storage.arrays import Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

TOLERANCE = 1e-9  # on the residual, relative to the eigenvalue
MOST_STEPS = 2000
LOCAL_STARTS = 12  # the papers' networks need up to four
SCOUTING_TOLERANCE, SCOUTING_STEPS = 1e-3, 60  # enough to tell the starts apart; only the best is finished


@dataclass(frozen=True)
class Eigenpair:
    """T x^(k-1) = value x with |x| = 1. `residual` is the norm of what is left of that equation."""

    value: float
    vector: Vector
    residual: float
    converged: bool


class Found(NamedTuple):
    """An `Eigenpair` whose vector may be in the store."""

    value: float
    vector: Shared
    residual: float
    converged: bool


def sshopm(
    apply: Callable[[Shared], Shared],
    start: Shared,
    keep: Callable[[Shared], Shared] = lambda vector: vector,
    tolerance: float = TOLERANCE,
    steps: int = MOST_STEPS,
) -> Found:
    """A local maximum of T x^k on the sphere. The shift is raised whenever a step would lower that.

    `keep` works out an iterate that is read again and again.
    """
    x = keep(start / start.norm())
    y = apply(x)
    value, shift = x @ y, 0.0
    for _ in range(steps):
        residual = y - value * x
        if (size := residual.norm()) <= tolerance * abs(value):
            break
        trial = y + (shift + abs(value) / 4) * x
        trial = keep(trial / trial.norm())
        image = apply(trial)
        reached = trial @ image
        # The sign of the overshoot tells more than the value does once that changes only by rounding.
        overshoot, fell = (image - reached * trial) @ residual < -0.5 * size**2, reached < value - 1e-13 * abs(value)
        if overshoot or fell:
            shift = max(2 * shift, y.norm() / 2)
        if not fell:
            x, y, value = trial, image, reached
    size = (y - value * x).norm()
    return Found(value, x, size, size <= tolerance * abs(value))


def dominant_pair(run: Run, motifs: MotifSet) -> Stage:
    """The largest pair from the uniform start and from starts around the nodes with the most motifs."""
    apply, keep = partial(contract, run, motifs), partial(vectors.kept, run)

    def build(stage: Stage) -> Json:
        scouts = (sshopm(apply, start, keep, SCOUTING_TOLERANCE, SCOUTING_STEPS) for start in _starts(run, motifs))
        pair = sshopm(apply, max(scouts, key=lambda scout: scout.value).vector, keep)
        if not pair.converged:
            run.warn(f"The eigenpair did not converge in {MOST_STEPS} steps: its residual is {pair.residual:.2g}.")
        vectors.store(run, stage, {"vector": pair.vector})
        return {"eigenvalue": pair.value, "residual": pair.residual, "converged": pair.converged}

    with run.lightly(motifs.count * motifs.order):
        return run.stage("a/eigenpair", build, motifs.stage)


def _starts(run: Run, motifs: MotifSet) -> Iterator[Shared]:
    ones = Constant(motifs.nodes, np.float64(1))
    yield ones
    counts, nodes = contract(run, motifs, ones), vectors.numbers(run, motifs.nodes)
    for _ in range(LOCAL_STARTS):
        centre = largest(counts, 1)
        if counts[centre][0] <= 0:
            return
        start = vectors.summed(run, _companions, motifs.blocks, motifs.nodes, motifs, int(centre[0]))
        yield start
        halved = where(start > 0, counts / 2, counts)  # so that later starts try other regions
        counts = vectors.kept(run, halved * (nodes != centre[0]))


def _companions(name: str, motifs: MotifSet, centre: int) -> vectors.Share:
    """In how many motifs each node is with the centre."""
    nodes, members = motifs.block(name)
    place = np.searchsorted(nodes, centre)
    found = place < len(nodes) and nodes[place] == centre
    shared = np.bincount(members[(members == place).any(axis=1)].ravel()) if found else np.zeros(0)
    return nodes[np.flatnonzero(shared)], shared[shared > 0].astype(np.float64)
