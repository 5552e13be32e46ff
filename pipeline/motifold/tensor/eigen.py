"""Z-eigenpairs by the shifted symmetric higher-order power method (SS-HOPM, Kolda and Mayo 2011)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from motifold.engine.run import Run
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.contraction import contract
from motifold_storage.arrays import NodeIds, Vector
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


def sshopm(
    apply: Callable[[Vector], Vector], start: Vector, tolerance: float = TOLERANCE, steps: int = MOST_STEPS
) -> Eigenpair:
    """A local maximum of T x^k on the sphere. The shift is raised whenever a step would lower that."""
    x = start / np.linalg.norm(start)
    y = apply(x)
    value, shift = float(x @ y), 0.0
    for _ in range(steps):
        if np.linalg.norm(y - value * x) <= tolerance * abs(value):
            break
        trial = y + (shift + abs(value) / 4) * x
        trial /= np.linalg.norm(trial)
        image = apply(trial)
        # The sign of the overshoot tells more than the value does once that changes only by rounding.
        overshoot = (image - (trial @ image) * trial) @ (y - value * x) < -0.5 * np.linalg.norm(y - value * x) ** 2
        if overshoot or trial @ image < value - 1e-13 * abs(value):
            shift = max(2 * shift, float(np.linalg.norm(y)) / 2)
        if trial @ image >= value - 1e-13 * abs(value):
            x, y, value = trial, image, float(trial @ image)
    residual = float(np.linalg.norm(y - value * x))
    return Eigenpair(value, x, residual, residual <= tolerance * abs(value))


def dominant_pair(run: Run, motifs: MotifSet) -> Stage:
    """The largest pair from the uniform start and from starts around the nodes with the most motifs."""

    def apply(vector: Vector) -> Vector:
        return contract(run, motifs, vector)

    def build(stage: Stage) -> Json:
        scouts = (sshopm(apply, start, SCOUTING_TOLERANCE, SCOUTING_STEPS) for start in _starts(run, motifs))
        pair = sshopm(apply, max(scouts, key=lambda scout: scout.value).vector)
        if not pair.converged:
            run.warn(f"The eigenpair did not converge in {MOST_STEPS} steps: its residual is {pair.residual:.2g}.")
        stage.write("nodes", {"vector": pair.vector})
        return {"eigenvalue": pair.value, "residual": pair.residual, "converged": pair.converged}

    with run.lightly(motifs.count * motifs.order):
        return run.stage("a/eigenpair", build, motifs.stage)


def _starts(run: Run, motifs: MotifSet) -> Iterator[Vector]:
    yield np.ones(motifs.nodes)
    counts = contract(run, motifs, np.ones(motifs.nodes))
    for _ in range(LOCAL_STARTS):
        centre = int(counts.argmax())
        if counts[centre] <= 0:
            return
        start = np.zeros(motifs.nodes)
        for nodes in run.map(_companions, motifs.blocks, motifs, centre):
            np.add.at(start, nodes, 1.0)
        yield start
        counts[start > 0] /= 2  # so that later starts try other regions
        counts[centre] = 0


def _companions(name: str, motifs: MotifSet, centre: int) -> NodeIds:
    nodes, members = motifs.block(name)
    place = np.searchsorted(nodes, centre)
    found = place < len(nodes) and nodes[place] == centre
    return np.asarray(nodes[members[(members == place).any(axis=1)].ravel()]) if found else nodes[:0]
