"""Small groups of tightly joined nodes, few enough for one process to factorise a problem on them."""

import numpy as np

from motifold.engine import vectors
from motifold.engine.regrouping import Selection, by_group
from motifold.engine.run import Run
from motifold.engine.shared import Shared, elementwise
from motifold.engine.surveys import histogram
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning.coarsening import Grouping, coarsen
from motifold_storage.store.stage import Stage

EXACT_NODES = 1200  # a coarse problem of this size is quickly factorised however dense it is
MOST_AGGREGATES = 20_000  # and one of this size if it is mesh-like
MESH_PINS = 40  # the most hyperedges of an average aggregate, in a mesh-like coarse problem
FIRST_SIZE, GROWTH = 16, 4  # the most nodes in an aggregate, and by how much that grows if there are too many
INHERITED_SIZE = 32  # a part keeps the aggregates of the whole if they have no more nodes than this on average


def inherited(run: Run, of_whole: Shared, nodes: Selection) -> Shared | None:
    """The whole hypergraph's aggregates, cut down to `nodes`; or None if those nodes need aggregates of their own."""
    count = int(of_whole.max()) + 1
    if nodes.count < len(of_whole) and (nodes.count <= EXACT_NODES or len(of_whole) > INHERITED_SIZE * count):
        return None
    own = nodes.taken(run, of_whole)
    return vectors.kept(run, elementwise(np.take, np.cumsum(histogram(own) > 0, dtype=np.int32) - 1, own))


def aggregates(run: Run, edges: Hyperedges, scratch: Stage) -> Shared:
    """Each node's aggregate."""
    aggregate, size = vectors.numbers(run, edges.nodes), max(FIRST_SIZE, 4 * edges.nodes // MOST_AGGREGATES)
    while edges.nodes > EXACT_NODES:
        if edges.nodes <= min(MOST_AGGREGATES, len(aggregate) / 2) and edges.pins <= MESH_PINS * edges.nodes:
            break
        if size > GROWTH * len(aggregate):  # what is left is hardly connected within blocks
            return vectors.kept(run, (aggregate.astype(np.int64) * EXACT_NODES // edges.nodes).astype(np.int32))
        sizes, grouping = (
            by_group(run, aggregate, np.float64(1), edges.nodes),
            Grouping(float(size), True, run.salt("aggregates")),
        )
        edges, label = coarsen(run, edges, sizes, None, grouping, scratch.scratch(f"aggregates-{size}"))
        aggregate, size = vectors.looked_up(run, label, aggregate), GROWTH * size
    return aggregate
