"""Communities of a small graph that a task holds whole."""

import numpy as np
import scipy.sparse as sp

from motifold.network.rows import Csr
from motifold_storage.arrays import Indices, NodeIds, Offsets, Parts, Weights, kernel


def louvain(matrix: sp.csr_array, resolution: float, rng: np.random.Generator) -> Parts:
    """Each node's community (Blondel et al. 2008): move single nodes while modularity rises, merge, and repeat."""
    label = np.arange(matrix.shape[0])
    while True:
        count = matrix.shape[0]
        moved = _moves(*Csr.of(matrix), matrix.data, matrix.sum(axis=1), resolution, rng.permutation(count))
        groups, merged = np.unique(moved, return_inverse=True)
        if len(groups) == count:
            return label
        members = sp.csr_array((np.ones(count), (np.arange(count), merged)))
        matrix, label = sp.csr_array(members.T @ matrix @ members), merged[label]


@kernel
def _moves(
    indptr: Offsets, indices: NodeIds, weights: Weights, strength: Weights, resolution: float, order: Indices
) -> Parts:
    label, volume, ties = np.arange(len(order)), strength.copy(), np.zeros(len(order))
    scale, moved = resolution / strength.sum(), True
    while moved:
        moved = False
        for node in order:
            best = own = label[node]
            volume[own] -= strength[node]
            for at in range(indptr[node], indptr[node + 1]):
                ties[label[indices[at]]] += weights[at] * (indices[at] != node)
            most = ties[own] - scale * strength[node] * volume[own]
            for other in indices[indptr[node] : indptr[node + 1]]:
                gain = ties[label[other]] - scale * strength[node] * volume[label[other]]
                if gain > most + 1e-9:
                    best, most = label[other], gain
            for other in indices[indptr[node] : indptr[node + 1]]:
                ties[label[other]] = 0
            label[node], moved = best, moved or best != own
            volume[best] += strength[node]
    return label
