"""Steps 5 and 6 of Algorithm 2: a chain's stationary vector, and the second eigenvector of its symmetrisation.

On a mesh-like network both converge slowly, because smooth errors barely change in a pass. So nodes are grouped into
small aggregates, and the same problem on the aggregates, which one process can factorise, corrects each step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from motifold.engine.run import Run
from motifold.partitioning.latent.chains import Chain
from motifold.partitioning.latent.columns import Columns
from motifold_storage.arrays import Array, Parts, Vector
from motifold_storage.store.stage import Stage

STATIONARY_TOLERANCE = 1e-4  # on the sum of a step's changes, which perturb the eigenvalue problem by as much
EIGEN_TOLERANCE = 1e-4  # on the residual, relative to the spectral gap
MOST_PASSES = 1500
SMOOTHING = 4  # plain steps of the chain between two coarse corrections
STALE = 0.05  # the change in π, summed, after which the coarse chain is factorised afresh
SLOW = 0.9  # so it is after a step that is no smaller than this share of the one before
CHUNK_ENTRIES = 16  # a chunk has a node for so many of a block's entries, as it holds several vectors
VECTOR_BYTES = 90  # for each node: the eight vectors that are whole at once, and five of node numbers

Operator = Callable[[Array], Array]


@dataclass(frozen=True)
class Spectrum:
    vector: Vector
    passes: int
    converged: bool


def second_eigenvector(run: Run, chain: Chain, aggregate: Parts, scratch: Stage) -> Spectrum:
    """The second left eigenvector of P_sym: the solution of (Π - A_sym) x = μ Π x with the least μ above zero."""
    pi, steps, settled = _stationary(run, chain, aggregate)
    latent, flow, leak, n = chain.latent, chain.scale * pi, chain.slack * pi, len(pi)
    del chain, pi
    columns, coarse = (
        Columns(scratch, n, max(run.budget.block // CHUNK_ENTRIES, 1)),
        latent.between(run, aggregate, flow),
    )
    with run.sharing(flow) as (shared_flow,):
        del flow

        def symmetric(x: Vector) -> Vector:
            linked = latent.symmetric_times(run, x, shared_flow)
            linked += leak * (x.sum() / n)
            linked += leak @ x / n
            linked /= 2
            return linked

        mass = symmetric(np.ones(n))  # π to its tolerance, and with it the constant vector is an exact solution
        masses = np.bincount(aggregate, mass)
        solve = _factorised(sp.diags_array(masses * (1 + 1e-10)) - (coarse + coarse.T) / 2)

        def precondition(residual: Vector) -> Vector:
            correction = solve(np.bincount(aggregate, residual))[aggregate]
            correction += residual / mass
            return np.asarray(correction)

        start = run.random("eigenvector").normal(size=len(masses))
        for _ in range(20):  # inverse iteration: the coarse problem's own eigenvector
            start = solve(masses * (start - masses @ start))
            start /= np.abs(start).max() or 1.0
        columns["start"] = start[aggregate] + 1e-6 * run.random("noise").normal(size=n)
        passes, converged = _lowest(symmetric, precondition, mass, columns)
    return Spectrum(columns["x"], steps + passes, settled and converged)


def _factorised(system: sp.sparray) -> Operator:
    """A solver for a diagonally dominant system. On a mesh, SuperLU is far slower without its symmetric mode."""
    factor = splu(sp.csc_array(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda source: np.asarray(factor.solve(source))


def _stationary(run: Run, chain: Chain, aggregate: Parts) -> tuple[Vector, int, bool]:
    """Iterative aggregation: solve the chain between aggregates exactly, then smooth within them.

    Once π changes little, the last factorisation serves on, to turn the residual into a correction.
    """
    n, passes, change, drift = len(aggregate), 0, np.inf, np.inf
    pi = _smoothed(run, chain, np.full(n, 1 / n))
    while passes < MOST_PASSES and change > STATIONARY_TOLERANCE:
        masses = np.bincount(aggregate, pi)
        if drift > STALE:
            # With the jumps, whose target is fixed, left out, this is a linear system. A chain without jumps makes it
            # all but singular, and the same solve is then a step of inverse iteration.
            coarse = chain.latent.between(run, aggregate, chain.scale * pi / masses[aggregate])
            solve, drift = _factorised(sp.eye_array(len(masses)) * (1 + 1e-13) - coarse), 0.0
            corrected = np.abs(solve(np.bincount(aggregate) / n if chain.slack.any() else masses))
        else:
            corrected = np.maximum(masses + solve(np.bincount(aggregate, chain.step(run, pi)) - masses), masses / 2)
        following = _smoothed(run, chain, pi * (corrected / corrected.sum() / masses)[aggregate])
        pi -= following
        before, change, pi = change, float(np.abs(pi, out=pi).sum()), following
        passes, drift = passes + SMOOTHING + 1, drift + change if change < SLOW * before else np.inf
    return pi, passes + SMOOTHING, change <= STATIONARY_TOLERANCE


def _smoothed(run: Run, chain: Chain, pi: Vector) -> Vector:
    for _ in range(SMOOTHING):  # lazy steps, in case the chain is periodic
        pi += 4 * chain.step(run, pi)
        pi /= 5
    return np.maximum(pi, 1e-150, out=pi)


def _lowest(symmetric: Operator, precondition: Operator, mass: Vector, columns: Columns) -> tuple[int, bool]:
    """Locally optimal preconditioned conjugate gradients (Knyazev), away from the constant vector.

    The columns are the iterate x, the preconditioned residual w, the last step p, and their images under Π - A_sym.
    """

    def add(name: str, vector: Vector) -> None:
        vector -= mass @ vector
        vector /= np.sqrt(vector @ (mass * vector)) or 1.0
        columns[name], columns[f"{name}-image"] = vector, mass * vector - symmetric(vector)

    add("x", columns["start"])
    basis = ["x"]
    for passes in range(1, MOST_PASSES):
        value, residual = _rayleigh_ritz(columns, basis, mass)
        if np.sqrt(residual @ (residual / mass)) <= max(EIGEN_TOLERANCE * value, 1e-9):
            return passes, True
        residual = precondition(residual)
        add("w", residual)
        del residual
        basis = ["x", "w", "p"][: passes + 1]
    return MOST_PASSES, False


def _rayleigh_ritz(columns: Columns, basis: list[str], mass: Vector) -> tuple[float, Vector]:
    """Make x the best mixture of the basis, and p the step to it. Gives x's eigenvalue and residual."""
    images = [f"{name}-image" for name in basis]
    overlap, energy = np.zeros((2, len(basis), len(basis)))
    for span in columns.spans:
        vectors = columns.get(span, *basis)
        overlap += (vectors * mass[span]) @ vectors.T
        energy += vectors @ columns.get(span, *images).T
    lengths, axes = np.linalg.eigh(overlap)
    axes = axes[:, lengths > 1e-12] / np.sqrt(lengths[lengths > 1e-12])
    values, mixes = scipy.linalg.eigh(axes.T @ energy @ axes)
    mix = axes @ mixes[:, 0]
    step = np.append(0, mix[1:]) / (np.linalg.norm(mix[1:]) or 1.0)
    residual = np.empty(len(mass))
    for span in columns.spans:
        (x, p), (x_image, p_image) = (np.array([mix, step]) @ columns.get(span, *names) for names in (basis, images))
        for name, chunk in {"x": x, "p": p, "x-image": x_image, "p-image": p_image}.items():
            columns.put(span, name, chunk)
        residual[span] = x_image - values[0] * mass[span] * x
    return float(values[0]), residual
