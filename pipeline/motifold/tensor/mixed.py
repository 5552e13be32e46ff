"""Contracting a motif tensor with k - 1 different vectors, which is what both TAME and LowRankTAME come down to."""

from collections import Counter
from math import factorial, prod

import numpy as np

from motifold.network.rows import Csr
from motifold_storage.arrays import Counts, Indices, Matrix, Members, Vector, inlined, kernel

LANES = 32  # several vector registers' worth, so that the loop over them repays its setting up
SPARSE_COST = 8  # a motif costs about this many times as much singly as in a lane; 4 to 16 did equally well


@inlined
def _add_motif(members: Members, m: int, vectors: Matrix, chosen: Indices, partial: Vector, out: Vector) -> None:
    """Add to each member the permanent of the chosen vectors on the other members.

    `partial[S]` sums over the ways to give the first |S| vectors to the members in S, so all k permanents share it.
    """
    order = members.shape[1]
    if order == 3:
        i, j, k = np.uint32(members[m, 0]), np.uint32(members[m, 1]), np.uint32(members[m, 2])
        p, q = np.uint32(chosen[0]), np.uint32(chosen[1])
        xi, xj, xk, yi, yj, yk = (
            vectors[p, i],
            vectors[p, j],
            vectors[p, k],
            vectors[q, i],
            vectors[q, j],
            vectors[q, k],
        )
        out[i] += xj * yk + xk * yj
        out[j] += xi * yk + xk * yi
        out[k] += xi * yj + xj * yi
        return
    everyone, partial[0] = (1 << order) - 1, 1.0
    for subset in range(1, everyone):
        size, total = -1, 0.0
        for place in range(order):
            size += subset >> place & 1
        for place in range(order):
            if subset >> place & 1:
                total += partial[subset ^ 1 << place] * vectors[chosen[size], members[m, place]]
        partial[subset] = total
    for place in range(order):
        out[members[m, place]] += partial[everyone ^ 1 << place]


@kernel
def mixed_contractions(members: Members, vectors: Matrix, choices: Indices) -> Matrix:
    """Row c is T(vectors[choices[c, 0]], ..., vectors[choices[c, k - 2]])."""
    out, partial = np.zeros((len(choices), vectors.shape[1])), np.empty(1 << members.shape[1])
    for c in range(len(choices)):
        chosen, row = choices[c], out[c]
        for m in range(len(members)):
            _add_motif(members, m, vectors, chosen, partial, row)
    return out


def add_product_rows(tails: Members, heads: Csr, x: Matrix, members: Members, around: Csr, y: Matrix) -> None:
    """The implicit kernel of TAME (its Algorithm 1), for rows of (T_B ⊗ T_A) x^(k-1) and without the factor (k - 1)!.

    Fiber f of A has the rows `tails[f]` of x, and adds to the rows of y that are row f of `heads`. B has the motifs
    `members`, and row t of `around` lists those of its node t. Where one of a fiber's rows of x is sparse, only the
    motifs around that row's entries can contribute. With triangles, other fibers meet them all, `LANES` at a time.
    """
    reach = _reach(x, around.sizes)[tails]
    least = reach.min(axis=1)
    wide = (SPARSE_COST * least > len(members)) & (members.shape[1] == 3)
    sparsest = tails[np.arange(len(tails)), reach.argmin(axis=1)]
    _add_singly(np.flatnonzero(~wide & (least > 0)), tails, sparsest, heads, x, members, around, y)
    if wide.any():
        _add_in_lanes(np.flatnonzero(wide), tails, heads, x, members, y)


@kernel
def _reach(x: Matrix, motif_counts: Counts) -> Counts:
    """For each row, how many motifs are around its entries."""
    reach = np.zeros(len(x), np.int64)
    for row in range(len(x)):
        for t in range(x.shape[1]):
            reach[row] += (x[row, t] != 0) * motif_counts[t]
    return reach


@kernel
def _add_singly(
    fibers: Indices, tails: Members, sparsest: Indices, heads: Csr, x: Matrix, members: Members, around: Csr, y: Matrix
) -> None:
    columns = x.shape[1]
    z, partial, seen = np.zeros(columns), np.empty(1 << members.shape[1]), np.full(len(members), -1, np.int64)
    for fiber in fibers:
        chosen = tails[fiber]
        for t in range(columns):
            if x[sparsest[fiber], t] != 0:
                for m in around.indices[around.indptr[t] : around.indptr[t + 1]]:
                    if seen[m] != fiber:
                        seen[m] = fiber
                        _add_motif(members, m, x, chosen, partial, z)
        for head in heads.indices[heads.indptr[fiber] : heads.indptr[fiber + 1]]:
            for t in range(columns):
                y[head, t] += z[t]
        for t in range(columns):
            z[t] = 0


@kernel
def _add_in_lanes(fibers: Indices, tails: Members, heads: Csr, x: Matrix, triangles: Members, y: Matrix) -> None:
    """The rows of several fibers are interleaved, so that vector instructions take a triangle through all of them."""
    columns = x.shape[1]
    p, q, z = np.zeros((columns, LANES)), np.zeros((columns, LANES)), np.zeros((columns, LANES))
    sums = np.empty((LANES, columns))
    for first in range(0, len(fibers), LANES):
        some = fibers[first : first + LANES]
        one, other = tails[some, 0].astype(np.uint32), tails[some, 1].astype(np.uint32)
        for t in range(columns):
            for lane in range(len(some)):
                p[t, lane], q[t, lane], z[t, lane] = x[one[lane], t], x[other[lane], t], 0.0
        for m in range(len(triangles)):
            i, j, k = np.uint32(triangles[m, 0]), np.uint32(triangles[m, 1]), np.uint32(triangles[m, 2])
            for lane in range(len(some)):
                z[i, lane] += p[j, lane] * q[k, lane] + p[k, lane] * q[j, lane]
            for lane in range(len(some)):
                z[j, lane] += p[i, lane] * q[k, lane] + p[k, lane] * q[i, lane]
            for lane in range(len(some)):
                z[k, lane] += p[i, lane] * q[j, lane] + p[j, lane] * q[i, lane]
        for t in range(columns):
            for lane in range(len(some)):
                sums[lane, t] = z[t, lane]
        for lane, fiber in enumerate(some):
            for head in heads.indices[heads.indptr[fiber] : heads.indptr[fiber + 1]]:
                for t in range(columns):
                    y[head, t] += sums[lane, t]


def orderings(rows: Members) -> Vector:
    """In how many distinct orders each row's entries can stand."""
    return np.array([factorial(len(row)) / prod(map(factorial, Counter(row).values())) for row in rows.tolist()])
