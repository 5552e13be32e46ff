"""Steps 5 and 6 of Algorithm 2: a chain's stationary vector, and the second eigenvector of its symmetrisation.

On a mesh-like network both converge slowly, because smooth errors barely change in a pass. So nodes are grouped into
small aggregates, and the same problem on the aggregates, which one process can factorise, corrects each step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from motifold.engine import vectors
from motifold.engine.hashing import pair_noise
from motifold.engine.regrouping import by_group
from motifold.engine.run import Run
from motifold.engine.shared import Constant, Shared, by_spans, elementwise
from motifold.partitioning.latent.chains import Chain
from motifold_storage.arrays import Matrix, Vector

STATIONARY_TOLERANCE = 1e-4  # on the sum of a step's changes, which perturb the eigenvalue problem by as much
EIGEN_TOLERANCE = 1e-4  # on the error that the preconditioner estimates, relative and in the energy norm
MOST_PASSES = 1500
SMOOTHING = 2  # plain steps of the chain between two coarse corrections
STALE = 0.2  # the change in π, summed, after which the coarse chain is factorised afresh
SLOW = 0.9  # so it is after a step that is no smaller than this share of the one before

Operator = Callable[[Shared], Shared]


@dataclass(frozen=True)
class Spectrum:
    vector: Shared
    passes: int
    converged: bool


@dataclass(frozen=True)
class _Aggregates:
    """Between vectors of all the nodes and arrays of the few aggregates."""

    run: Run
    label: Shared
    count: int

    def sums(self, vector: Shared | np.float64) -> Vector:
        return by_group(self.run, self.label, vector, self.count)[:]

    def spread(self, values: Vector) -> Shared:
        return elementwise(np.take, values, self.label)


def second_eigenvector(run: Run, chain: Chain, aggregate: Shared) -> Spectrum:
    """The second left eigenvector of P_sym: the solution of (Π - A_sym) x = μ Π x with the least μ above zero."""
    groups, n = _Aggregates(run, aggregate, int(aggregate.max()) + 1), len(aggregate)
    pi, steps, settled = _stationary(run, chain, groups)
    leak, latent = vectors.kept(run, chain.slack * pi), chain.latent
    with run.sharing(vectors.kept(run, chain.scale * pi)) as (flow,):

        def symmetric(x: Shared) -> Shared:
            return (latent.symmetric_times(run, x, flow) + leak * x.mean() + leak @ x / n) / 2

        # π to its tolerance, and with it the constant vector is an exact solution
        mass = vectors.kept(run, symmetric(Constant(n, np.float64(1))))
        masses, coarse = groups.sums(mass), latent.between(run, aggregate, flow)
        solve = _factorised(sp.diags_array(masses * (1 + 1e-10)) - (coarse + coarse.T) / 2)

        def precondition(residual: Shared) -> Shared:
            return groups.spread(solve(groups.sums(residual))) + residual / mass

        start: Vector = run.random("eigenvector").normal(size=len(masses))
        for _ in range(20):  # inverse iteration: the coarse problem's own eigenvector
            start = solve(masses * (start - masses @ start))
            start /= np.abs(start).max() or 1.0
        nodes = vectors.numbers(run, n)
        noise = elementwise(pair_noise, nodes, nodes, run.salt("noise"))
        found = _lowest(run, symmetric, precondition, mass, groups.spread(start) + 3e-6 * noise)
    return Spectrum(found.vector, steps + found.passes, settled and found.converged)


def _factorised(system: sp.sparray) -> Callable[[Vector], Vector]:
    """A solver for a diagonally dominant system. On a mesh, SuperLU is far slower without its symmetric mode."""
    factor = splu(sp.csc_array(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda source: np.asarray(factor.solve(source))


def _stationary(run: Run, chain: Chain, groups: _Aggregates) -> tuple[Shared, int, bool]:
    """Iterative aggregation: solve the chain between aggregates exactly, then smooth within them.

    Once π changes little, the last factorisation serves on, to turn the residual into a correction.
    """
    n, passes, change, drift = len(groups.label), 0, np.inf, np.inf
    inflow = chain.latent.times(run, Constant(n, np.float64(1)))  # π itself, for a walk on a symmetric Â
    pi = _smoothed(run, chain, inflow / inflow.sum())
    while passes < MOST_PASSES and change > STATIONARY_TOLERANCE:
        masses = groups.sums(pi)
        if drift > STALE:
            # With the jumps, whose target is fixed, left out, this is a linear system. A chain without jumps makes it
            # all but singular, and the same solve is then a step of inverse iteration.
            coarse = chain.latent.between(run, groups.label, chain.scale * pi / groups.spread(masses))
            solve, drift = _factorised(sp.eye_array(len(masses)) * (1 + 1e-13) - coarse), 0.0
            corrected = np.abs(solve(groups.sums(np.float64(1 / n)) if chain.slack.max() else masses))
        else:
            corrected = np.maximum(masses + solve(groups.sums(chain.step(run, pi)) - masses), masses / 2)
        following = _smoothed(run, chain, pi * groups.spread(corrected / corrected.sum() / masses))
        before, change, pi = change, float(abs(following - pi).sum()), following
        passes, drift = passes + SMOOTHING + 1, drift + change if change < SLOW * before else np.inf
    return pi, passes + SMOOTHING, change <= STATIONARY_TOLERANCE


def _smoothed(run: Run, chain: Chain, pi: Shared) -> Shared:
    for _ in range(SMOOTHING):  # lazy steps, in case the chain is periodic
        pi = vectors.kept(run, elementwise(np.maximum, (pi + 4 * chain.step(run, pi)) / 5, 1e-150))
    return pi


class _Direction(NamedTuple):
    """A vector, and its image under Π - A_sym."""

    vector: Shared
    image: Shared


def _lowest(run: Run, symmetric: Operator, precondition: Operator, mass: Shared, start: Shared) -> Spectrum:
    """Locally optimal preconditioned conjugate gradients (Knyazev), away from the constant vector.

    The basis is the iterate, the preconditioned residual, and the last step.
    """

    def direction(vector: Shared) -> _Direction:
        vector -= mass @ vector
        vector = vectors.kept(run, vector / (np.sqrt(vector @ (mass * vector)) or 1.0))
        return _Direction(vector, vectors.kept(run, mass * vector - symmetric(vector)))

    basis = [direction(start)]
    for passes in range(1, MOST_PASSES):
        value, mix = _rayleigh_ritz(basis, mass)
        x, step = _mixed(run, basis, mix), mix[1:] / (np.linalg.norm(mix[1:]) or 1.0)
        residual = vectors.kept(run, x.image - value * mass * x.vector)
        correction = vectors.kept(run, precondition(residual))
        if abs(residual @ correction) <= EIGEN_TOLERANCE**2 * value or residual @ (residual / mass) <= 1e-18:
            return Spectrum(x.vector, passes, True)
        basis = [x, direction(correction), *([_mixed(run, basis[1:], step)] if len(step) else [])]
    return Spectrum(basis[0].vector, MOST_PASSES, False)


def _mixed(run: Run, basis: list[_Direction], weights: Vector) -> _Direction:
    mixtures = (elementwise(_mixture, weights, *column) for column in zip(*basis, strict=True))
    return _Direction(*(vectors.kept(run, mixture) for mixture in mixtures))


def _mixture(weights: Vector, *pieces: Vector) -> Vector:
    return np.asarray(sum(weight * piece for weight, piece in zip(weights, pieces, strict=True)))


def _rayleigh_ritz(basis: list[_Direction], mass: Shared) -> tuple[float, Vector]:
    """The least eigenvalue within the basis, and the mixture that has it."""
    overlap, energy = np.sum(by_spans(_inner_products, mass, *(vector for pair in basis for vector in pair)), axis=0)
    lengths, axes = np.linalg.eigh(overlap)
    axes = axes[:, lengths > 1e-12] / np.sqrt(lengths[lengths > 1e-12])
    values, mixes = scipy.linalg.eigh(axes.T @ energy @ axes)
    return float(values[0]), axes @ mixes[:, 0]


def _inner_products(mass: Vector, *pieces: Vector) -> Matrix:
    """Of the vectors with each other under Π, and with their images. The pieces are vectors and images in turn."""
    own, images = pieces[::2], pieces[1::2]
    overlap = [[weighted @ other for other in own] for weighted in (mass * vector for vector in own)]
    return np.array([overlap, [[vector @ image for image in images] for vector in own]])
