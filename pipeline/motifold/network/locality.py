"""Ordering nodes so that neighbours share a block, holding only per-node vectors.

A few rounds of label propagation find small clusters; a majority vote is not misled by stray long edges. Clusters
count as adjacent where one node has two neighbours in each, and recursive bisection orders that small graph.
A network without such clusters is ordered hubs first.
"""

import numpy as np
import scipy.sparse as sp

from motifold.engine.hashing import mix
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.sorting import descending, order_of
from motifold.network.bisection import bisection_order
from motifold.network.rows import Csr, RowBlocks, distinct, places
from motifold_storage.arrays import Array, kernel

LEAST_NODES = 20_000  # a smaller network fits the processor's cache in any order
ROUNDS = 4  # clusters of about 40 nodes on geometric graphs
VOTERS = 24  # neighbours that a hub listens to; provisional numbers are random, so these are a fair sample
LEAST_AGREEMENT = 0.4  # share of votes that the winning labels need for the clusters to be real
LARGEST_CLUSTER = 0.05  # a label with a greater share of the nodes has flooded the network


def positions(run: Run, rows: RowBlocks, degree: Array) -> Array:
    """The final number of each provisional node."""
    key = _cluster_ranks(run, rows) if rows.rows >= LEAST_NODES else None
    order = descending(degree) if key is None else order_of(key)
    return places(order, rows.rows)


def _cluster_ranks(run: Run, rows: RowBlocks) -> Array | None:
    nodes = rows.rows
    label = second = np.arange(nodes, dtype=np.int32)
    for _ in range(ROUNDS + 1):
        with run.sharing(label) as (labels,):
            votes = list(run.map(_vote_block, range(rows.count), rows, labels))
        label, second = (np.concatenate([vote[k] for vote in votes]) for k in (0, 1))
        agreement = sum(vote[2] for vote in votes) / sum(vote[3] for vote in votes)
        del votes
        if np.bincount(label).max() > LARGEST_CLUSTER * nodes:
            return None
    if agreement < LEAST_AGREEMENT:
        return None
    linked = second >= 0
    clusters = distinct(np.concatenate([label, second[linked]]), nodes)
    number = places(clusters, nodes)
    ends = number[label[linked]], number[second[linked]]
    links = sp.csr_array((np.ones(len(ends[0]), np.bool_), ends), shape=(len(clusters),) * 2)
    rank = places(bisection_order(*Csr.of(links + links.T)), len(clusters))
    return np.asarray(rank[number[label]])


def _vote_block(block: int, rows: RowBlocks, labels: Shared) -> tuple[Array, Array, int, int]:
    return vote(*rows.block(block), rows.bounds[block], labels.get())


@kernel
def vote(indptr: Array, indices: Array, first: int, label: Array) -> tuple[Array, Array, int, int]:
    """Each node's commonest label nearby, and its runner-up if that has two votes; then votes won and votes cast."""
    rows = len(indptr) - 1
    best, second = np.empty(rows, np.int32), np.empty(rows, np.int32)
    heard, ballot = np.empty(len(indices), np.int32), np.empty(VOTERS + 1, np.int32)
    for at in range(len(indices)):  # a loop of its own, so that the cache misses overlap
        heard[at] = label[indices[at]]
    won = cast = 0
    for row in range(rows):
        count = min(indptr[row + 1] - indptr[row], VOTERS) + 1
        ballot[0] = label[first + row]
        for k in range(1, count):
            ballot[k] = heard[indptr[row] + k - 1]
        top = next_top = 0
        for k in range(count):
            votes = 0
            for other in range(count):
                votes += ballot[other] == ballot[k]
            score = votes << 56 | (mix(np.int64(ballot[k])) & 0xFFFFFF) << 32 | ballot[k]  # type: ignore[arg-type]
            if score != top:
                next_top, top = max(next_top, min(score, top)), max(score, top)
        best[row] = top & 0x7FFFFFFF
        second[row] = next_top & 0x7FFFFFFF if next_top >> 56 >= 2 else -1
        won, cast = won + (top >> 56), cast + count
    return best, second, won, cast
