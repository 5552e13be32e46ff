"""The user's prior on the model's scale: each listed pair has a gap, which is narrower for a higher score."""

from dataclasses import dataclass

import numpy as np

from motifold.alignment.auto.model.curves import GAPS, WIDEST, WORST_LISTED
from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Matrix, NodeIds, Vector

SPREADS = 3.0  # the gaps cover this many standard deviations of the log scores, on each side of their mean


@dataclass(frozen=True)
class ScoredPairs:
    """Scores such as BLAST's span orders of magnitude, so the figures here are of their logarithms.

    `typical` is the mean of each node's best, `density` the share of all pairs that are listed, and `coverage` the
    share of the nodes that have a listed pair. `best_in_b` has the highest score itself of each node of B.
    """

    rows: RowBlocks
    mean: float
    spread: float
    typical: float
    density: float
    coverage: float
    best_in_b: Shared

    @staticmethod
    def of(run: Run, rows: RowBlocks, columns: int) -> "ScoredPairs":
        count, total, squares, nodes, best = run.total(_log_sums, range(rows.count), rows).tolist()
        spread = max(squares / count - (total / count) ** 2, 1e-6) ** 0.5
        return ScoredPairs(
            rows,
            total / count,
            spread,
            best / nodes,
            count / rows.rows / columns,
            min(nodes / min(rows.rows, columns), 1),
            vectors.stored(run, vectors.summed(run, _scores_in_b, range(rows.count), columns, rows, highest=True)),
        )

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

    def worth(self) -> Vector:
        """A curve that is 1 for a typical best score, grows with the logarithm, and is 0 for an unlisted pair."""
        logs = self.mean - self.typical + SPREADS * self.spread * (1 - 2 * GAPS / WORST_LISTED)
        return np.asarray(np.logaddexp(0, logs) / np.log(2) * (GAPS <= WORST_LISTED))


def _scores_in_b(block: int, prior: RowBlocks) -> vectors.Share:
    return prior.block(block).indices, prior.stage.array(block, "score")


def _log_sums(block: int, prior: RowBlocks) -> Vector:
    rows, logs = prior.block(block), np.log(prior.stage.array(block, "score"))
    best = np.maximum.reduceat(logs, rows.indptr[:-1][rows.sizes > 0]) if len(logs) else logs
    return np.array([len(logs), logs.sum(), logs @ logs, len(best), best.sum()])
