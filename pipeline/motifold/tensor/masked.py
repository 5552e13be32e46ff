"""The contraction of T_B ⊗ T_A where both the iterate and the result are confined to a sparse set of pairs."""

import numpy as np

from motifold.engine.bits import ones
from motifold.network.rows import Csr
from motifold_storage.arrays import Bits, Indices, Matrix, Members, Offsets, Vector, inlined, kernel


@kernel
def add_masked_product(mine: Members, pairs: Csr, x: Vector, theirs: Members, starts: Offsets, y: Vector) -> None:
    """Add to y what the motifs `mine` of A and `theirs` of B contribute, without the factor (k - 1)!.

    x and y hold a value for each entry of `pairs`. The motifs of B whose first member is t are
    `theirs[starts[t]:starts[t + 1]]`, so a motif of A meets only those that begin at a partner of one of its members.
    """
    order, columns = mine.shape[1], len(starts) - 1
    entry = np.empty((columns, order), np.int64)  # of the pair of a member and a node of B, where `paired` has its bit
    paired, scratch = np.zeros(columns, np.int64), np.empty((2, 1 << order))
    for motif in mine:
        for member in range(order):
            for at in range(pairs.indptr[motif[member]], pairs.indptr[motif[member] + 1]):
                entry[pairs.indices[at], member] = at
                paired[pairs.indices[at]] |= 1 << member
        for member in range(order):
            for t in pairs.indices[pairs.indptr[motif[member]] : pairs.indptr[motif[member] + 1]]:
                if paired[t] >> member == 1:  # once for each t, from the last member that is paired with it
                    for other in range(starts[t], starts[t + 1]):
                        if _may_align(theirs, other, paired):
                            _add_minors(theirs, other, paired, entry, x, scratch, y)
        for member in range(order):
            for t in pairs.indices[pairs.indptr[motif[member]] : pairs.indptr[motif[member] + 1]]:
                paired[t] = 0


@inlined
def _may_align(theirs: Members, other: int, paired: Bits) -> bool:
    """Whether each member of either motif is paired with some member of the other."""
    reached = 0
    for place in range(theirs.shape[1] - 1, -1, -1):
        if not paired[theirs[other, place]]:
            return False
        reached |= paired[theirs[other, place]]
    return bool(reached == (1 << theirs.shape[1]) - 1)


@inlined
def _add_minors(theirs: Members, other: int, paired: Bits, entry: Indices, x: Vector, sums: Matrix, y: Vector) -> None:
    """Add to each pair of members the permanent of x on the other members of both motifs.

    For a set S of places in B's motif, `sums[0, S]` is the permanent with the first |S| members of A's motif, and
    `sums[1, S]` that with the last |S|.
    """
    order = theirs.shape[1]
    everyone, sums[0, 0], sums[1, 0] = (1 << order) - 1, 1.0, 1.0
    for subset in range(1, everyone):
        for end in range(2):
            member, total = order - ones(subset) if end else ones(subset) - 1, 0.0
            for place in range(order):
                t = theirs[other, place]
                if subset >> place & paired[t] >> member & 1:
                    total += sums[end, subset ^ 1 << place] * x[entry[t, member]]
            sums[end, subset] = total
    for subset in range(everyone):
        member = ones(subset)
        for place in range(order):
            t = theirs[other, place]
            if ~subset >> place & paired[t] >> member & 1:
                y[entry[t, member]] += sums[0, subset] * sums[1, everyone ^ subset ^ 1 << place]
