"""Multi-linear pseudo-PageRank (Chen, Li and Chang, Algorithm 1), and multilinear PageRank for comparison.

Both are fixed points. The plain iteration runs for as long as it makes good progress; where it circles or crawls, as
it can beyond the range of proved uniqueness, Anderson acceleration takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.tensor.fibers import Fibers, transition
from motifold_storage.arrays import Array, Vector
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
Step = Callable[[Array], tuple[Array, float]]


@dataclass(frozen=True)
class Ranks:
    """`vector` is the solution as the method defines it; that of MLPPR sums to more than one."""

    vector: Vector
    iterations: int
    residual: float
    converged: bool

    @property
    def figures(self) -> Json:
        return {"iterations": self.iterations, "residual": self.residual, "converged": self.converged}


def is_unique(alpha: float, order: int) -> bool:
    """Whether the paper's Corollary 3.17 proves the solution unique for this α and order."""
    return alpha < 1 / (order - 1)


def mlppr(run: Run, fibers: Fibers, alpha: float, v: Vector | float, iterations: int, scratch: Stage) -> Ranks:
    """(eᵀy)^(k-2) y - α P̄ y^(k-1) = v, by tensor splitting. A uniform v is given as its one value."""
    k = fibers.order

    def step(y: Vector) -> tuple[Vector, float]:
        z = transition(run, fibers, y)
        z *= alpha
        z += v
        residual = _largest(y.sum() ** (k - 2) * y - z) / y.sum() ** (k - 1)
        z *= z.sum() ** (-(k - 2) / (k - 1))
        return z, residual

    return fixed_point(run, step, np.broadcast_to(v, fibers.nodes), iterations, scratch)


def mpr(run: Run, fibers: Fibers, alpha: float, v: Vector | float, iterations: int, scratch: Stage) -> Ranks:
    """x = α P x^(k-1) + (1 - α) v, where P sends the dangling fibers to v without their ever being listed (MPR-2)."""
    return stochastic(run, lambda x: transition(run, fibers, x), fibers.nodes, alpha, v, iterations, scratch)


def stochastic(
    run: Run,
    move: Callable[[Vector], Vector],
    nodes: int,
    alpha: float,
    v: Vector | float,
    iterations: int,
    scratch: Stage,
) -> Ranks:
    """PageRank with any way to move; whatever probability that loses goes to v."""

    def step(x: Vector) -> tuple[Vector, float]:
        z = alpha * move(x / x.sum())
        z += (1 - z.sum()) * v
        return z, _largest(z - x)

    return fixed_point(run, step, np.broadcast_to(v, nodes), iterations, scratch)


def _largest(difference: Vector) -> float:
    return float(max(difference.max(), -difference.min()))


def fixed_point(run: Run, step: Step, start: Vector, iterations: int, scratch: Stage) -> Ranks:
    checkpoint = Checkpoint(scratch)
    arrays, state = checkpoint.latest() or ({"y": start.copy()}, {"done": 0, "change": np.inf, "residual": np.inf})
    y, change, residual = arrays.pop("y"), state["change"], state["residual"]
    affordable = (2 * MEMORY + 6) * y.nbytes <= run.budget.spare / 2
    plain = min(iterations, PLAIN_ITERATIONS) if affordable else iterations
    for done in range(state["done"] + 1, plain + 1):
        following, residual = step(y)
        y -= following
        # The largest entry of a step shrinks as a network grows, so the error is judged by the step's sum.
        largest, before, change = _largest(y) / following.sum(), change, float(np.abs(y).sum() / following.sum())
        y, rate = following, change / before
        settled = change < 1e-15 or (done > 1 and rate < 1 and change * rate / (1 - rate) <= ERROR_TOLERANCE)
        if settled and (largest <= STEP_TOLERANCE or residual <= RESIDUAL_TOLERANCE):
            return Ranks(y, done, residual, True)
        checkpoint.save({"y": y}, {"done": done, "change": change, "residual": residual})
    return _accelerated(run, step, Ranks(y, plain, residual, False), iterations)


def _accelerated(run: Run, step: Step, best: Ranks, iterations: int) -> Ranks:
    """Attempts of damped steps and then Anderson's, from the last iterate and then from random starts."""
    rng, y, done = run.random("restarts"), best.vector, best.iterations
    while done < iterations:
        points: list[Array] = []
        errors: list[Array] = []
        for turn in range(min(SHIFTED_STEPS + RESTART, iterations - done)):
            following, residual = step(y)
            done += 1
            if np.abs(following - y).sum() <= ACCELERATED_TOLERANCE * y.sum():
                return Ranks(following, done, residual, True)
            best = Ranks(y, done, residual, False) if residual < best.residual else best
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
