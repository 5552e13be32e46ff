"""Giving every node a part.

Only the major components are cut up. A component is major if it holds at least `MAJOR_SHARE` of the volume that an
average part would have. The other nodes, in small components or in no hyperedge at all, follow their neighbours in the
network where there is one; a small component always stays whole. What is still left joins the part of least volume.
"""

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from motifold_storage.arrays import Array, Parts, Weights, kernel

MAJOR_SHARE = 0.1
MOST_ROUNDS = 30  # of following neighbours; a longer chain of nodes in no motif joins the smallest part


def major_parts(piece: Parts, volume: Weights, parts: int, largest_only: bool) -> Parts:
    """Give each major component a part, and -1 to all other nodes. `piece` is each node's component.

    With more major components than parts, they are dealt out back and forth by falling volume, which evens the parts.
    """
    load = np.bincount(piece, volume) * (np.bincount(piece) > 1)
    major = np.flatnonzero(load >= min(MAJOR_SHARE * load.sum() / parts, load.max()))
    if largest_only:
        major = load.argmax(0, keepdims=True)
    elif load[major].sum() < load.sum() / 2:  # nothing but crumbs
        major = np.flatnonzero(load)
    major = major[np.argsort(-load[major], kind="stable")]
    part, turn = np.full(len(load), -1, np.int32), np.arange(len(major)) % (2 * parts)
    part[major] = np.minimum(turn, 2 * parts - 1 - turn)
    return np.asarray(part[piece])


def complete(run: Run, part: Parts, piece: Parts, volume: Weights, parts: int, graph: Graph | None) -> Parts:
    """The partition with every node placed and no part empty, numbered from the largest part down."""
    outside = part < 0
    for new in range(int(part.max()) + 1, parts):  # more parts than the major components have nodes
        spare = np.flatnonzero(part < 0)
        crowded = np.flatnonzero(part == np.bincount(part[part >= 0]).argmax())
        part[spare[piece[spare] == piece[spare[volume[spare].argmax()]]] if len(spare) else crowded[0]] = new
        outside = part < 0
    part = followed(run, part, parts, graph)
    chosen = np.full(len(part), -1, np.int32)
    np.maximum.at(chosen, piece[outside], part[outside])
    part[outside] = chosen[piece[outside]]
    part[part < 0] = np.bincount(part + 1, volume)[1:].argmin()
    return largest_first(part)


def followed(run: Run, part: Parts, parts: int, graph: Graph | None) -> Parts:
    """Give each node of part -1 the commonest part among its neighbours, in rounds that spread outward."""
    for _ in range(MOST_ROUNDS if graph and part.min() < 0 else 0):
        assert graph is not None
        with run.sharing(part) as (shared,):
            grown = np.concatenate(list(run.map(_follow, range(graph.rows.count), graph, shared, parts)))
        if (grown == part).all():
            break
        part = grown
    return part


def largest_first(part: Parts) -> Parts:
    """The same partition, with its parts numbered by falling size."""
    rank = np.argsort(np.argsort(-np.bincount(part), kind="stable")).astype(np.int32)
    return np.asarray(rank[part])


def _follow(block: int, graph: Graph, part: Shared, parts: int) -> Parts:
    rows: Csr = graph.rows.block(block)
    return commonest(*rows, part.get(), graph.rows.bounds[block], parts)


@kernel
def commonest(indptr: Array, indices: Array, part: Array, first: int, parts: int) -> Array:
    """Each row's own part, or else the commonest among its neighbours."""
    chosen, votes = part[first : first + len(indptr) - 1].copy(), np.zeros(parts + 1, np.int64)
    for row in range(len(chosen)):
        if chosen[row] < 0:
            most = 0
            for node in indices[indptr[row] : indptr[row + 1]]:
                votes[part[node]] += 1
                if part[node] >= 0 and votes[part[node]] > most:
                    most, chosen[row] = votes[part[node]], part[node]
            for node in indices[indptr[row] : indptr[row + 1]]:
                votes[part[node]] = 0
    return chosen
