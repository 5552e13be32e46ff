"""MOANA at the coarsest level: its four blocks (equations 11 to 15), in closed form in the eigenbases of the cores.

What is computed is the correction S_L - (1 - α) H_L, where S_L = α Ã S_L B̃ + (1 - α) H_L.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching.neighbours import pruned
from motifold.network.rows import Csr
from motifold_storage.arrays import Array, Matrix, NodeIds, Vector
from motifold_storage.store.stage import Arrays


class Coarsest(NamedTuple):
    """One network: a dense core on the `active` indices, as its eigenpairs, and a diagonal on the others."""

    basis: sp.csr_array
    active: NodeIds
    values: Vector
    axes: Matrix
    diagonal: Vector

    @staticmethod
    def of(basis: sp.csr_array, active: NodeIds, core: Matrix, diagonal: Vector) -> "Coarsest":
        return Coarsest(basis, active, *np.linalg.eigh(core), diagonal)

    def arrays(self) -> Arrays:
        return self._asdict() | Csr.of(self.basis)._asdict() | {"basis": self.basis.data}

    @staticmethod
    def from_arrays(arrays: dict[str, Array]) -> "Coarsest":
        rows = Csr(arrays.pop("indptr"), arrays.pop("indices"))
        return Coarsest(rows.matrix(rows.rows, arrays.pop("basis")), **arrays)


def _gain(products: Matrix, alpha: float) -> Matrix:
    return np.asarray((1 - alpha) * alpha * products / (1 - alpha * products))


def _placed(entries: sp.coo_array, rows: NodeIds, columns: NodeIds, shape: tuple[int, int]) -> sp.csr_array:
    return sp.csr_array((entries.data, (rows[entries.row], columns[entries.col])), shape=shape)


def core_rows(a: Coarsest, b: Coarsest, prior: sp.csr_array, alpha: float, top: int, size: int) -> sp.csr_array:
    """The correction's rows for the active nodes of A. Its other rows are empty."""
    rotated, retired = (
        sp.csc_array(a.basis[a.active] @ prior @ b.basis.T),
        np.delete(np.arange(prior.shape[1]), b.active),
    )
    core = a.axes @ (a.axes.T @ (rotated[:, b.active] @ b.axes) * _gain(np.outer(a.values, b.values), alpha)) @ b.axes.T
    total = _placed(sp.coo_array(core), a.active, b.active, prior.shape)
    for part in np.array_split(retired, len(retired) * len(a.active) // size + 1):
        outer = a.axes @ ((rotated[:, part].T @ a.axes).T * _gain(np.outer(a.values, b.diagonal[part]), alpha))
        kept = pruned(sp.csr_array(outer), max(top, top * len(part) // len(a.active) // 4))
        total += _placed(kept.tocoo(), a.active, part, prior.shape)
    return total


def retired_rows(
    a: Coarsest, b: Coarsest, prior: sp.csr_array, alpha: float, span: slice, top: int, size: int
) -> sp.csr_array:
    """The correction's rows for the retired nodes of A within `span`. The span's other rows are empty."""
    rows, columns = np.arange(span.start, span.stop), prior.shape[1]
    total = sp.csr_array((len(rows), columns))
    for part in np.array_split(rows[~np.isin(rows, a.active)], len(rows) * len(b.active) // size + 1):
        rotated, own = sp.csr_array(a.basis[part] @ prior @ b.basis.T), a.diagonal[part]
        core = (rotated[:, b.active] @ b.axes * _gain(np.outer(own, b.values), alpha)) @ b.axes.T
        rotated.data *= _gain(own.repeat(np.diff(rotated.indptr)) * b.diagonal[rotated.indices], alpha)  # 0 on the core
        rotated += _placed(pruned(sp.csr_array(core), top).tocoo(), np.arange(len(part)), b.active, rotated.shape)
        total += _placed(pruned(rotated, top).tocoo(), part - span.start, np.arange(columns), total.shape)
    return total
