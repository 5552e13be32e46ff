"""For channels that give each node a point: the gaps between points, and the nearest points as first candidates."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching.neighbours import nearest
from motifold.alignment.problem import Problem
from motifold.engine.budget import LEAST_BLOCKS
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.surveys import largest
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array, Indices, Matrix, NodeIds, Vector, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

CANDIDATES = 12  # nearest sketches for each node

Points = Callable[[NodeIds], Matrix]  # of ascending nodes


@kernel
def log_distances(mine: Matrix, theirs: Array, rows: Indices, places: Indices, scale: Vector) -> Matrix:
    """For each pair, the gap log(1 + its row's scale x the squared distance)."""
    gaps = np.empty((len(rows), 1), np.float32)
    for pair in range(len(rows)):
        row, place, total = np.uint32(rows[pair]), np.uint32(places[pair]), np.float32(0)
        for k in range(mine.shape[1]):
            total += (mine[row, k] - np.float32(theirs[place, k])) ** 2
        gaps[pair, 0] = np.log(np.float32(1 + scale[row] * total))
    return gaps


def nearest_nodes(
    run: Run, problem: Problem, count: int, name: str, points: tuple[Points, Points], skip: int = 0
) -> RowBlocks:
    """For the `count` nodes of A with most neighbours, the nearest among those of B.

    The stage's `distance` is the typical one to the very nearest, without the first `skip` coordinates.
    """

    def build(stage: Stage) -> Json:
        share = min(1.0, count / problem.a.nodes)
        rows = np.sort(largest(problem.a.degree, count))
        columns = np.sort(largest(problem.b.degree, int(1.25 * share * problem.b.nodes) + 1))
        parts = np.array_split(rows, min(-(-len(rows) // 1250), LEAST_BLOCKS))  # each builds the tree anew
        near, pools, (side_a, side_b) = stage.scratch("near"), stage.scratch("pools"), problem.sides
        with run.sharing(rows, side_a[rows], columns, side_b[columns]) as shared:
            graph = run.graph()
            pooled = graph.fill(pools, _pool, 2, [(points[0], *shared[:2]), (points[1], *shared[2:])])
            graph.fill(near, _search, len(parts), len(parts), pools, skip, run.salt("nearest"), after=[pooled])
            infos = run.compute(graph)[-1]
        spans = [(int(part[0]), int(part[-1])) for part in parts]
        run.fill(stage, _by_rows, problem.a.rows.count, problem, near, spans)
        return {"distance": float(np.median([info["distance"] for info in infos]))}

    return RowBlocks(run.stage(name, build, problem.identity, count), problem.a.rows.bounds)


def _pool(which: int, networks: list[tuple[Points, Shared, Shared]]) -> Block:
    """The last coordinate keeps the two sides of a bipartite network apart."""
    points, nodes, side = networks[which][0], networks[which][1].get(), networks[which][2].get()
    return Block({"nodes": nodes, "side": side, "points": np.column_stack([points(nodes), 1000.0 * side])})


def _search(part: int, parts: int, pools: Stage, skip: int, salt: int) -> Block:
    fields = "nodes", "side", "points"
    nodes, side, mine = (np.array_split(array, parts)[part] for array in pools.read(0, *fields))
    columns, their_side, theirs = pools.read(1, *fields)
    found = nearest(mine, theirs, CANDIDATES, salt, thin=not skip)[1]
    distance = float(np.median(np.linalg.norm((mine - theirs[found[:, 0]])[:, skip:-1], axis=1)))
    allowed = np.where(side[:, None] == their_side[found], columns[found], -1)
    return Block({"nodes": nodes, "found": allowed}, {"distance": distance})


def _by_rows(block: int, problem: Problem, near: Stage, spans: list[tuple[int, int]]) -> Block:
    span = problem.a.rows.span(block)
    total = sp.csr_array((span.stop - span.start, problem.b.nodes), dtype=np.float32)
    for part in (k for k, (low, high) in enumerate(spans) if low < span.stop and high >= span.start):
        nodes, found = near.read(part, "nodes", "found")
        row, column = np.nonzero(((nodes >= span.start) & (nodes < span.stop))[:, None] & (found >= 0))
        pairs = nodes[row] - span.start, found[row, column]
        total += sp.csr_array((np.ones(len(row), np.float32), pairs), shape=total.shape)
    total.sort_indices()
    return Block(Csr.of(total)._asdict() | {"score": total.data})
