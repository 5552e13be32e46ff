"""Ordering nodes so that neighbours share a block.

A few rounds of label propagation find small clusters; a majority vote is not misled by stray long edges. Clusters
count as adjacent where one node has two neighbours in each, and `cluster_order` orders that small graph.
A network without such clusters is ordered hubs first. Labels and positions stay in the store, and a task holds one
vector of them.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from motifold.engine.bits import NodeSet
from motifold.engine.hashing import mix
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.cluster_order import cluster_ranks, summed_links
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Counts, Indices, NodeIds, Offsets, kernel
from motifold_storage.store.stage import Stage

LEAST_NODES = 20_000  # a smaller network fits the processor's cache in any order
ROUNDS = 4  # clusters of about 15 nodes on geometric graphs
VOTERS = 24  # neighbours that a hub listens to; provisional numbers are random, so these are a fair sample
BALLOT = 32  # room for those and the node itself, in a whole number of vector registers
LEAST_AGREEMENT = 0.4  # share of votes that the winning labels need for the clusters to be real
LARGEST_CLUSTER = 0.05  # a label with a greater share of the nodes has flooded the network
SAMPLE_NODES = 4000  # tell that share to within a tenth
BATCHES = 16  # a task that passes over all nodes takes them in so many ranges of blocks
LOOSE_LABELS = 64  # clusters that adjoin no other are ordered by label, so many labels at a time


def positions(run: Run, stage: Stage, rows: RowBlocks) -> Shared:
    """The final number of each provisional node."""
    labels = _clusters(run, stage, rows) if rows.rows >= LEAST_NODES else None
    stored = run.write_once(stage.scratch("positions"))
    run.one(_store_positions, rows, labels, stored)
    return Shared.stored(stored, [*(span.start for _, span in batches(rows)), rows.rows], "position")


def _clusters(run: Run, stage: Stage, rows: RowBlocks) -> Stage | None:
    """Blocks of each node's `label` and its `second` choice, if the network has small clusters."""
    earlier = None
    for number in range(ROUNDS + 1):
        labels = stage.scratch(f"labels-{number}")
        infos = run.fill(labels, _vote_block, rows.count, rows, earlier)
        sample = [label for info in infos for label in info["sample"]]
        if np.unique(sample, return_counts=True)[1].max() > LARGEST_CLUSTER * len(sample):
            return None
        earlier = Shared.stored(labels, rows.bounds, "label")
    won, cast = (sum(info[name] for info in infos) for name in ("won", "cast"))
    return labels if won >= LEAST_AGREEMENT * cast else None


def _vote_block(block: int, rows: RowBlocks, earlier: Shared | None) -> Block:
    (indptr, neighbours), span = rows.block(block), rows.span(block)
    if earlier is None:
        own, heard = np.arange(span.start, span.stop, dtype=np.int32), neighbours
    else:
        own, heard = earlier[span], earlier.get().take(neighbours)
    label, second, won, cast = vote(indptr, heard, own)
    sample = label[: max(SAMPLE_NODES - span.start, 0)].tolist()
    return Block({"label": label, "second": second}, {"won": won, "cast": cast, "sample": sample})


@kernel
def vote(indptr: Offsets, heard: NodeIds, own: NodeIds) -> tuple[NodeIds, NodeIds, int, int]:
    """Each node's commonest label nearby, and its runner-up if that has two votes; then votes won and votes cast.

    `heard` has the labels of the rows' neighbours, and `own` those of their nodes.
    """
    best, second = np.empty(len(own), np.int32), np.empty(len(own), np.int32)
    ballot, votes = np.zeros(BALLOT, np.int32), np.zeros(BALLOT, np.int32)
    won = cast = 0
    for row in range(len(own)):
        count = min(indptr[row + 1] - indptr[row], VOTERS) + 1
        ballot[0] = own[row]
        for k in range(1, count):
            ballot[k] = heard[indptr[row] + k - 1]
        for other in range(BALLOT):
            votes[other] = 0
        for k in range(count):
            label = ballot[k]
            for other in range(BALLOT):
                votes[other] += ballot[other] == label
        top = next_top = 0
        for k in range(count):
            score = np.int64(votes[k]) << 56 | (mix(np.int64(ballot[k])) & 0xFFFFFF) << 32 | ballot[k]  # type: ignore[arg-type]
            next_top, top = max(next_top, min(score, top) * (score != top)), max(score, top)
        best[row] = top & 0x7FFFFFFF
        second[row] = next_top & 0x7FFFFFFF if next_top >> 56 >= 2 else -1
        won, cast = won + (top >> 56), cast + count
    return best, second, won, cast


def batches(rows: RowBlocks) -> Iterator[tuple[range, slice]]:
    """Ranges of blocks, each with its nodes."""
    step = -(-rows.count // BATCHES)
    for first in range(0, rows.count, step):
        blocks = range(first, min(first + step, rows.count))
        yield blocks, slice(rows.bounds[first], rows.bounds[blocks.stop])


def sizes_by_node(rows: RowBlocks, position: Shared | None = None) -> Counts:
    """The size of each row, at the place that the rows' `positions` give it if there are any."""
    sizes = np.empty(rows.rows, np.int32)
    for blocks, span in batches(rows):
        found = [np.diff(indptr).astype(np.int32) for indptr in rows.stage.column(blocks, rows.prefix + "indptr")]
        sizes[span if position is None else position[span]] = np.concatenate(found)
    return sizes


def _store_positions(rows: RowBlocks, labels: Stage | None, stored: Stage) -> None:
    """A block for each batch of the rows."""
    if labels is None:
        keys = sizes_by_node(rows)
        np.subtract(keys.max(), keys, out=keys)
    else:
        keys = _ranks_of_labels(rows, labels)
    _to_ranks(keys, int(keys.max()))
    spans = [span for _, span in batches(rows)]
    stored.root.each(lambda k: stored.write(k, {"position": keys[spans[k]]}), range(len(spans)))


def _ranks_of_labels(rows: RowBlocks, labels: Stage) -> Indices:
    """For each node, the place of its cluster in the order."""
    clusters, rank = _ordered_clusters(rows, labels)
    keys = np.empty(rows.rows, np.int32)
    for blocks, span in batches(rows):
        label = np.concatenate(labels.column(blocks, "label"))
        number = clusters.places(label)
        keys[span] = np.where(number >= 0, rank[number], len(rank) + label // LOOSE_LABELS)
    return keys


def _ordered_clusters(rows: RowBlocks, labels: Stage) -> tuple[NodeSet, Indices]:
    """The labels of the clusters that adjoin another, and the rank of each."""
    linked = np.zeros(rows.rows, np.bool_)
    linked[0] = True  # so that the graph is never empty
    for ends in _links(rows, labels):
        linked[ends[0]] = linked[ends[1]] = True
    clusters = NodeSet.of(rows.rows, np.flatnonzero(linked))
    del linked
    count = len(clusters.nodes)
    links = sp.csr_array((count, count), dtype=np.int32)
    for label, second in _links(rows, labels):
        links += summed_links(clusters.places(label), clusters.places(second), np.ones(len(label), np.int32), count)
    return clusters, cluster_ranks(links.tocoo(copy=False))


def _links(rows: RowBlocks, labels: Stage) -> Iterator[tuple[NodeIds, NodeIds]]:
    """Both labels of the nodes that have two."""
    for blocks, _ in batches(rows):
        label, second = (np.concatenate(labels.column(blocks, field)) for field in ("label", "second"))
        yield label[second >= 0], second[second >= 0]


@kernel
def _to_ranks(keys: Indices, largest: int) -> None:
    """Replace each key by its place in the stable ascending order."""
    starts = np.zeros(largest + 2, np.int32)
    for key in keys:
        starts[key + 1] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    for i in range(len(keys)):
        key = keys[i]
        keys[i] = starts[key]
        starts[key] += 1
