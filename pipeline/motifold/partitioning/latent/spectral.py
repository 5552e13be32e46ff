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
from motifold.engine.shared import Shared
from motifold.partitioning.coarsening import cluster_rows
from motifold.partitioning.latent.chains import Chain, Latent
from motifold_storage.arrays import Array

STATIONARY_TOLERANCE = 1e-6  # on the sum of a step's changes: far below what can move a sweep's cut
EIGEN_TOLERANCE = 1e-4  # on the residual, relative to the spectral gap
MOST_PASSES = 1500
SMOOTHING = 4  # plain steps of the chain between two coarse corrections
EXACT_NODES = 2500  # a coarse problem of this size can be factorised however dense it is
MOST_AGGREGATES = 20_000  # and of this size if it is mesh-like
MESH_ENTRIES = 24  # the most entries in an average row of a mesh-like coarse problem
VECTOR_BYTES = 130  # for each node: the vectors of the eigenvalue iteration


@dataclass(frozen=True)
class Spectrum:
    vector: Array
    passes: int
    converged: bool


def second_eigenvector(run: Run, chain: Chain) -> Spectrum:
    """The second left eigenvector of P_sym: the solution of (Π - A_sym) x = μ Π x with the least μ above zero."""
    group = _aggregates(run, chain.latent)
    pi, steps, settled = _stationary(run, chain, group)
    flow, leak, n = chain.scale * pi, chain.slack * pi, len(pi)

    def symmetric(x: Array) -> Array:
        with run.sharing(x, flow) as shared:
            linked = np.concatenate(
                list(run.map(_symmetric_times, range(chain.latent.rows.count), chain.latent, *shared))
            )
        return np.asarray((linked + (leak @ x + leak * x.sum()) / n) / 2)

    pi = symmetric(np.ones(n))  # the same as π to its tolerance, and it leaves the constant vector an exact solution

    mass, coarse = np.bincount(group, pi), _coarse(run, chain.latent, group, flow)
    solve = _factorised(sp.diags_array(mass * (1 + 1e-10)) - (coarse + coarse.T) / 2)

    def precondition(residual: Array) -> Array:
        return np.asarray(residual / pi + solve(np.bincount(group, residual))[group])

    start = run.random("eigenvector").normal(size=len(mass))
    for _ in range(20):  # inverse iteration: the coarse problem's own eigenvector
        start = solve(mass * (start - mass @ start))
        start /= np.abs(start).max() or 1.0
    found = _lowest(
        lambda x: pi * x - symmetric(x), precondition, pi, start[group] + 1e-6 * run.random("noise").normal(size=n)
    )
    return Spectrum(found.vector, steps + found.passes, settled and found.converged)


def _factorised(system: sp.sparray) -> Callable[[Array], Array]:
    """A solver for a diagonally dominant system. On a mesh, SuperLU is far slower without its symmetric mode."""
    factor = splu(sp.csc_array(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda source: np.asarray(factor.solve(source))


def _symmetric_times(block: int, latent: Latent, x: Shared, flow: Shared) -> Array:
    """A block of (F + Fᵀ) x, where F = Â diag(flow)."""
    forward = latent.matrix(block, "weight")
    forward.data = forward.data * flow.get()[forward.indices]
    return np.asarray(
        forward @ x.get() + flow.get()[latent.rows.span(block)] * (latent.matrix(block, "back") @ x.get())
    )


def _aggregates(run: Run, latent: Latent) -> Array:
    """Each node's aggregate: ever larger ones, until their own graph is cheap to factorise."""
    nodes = latent.rows.rows
    group, size = np.arange(nodes, dtype=np.int32), max(8, 2 * nodes // MOST_AGGREGATES)
    while (count := int(group.max()) + 1) > EXACT_NODES:
        if (
            count < nodes
            and count <= MOST_AGGREGATES
            and _coarse(run, latent, group, np.ones(nodes), MESH_ENTRIES * count).nnz
        ):
            break
        if size > nodes:  # what is left is hardly connected within blocks
            return np.asarray(group.astype(np.int64) * EXACT_NODES // count, np.int32)
        parts = list(run.map(_cluster_block, range(latent.rows.count), latent, size, run.salt("aggregates")))
        firsts = np.cumsum([0, *(part.max() + 1 for part in parts)])
        group, size = (
            np.concatenate([part + first for part, first in zip(parts, firsts, strict=False)]).astype(np.int32),
            4 * size,
        )
    return group


def _cluster_block(block: int, latent: Latent, size: int, salt: int) -> Array:
    span = latent.rows.span(block)
    return cluster_rows((latent.matrix(block, "weight") + latent.matrix(block, "back"))[:, span], size, salt)


def _coarse(run: Run, latent: Latent, group: Array, flow: Array, most: float = np.inf) -> sp.csr_array:
    """Â diag(flow), summed over aggregates; or an empty matrix as soon as it has more than `most` entries."""
    total = sp.csr_array((int(group.max()) + 1,) * 2)
    with run.sharing(group, flow) as shared:
        for part in run.map(_coarse_block, range(latent.rows.count), latent, *shared, total.shape):
            total += part
            if total.nnz > most:
                return sp.csr_array(total.shape)
    return total


def _coarse_block(block: int, latent: Latent, group: Shared, flow: Shared, shape: tuple[int, int]) -> sp.csr_array:
    rows = latent.rows.block(block)
    values = latent.rows.stage.array(block, "weight") * flow.get()[rows.indices]
    return sp.csr_array(
        (values, (group.get()[latent.rows.span(block)].repeat(rows.sizes), group.get()[rows.indices])), shape=shape
    )


def _stationary(run: Run, chain: Chain, group: Array) -> tuple[Array, int, bool]:
    """Iterative aggregation: solve the chain between aggregates exactly, then smooth within them."""
    n = len(group)
    pi, jump, passes, change = np.full(n, 1 / n), np.bincount(group) / n, 0, np.inf
    while passes < MOST_PASSES and change > STATIONARY_TOLERANCE:
        before, within = pi, pi / np.bincount(group, pi)[group]
        coarse = _coarse(run, chain.latent, group, chain.scale * within)
        # With the jumps, whose target is fixed, left out, this is a linear system. A chain without jumps makes it
        # all but singular, and the same solve is then a step of inverse iteration.
        solve = _factorised(sp.eye_array(len(jump)) * (1 + 1e-13) - coarse)
        source = jump if chain.slack.any() else np.bincount(group, pi)
        pi = within * np.abs(solve(source))[group]
        pi /= pi.sum()
        for _ in range(SMOOTHING):
            pi = 0.2 * pi + 0.8 * chain.step(run, pi)  # lazy, in case the chain is periodic
        pi = np.maximum(pi, 1e-150)
        passes, change = passes + SMOOTHING + 1, float(np.abs(pi - before).sum())
    return pi, passes, change <= STATIONARY_TOLERANCE


def _lowest(apply: Callable[[Array], Array], precondition: Callable[[Array], Array], mass: Array, x: Array) -> Spectrum:
    """Locally optimal preconditioned conjugate gradients (Knyazev), away from the constant vector."""

    def normalised(vector: Array) -> Array:
        vector = vector - mass @ vector
        return np.asarray(vector / (np.sqrt(vector @ (mass * vector)) or 1.0))

    basis = [normalised(x)]
    images = [apply(basis[0])]
    for passes in range(1, MOST_PASSES):
        value = basis[0] @ images[0]
        residual = images[0] - value * mass * basis[0]
        if np.sqrt(residual @ (residual / mass)) <= max(EIGEN_TOLERANCE * value, 1e-9):
            return Spectrum(basis[0], passes, True)
        basis.append(normalised(precondition(residual)))
        images.append(apply(basis[-1]))
        overlap, axes = np.linalg.eigh([[u @ (mass * v) for v in basis] for u in basis])
        axes = axes[:, overlap > 1e-12] / np.sqrt(overlap[overlap > 1e-12])
        mix = axes @ scipy.linalg.eigh(axes.T @ np.array([[u @ v for v in images] for u in basis]) @ axes)[1][:, 0]
        size = float(np.linalg.norm(mix[1:])) or 1.0
        for vectors in basis, images:
            direction = mix[1] * vectors[1] + (mix[2] * vectors[2] if len(vectors) > 2 else 0)
            vectors[:] = [mix[0] * vectors[0] + direction, direction / size]
    return Spectrum(basis[0], MOST_PASSES, False)
