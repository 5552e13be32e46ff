"""Islands: the nodes that are in one large hyperedge and in no other.

As a part, an island of n nodes adds only 1/n to the normalised cut. Coarsening would mix it with the hyperedge's other
members, and whether a sweep still found it would be a matter of luck. So each of the largest becomes a node of its own.
"""

from heapq import nlargest

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning.coarsening import SAMPLED_MEMBERS
from motifold_storage.arrays import NodeIds

SMALLEST_ISLAND = SAMPLED_MEMBERS  # coarsening sees a smaller hyperedge whole


def islands(run: Run, edges: Hyperedges, volume: Shared, count: int) -> Shared | None:
    """For each node, which of the `count` largest islands it is on, or -1. None if there is no island."""
    if edges.order and edges.order < SMALLEST_ISLAND:
        return None
    with run.sharing(volume) as (shared,):
        found = run.map(_block_islands, edges.blocks, edges, shared, count)
        largest = nlargest(count, (nodes for block in found for nodes in block), key=len)
    return vectors.summed(run, _marked, list(enumerate(largest)), edges.nodes) - 1 if largest else None


def _marked(island: tuple[int, NodeIds]) -> vectors.Share:
    number, nodes = island
    return nodes, np.full(len(nodes), number + 1, np.int32)


def _block_islands(name: str, edges: Hyperedges, volume: Shared, count: int) -> list[NodeIds]:
    block = edges.block(name)
    private = block.rows.where(volume[block.nodes][block.members] == block.weight.repeat(block.rows.sizes))
    largest = np.argsort(-private.sizes, kind="stable")[:count]
    return [
        block.nodes[private.indices[private.indptr[edge] : private.indptr[edge + 1]]]
        for edge in largest[private.sizes[largest] >= SMALLEST_ISLAND]
    ]
