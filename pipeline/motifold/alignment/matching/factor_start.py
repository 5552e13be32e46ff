"""Candidate pairs from a method's factors alone: a ball-tree search among the nodes with the most motifs.

The highest entries of U Vᵀ pair every node with the same few hubs, but a node and its partner have alike rows. Raw rows
cannot be compared: they span many orders of magnitude, and each network scales its columns by its own densest spot. So
a row becomes a point that says how large it is and how it changes from column to column, and each network's points are
standardised by themselves. Only nodes in many motifs stand out from the noise, so only those are searched.
"""

from dataclasses import dataclass

import numpy as np

from motifold.alignment.matching.neighbours import nearest
from motifold.alignment.problem import Factors, Problem
from motifold.engine import vectors
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.surveys import largest
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Matrix, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table
from motifold_storage.strings import starts_of

CANDIDATES = 16  # for each node that is searched for
LEAST_QUERIES, QUERY_SHARE = 4000, 0.02  # the nodes searched for; further down, few have their partner found
QUERY_ENTRIES = 32  # of a block: the room that each takes, with its share of the pools
POOL = 5  # times as many nodes are searched among, as noise moves a partner down the ranking
COLUMNS = 7  # later members of a power sequence describe only the densest spot; 5 to 7 did equally well
RIDGE = 0.03  # keeps the whitening from blowing up directions that hold only noise; 0.01 to 0.1 did equally well
TINY = 1e-12  # relative to a column's largest entry, what is smaller is rounding error


@dataclass(frozen=True)
class Columns:
    """Figures of a factor's leading columns."""

    least: Vector
    most: Vector
    total: Vector

    @property
    def power_sequence(self) -> bool:
        """Λ-TAME's factors begin with the uniform vector. LowRankTAME's hold singular vectors."""
        return len(self.least) > 1 and bool(self.least[0] == self.most[0] and self.least.min() >= 0)


def factor_candidates(run: Run, problem: Problem, factors: Factors) -> RowBlocks:
    """Rows of nodes of B, scored by minus their squared distance. Only A's most distinctive nodes have any."""
    bounds, larger = problem.a.rows.bounds, max(factors.u.rows, factors.v.rows)
    queries = max(LEAST_QUERIES, min(int(QUERY_SHARE * larger), run.budget.block // QUERY_ENTRIES))
    share = min(POOL * queries / larger, 1.0)  # the same for both networks, so that their pools are alike

    def build(stage: Stage) -> Json:
        pools, columns = stage.scratch("pools"), [_columns(run, table) for table in (factors.u, factors.v)]
        for side, table, own, other in zip("ab", (factors.u, factors.v), columns, columns[::-1], strict=True):
            # A power sequence's second member counts motifs. Otherwise, nodes go by their sums in U Vᵀ.
            direction = np.eye(len(own.total))[1] if own.power_sequence else other.total
            size = vectors.by_blocks(run, _sizes, [*range(0, table.rows, table.height), table.rows], table, direction)
            run.one(_write_pool, side, pools, table, size, int(np.ceil(share * table.rows)), own, direction)
        infos = run.fill(stage, _search_block, len(bounds) - 1, bounds, pools, queries, run.salt("factor start"))
        return {"searched": sum(info["searched"] for info in infos)}

    return RowBlocks(run.stage("factor-start", build, factors.u.stage, factors.v.stage, bounds), bounds)


def _leading_columns(table: Table, band: int) -> Matrix:
    stripes = -(-min(COLUMNS, table.columns) // table.width)
    return np.hstack([table.tile(band, stripe) for stripe in range(stripes)])[:, :COLUMNS]


def _columns(run: Run, table: Table) -> Columns:
    least, most, total = np.stack(list(run.map(_band_figures, range(table.bands), table)), axis=1)
    return Columns(least.min(axis=0), most.max(axis=0), total.sum(axis=0))


def _band_figures(band: int, table: Table) -> Matrix:
    rows = _leading_columns(table, band)
    return np.array([rows.min(axis=0), rows.max(axis=0), rows.sum(axis=0)])


def _sizes(band: int, table: Table, direction: Vector) -> Vector:
    return np.asarray(_leading_columns(table, band) @ direction)


def _write_pool(
    side: str, pools: Stage, table: Table, size: Shared, count: int, columns: Columns, direction: Vector
) -> None:
    """The largest rows, each less that of a node in no motif, which is all that the start and the shift put in."""
    ranked, plainest = largest(size, count), largest(-size, 1)
    least, most = size[plainest][0], size[ranked[:1]][0]
    ranked = ranked[size[ranked] - least > TINY * max(most, -least)]  # those of the least size are in no motif
    if not len(ranked):
        pools.write(side, {"nodes": ranked, "points": np.empty((0, 0))})
        return
    rows = table.take(np.append(ranked, plainest))[:, :COLUMNS]
    if columns.power_sequence:
        points = _growth(np.maximum(rows[:-1] - columns.least, TINY * columns.most)[:, 1:])
    else:
        points = _proportions(rows[:-1] - rows[-1], direction)
    points -= np.median(points, axis=0)
    pools.write(side, {"nodes": ranked, "points": points / np.maximum(points.std(axis=0), TINY**0.5)})


def _growth(rows: Matrix) -> Matrix:
    """The logarithm of the first column, and of each later one's ratio to the one before."""
    return np.diff(np.log(rows), axis=1, prepend=0)


def _proportions(rows: Matrix, direction: Vector) -> Matrix:
    """The logarithm of a row's size, and its entries relative to that, with their long tails drawn in."""
    size = rows @ direction
    relative = rows / size[:, None]
    least_spread = TINY**0.5 * np.abs(relative).max(axis=0) + np.finfo(float).tiny
    relative -= np.median(relative, axis=0)
    spread = np.maximum(2 * np.median(np.abs(relative), axis=0), least_spread)
    return np.column_stack([np.log(size), np.arcsinh(relative / spread)])


def _search_block(block: int, bounds: list[int], pools: Stage, queries: int, salt: int) -> Block:
    (nodes, mine), (targets, theirs) = (pools.read(side, "nodes", "points") for side in "ab")
    chosen = np.flatnonzero((nodes[:queries] >= bounds[block]) & (nodes[:queries] < bounds[block + 1]))
    sizes = np.zeros(bounds[block + 1] - bounds[block], np.int64)
    indices, score = np.empty(0, np.int32), np.empty(0, np.float32)
    if len(chosen) and len(targets):
        chosen, metric = chosen[np.argsort(nodes[chosen])], _whitening(np.vstack([mine, theirs]))
        distance, places = nearest(mine[chosen] @ metric, theirs @ metric, CANDIDATES, salt)
        order = np.argsort(targets[places], axis=1)
        indices = np.take_along_axis(targets[places], order, axis=1).ravel()
        distance = np.take_along_axis(distance, order, axis=1).ravel()
        sizes[nodes[chosen] - bounds[block]], score = places.shape[1], -(distance**2)
    return Block({"indptr": starts_of(sizes), "indices": indices, "score": score}, {"searched": int((sizes > 0).sum())})


def _whitening(points: Matrix) -> Matrix:
    """The coordinates are strongly correlated, and what tells nodes apart is where they depart from that."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
    return np.asarray(axes / np.sqrt(variances + RIDGE))
