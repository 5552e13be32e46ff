"""Greedy matchings, heaviest pair first, which have at least half the optimal weight."""

import numpy as np
import scipy.sparse as sp

from motifold.engine.sorting import descending
from motifold_storage.arrays import Counts, Indices, Mask, NodeIds, Weights, kernel


def b_matching(scores: sp.csr_array, partners: int) -> sp.csr_array:
    """The positive scores that remain when each row and each column may keep `partners` of them."""
    entries = scores.tocoo()
    keep = take_greedily(entries.row, entries.col + scores.shape[0], entries.data, sum(scores.shape), partners)
    return sp.csr_array((entries.data[keep], (entries.row[keep], entries.col[keep])), shape=scores.shape)


def take_greedily(first: NodeIds, second: NodeIds, weights: Weights, nodes: int, partners: int) -> Mask:
    """Which of the pairs (first, second) of nodes are taken. Weights must not be negative."""
    order = descending(weights.astype(np.float64).view(np.int64))
    return _take(first.astype(np.int32), second.astype(np.int32), order, np.full(nodes, partners))


@kernel
def _take(first: NodeIds, second: NodeIds, order: Indices, room: Counts) -> Mask:
    taken = np.zeros(len(order), np.bool_)
    for pair in order:
        if room[first[pair]] and room[second[pair]]:
            room[first[pair]] -= 1
            room[second[pair]] -= 1
            taken[pair] = True
    return taken
