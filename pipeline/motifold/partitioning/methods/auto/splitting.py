"""Partitioning a small hypergraph: split the part whose best cut costs least, again and again, and move nodes.

The latent graph here is the random walk that picks a hyperedge and then another of its members. It is applied through
the incidence matrix, so a hyperedge costs its size and not its square, and no product of many small scores arises.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from motifold.network.components import components_of
from motifold.network.rows import Csr, places
from motifold.partitioning import cuts
from motifold.partitioning.coarsening import joined, merge
from motifold.partitioning.goal import Goal, Loads, Small
from motifold.partitioning.moves.improving import improve
from motifold_storage.arrays import Indices, NodeIds, Parts, Vector, Weights

DENSE_NODES = 400
DIRECTIONS = 3  # eigenvectors that are swept, alone and in random mixtures
MIXTURES = 6
REGROUPINGS = 2  # for each part: attempts to merge two parts and split elsewhere
# Each passes over all pins. On the 316,000 of an institute's mail, 40 of them gained 1% and took most of the time.
MOST_REGROUPINGS, REGROUPED_PINS = 40, 1_000_000


class Split(NamedTuple):
    """`cost` is what splitting `second` off its part adds to the normalised cut."""

    cost: float
    second: NodeIds
    curve: Vector


def partition_small(graph: Small, part: Parts, parts: int, seed: int) -> tuple[Parts, list[Vector], float]:
    """The parts, the sweep curves of the splits, and the normalised cut."""
    rng, part, curves = np.random.default_rng(seed), part.copy(), []
    splits: dict[bytes, Split] = {}

    def split_once(part: Parts, new: int) -> Vector | None:
        groups = [np.flatnonzero(part == p) for p in np.unique(part)]
        for nodes in groups:
            if len(nodes) > 1 and nodes.tobytes() not in splits:
                splits[nodes.tobytes()] = _best_split(graph, nodes, rng)
        best = min((splits[nodes.tobytes()] for nodes in groups if len(nodes) > 1), key=lambda s: s.cost, default=None)
        if best:
            part[best.second] = new
        return best and best.curve

    while part.max() + 1 < parts and (curve := split_once(part, part.max() + 1)) is not None:
        curves.append(curve)
    cost = _polish(graph, part, rng)
    affordable = REGROUPED_PINS // max(len(graph.rows.indices), 1)
    for _ in range(min(REGROUPINGS * parts, MOST_REGROUPINGS, affordable) if part.max() >= 2 else 0):
        trial = part.copy()
        first, second = _tied_pair(graph, trial, rng)
        split_once(trial, parts)
        trial[trial == second] = first if rng.random() < 0.7 else second
        if not (trial == second).any():
            trial[trial == parts] = second
        else:  # undo that split, and draw the border between the two afresh
            trial = np.where(part == second, first, part).astype(np.int32)
            trial[_best_split(graph, np.flatnonzero(trial == first), rng).second] = second
        if len(np.unique(trial)) == part.max() + 1 and (after := _polish(graph, trial, rng)) < cost:
            part, cost = trial, after
    return part, curves, cost


def _polish(graph: Small, part: Parts, rng: np.random.Generator) -> float:
    parts = int(part.max()) + 1
    return improve(graph, Goal.of(parts), part, int(rng.integers(1 << 62))).cost


def _tied_pair(graph: Small, part: Parts, rng: np.random.Generator) -> tuple[int, int]:
    """Two parts, drawn by how much of the normalised cut lies between them."""
    parts = int(part.max()) + 1
    touch = Csr(graph.rows.indptr, part[graph.rows.indices]).matrix(parts)
    ties = (touch.T @ (touch * (graph.weight / graph.rows.sizes**2)[:, None])).toarray() / np.bincount(
        part, graph.loads.volume
    )
    ties = np.triu((ties + ties.T) ** 2 + 1e-300, 1).ravel()
    first, second = divmod(int(rng.choice(len(ties), p=ties / ties.sum())), parts)
    return first, second


class Inside(NamedTuple):
    """A part's share of the hyperedges, on its own numbering of nodes.

    `inner` ones are wholly within it. `border` ones are cut already, and have two or more members in it; the weight of
    those that have one is that member's `lone` weight.
    """

    inner: tuple[Csr, Weights]
    border: tuple[Csr, Weights]
    lone: Weights

    @staticmethod
    def of(graph: Small, nodes: NodeIds) -> "Inside":
        place = places(nodes, len(graph.loads.volume)).take(graph.rows.indices)
        within = Csr(graph.rows.indptr, place).where(place >= 0)
        touched = np.flatnonzero(sizes := within.sizes)
        whole = sizes[touched] == graph.rows.indptr[touched + 1] - graph.rows.indptr[touched]
        inner, cut = touched[whole], touched[~whole]
        single, several = cut[sizes[cut] == 1], cut[sizes[cut] > 1]
        lone = np.bincount(within.indices[within.indptr[single]], graph.weight[single], len(nodes))
        return Inside(
            (within.take(inner), graph.weight[inner]), merge(within.take(several), graph.weight[several]), lone
        )


def _best_split(graph: Small, nodes: NodeIds, rng: np.random.Generator) -> Split:
    (inner, border, lone), volume = Inside.of(graph, nodes), graph.loads.volume[nodes]
    tied, weight = joined([inner, border])
    best = Split(np.inf, nodes[:1], np.zeros(1))
    directions = _directions(Small(tied, weight, Loads(volume)), rng)
    if graph.loads.island is not None:  # this order starts with the node that makes the best part by itself
        directions.append((lone + np.bincount(tied.indices, weight.repeat(tied.sizes), len(nodes))) / volume)
    for vector in directions:
        order = np.argsort(vector, kind="stable")
        rank = places(order, len(nodes))
        curve = cuts.curve_of(cuts.cut_changes(*inner[0], inner[1], rank)[order], volume[order])
        cost = curve + _border_cost(*border, rank, lone[order], volume[order])
        if cost.min() < best.cost:
            best = Split(float(cost.min()), nodes[order[: cost.argmin() + 1]], curve)
    return best


def _border_cost(border: Csr, weight: Weights, rank: Indices, lone: Weights, volume: Weights) -> Vector:
    """Hyperedges that are cut already will count against each side that they touch. The vectors are in rank order."""
    ranks, starts = rank[border.indices], border.indptr[:-1]
    first, last = (lone + np.bincount(f.reduceat(ranks, starts), weight, len(rank)) for f in (np.minimum, np.maximum))
    near, far = np.cumsum(first) / np.cumsum(volume), np.cumsum(last[::-1]) / np.cumsum(volume[::-1])
    return np.asarray(near[:-1] + far[-2::-1] - first.sum() / volume.sum())


def _directions(graph: Small, rng: np.random.Generator) -> list[Vector]:
    """Vectors worth sweeping: the lowest of L x = μ diag(volume) x, and one that sets the components apart."""
    count, sizes = len(graph.loads.volume), graph.rows.sizes
    piece = components_of(graph.rows, count)
    load = np.bincount(piece, graph.loads.volume, count)
    found: list[Vector] = [np.asarray(load[piece] * (1 + 1e-12 * piece))] if piece.any() else []
    nodes = np.flatnonzero(piece == load.argmax())
    if len(nodes) < 2:
        return found
    pins, spread, root = (
        graph.rows.matrix(count)[:, nodes],
        graph.weight / (sizes - 1),
        np.sqrt(graph.loads.volume[nodes]),
    )
    diagonal, pins = pins.T @ (spread * sizes) / root**2, sp.csr_array(pins * np.sqrt(spread)[:, None] / root)
    wanted = min(DIRECTIONS, len(nodes) - 1)
    if len(nodes) <= DENSE_NODES:
        vectors = scipy.linalg.eigh(np.diag(diagonal) - (pins.T @ pins).toarray(), subset_by_index=(0, wanted))[1]
    else:
        start, back = rng.normal(size=len(nodes)), sp.csr_array(pins.T)
        walk = LinearOperator((len(nodes),) * 2, lambda x: back @ (pins @ x) + (2 - diagonal) * x, dtype=np.float64)
        try:
            vectors = eigsh(walk, wanted + 1, which="LA", v0=start, tol=1e-5, ncv=32, maxiter=60)[1][:, ::-1]
        except ArpackNoConvergence as partial:  # any direction gives a valid cut, which the sweep then measures
            vectors = np.column_stack([root, partial.eigenvectors, start])
    vectors = vectors[:, 1:] / root[:, None]
    for mix in [*np.eye(vectors.shape[1]), *rng.normal(size=(MIXTURES, vectors.shape[1]))]:
        found.append(np.zeros(count))
        found[-1][nodes] = vectors @ mix
    return found
