"""Ordering a graph of small clusters so that every range of the order is a compact region.

A few stray links make such a graph a small world, in which distances say little. So each cluster joins its favourite
neighbour, again and again. The links along a real border then add up, and the stray ones stay light and can be dropped.
The coarsest graph is ordered by bisection, and each finer one within that.
"""

import numpy as np
import scipy.sparse as sp

from motifold.network.bisection import bisection_order
from motifold.network.rows import Csr, places
from motifold_storage.arrays import Counts, Indices, NodeIds, kernel

COARSEST = 1000  # linked clusters; with 2,000, stray links still bent the order of a geometric graph of a million nodes
LEAST_LINK = 0.25  # of the heaviest at either end; 0.15 did about as well


def cluster_ranks(links: sp.coo_array) -> Indices:
    """Each cluster's place in the order. `links` has the weight of each pair of clusters once."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and small networks do not need it

    count = links.shape[0]
    favourite = _favourites(links.row, links.col, links.data, count)
    if np.count_nonzero(favourite != np.arange(count, dtype=np.int32)) <= COARSEST:
        return places(bisection_order(*Csr.of(_heavy(links))), count)
    joined = sp.csr_array((np.ones(count, np.bool_), favourite, np.arange(count + 1, dtype=np.int32)), (count, count))
    groups, group = connected_components(joined, directed=False)
    outer = cluster_ranks(summed_links(group[links.row], group[links.col], links.data, groups).tocoo())[group]
    return places(np.lexsort((_lean(links.row, links.col, links.data, outer), outer)), count)


def summed_links(first: NodeIds, second: NodeIds, weight: Counts, count: int) -> sp.csr_array:
    """The links between different clusters, in the upper triangle."""
    apart = first != second
    ends = np.minimum(first, second)[apart], np.maximum(first, second)[apart]
    return sp.csr_array((weight[apart], ends), shape=(count, count))


def _heavy(links: sp.coo_array) -> sp.csr_array:
    """The symmetric graph of the links that are heavy for both their ends, or the heaviest of one."""
    heaviest = np.zeros(links.shape[0], links.dtype)
    for ends in links.row, links.col:
        np.maximum.at(heaviest, ends, links.data)
    at_ends = heaviest[links.row], heaviest[links.col]
    keep = links.data >= np.minimum(LEAST_LINK * np.maximum(*at_ends), np.minimum(*at_ends))
    upper = sp.csr_array((links.data[keep], (links.row[keep], links.col[keep])), shape=links.shape)
    return upper + upper.T


@kernel
def _favourites(first: NodeIds, second: NodeIds, weight: Counts, count: int) -> NodeIds:
    """Each cluster's neighbour of most weight / sqrt(all that neighbour's weight), which keeps the sizes alike."""
    volume, best = np.zeros(count, np.float32), np.zeros(count, np.float32)
    favourite = np.arange(count).astype(np.int32)
    for k in range(len(weight)):
        volume[first[k]] += weight[k]
        volume[second[k]] += weight[k]
    for k in range(len(weight)):
        for own, other in (first[k], second[k]), (second[k], first[k]):
            score = np.float32(weight[k] / np.sqrt(volume[other]))
            if score > best[own]:
                best[own], favourite[own] = score, other
    return favourite


@kernel
def _lean(first: NodeIds, second: NodeIds, weight: Counts, outer: Indices) -> Counts:
    """The weight of each cluster's links to later groups, less that to earlier ones."""
    lean = np.zeros(len(outer), np.int32)
    for k in range(len(weight)):
        later = weight[k] * np.sign(outer[second[k]] - outer[first[k]])
        lean[first[k]] += later
        lean[second[k]] -= later
    return lean
