"""The user's prior as evidence: each listed pair has a gap, which is narrower for a higher score."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model.channel import Channel, Curves, Gaps, Histograms, Sample, Trust
from motifold.alignment.auto.model.curves import GAPS, GUESS_PAIRS, POINTS, WIDEST, falling_pools, histogram
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.problem import Problem
from motifold.alignment.scoring.conserved import landed_entries
from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Matrix, NodeIds, Scores, Vector

SPREADS = 3.0  # the gaps cover this many standard deviations of the log scores, on each side of their mean
WORST_LISTED = WIDEST - 1  # the gap of the prior's lowest scores; a pair that it does not list has the widest


@dataclass(frozen=True)
class Prior(Channel):
    """Scores such as BLAST's span orders of magnitude, so the figures here are of their logarithms.

    `typical` is the mean of each node's best, `density` the share of all pairs that are listed, and `coverage` the
    share of the nodes that have a listed pair. `best_in_b` has the highest score itself of each node of B. With the
    user's `weight`, in typical edges, nothing is learnt.
    """

    rows: RowBlocks
    mean: float
    spread: float
    typical: float
    density: float
    coverage: float
    best_in_b: Shared
    weight: float | None

    names = "prior", "prior order"

    @classmethod
    def of(cls, run: Run, problem: Problem, schedule: Schedule) -> Self | None:
        if (rows := problem.prior) is None:
            return None
        columns = problem.b.nodes
        count, total, squares, nodes, best = run.total(_log_sums, range(rows.count), rows).tolist()
        spread = max(squares / count - (total / count) ** 2, 1e-6) ** 0.5
        best_in_b = vectors.summed(run, _scores_in_b, range(rows.count), columns, rows, highest=True)
        return cls(
            rows=rows,
            mean=total / count,
            spread=spread,
            typical=best / nodes,
            density=count / rows.rows / columns,
            coverage=min(nodes / min(rows.rows, columns), 1),
            best_in_b=vectors.stored(run, best_in_b),
            weight=problem.options.prior_weight,
        )

    def propose(self, run: Run, problem: Problem, schedule: Schedule) -> RowBlocks:
        return self.rows

    def between(self, nodes: NodeIds, columns: NodeIds) -> Gaps:
        listed, gaps = self.take(nodes)
        gaps = np.vstack([gaps, np.full((1, 2), WIDEST, np.float32)])
        return lambda rows, places: gaps[landed_entries(np.arange(len(rows) + 1), columns[places], rows, *listed)]

    def take(self, nodes: NodeIds) -> tuple[Csr, Matrix]:
        """The listed pairs of the given nodes, which must ascend, and two gaps for each.

        One is its score's own, and the other is for how far that is behind the best of either node: two proteins that
        are each other's best hit are often orthologs, though a paralog scores nearly as high.
        """
        rows, (score,) = self.rows.take(nodes, "score")
        standard = (np.log(score) - self.mean) / (SPREADS * self.spread)
        best, filled = self.best_in_b[rows.indices], rows.sizes > 0
        if len(score):
            best = np.maximum(best, np.maximum.reduceat(score, rows.indptr[:-1][filled]).repeat(rows.sizes[filled]))
        shortfall = np.minimum(np.log(best / score) / (SPREADS * self.spread), 1)
        behind = WIDEST * np.sqrt(shortfall)  # the root tells a near miss from a tie
        return rows, np.column_stack([WORST_LISTED / 2 * (1 - standard.clip(-1, 1)), behind]).astype(np.float32)

    def guess(self) -> Vector:
        """A curve that is 1 for a typical best score, grows with the logarithm, and is 0 for an unlisted pair."""
        logs = self.mean - self.typical + SPREADS * self.spread * (1 - 2 * GAPS / WORST_LISTED)
        return np.asarray(np.logaddexp(0, logs) / np.log(2) * (GAPS <= WORST_LISTED))

    def count(self, sample: Sample) -> Histograms:
        """It is judged by the pairs with most edges, as nodes without partners make many of the others."""
        is_true = sample.true > 0
        firm = is_true & (sample.support >= np.median(sample.support[is_true]))
        named = self.rows.sizes[sample.nodes] > 0
        own = super().count(sample._replace(true=firm * named * 1.0, false=sample.false * named))["prior"]
        listed, gaps = self.take(sample.nodes[firm])
        is_partner = listed.indices == sample.images[firm][listed.owners()]
        behind = [histogram(gaps[:, 1], 1.0 * chosen) for chosen in (is_partner, ~is_partner)]
        return {"prior": own, "prior order": np.array(behind)}

    def curves(self, counts: Histograms, trust: Trust) -> Curves:
        if self.weight is not None:
            return {"prior": self.guess() * (self.weight * trust.typical), "prior order": np.zeros(POINTS)}
        untested = counts["sketches"].any() and not counts["prior"][0].any()  # it names no sure node
        scale = min(tuning.MOST_PRIOR, -np.log(self.density)) * (trust.trusting or untested)
        curve = self.fitted(counts["prior"], self.guess() * scale)
        # The prior does not speak against the pairs of a node that it never names.
        curve += np.log(1 - self.coverage + self.coverage * np.exp(curve[-1])) - curve[-1]
        return {"prior": curve, "prior order": tuning.BEHIND_WEIGHT * behind_curve(*counts["prior order"])}

    def exploring(self, curve: Vector, progress: float) -> Vector:
        return np.asarray(curve * np.interp(progress, [0, 1], tuning.EXPLORING_GAIN) / tuning.EXPLORING_GAIN[1])

    def worth(self, curves: Curves, gaps: Matrix) -> Scores:
        """No pair is worth less than one that is not listed."""
        return np.asarray(np.maximum(super().worth(curves, gaps), curves["prior"][-1]), np.float32)


def behind_curve(true: Vector, false: Vector) -> Vector:
    """What it costs a listed pair to be behind its nodes' best: the log of how much less often such a pair is true."""
    filled = np.flatnonzero(true + false > 1e-9)
    if not len(filled):
        return np.zeros(POINTS)
    pools = falling_pools(true[filled], (true + false)[filled])
    hits, trials = (np.add.reduceat(counts[filled], pools[:-1]) for counts in (true, true + false))
    rate = (hits + GUESS_PAIRS * hits.sum() / trials.sum() + 1e-9) / (trials + GUESS_PAIRS)
    curve = np.minimum.accumulate(np.interp(np.arange(POINTS), filled, np.log(rate).repeat(np.diff(pools))))
    return np.asarray(np.maximum(curve - curve[0], np.log(tuning.DOUBT)))


def _scores_in_b(block: int, prior: RowBlocks) -> vectors.Share:
    return prior.block(block).indices, prior.stage.array(block, "score")


def _log_sums(block: int, prior: RowBlocks) -> Vector:
    rows, logs = prior.block(block), np.log(prior.stage.array(block, "score"))
    best = np.maximum.reduceat(logs, rows.indptr[:-1][rows.sizes > 0]) if len(logs) else logs
    return np.array([len(logs), logs.sum(), logs @ logs, len(best), best.sum()])
