"""Judging a matching region by region: what share of the edges around each node it conserves."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.evidence.sketches import neighbour_means
from motifold.alignment.problem import Problem, taken_by
from motifold.alignment.scoring.conserved import Conserved, marked_neighbours
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Mask, Scores
from motifold_storage.store.stage import Stage


class Judgement(NamedTuple):
    """The matching conserves so many `edges`. For each node, `support` counts its own up to 255, and `share` is the
    share of the edges around it. A tenth of the nodes reach the `best_share`.
    """

    edges: int
    support: Shared
    share: Shared
    best_share: float

    @property
    def quality(self) -> Shared:
        return self.share / np.float32(self.best_share or 1)


def judgement(run: Run, problem: Problem, partner: Shared, scratch: Stage) -> Judgement:
    a, b = problem.a.rows, problem.b.rows
    of_b = RowBlocks(scratch.scratch("expected"), b.bounds)
    own, shares = (RowBlocks(scratch.scratch(name), a.bounds) for name in ("own", "shares"))
    conserved, gather = Conserved.of(run, problem.a, problem.b, partner, scratch)
    graph = gather.graph
    theirs = graph.fill(of_b.stage, _expected_block, b.count, b, taken_by(partner, b.rows))
    mine = graph.fill(own.stage, _own_block, a.count, conserved, of_b.vector("root"), after=[*gather.after, theirs])
    graph.fill(shares.stage, _share_block, a.count, a, own.vector("edges"), after=[mine])
    infos = gather.compute()[-1]
    for done in of_b, own:
        run.clear(done.stage)
    edges, share = sum(info["arcs"] for info in infos) // 2, shares.vector("share")
    best = np.quantile(share[:: len(share) // 100_000 + 1].astype(np.float32), 0.9)
    return Judgement(edges, shares.vector("support"), share, float(best))


def _expected(rows: RowBlocks, block: int, matched: Mask) -> Scores:
    """How many edges of each node could be conserved."""
    own = rows.block(block)
    return ((1 - tuning.UNMATCHED) * marked_neighbours(own, matched) + tuning.UNMATCHED * own.sizes).astype(np.float32)


def _expected_block(block: int, rows: RowBlocks, matched: Shared) -> Block:
    """Square roots, which fit two bytes."""
    return Block({"root": np.sqrt(_expected(rows, block, matched.get())).astype(np.float16)})


def _own_block(block: int, conserved: Conserved, roots_in_b: Shared) -> Block:
    """For each node: the edges that it conserves, and those that it could."""
    rows, kept = conserved.a.rows, conserved.rows(block).sizes
    mine, images = _expected(rows, block, (conserved.partner >= 0).get()), conserved.partner[rows.span(block)]
    could = np.where(images >= 0, np.sqrt(mine) * roots_in_b[images], tuning.UNMATCHED * mine)
    return Block({"edges": np.column_stack([kept, could]).astype(np.float32)})


def _share_block(block: int, rows: RowBlocks, edges: Shared) -> Block:
    own = edges.get()[rows.span(block)]
    around = own + 2 * neighbour_means(*rows.block(block), edges.get())
    support, share = np.minimum(own[:, 0], 255).astype(np.uint8), around[:, 0] / np.maximum(around[:, 1], 1)
    return Block(
        {"support": support, "share": share.astype(np.float16)}, {"arcs": int(own[:, 0].sum(dtype=np.float64))}
    )
