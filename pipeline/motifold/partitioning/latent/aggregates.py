"""Small groups of tightly joined nodes, few enough for one process to factorise a problem on them."""

import numpy as np

from motifold.engine.run import Run
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import localise
from motifold.partitioning.coarsening import Grouping, coarsen
from motifold_storage.arrays import NodeIds, Parts
from motifold_storage.store.stage import Stage

EXACT_NODES = 1200  # a coarse problem of this size is quickly factorised however dense it is
MOST_AGGREGATES = 20_000  # and one of this size if it is mesh-like
MESH_PINS = 40  # the most hyperedges of an average aggregate, in a mesh-like coarse problem
FIRST_SIZE, GROWTH = 16, 4  # the most nodes in an aggregate, and by how much that grows if there are too many
INHERITED_SIZE = 32  # a part keeps the aggregates of the whole if they have no more nodes than this on average


def inherited(of_whole: Parts, nodes: NodeIds) -> Parts | None:
    """The whole hypergraph's aggregates, cut down to `nodes`; or None if those nodes need aggregates of their own."""
    count = int(of_whole.max()) + 1
    if len(nodes) < len(of_whole) and (len(nodes) <= EXACT_NODES or len(of_whole) > INHERITED_SIZE * count):
        return None
    return localise(of_whole[nodes], count)[1]


def aggregates(run: Run, edges: Hyperedges, scratch: Stage) -> Parts:
    """Each node's aggregate."""
    aggregate, size = np.arange(edges.nodes, dtype=np.int32), max(FIRST_SIZE, 4 * edges.nodes // MOST_AGGREGATES)
    while edges.nodes > EXACT_NODES:
        if edges.nodes <= min(MOST_AGGREGATES, len(aggregate) / 2) and edges.pins <= MESH_PINS * edges.nodes:
            break
        if size > GROWTH * len(aggregate):  # what is left is hardly connected within blocks
            return np.asarray(aggregate.astype(np.int64) * EXACT_NODES // edges.nodes, np.int32)
        sizes, grouping = np.bincount(aggregate).astype(np.float64), Grouping(float(size), True, run.salt("aggregates"))
        edges, label = coarsen(run, edges, sizes, None, grouping, scratch.scratch(f"aggregates-{size}"))
        aggregate, size = label[aggregate], GROWTH * size
    return aggregate
