"""Volumes, cuts and sweeps of a hypergraph, block by block.

The normalised cut of a partition is the sum over its parts of (weight of the cut hyperedges that touch the part) /
(the part's volume). For two parts of a k-uniform hypergraph, that is the paper's h (equation 21) divided by k.
"""

from typing import NamedTuple

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.hypergraph import HyperBlock, Hyperedges
from motifold.network.rows import places
from motifold.tensor.contraction import add_at
from motifold_storage.arrays import Array, NodeIds, Parts, Vector, Weights, kernel


def volumes(run: Run, edges: Hyperedges) -> Weights:
    """Each node's volume: the total weight of the hyperedges that it is in."""
    volume = np.zeros(edges.nodes)
    for nodes, part in run.map(_block_volumes, edges.blocks, edges):
        add_at(volume, nodes, part)
    return volume


def _block_volumes(name: str, edges: Hyperedges) -> tuple[NodeIds, Weights]:
    block = edges.block(name)
    return block.nodes, degrees(block)


def degrees(block: HyperBlock) -> Weights:
    """What one block adds to the volume of each of its nodes."""
    return np.bincount(block.members, block.weight.repeat(block.rows.sizes), len(block.nodes))


class Crossings(NamedTuple):
    """For each part, the weight of the cut hyperedges that touch it; and the weight of all that are cut."""

    crossing: Weights
    cut: float

    @property
    def km1(self) -> float:
        """The sum over the hyperedges of their weight times the parts that they touch, less one."""
        return float(self.crossing.sum() - self.cut)


def crossings(run: Run, edges: Hyperedges, part: Parts, parts: int) -> Crossings:
    with run.sharing(part) as (shared,):
        found = list(run.map(_block_crossings, edges.blocks, edges, shared, parts))
    return Crossings(sum((crossing for crossing, _ in found), np.zeros(parts)), sum(total for _, total in found))


def _block_crossings(name: str, edges: Hyperedges, part: Shared, parts: int) -> tuple[Weights, float]:
    block = edges.block(name)
    return crossing_weights(block.indptr, block.members, block.weight, part[block.nodes], parts)


@kernel
def crossing_weights(indptr: Array, members: Array, weight: Array, part: Array, parts: int) -> tuple[Array, float]:
    crossing, seen, total = np.zeros(parts), np.full(parts, -1, np.int64), 0.0
    for edge in range(len(weight)):
        first = part[members[indptr[edge]]]
        for at in range(indptr[edge] + 1, indptr[edge + 1]):
            other = part[members[at]]
            if other != first and seen[other] != edge:
                seen[other] = edge
                crossing[other] += weight[edge]
                if seen[first] != edge:
                    seen[first] = edge
                    crossing[first] += weight[edge]
                    total += weight[edge]
    return crossing, total


def normalised_cut(crossing: Weights, volume: Weights) -> float:
    return float((crossing[volume > 0] / volume[volume > 0]).sum())


def sweep(run: Run, edges: Hyperedges, volume: Weights, order: NodeIds) -> Vector:
    """The normalised cut between the first i nodes of `order` and the rest, for i from 1 to n - 1."""
    change, rank = np.zeros(edges.nodes), places(order, edges.nodes)
    with run.sharing(rank) as (shared,):
        for nodes, part in run.map(_block_changes, edges.blocks, edges, shared):
            add_at(change, nodes, part)
    return curve_of(change[order], volume[order])


def curve_of(change: Weights, volume: Weights) -> Vector:
    """The normalised cut of each prefix of an order of the nodes: cut x (1 / its volume + 1 / the rest's).

    Both vectors are in that order. `change` is what a node adds to the cut as it joins the prefix.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        curve = np.maximum(np.cumsum(change)[:-1], 0) * (
            1 / np.cumsum(volume)[:-1] + 1 / np.cumsum(volume[::-1])[-2::-1]
        )
    return np.where(np.isnan(curve), np.inf, curve)


def _block_changes(name: str, edges: Hyperedges, rank: Shared) -> tuple[NodeIds, Weights]:
    block = edges.block(name)
    return block.nodes, cut_changes(block.indptr, block.members, block.weight, rank[block.nodes])


@kernel
def cut_changes(indptr: Array, members: Array, weight: Array, rank: Array) -> Array:
    """A hyperedge enters the cut with its first member, and leaves it with its last."""
    change = np.zeros(len(rank))
    for edge in range(len(weight)):
        first = last = members[indptr[edge]]
        for node in members[indptr[edge] + 1 : indptr[edge + 1]]:
            first, last = node if rank[node] < rank[first] else first, node if rank[node] > rank[last] else last
        change[first] += weight[edge]
        change[last] -= weight[edge]
    return change
