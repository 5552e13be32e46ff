"""Connected components of a hypergraph, and the hypergraph that a set of nodes induces."""

from dataclasses import replace

import numpy as np

from motifold.engine import vectors
from motifold.engine.regrouping import Selection
from motifold.engine.run import Block, Run
from motifold.engine.shared import Inline, Shared
from motifold.network.components import components_of, flattened, unite
from motifold.network.hypergraph import HyperBlock, Hyperedges, nothing_stored, stored
from motifold_storage.arrays import Indices, Mask, NodeIds, Offsets, kernel
from motifold_storage.store.stage import Stage


def components(run: Run, edges: Hyperedges) -> Shared:
    """For each node, the lowest node of its component."""
    parent = np.arange(edges.nodes, dtype=np.int32)
    for pairs in run.map(_block_components, edges.blocks, edges):
        unite(np.arange(0, pairs.size + 1, 2), pairs.reshape(-1), parent)
    return vectors.kept(run, Inline(flattened(parent)))


def _block_components(name: str, edges: Hyperedges) -> NodeIds:
    block = edges.block(name)
    return np.column_stack([block.nodes, block.nodes[components_of(block.rows, len(block.nodes))]])


def induced(run: Run, edges: Hyperedges, nodes: Selection, scratch: Stage) -> Hyperedges:
    """The hyperedges that lie wholly within the chosen nodes."""
    if nodes.count == edges.nodes:
        return edges
    with run.sharing(nodes.places) as (place,):
        infos = run.fill(scratch, _induced_block, len(edges.blocks), edges, place, nodes.count)
    return replace(Hyperedges.filled(scratch, nodes.count, infos, edges.directed, edges.tensor), order=edges.order)


def _induced_block(number: int, edges: Hyperedges, place: Shared, count: int) -> Block:
    nodes = place[edges.stage.array(edges.blocks[number], "nodes")]
    if nodes.max(initial=-1) < 0:
        return nothing_stored()
    block = edges.block(edges.blocks[number])._replace(nodes=nodes)
    rows, weight = block.chosen(_wholly_within(block.indptr, block.members, nodes >= 0))
    return stored(HyperBlock.of(rows, weight, count))


@kernel
def _wholly_within(indptr: Offsets, members: Indices, chosen: Mask) -> Mask:
    within = np.ones(len(indptr) - 1, np.bool_)
    for edge in range(len(within)):
        for at in range(indptr[edge], indptr[edge + 1]):
            within[edge] &= chosen[members[at]]
    return within
