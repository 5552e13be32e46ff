"""The community around some nodes, found by reading only the rows near them.

A personalised PageRank walks on the edges, each weighted by one more than its triangles. The nodes are lined up by
their rank over their volume, and the community is the start of that line whose edges stay inside most beyond chance.
Conductance would do for that only with a limit on size, since half of a network usually has the lowest.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.engine.run import Run
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from motifold_storage import strings
from motifold_storage.arrays import Counts, Mask, NodeIds, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

ALPHA = 0.85  # PageRank's customary value
STEPS = 60  # of the walk, after which α to that power is left: under 1e-4
GROWTH = 1.5  # of the region's volume in a round
MARGIN = 4  # the search ends once the region has so many times the community's volume
LEAST_ENTRIES = 20_000  # and this much, so that a tight knot does not hide the group that it is in
WEDGES_PER_ENTRY = 16  # of a block: the most paths of two edges that a region may have, to bound its memory


class Region(NamedTuple):
    """The rows of some `nodes`. `columns` are those nodes, and then the others that they have an edge to."""

    nodes: NodeIds
    columns: NodeIds
    edges: sp.csr_array

    @staticmethod
    def of(graph: Graph, nodes: NodeIds) -> "Region":
        rows, values = graph.rows.take(nodes, *["weight"] * graph.weighted)
        columns = np.append(nodes, np.setdiff1d(rows.indices, nodes))
        order = np.argsort(columns)
        places = order[np.searchsorted(columns, rows.indices, sorter=order)]
        return Region(nodes, columns, Csr(rows.indptr, places).matrix(len(columns), *values))

    def with_triangles(self) -> sp.csr_array:
        """A triangle counts once two of its nodes are in the region."""
        joined = sp.csr_array(self.edges > 0).astype(np.float32)
        return sp.csr_array(self.edges + self.edges * (joined[:, : len(self.nodes)] @ joined))


class Community(NamedTuple):
    """`complete` says that the search ended by itself, and not at the limit of memory."""

    members: NodeIds
    conductance: float
    nodes_read: int
    complete: bool


def community_around(run: Run, graph: Graph, origins: NodeIds, triangles: bool) -> Stage:
    """A stage with the members' names, the closest first. It stands alone, as the network may be in another store."""

    def build(stage: Stage) -> Json:
        found = search(graph, origins, triangles, max(run.budget.block, 16 * LEAST_ENTRIES))
        if not found.complete:
            run.warn("The search reached its limit of memory, so the community may be larger. Try --parts auto.")
        offsets, text = strings.split(graph.names.take(found.members))
        stage.write("members", {"offsets": offsets, "text": text})
        figures = {"members": len(found.members), "conductance": found.conductance, "nodes_read": found.nodes_read}
        about = {"label": graph.label, "nodes": graph.nodes, "literal": graph.stage.info["literal"]}
        return about | {"figures": figures | {"parts": 1, "part_sizes": [len(found.members)]}}

    return run.stage("community", build, graph.stage, graph.weighted, origins, triangles)


def search(graph: Graph, origins: NodeIds, triangles: bool, block: int) -> Community:
    """Grow a region by the nodes to which its walk leaks most, until the community lies well within it."""
    region = Region.of(graph, origins)
    while True:
        walk = region.with_triangles() if triangles else region.edges
        is_origin = np.isin(region.nodes, origins)
        rank, count = personalised_rank(walk, is_origin), len(region.nodes)
        closeness = np.where(is_origin, np.inf, rank[:count] / walk.sum(axis=1).clip(1e-300))
        order = np.argsort(-closeness, kind="stable")
        size, conductance = _best_start(region, order, len(origins), 2 * graph.edges)
        sizes, outside = np.diff(region.edges.indptr).astype(np.int64), region.columns[count:]
        degree = graph.degree[outside].astype(np.int64)
        complete = not len(outside) or sizes.sum() >= max(MARGIN * sizes[order[:size]].sum(), LEAST_ENTRIES)
        nearest = np.argsort(-rank[count:] / degree, kind="stable")
        nearest = nearest[: np.searchsorted(np.cumsum(degree[nearest]), (GROWTH - 1) * sizes.sum()) + 1]
        if complete or _too_large(np.append(sizes, degree[nearest]), block):
            return Community(region.nodes[order[:size]], conductance, count, bool(complete))
        region = Region.of(graph, np.union1d(region.nodes, outside[nearest]))


def _too_large(degree: Counts, block: int) -> bool:
    return bool(degree.sum() > block or (degree * degree.clip(max=len(degree))).sum() > WEDGES_PER_ENTRY * block)


def personalised_rank(edges: sp.csr_array, restart: Mask) -> Vector:
    """For each column. The first columns are the rows' own nodes, and a walk that reaches another one ends there."""
    count = len(restart)
    step = sp.csr_array(edges.T * (ALPHA / edges.sum(axis=1).clip(1e-300)))
    within, start = step[:count], (1 - ALPHA) * restart / restart.sum()
    rank = start
    for _ in range(STEPS):
        rank = start + within @ rank
    return np.append(rank, step[count:] @ rank)


def _best_start(region: Region, order: NodeIds, least: int, entries: int) -> tuple[int, float]:
    """How many nodes of the order to take, and the share of their edges' weight that leaves them.

    The score is the share that stays inside, less the chance that a random edge of the network touches the nodes.
    The network's rows have so many `entries`.
    """
    edges = region.edges[order]
    volume = np.cumsum(edges.sum(axis=1)).clip(1e-300)
    inside = (2 * np.cumsum(sp.tril(edges[:, order]).sum(axis=1)) / volume).clip(max=1)
    score = inside - (1 - (1 - edges.indptr[1:] / entries) ** 2)
    size = least + int(score[least - 1 :].argmax())
    return size, float(1 - inside[size - 1]) if edges.indptr[size] else 0.0
