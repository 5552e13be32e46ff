"""The largest entries of each row of a product of three sparse matrices, which is never formed."""

import numpy as np
import scipy.sparse as sp

from motifold.engine.hashing import mix, unit
from motifold.engine.heap import heap_pop, heap_push
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Indices, Mask, Offsets, Vector, inlined, kernel

JITTER = 1e-12  # relative: enough for the seed to order equal entries, too little to reorder others
Weighted = tuple[Offsets, Indices, Vector]  # a matrix's indptr, indices and values


def needed_rows(left: sp.csr_array, right: RowBlocks, columns: int) -> tuple[sp.csr_array, sp.csr_array]:
    """Two matrices with the product left · right, for which only the needed rows of `right` are read."""
    needed, local = localise(left.indices, right.rows)
    rows, (score,) = right.take(needed, "score")
    return Csr(left.indptr, local).matrix(len(needed), left.data), rows.matrix(columns, score)


def largest_of_product(
    factors: tuple[sp.csr_array, sp.csr_array, sp.csr_array], added: sp.csr_array, count: int, first: int, salt: int
) -> sp.csr_array:
    """The `count` highest positive entries in each row of the product plus `added`. Ties count rows from `first`."""
    left, middle, right, extra = ((*Csr.of(m), m.data.astype(np.float64, copy=False)) for m in (*factors, added))
    indptr, indices, values = _largest(left, middle, right, extra, max(factors[2].shape), count, first, salt)
    found = Csr(indptr, indices).matrix(added.shape[1], values)
    found.sort_indices()
    return found


@kernel
def _largest(
    left: Weighted, middle: Weighted, right: Weighted, added: Weighted, width: int, count: int, first: int, salt: int
) -> Weighted:
    rows = len(left[0]) - 1
    indptr, indices, values = np.zeros(rows + 1, np.int64), np.empty(rows * count, np.int32), np.empty(rows * count)
    half, full = np.zeros(width), np.zeros(width)
    in_half, in_full, listed = np.empty(width + 1, np.int32), np.empty(width + 1, np.int32), np.zeros(width, np.bool_)
    keys, items = np.empty(count + 1), np.empty(count + 1, np.int64)
    for row in range(rows):
        reached = 0
        for at in range(left[0][row], left[0][row + 1]):
            reached = _add_row(middle, left[1][at], left[2][at], half, listed, in_half, reached)
        listed[in_half[:reached]] = False
        found = _add_row(added, row, 1.0, full, listed, in_full, 0)
        for column in in_half[:reached]:
            found = _add_row(right, column, half[column], full, listed, in_full, found)
            half[column] = 0
        size = 0
        for column in in_full[:found]:
            if full[column] > 0 and (size < count or full[column] * (1 + JITTER) > keys[0]):
                noise = unit(mix(mix(salt ^ first + row) ^ column))
                size = heap_push(keys, items, size, full[column] * (1 + JITTER * noise), column)
                size = heap_pop(keys, items, size) if size > count else size
        for k in range(size):
            indices[indptr[row] + k], values[indptr[row] + k] = items[k], full[items[k]]
        indptr[row + 1] = indptr[row] + size
        for column in in_full[:found]:
            full[column], listed[column] = 0, False
    return indptr, indices[: indptr[rows]], values[: indptr[rows]]


@inlined
def _add_row(matrix: Weighted, row: int, scale: float, sums: Vector, listed: Mask, columns: Indices, size: int) -> int:
    """Add a multiple of a row to `sums`, and its new columns to the `size` that `columns` lists. Gives the new size."""
    indptr, indices, values = matrix
    for at in range(indptr[row], indptr[row + 1]):
        column = np.uint32(indices[at])
        sums[column] += scale * values[at]
        columns[size] = column
        size += 1 - listed[column]
        listed[column] = True
    return size
