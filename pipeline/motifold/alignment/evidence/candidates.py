"""What speaks for a pair before any neighbour is matched: alike sketches, alike features, and the prior."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from motifold.alignment.evidence.neighbours import best_entries, nearest
from motifold.alignment.evidence.sketches import Sketches, sketches
from motifold.alignment.problem import Problem
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.sorting import descending
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

CANDIDATES = 12  # nearest sketches for each node
PRIOR_CANDIDATES = 32  # the best prior pairs for each node; annealing still sees all
DISTINCTIVE, DISTINCTIVE_SHARE = 20_000, 0.01  # only nodes of high degree need first candidates: at least this many
PRIOR_WEIGHT = 2.0  # conserved edges that a prior pair of typical score is worth
SIDE_DISTANCE = 1000.0  # keeps the two sides of a bipartite network apart
QUERIES = 5000  # for one task


@dataclass(frozen=True)
class Evidence:
    """`first` has each node's first candidates, with the prior's bonus, if any, as their `score`."""

    a: Sketches
    b: Sketches
    first: RowBlocks
    prior_weight: float
    typical_score: float

    def bonus(self, scores: Array) -> Array:
        return _bonus(scores, self.prior_weight, self.typical_score)


def _bonus(scores: Array, weight: float, typical: float) -> Array:
    """Scores such as BLAST's span orders of magnitude, so a pair's worth grows with the logarithm."""
    return np.asarray(weight * np.log2(1 + scores / typical))


def gather_evidence(run: Run, problem: Problem) -> Evidence:
    a, b = sketches(run, problem)
    weight = PRIOR_WEIGHT if problem.options.prior_weight is None else problem.options.prior_weight

    def build(stage: Stage) -> Json:
        count = int(max(DISTINCTIVE, DISTINCTIVE_SHARE * problem.a.nodes) * max(problem.options.effort, 1))
        share = min(1.0, count / problem.a.nodes)
        rows = np.sort(descending(problem.a.degree())[:count])
        columns = np.sort(descending(problem.b.degree())[: int(1.25 * share * problem.b.nodes) + 1])
        near, (side_a, side_b) = stage.scratch("near"), problem.sides()
        with run.sharing(rows, columns, side_a[rows], side_b[columns]) as shared:
            infos = run.fill(near, _nearest_block, -(-len(rows) // QUERIES), a, b, *shared, run.salt("nearest"))
        typical = _typical_score(run, problem.prior) if problem.prior else 1.0
        spans = [(int(rows[k]), int(rows[k : k + QUERIES][-1])) for k in range(0, len(rows), QUERIES)]
        run.fill(stage, _first_block, problem.a.rows.count, problem, near, spans, weight, typical, run.salt("prior"))
        # Features count by how unlike they are beside the nearest ones, so noisy features do not rule every pair out.
        return {"typical_score": typical, "feature_unit": max(1.0, float(np.median([info["gap"] for info in infos])))}

    stage = run.stage("first-candidates", build, problem.identity, weight, max(problem.options.effort, 1))
    a, b = (replace(side, feature_unit=stage.info["feature_unit"]) for side in (a, b))
    return Evidence(a, b, RowBlocks(stage, problem.a.rows.bounds), weight, stage.info["typical_score"])


def _nearest_block(
    block: int, a: Sketches, b: Sketches, rows: Shared, columns: Shared, side_a: Shared, side_b: Shared, salt: int
) -> Block:
    span = slice(block * QUERIES, (block + 1) * QUERIES)
    nodes, sides = (rows.get()[span], columns.get()), (side_a.get()[span], side_b.get())
    points = [
        np.column_stack([s.structure(n), SIDE_DISTANCE * side]) for s, n, side in zip((a, b), nodes, sides, strict=True)
    ]
    found, gap = nearest(points[0], points[1], CANDIDATES, salt)[1], 0.0
    mine, theirs = a.features(nodes[0]), b.features(nodes[1])
    if mine.shape[1]:
        alike = nearest(np.hstack([points[0], mine]), np.hstack([points[1], theirs]), CANDIDATES, salt)[1]
        found, gap = np.hstack([found, alike]), float(np.median(np.linalg.norm(mine - theirs[alike[:, 0]], axis=1)))
    return Block(
        {"nodes": nodes[0], "found": np.where(sides[0][:, None] == sides[1][found], nodes[1][found], -1)}, {"gap": gap}
    )


def _typical_score(run: Run, prior: RowBlocks) -> float:
    """The geometric mean of each node's best score."""
    total, count = np.sum(list(run.map(_log_best, range(prior.count), prior)), axis=0)
    return float(np.exp(total / count))


def _log_best(block: int, prior: RowBlocks) -> tuple[float, int]:
    rows = prior.block(block)
    starts = rows.indptr[:-1][rows.sizes > 0]
    return float(np.log(np.maximum.reduceat(prior.stage.array(block, "score"), starts)).sum()) if len(
        starts
    ) else 0.0, len(starts)


def _first_block(
    block: int, problem: Problem, near: Stage, spans: list[tuple[int, int]], weight: float, typical: float, salt: int
) -> Block:
    span, tiny = problem.a.rows.span(block), np.finfo(np.float32).tiny
    total = sp.csr_array((span.stop - span.start, problem.b.nodes))
    for number in (k for k, (low, high) in enumerate(spans) if low < span.stop and high >= span.start):
        nodes, found = near.read(number, "nodes", "found")
        row, column = np.nonzero(((nodes >= span.start) & (nodes < span.stop))[:, None] & (found >= 0))
        total += sp.csr_array(
            (np.full(len(row), tiny), (nodes[row] - span.start, found[row, column])), shape=total.shape
        )
    if prior := problem.prior:
        cuts = [span.start, *(bound for bound in prior.bounds if span.start < bound < span.stop), span.stop]
        parts = []
        for first, end in itertools.pairwise(cuts):
            rows, (score,) = prior.take(np.arange(first, end, dtype=np.int32), "score")
            keep = best_entries(rows, score, PRIOR_CANDIDATES, first, salt)
            parts.append(rows.where(keep).matrix(problem.b.nodes, _bonus(score[keep], weight, typical) + tiny))
        total += sp.vstack(parts, format="csr")
    total.sort_indices()
    return Block(Csr.of(total)._asdict() | {"score": total.data.astype(np.float32)})
