"""Multi-linear pseudo-PageRank (Chen, Li and Chang, Algorithm 1), and multilinear PageRank for comparison.

Both are fixed points. The plain iteration runs for as long as it makes good progress; where it circles or crawls, as
it can beyond the range of proved uniqueness, Anderson acceleration takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from motifold.engine import vectors
from motifold.engine.budget import ENTRY_BYTES, SMALLEST_BLOCK
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.engine.shared import Constant, Inline, Shared
from motifold.tensor.fibers import Fibers, transition
from motifold_storage.arrays import Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

STEP_TOLERANCE, RESIDUAL_TOLERANCE = 1e-8, 1e-10  # the paper's stopping rules, section 5
ERROR_TOLERANCE = 1e-7  # a small step proves little when convergence is slow, so the estimated error counts too
ACCELERATED_TOLERANCE = 1e-13  # no rate to estimate the error from, so the step itself must be this small
PLAIN_ITERATIONS = 300
DEFAULT_ITERATIONS = 10_000
MEMORY = 5  # earlier steps that Anderson acceleration combines
RESTART = 60  # accelerated steps before trying another start
SHIFTED_STEPS = 40  # damped steps that open each attempt

# A step maps an iterate to the next one, and also gives the residual of the iterate itself.
Step = Callable[[Shared], tuple[Shared, float]]


@dataclass(frozen=True)
class Ranks:
    """`vector` is the solution as the method defines it; that of MLPPR sums to more than one."""

    vector: Shared
    iterations: int
    residual: float
    converged: bool

    @property
    def figures(self) -> Json:
        return {"iterations": self.iterations, "residual": self.residual, "converged": self.converged}


def is_unique(alpha: float, order: int) -> bool:
    """Whether the paper's Corollary 3.17 proves the solution unique for this α and order."""
    return alpha < 1 / (order - 1)


def mlppr(run: Run, fibers: Fibers, alpha: float, v: Shared, iterations: int, scratch: Stage) -> Ranks:
    """(eᵀy)^(k-2) y - α P̄ y^(k-1) = v, by tensor splitting."""
    k = fibers.order

    def step(y: Shared) -> tuple[Shared, float]:
        z, total = alpha * transition(run, fibers, y) + v, y.sum()
        residual = abs(y * total ** (k - 2) - z).max() / total ** (k - 1)
        return vectors.kept(run, z * z.sum() ** (-(k - 2) / (k - 1))), float(residual)

    return fixed_point(run, step, v, iterations, scratch)


def mpr(run: Run, fibers: Fibers, alpha: float, v: Shared, iterations: int, scratch: Stage) -> Ranks:
    """x = α P x^(k-1) + (1 - α) v, where P sends the dangling fibers to v without their ever being listed (MPR-2)."""
    return stochastic(run, lambda x: transition(run, fibers, x), alpha, v, iterations, scratch)


def stochastic(
    run: Run, move: Callable[[Shared], Shared], alpha: float, v: Shared, iterations: int, scratch: Stage
) -> Ranks:
    """PageRank with any way to move; whatever probability that loses goes to v."""

    def step(x: Shared) -> tuple[Shared, float]:
        moved = alpha * move(x / x.sum())
        z = vectors.kept(run, moved + v * (1 - moved.sum()))
        return z, float(abs(z - x).max())

    return fixed_point(run, step, v, iterations, scratch)


def uniform(nodes: int) -> Shared:
    return Constant(nodes, np.float64(1 / nodes))


def fixed_point(run: Run, step: Step, start: Shared, iterations: int, scratch: Stage) -> Ranks:
    checkpoint = Checkpoint(scratch)
    y, state = checkpoint.latest_vector(run) or (start, {"done": 0, "change": np.inf, "residual": np.inf})
    change, residual = state["change"], state["residual"]
    affordable = (2 * MEMORY + 6) * 8 * len(y) <= ENTRY_BYTES * max(run.budget.block, SMALLEST_BLOCK)  # a task's room
    plain = min(iterations, PLAIN_ITERATIONS) if affordable else iterations
    for done in range(state["done"] + 1, plain + 1):
        following, residual = step(y)
        moved, total = abs(following - y), following.sum()
        # The largest entry of a step shrinks as a network grows, so the error is judged by the step's sum.
        y, before, change = following, change, float(moved.sum() / total)
        rate = change / before
        settled = change < 1e-15 or (done > 1 and rate < 1 and change * rate / (1 - rate) <= ERROR_TOLERANCE)
        if settled and (residual <= RESIDUAL_TOLERANCE or moved.max() / total <= STEP_TOLERANCE):
            return Ranks(y, done, residual, True)
        checkpoint.save_vector(run, y, {"done": done, "change": change, "residual": residual})
    unsettled = Ranks(y, plain, residual, False)
    return _accelerated(run, step, unsettled, iterations) if plain < iterations else unsettled


def _accelerated(run: Run, step: Step, best: Ranks, iterations: int) -> Ranks:
    """Attempts of damped steps and then Anderson's, from the last iterate and then from random starts."""
    rng, y, done = run.random("restarts"), best.vector.read(), best.iterations
    while done < iterations:
        points: list[Vector] = []
        errors: list[Vector] = []
        for turn in range(min(SHIFTED_STEPS + RESTART, iterations - done)):
            image, residual = step(Inline(y))
            following, done = image[:], done + 1
            if np.abs(following - y).sum() <= ACCELERATED_TOLERANCE * y.sum():
                return Ranks(image, done, residual, True)
            best = Ranks(Inline(y), done, residual, False) if residual < best.residual else best
            points, errors = [*points[-MEMORY:], following], [*errors[-MEMORY:], following - y]
            y = (y + following) / 2 if turn < SHIFTED_STEPS else _extrapolated(points, errors)
        if errors and np.abs(errors[-1]).sum() > 1e-7:
            y = rng.dirichlet(np.full(len(y), 0.3)) * best.vector.sum()
    return Ranks(best.vector, done, best.residual, False)


def _extrapolated(points: list[Vector], errors: list[Vector]) -> Vector:
    weights = np.linalg.lstsq(np.diff(errors, axis=0).T, errors[-1], rcond=1e-10)[0]
    move = -weights @ np.diff(points, axis=0)
    # Only as far as keeps every entry positive, and the sum within reach.
    room = np.min(0.9 * points[-1][move < 0] / -move[move < 0], initial=1.0)
    return np.asarray(points[-1] + min(room, 0.5 * points[-1].sum() / (np.abs(move).sum() or 1.0)) * move)
