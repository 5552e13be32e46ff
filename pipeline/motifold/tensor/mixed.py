"""Contracting a motif tensor with k - 1 different vectors, which is what both TAME and LowRankTAME come down to."""

from collections import Counter
from math import factorial, prod

import numpy as np

from motifold_storage.arrays import Array, inlined, kernel


@inlined
def _add_motif(members: Array, m: int, vectors: Array, chosen: Array, partial: Array, out: Array) -> None:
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
def mixed_contractions(members: Array, vectors: Array, choices: Array) -> Array:
    """Row c is T(vectors[choices[c, 0]], ..., vectors[choices[c, k - 2]])."""
    out, partial = np.zeros((len(choices), vectors.shape[1])), np.empty(1 << members.shape[1])
    for c in range(len(choices)):
        chosen, row = choices[c], out[c]
        for m in range(len(members)):
            _add_motif(members, m, vectors, chosen, partial, row)
    return out


@kernel
def add_product_rows(
    tails: Array, starts: Array, heads: Array, x: Array, members: Array, around: Array, incident: Array, y: Array
) -> None:
    """The implicit kernel of TAME (its Algorithm 1), for rows of (T_B ⊗ T_A) x^(k-1) and without the factor (k - 1)!.

    Fiber f of A has the rows `tails[f]` of x, and adds to the rows `heads[starts[f]:starts[f + 1]]` of y. Where one of
    its rows of x is sparse, only the motifs of B around that row's entries can contribute.
    """
    columns = x.shape[1]
    reach, z = np.zeros(len(x), np.int64), np.zeros(columns)
    for row in range(len(x)):
        for t in range(columns):
            reach[row] += (x[row, t] != 0) * (around[t + 1] - around[t])
    partial, seen = np.empty(1 << members.shape[1]), np.full(len(members), -1, np.int64)
    for fiber in range(len(tails)):
        chosen, sparsest = tails[fiber], tails[fiber, 0]
        for row in chosen:
            sparsest = row if reach[row] < reach[sparsest] else sparsest
        if reach[sparsest] == 0:
            continue
        if 2 * reach[sparsest] > len(members):
            for m in range(len(members)):
                _add_motif(members, m, x, chosen, partial, z)
        else:
            for t in range(columns):
                if x[sparsest, t] != 0:
                    for m in incident[around[t] : around[t + 1]]:
                        if seen[m] != fiber:
                            seen[m] = fiber
                            _add_motif(members, m, x, chosen, partial, z)
        for head in heads[starts[fiber] : starts[fiber + 1]]:
            for t in range(columns):
                y[head, t] += z[t]
        for t in range(columns):
            z[t] = 0


def orderings(rows: Array) -> Array:
    """In how many distinct orders each row's entries can stand."""
    return np.array([factorial(len(row)) / prod(map(factorial, Counter(row).values())) for row in rows.tolist()])
