"""Rounding U Vᵀ: exactly where the product fits the budget, and otherwise on candidates, without forming it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from motifold.alignment.matching.chunked_search import Points, nearest_in_chunks
from motifold.alignment.matching.dense import BYTES_PER_PAIR, match_dense
from motifold.alignment.matching.neighbours import as_rows
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.problem import Factors, Solution
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.rows import RowBlocks
from motifold.tensor import tall
from motifold_storage.arrays import Matrix, NodeIds, Partners, Scores, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

WINDOW = 64  # nodes of the smaller network in one window of candidates
EXACT_PAIRS = 150_000_000  # beyond this the exact matching takes minutes, whatever the memory
NEAREST, QUERIES = 8, 50_000  # candidates for each point, and points for each task


def rounds_exactly(run: Run, pairs: int, rounding: str | None) -> bool:
    """Whether U Vᵀ, with so many entries, gets the exact rounding."""
    return rounding == "exact" or (rounding is None and pairs <= EXACT_PAIRS and run.affords(BYTES_PER_PAIR * pairs))


def round_factors(
    run: Run, factors: Factors, rounding: str | None, figures: Json, points: tuple[Factors, Matrix] | None = None
) -> Solution:
    """The stage with the matching of U Vᵀ and the method's `figures`.

    Where the scores are inner products of `points` under a metric, the sparse rounding goes by their distances.
    With a `rounding` of "none" there is no matching, as what follows reads only the factors.
    """
    if rounding == "none":
        identity = factors.u.stage, factors.v.stage, rounding, figures
        return Solution(run.stage("rounding", lambda _: figures | {"rounding": rounding}, *identity), factors)

    def build(stage: Stage) -> Json:
        by_distance = (lambda: match_points(run, *points, stage.scratch("nearest"))) if points else None
        partner, used = match_factors(run, factors, exactly, by_distance), "exact" if exactly else "sparse"
        run.note(f"rounding: {'the exact matching of U Vᵀ' if exactly else 'a sparse matching on candidates'}")
        stage.write("nodes", {"partner": partner})
        return figures | {"rounding": used}

    exactly = rounds_exactly(run, factors.u.rows * factors.v.rows, rounding)
    return Solution(run.stage("rounding", build, factors.u.stage, factors.v.stage, exactly, figures), factors)


def match_factors(run: Run, factors: Factors, exactly: bool, sparse: Callable[[], Partners] | None = None) -> Partners:
    """`sparse` replaces the sparse rounding that suits positive factors."""
    if not exactly:
        return sparse() if sparse else _windowed(run, factors)
    run.budget.require(BYTES_PER_PAIR * factors.u.rows * factors.v.rows, "The exact rounding", "Use --rounding sparse.")
    return run.one(_exact, factors)


def _exact(factors: Factors) -> Partners:
    u, v = factors.u.whole(), factors.v.whole()
    return match_dense(u @ v.T)


def _windowed(run: Run, factors: Factors) -> Partners:
    """The sparse rounding: sort both networks by their leading scores, and match windows of like rank exactly.

    Sorting alone is the best matching of a rank-one product. A second pass, with its windows shifted by half, lets
    pairs cross the first one's borders.
    """
    u, v = factors.u, factors.v
    ranked = [
        np.argsort(-_leading(run, mine, other), kind="stable").astype(np.int32) for mine, other in ((u, v), (v, u))
    ]
    count = min(u.rows, v.rows)
    rows, columns = ranked[0][:count], ranked[1][:count]
    span = WINDOW * max(1, run.budget.block // (WINDOW * max(u.columns // 4, 4)))
    for offset in 0, WINDOW // 2:
        with run.sharing(rows, columns) as shared:
            parts = list(run.map(_match_windows, range(offset, count, span), span, factors, *shared))
        columns = np.concatenate([columns[:offset], *parts])
    partner = np.full(u.rows, -1, np.int32)
    partner[rows] = columns
    return partner


def _leading(run: Run, mine: Table, other: Table) -> Scores:
    """Each row's score against the sum of the other side's rows."""
    total = tall.column_sums(run, other)
    return np.concatenate(list(run.map(_project, range(mine.bands), mine, total)))


def _project(band: int, table: Table, direction: Vector) -> Scores:
    return np.asarray(table.band(band) @ direction)


def _match_windows(first: int, span: int, factors: Factors, rows: Shared, columns: Shared) -> NodeIds:
    chosen = columns[first : first + span].copy()
    u, v = factors.u.take(rows[first : first + span]), factors.v.take(chosen)
    for start in range(0, len(u), WINDOW):
        window = slice(start, start + WINDOW)
        centred = [side[window] - side[window].mean(axis=0) for side in (u, v)]  # the same optimum, found sooner
        chosen[window] = chosen[window][match_dense(centred[0] @ centred[1].T)]
    return chosen


def match_points(run: Run, points: Factors, metric: Matrix, scratch: Stage) -> Partners:
    """Match each point of A to one of its nearest points of B, after both are multiplied by `metric`.

    Where the scores are inner products of those points, the closest matching is also the best one.
    """
    height = min(QUERIES, max(run.budget.block // max(points.u.columns, NEAREST), WINDOW))
    bounds = [*range(0, points.u.rows, height), points.u.rows]
    mapped = [Points(partial(_mapped, table, metric), table.rows) for table in (points.u, points.v)]
    run.fill(scratch, _nearest_block, len(bounds) - 1, bounds, mapped, run.budget.block, run.salt("nearest"))
    return match_candidates(run, RowBlocks(scratch, bounds), points.v.rows)


def _mapped(table: Table, metric: Matrix, nodes: NodeIds) -> Matrix:
    return np.asarray(table.take(nodes) @ metric)


def _nearest_block(block: int, bounds: list[int], points: list[Points], limit: int, salt: int) -> Block:
    distance, found = nearest_in_chunks(points[0].between(*bounds[block : block + 2]), points[1], NEAREST, limit, salt)
    return Block(as_rows(found)._asdict() | {"score": 1 / (1 + 100 * points[0].count * distance.ravel() ** 2)})
