"""Z-eigenpairs of symmetric tensors that fit in memory, and of their Kronecker products."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from motifold.api.input_types import (
    TensorInput,
)
from motifold.engine.shared import Inline, Shared
from motifold.options import within
from motifold.tensor.contraction import products_of_others
from motifold.tensor.eigen import Eigenpair, sshopm
from motifold.tensor.mixed import orderings
from motifold_storage.arrays import Members, Vector, Weights
from motifold_storage.errors import InputError

SAME_PAIR = 1e-6  # two unit vectors whose inner product is this close to ±1 are one eigenvector


@dataclass(frozen=True)
class KroneckerEigenpair:
    """The dominant pair of B ⊗ A: the product of the operands' values, and v ⊗ u."""

    value: float
    a: Eigenpair
    b: Eigenpair

    @property
    def vector(self) -> Vector:
        return np.kron(self.b.vector, self.a.vector)


def z_eigenpairs(tensor: TensorInput, *, starts: int = 30, seed: int = 0) -> list[Eigenpair]:
    """The distinct Z-eigenpairs that SS-HOPM finds from several starts, the largest in magnitude first.

    `tensor` is a symmetric NumPy array or SciPy `coo_array`, or a pair (indices, values) in which each row of indices
    stands for all its orderings. Pairs that did not converge are returned only if none did, and say so.

    >>> round(motifold.z_eigenpairs(([[0, 1, 2]], [1.0]))[0].value, 4)
    1.1547
    """
    within("starts", starts, 1, whole=True)
    members, weights, size = _polynomial(tensor)
    rng, found = np.random.default_rng(seed), list[Eigenpair]()
    for start in [np.ones(size), *rng.normal(size=(starts - 1, size))]:
        for sign in (1.0, -1.0) if members.shape[1] % 2 == 0 else (1.0,):  # at odd order, -x gives -λ
            pair = sshopm(partial(_gradient, members, sign * weights), Inline(start))
            vector = pair.vector.read()
            if not any(abs(vector @ other.vector) > 1 - SAME_PAIR and other.converged for other in found):
                found.append(Eigenpair(sign * pair.value, vector, pair.residual, pair.converged))
    return sorted([pair for pair in found if pair.converged] or found, key=lambda pair: -abs(pair.value))


def kronecker_eigenpair(a: TensorInput, b: TensorInput, *, starts: int = 30, seed: int = 0) -> KroneckerEigenpair:
    """The dominant Z-eigenpair of B ⊗ A from those of its operands (Colley, Nassar and Gleich, Theorem 3.3).

    >>> round(motifold.kronecker_eigenpair(([[0, 1, 2]], [1.0]), ([[0, 0, 0]], [3.0])).value, 4)
    3.4641
    """
    if len(orders := {_polynomial(tensor)[0].shape[1] for tensor in (a, b)}) > 1:
        raise InputError(
            f"The tensors have orders {' and '.join(map(str, orders))}. A Kronecker product needs one order."
        )
    first, second = (z_eigenpairs(tensor, starts=starts, seed=seed)[0] for tensor in (a, b))
    return KroneckerEigenpair(first.value * second.value, first, second)


def _gradient(members: Members, weights: Weights, x: Shared) -> Shared:
    return Inline(products_of_others(members, weights, x.get()))


def _polynomial(tensor: TensorInput) -> tuple[Members, Weights, int]:
    """The terms of T x^k / k, whose gradient is T x^(k-1); and the dimension."""
    if isinstance(tensor, tuple):
        members, values = np.array(tensor[0], np.int32), np.array(tensor[1], np.float64)
        if members.ndim != 2 or values.shape != members.shape[:1] or members.min(initial=0) < 0:
            raise InputError("Give a tensor as rows of indices from 0, and one value for each row.")
        size = int(members.max(initial=0)) + 1
    else:
        entries = sp.coo_array(tensor, dtype=np.float64, copy=True)
        entries.sum_duplicates()
        members, which = np.unique(
            np.sort(np.column_stack(entries.coords), axis=1).astype(np.int32), axis=0, return_inverse=True
        )
        values, size = np.bincount(which, entries.data) / orderings(members), entries.shape[0]
        if len(set(entries.shape)) > 1 or not np.allclose(
            values[which], entries.data, 1e-9, 1e-12 * np.abs(values).max(initial=0)
        ):
            raise InputError(
                f"The tensor of shape {entries.shape} is not symmetric. Average it over the orders of its axes."
            )
    if members.shape[1] < 2 or not values.any() or not np.isfinite(values).all():
        raise InputError("A tensor needs two or more axes, and finite values of which some are not zero.")
    return members, values * orderings(members) / members.shape[1], size
