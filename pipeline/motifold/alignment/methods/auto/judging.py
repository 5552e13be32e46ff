"""Judging a matching region by region: what share of the edges around each node it conserves."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.evidence.sketches import neighbour_means
from motifold.alignment.problem import Problem, taken_by
from motifold.alignment.scoring.conserved import conserved_step, marked_neighbours
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array, Counts, Mask, Partners, Scores
from motifold_storage.store.stage import Stage

UNMATCHED = 0.3  # an edge to a node without a partner counts this much against a region, as the overlap may be partial
BEST_REGIONS = 0.9  # the quantile that stands for them


class Judgement(NamedTuple):
    """The matching conserves so many `edges`. For each node, `support` counts its own up to 255, and `quality` is the
    share of edges conserved around it, relative to the `best_share` that the best regions have.
    """

    edges: int
    support: Counts
    quality: Scores
    best_share: float


def judgement(run: Run, problem: Problem, partner: Partners, scratch: Stage) -> Judgement:
    a, b = problem.a.rows, problem.b.rows
    conserved, of_b, own, shares = (scratch.scratch(name) for name in ("conserved", "expected", "own", "shares"))
    with run.sharing(partner, partner >= 0, taken_by(partner, b.rows)) as (matching, matched_a, matched_b):
        graph = run.graph()
        kept = conserved_step(run, graph, problem.a, problem.b, matching, conserved)
        theirs = graph.fill(of_b, _expected_block, b.count, b, matched_b)
        task = a, conserved, matching, matched_a, Shared.stored(of_b, b.count, "edges")
        mine = graph.fill(own, _own_block, a.count, *task, after=[theirs], each_after=kept)
        graph.fill(shares, _share_block, a.count, a, Shared.stored(own, a.count, "edges"), after=[mine])
        infos = run.compute(graph)[-1]
    for done in conserved, of_b, own:
        done.clear()
    support, share = (Shared.stored(shares, a.count, field).read() for field in ("support", "share"))
    best = quantile(share, BEST_REGIONS)
    share /= np.float32(best or 1)
    return Judgement(sum(info["arcs"] for info in infos) // 2, support, share.astype(np.float16), best)


def quantile(values: Array, share: float) -> float:
    return float(np.quantile(values[:: len(values) // 100_000 + 1].astype(np.float32), share))


def _expected(rows: RowBlocks, block: int, matched: Mask) -> Scores:
    """How many edges of each node could be conserved."""
    own = rows.block(block)
    return ((1 - UNMATCHED) * marked_neighbours(own, matched) + UNMATCHED * own.sizes).astype(np.float32)


def _expected_block(block: int, rows: RowBlocks, matched: Shared) -> Block:
    return Block({"edges": _expected(rows, block, matched.get())})


def _own_block(block: int, rows: RowBlocks, conserved: Stage, partner: Shared, matched: Shared, of_b: Shared) -> Block:
    """For each node: the edges that it conserves, and those that it could."""
    mine, images = _expected(rows, block, matched.get()), partner.get()[rows.span(block)]
    could = np.where(images >= 0, np.sqrt(mine * of_b.get()[images]), UNMATCHED * mine)
    return Block({"edges": np.column_stack([np.diff(conserved.array(block, "indptr")), could]).astype(np.float32)})


def _share_block(block: int, rows: RowBlocks, edges: Shared) -> Block:
    own = edges.get()[rows.span(block)]
    around = own + 2 * neighbour_means(*rows.block(block), edges.get())
    support, share = np.minimum(own[:, 0], 255).astype(np.uint8), around[:, 0] / np.maximum(around[:, 1], 1)
    return Block({"support": support, "share": share}, {"arcs": int(own[:, 0].sum(dtype=np.float64))})
