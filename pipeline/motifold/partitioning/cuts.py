"""Volumes, cuts and sweeps of a hypergraph, block by block.

The normalised cut of a partition is the sum over its parts of (weight of the cut hyperedges that touch the part) /
(the part's volume). For two parts of a k-uniform hypergraph, that is the paper's h (equation 21) divided by k.
"""

from typing import NamedTuple

import numpy as np

from motifold.engine import vectors
from motifold.engine.regrouping import by_group
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared, by_spans
from motifold.network.hypergraph import HyperBlock, Hyperedges
from motifold_storage.arrays import Indices, Matrix, NodeIds, Offsets, Parts, Vector, Weights, kernel


def volumes(run: Run, edges: Hyperedges) -> Shared:
    """Each node's volume: the total weight of the hyperedges that it is in."""
    return vectors.summed(run, _block_volumes, edges.blocks, edges.nodes, edges)


def _block_volumes(name: str, edges: Hyperedges) -> tuple[NodeIds, Weights]:
    block = edges.block(name)
    return block.nodes, degrees(block)


def degrees(block: HyperBlock) -> Weights:
    """What one block adds to the volume of each of its nodes."""
    return _weight_by_member(block.indptr, block.members, block.weight, len(block.nodes))


@kernel
def _weight_by_member(indptr: Offsets, members: Indices, weight: Weights, nodes: int) -> Weights:
    total = np.zeros(nodes)
    for edge in range(len(weight)):
        for at in range(indptr[edge], indptr[edge + 1]):
            total[members[at]] += weight[edge]
    return total


class Crossings(NamedTuple):
    """For each part, the weight of the cut hyperedges that touch it; and the weight of all that are cut."""

    crossing: Weights
    cut: float

    @property
    def km1(self) -> float:
        """The sum over the hyperedges of their weight times the parts that they touch, less one."""
        return float(self.crossing.sum() - self.cut)


def crossings(run: Run, edges: Hyperedges, part: Shared, parts: int) -> Crossings:
    with run.sharing(part) as (shared,):
        found = list(run.map(_block_crossings, edges.blocks, edges, shared, parts))
    return Crossings(sum((crossing for crossing, _ in found), np.zeros(parts)), sum(total for _, total in found))


def _block_crossings(name: str, edges: Hyperedges, part: Shared, parts: int) -> tuple[Weights, float]:
    block = edges.block(name)
    return crossing_weights(block.indptr, block.members, block.weight, part[block.nodes], parts)


@kernel
def crossing_weights(
    indptr: Offsets, members: NodeIds, weight: Weights, part: Parts, parts: int
) -> tuple[Weights, float]:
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


def sweep(run: Run, edges: Hyperedges, rank: Shared) -> Shared:
    """The normalised cut between the nodes of the first i ranks and the rest, for i from 1 to n - 1."""
    changes = vectors.summed(run, _block_changes, edges.blocks, edges.nodes, edges, rank)
    change, volume = (by_group(run, rank, values, edges.nodes) for values in (changes, volumes(run, edges)))
    if edges.nodes <= run.budget.block:
        return Inline(curve_of(change[:], volume[:]))
    spans, sums = change.spans(), np.array([by_spans(np.sum, vector) for vector in (change, volume)])
    bounds = [*(span.start for span in spans), edges.nodes - 1]
    return vectors.by_blocks(run, _curve_piece, bounds, spans, change, volume, sums)


def _curve_piece(piece: int, spans: list[slice], change: Shared, volume: Shared, sums: Matrix) -> Vector:
    """The nodes before the piece count as one, and so do those after it."""
    padded = (
        np.hstack([total[:piece].sum(), vector[spans[piece]], total[piece + 1 :].sum()])
        for vector, total in zip((change, volume), sums, strict=True)
    )
    return curve_of(*padded)[1 : -1 if piece == len(spans) - 1 else None]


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
def cut_changes(indptr: Offsets, members: NodeIds, weight: Weights, rank: Indices) -> Weights:
    """A hyperedge enters the cut with its first member, and leaves it with its last."""
    change = np.zeros(len(rank))
    for edge in range(len(weight)):
        first = last = members[indptr[edge]]
        for node in members[indptr[edge] + 1 : indptr[edge + 1]]:
            first, last = node if rank[node] < rank[first] else first, node if rank[node] > rank[last] else last
        change[first] += weight[edge]
        change[last] -= weight[edge]
    return change
