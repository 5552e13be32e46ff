"""A start for small networks from a dense relaxation: graduated assignment (Gold and Rangarajan 1996).

A doubly stochastic matrix X replaces the matching. Each step moves it towards exp(β (A X Bᵀ + Aᵀ X B)), rescaled by
Sinkhorn's method, while β rises. Unlike growth, this weighs all pairs at once, so it needs no distinctive nodes.
"""

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model import slots
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.matching.dense import match_dense
from motifold_storage.arrays import Matrix, NodeIds, Partners, Vector

STEPS, SINKHORN_STEPS = 60, 8
DENSE = 0.04  # from this share of its entries on, a matrix multiplies faster as a dense one


def fits(setting: Setting) -> bool:
    return max(setting.problem.a.nodes, setting.problem.b.nodes) <= setting.schedule.relaxed_nodes


def relaxed(setting: Setting, avoided: Partners | None, avoidance: float, salt: int) -> Partners:
    """A partner for each node of A, or -1. The `avoided` partners lose the share `avoidance` of their gain."""
    problem, seeded = setting.problem, setting.problem.seeded.read()
    worth, rows = (
        np.equal.outer(*(side.read() for side in problem.sides)).astype(np.float32),
        np.flatnonzero(seeded >= 0),
    )
    if avoided is not None:
        worth[avoided >= 0, avoided[avoided >= 0]] *= 1 - avoidance
    worth[rows] = worth[:, seeded[rows]] = 0
    worth[rows, seeded[rows]] = 1
    a, b = (adjacency(side.kinds, np.arange(side.kinds.rows.rows, dtype=np.int32)) for side in (setting.a, setting.b))
    return graduated_assignment(a, b, worth, salt)


def graduated_assignment(a: sp.csr_array, b: sp.csr_array, worth: Matrix, salt: int, steps: int = STEPS) -> Partners:
    """Each row's column, or -1. A pair's gain is multiplied by its `worth`, and a worth of 0 forbids it."""
    (rows, columns), size = worth.shape, max(worth.shape)
    directed = bool((a != a.T).nnz or (b != b.T).nnz)
    first, second = _padded(a, size), _padded(b, size)
    worth = np.pad(worth, [(0, size - rows), (0, size - columns)], constant_values=1)
    x = _balanced(worth * np.random.default_rng(salt).random((size, size), np.float32) ** 4)
    for sharpness in np.geomspace(*tuning.SHARPNESS, steps).tolist():
        gain = (second @ (first @ x).T).T
        gain += (second.T @ (first.T @ x).T).T if directed else gain
        gain *= worth
        odds = np.exp(np.maximum(sharpness * (gain - gain.max(axis=1, keepdims=True)), -40))
        x = (x + _balanced(odds * (worth > 0))) / 2
    return match_dense(np.where(worth > 0, x, -size)[:rows, :columns].astype(np.float64))


def _padded(matrix: sp.csr_array, size: int) -> sp.csr_array | Matrix:
    """With isolated nodes up to `size`, and scaled so that rows have unit length on average."""
    matrix = matrix * np.float32(np.sqrt(size / max(float(matrix.data @ matrix.data), 1e-9)))
    matrix.resize(size, size)
    return matrix.toarray() if matrix.nnz > DENSE * size**2 else matrix


def _balanced(matrix: Matrix) -> Matrix:
    matrix = matrix + np.float32(1e-20)
    columns: Vector = np.ones(len(matrix), np.float32)
    for _ in range(SINKHORN_STEPS):
        rows = 1 / (matrix @ columns)
        columns = 1 / (rows @ matrix)
    return np.asarray(np.maximum(rows[:, None] * matrix * columns, np.float32(1e-20)))


def adjacency(kinds: Kinds, nodes: NodeIds) -> sp.csr_array:
    """The arcs among ascending nodes. Their types and weights do not count, as they cannot be compared yet."""
    rows, entries = kinds.rows.among(nodes, *kinds.fields)
    found = slots.kinds_of(entries[0] if entries else np.full(len(rows.indices), slots.PLAIN))
    outward = (found >= 0) & ~(found & kinds.directed).astype(np.bool_)
    return rows.where(np.asarray(outward.any(axis=1))).matrix(rows.rows).astype(np.float32)
