"""Contracting a symmetric motif tensor with a vector, block by block.

As in the TAME papers, the tensor has a one at every ordering of a motif, hence the factor (k - 1)!.
"""

from math import factorial

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.enumeration.motifs import MotifSet
from motifold_storage.arrays import Members, Vector, Weights, kernel


def contract(run: Run, motifs: MotifSet, vector: Shared) -> Shared:
    """T x^(k-1)."""
    return vectors.summed(run, _contract_block, motifs.blocks, motifs.nodes, motifs, vector)


def _contract_block(name: str, motifs: MotifSet, vector: Shared) -> vectors.Share:
    nodes, members = motifs.block(name)
    return nodes, factorial(motifs.order - 1) * products_of_others(members, np.empty(0), vector[nodes])


@kernel
def products_of_others(members: Members, weights: Weights, x: Vector) -> Vector:
    """For each node, the sum over its motifs of the product of x on the other members. `weights` may be empty."""
    y, order = np.zeros(len(x)), members.shape[1]
    if order == 3 and not len(weights):
        for m in range(len(members)):
            i, j, k = np.uint32(members[m, 0]), np.uint32(members[m, 1]), np.uint32(members[m, 2])
            xi, xj, xk = x[i], x[j], x[k]
            y[i] += xj * xk
            y[j] += xi * xk
            y[k] += xi * xj
        return y
    before = np.empty(order)
    for m in range(len(members)):
        product = weights[m] if len(weights) else 1.0
        for place in range(order):
            before[place] = product
            product *= x[members[m, place]]
        product = 1.0
        for place in range(order - 1, -1, -1):
            y[members[m, place]] += before[place] * product
            product *= x[members[m, place]]
    return y
