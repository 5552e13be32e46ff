"""The numbers behind the plots, reduced to a size that can be drawn."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from motifold.alignment.problem import confidence_in
from motifold.alignment.scoring.figures import true_pairs
from motifold.engine.shared import Shared
from motifold.engine.surveys import histogram, nonzero, places_by_key
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array, Counts, Indices, Mask, Matrix, NodeIds, Offsets, Vector
from motifold_storage.store.stage import Stage

Stages = Mapping[str, Stage]

SAMPLE_NODES = 250_000
DRAWN_NODES = 12  # which leaves an odd ring, so that no edge runs through the centre
PIXELS = 160
DENSITY_PAIRS = 3_000_000


class Neighbourhood(NamedTuple):
    """Matched pairs with a place each, and the edges between them as rows of two places."""

    places: Matrix
    names_a: list[str]
    names_b: list[str]
    both: Indices
    only_a: Indices
    only_b: Indices


def quality_by_degree(stages: Stages) -> tuple[Vector, dict[str, Vector]]:
    """The mean degree in each doubling of the degree, and what the alignment achieves there."""
    degree, result = Shared.of_nodes(stages["a/graph"], "degree"), stages["matching"]
    some = slice(None, None, len(degree) // SAMPLE_NODES + 1)

    def mean(degrees: Counts, values: Array) -> Vector:
        totals = (np.bincount(np.frexp(degrees)[1], weights, 33)[1:] for weights in (values, None))
        with np.errstate(invalid="ignore"):
            return np.asarray(next(totals) / next(totals))

    sampled = degree[some]
    degrees = mean(sampled, sampled)
    curves: dict[str, Vector] = {
        "edges conserved": mean(sampled, Shared.of_nodes(stages["score"], "degree")[some]) / degrees
    }
    if (confidence := confidence_in(result)) is not None:
        curves["confidence"] = mean(sampled, confidence[some])
    if "truth" in stages:
        first, second = (nodes[some] for nodes in true_pairs(stages["truth"]))
        curves["accuracy"] = mean(degree[first], Shared.of_nodes(result, "partner")[first] == second)
    return degrees[degrees > 0], {label: values[degrees > 0] for label, values in curves.items()}


def neighbourhood(stages: Stages) -> Neighbourhood | None:
    """A node whose conserved edges are about as many as can be drawn, with the nodes at their other ends."""
    a, b, support = Graph.of(stages["a/graph"]), Graph.of(stages["b/graph"]), Shared.of_nodes(stages["score"], "degree")
    counts = histogram(support)
    if len(counts) == 1:
        return None
    least = min(len(counts), DRAWN_NODES) - 1
    size = least + int(np.flatnonzero(counts[least:])[0])
    centre = nonzero(support == size, every=max(int(counts[size]) // 2, 1))[:2][-1:]
    nodes = np.append(centre, RowBlocks(stages["score"], a.rows.bounds).take(centre)[0].indices[: DRAWN_NODES - 1])
    images = Shared.of_nodes(stages["matching"], "partner")[nodes]
    mine, theirs = _among(a, nodes), _among(b, images)
    ring = mine[1:, 1:] + 0.01  # the ring is in spectral order, which puts linked nodes near each other
    axes = np.linalg.eigh(np.diag(ring.sum(axis=1)) - ring)[1][:, 1:3]
    turn = np.argsort(np.argsort(np.arctan2(axes[:, -1], axes[:, 0]))) if axes.size else np.zeros(1)
    angle = 2 * np.pi * turn / (len(turn) | 1)
    spots = np.vstack([[0, 0], np.column_stack([np.cos(angle), np.sin(angle)])])
    edges = (np.argwhere(np.triu(kind)) for kind in (mine & theirs, mine & ~theirs, theirs & ~mine))
    return Neighbourhood(spots, a.names.take(nodes).to_pylist(), b.names.take(images).to_pylist(), *edges)


def _among(graph: Graph, nodes: NodeIds) -> Mask:
    ascending, back = np.unique(nodes, return_inverse=True)
    rows = graph.rows.take(ascending)[0]
    return np.array([np.isin(nodes, rows.indices[rows.indptr[row] : rows.indptr[row + 1]]) for row in back])


def density(stages: Stages) -> Matrix:
    """How many edges fall in each pixel of the adjacency matrix. A hyperedge counts as a ring through its members."""
    part = Shared.of_nodes(stages["parts"], "part")
    size = min(PIXELS, len(part))
    places = places_by_key(histogram(part), (piece for _, piece in part.pieces()))
    pixel = np.concatenate([(own * size // len(part)).astype(np.uint8) for own in places])
    counts = np.zeros(size * size)
    if "a/graph" in stages:
        graph = Graph.of(stages["a/graph"])
        step = 2 * graph.edges // DENSITY_PAIRS + 1
        pairs = (
            (rows.owners(graph.rows.bounds[k])[::step], rows.indices[::step])
            for k in range(graph.rows.count)
            for rows in [graph.rows.block(k)]
        )
    else:
        stage = stages.get("a/points") or stages["a/hypergraph"]
        pairs = (
            _ring(block.nodes[block.members], block.indptr)
            for block in Hyperedges.filled(stage, len(part), stage.info["hyperedges"])
        )
    for first, second in pairs:
        counts += np.bincount(pixel[first].astype(np.int32) * size + pixel[second], minlength=size * size)
    return np.asarray(counts.reshape(size, size) + counts.reshape(size, size).T)


def _ring(members: NodeIds, indptr: Offsets) -> tuple[NodeIds, NodeIds]:
    following = np.arange(1, len(members) + 1)
    following[indptr[1:] - 1] = indptr[:-1]
    return members, members[following]
