"""The finest levels: a network with its own weights, and with more for the edges that are in motifs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from motifold.engine.run import Block, Run
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import Csr
from motifold.partitioning.coarsening import joined
from motifold.partitioning.communities.levels import Links, SomeRows, received
from motifold_storage.arrays import Weights
from motifold_storage.store.stage import Arrays, Stage

Reader = Callable[[int], Links]


def reader(run: Run, graph: Graph, power: float = 1.0) -> Reader:
    """Reads blocks with their weights to a power. They are divided by their mean first, so that 32 bits hold them."""
    total = run.total(_total_weight, range(graph.rows.count), graph) if graph.weighted else 0.0
    return partial(_links, graph, total / (2 * graph.edges) or 1.0, power)


def _total_weight(block: int, graph: Graph) -> float:
    return float(graph.stage.array(block, "weight").sum())


def _links(graph: Graph, unit: float, power: float, block: int) -> Links:
    rows = graph.rows.block(block)
    if not graph.weighted:
        return Links(graph.rows.bounds[block], rows, np.ones(len(rows.indices), np.float32))
    return Links(graph.rows.bounds[block], rows, ((graph.stage.array(block, "weight") / unit) ** power).astype("f4"))


def with_motifs(run: Run, read: Reader, bounds: list[int], motifs: Hyperedges, scratch: Stage) -> Reader:
    """Reads blocks with each edge's weight times one more than the number of motifs that the edge is in."""
    dealt, weights = scratch.scratch("dealt"), scratch.scratch("weights")
    run.fill(dealt, _deal_pairs, len(motifs.blocks), motifs, bounds)
    run.fill(weights, _reweigh, len(bounds) - 1, read, dealt, len(motifs.blocks), bounds)
    run.clear(dealt)
    return partial(_reweighed, read, weights)


def _deal_pairs(number: int, motifs: Hyperedges, bounds: list[int]) -> list[Arrays]:
    """Each member of a motif gets a row of its other members."""
    block, order = motifs.block(motifs.blocks[number]), motifs.order or 2
    members = block.nodes[block.members].reshape(-1, order)
    others = members[:, [(own + step) % order for own in range(order) for step in range(1, order)]].reshape(-1)
    rows = Csr(np.arange(members.size + 1) * (order - 1), np.ascontiguousarray(others))
    return SomeRows(members.reshape(-1), rows, np.ones(len(others), np.float32)).compact(motifs.nodes).dealt(bounds)


def _reweigh(block: int, read: Reader, dealt: Stage, senders: int, bounds: list[int]) -> Block:
    links, counts = read(block), received(block, dealt, senders, bounds)
    return Block({"weight": links.weight * _one_plus(links, counts, bounds[-1])})


def _one_plus(links: Links, counts: Links, nodes: int) -> Weights:
    """For each edge of `links`, one more than its weight in `counts`. Merging keeps the order of a row's first half."""
    ones, places = np.ones(len(links.weight), np.float32), np.arange(links.rows.rows, dtype=np.int32)
    both = SomeRows(np.tile(places + np.int32(links.first), 2), *joined([(links.rows, ones), counts[1:]]))
    return both.compact(nodes).weight


def _reweighed(read: Reader, weights: Stage, block: int) -> Links:
    return read(block)._replace(weight=weights.array(block, "weight"))
