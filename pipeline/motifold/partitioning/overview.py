"""What a partition does to a network's edges: its modularity, how its parts are joined, and who is central in each."""

from typing import NamedTuple

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.graph import Graph
from motifold.network.rows import localise
from motifold.partitioning.cuts import normalised_cut
from motifold_storage.arrays import Indices, Matrix, NodeIds, Parts, Vector, Weights
from motifold_storage.store.chunks import Json

LISTED_PARTS, LISTED_MEMBERS = 200, 5
DRAWN_PARTS = 12  # the links of all later parts are added up


class _Tally(NamedTuple):
    """Of one block: its `parts` with their weight `inside` and their `volume`, and its most `central` nodes."""

    parts: Parts
    inside: Vector
    volume: Vector
    links: Matrix
    central: NodeIds
    centrality: Weights


def overview(run: Run, graph: Graph, part: Shared, parts: int) -> Json:
    """Figures for the summary. A node is the more central, the more of its part's edges it has, by weight."""
    inside, volume, links = np.zeros(parts), np.zeros(parts), np.zeros((DRAWN_PARTS + 1,) * 2)
    central, centrality = [], []
    with run.sharing(part) as (shared,):
        for tally in run.map(_tally, range(graph.rows.count), graph, shared, parts):
            inside[tally.parts] += tally.inside
            volume[tally.parts] += tally.volume
            links += tally.links
            central.append(tally.central)
            centrality.append(tally.centrality)
    nodes = np.concatenate(central)
    nodes = nodes[_most_central(part[nodes], np.concatenate(centrality))]
    members: list[list[str]] = [[] for _ in range(min(parts, LISTED_PARTS))]
    for own, name in zip(part[nodes].tolist(), graph.names.take(nodes).to_pylist(), strict=True):
        members[own].append(name)
    total = volume.sum() or 1.0
    return {
        "modularity": float(inside.sum() / total - ((volume / total) ** 2).sum()),
        "edge_cut": float((volume - inside).sum() / 2),
        "edge_cut_share": float((volume - inside).sum() / total),
        "edge_normalised_cut": normalised_cut(volume - inside, volume),
        "central_members": members,
        "part_links": links[:parts, :parts].tolist(),
    }


def _tally(block: int, graph: Graph, part: Shared, parts: int) -> _Tally:
    matrix, own = graph.matrix(block), part[graph.rows.span(block)]
    owners = np.arange(len(own), dtype=np.int32).repeat(np.diff(matrix.indptr))
    near, far = own[owners], part[matrix.indices]
    inside, volume = (np.bincount(owners, weight, len(own)) for weight in (matrix.data * (near == far), matrix.data))
    side = DRAWN_PARTS + 1
    links = np.bincount(side * near.clip(max=DRAWN_PARTS) + far.clip(max=DRAWN_PARTS), matrix.data, side**2)
    (present, place), best = localise(own, parts), _most_central(own, inside)
    sums = [np.bincount(place, values).astype(np.float64) for values in (inside, volume)]
    central = (graph.rows.bounds[block] + best).astype(np.int32)
    return _Tally(present, sums[0], sums[1], links.reshape(side, side).astype(np.float64), central, inside[best])


def _most_central(part: Parts, centrality: Weights) -> Indices:
    """The places of the first few of each listed part, in order."""
    listed = np.flatnonzero(part < LISTED_PARTS)
    order = listed[np.lexsort((-centrality[listed], part[listed]))]
    return order[np.arange(len(order)) - np.searchsorted(part[order], part[order]) < LISTED_MEMBERS]
