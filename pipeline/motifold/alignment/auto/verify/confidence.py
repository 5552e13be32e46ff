"""From votes to confidence: lowered wherever all the samples could share one mistake."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from motifold.alignment.auto import tuning
from motifold.alignment.problem import NOBODY, Problem, taken_by
from motifold.alignment.scoring.conserved import Conserved, marked_neighbours
from motifold.alignment.scoring.figures import SURE
from motifold.engine import vectors
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared, elementwise, where
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Counts, Indices, Scores
from motifold_storage.store.stage import Stage

SAMPLE, MIXTURE_STEPS = 50_000, 30  # for estimating the share of true pairs by expectation maximisation


class Confidence(NamedTuple):
    """For each pair; and the share of the votes' pairs that are true ones, and not two nodes without partners."""

    of_pairs: Shared
    genuine: float


class Ballot(NamedTuple):
    """Each node's share of the `votes` for its `partner`.

    `alone` is the share of nodes that the votes leave without a partner, in the network where that is less.
    """

    partner: Shared
    votes: Shared
    alone: float


class Anchors(NamedTuple):
    """Of each pair's edges to sure pairs: those that it conserves, and all that either of its nodes has."""

    conserved: Scores
    edges: Scores


def confidence(
    run: Run, problem: Problem, partner: Shared, ballot: Ballot, quality: Shared, scratch: Stage
) -> Confidence:
    """Of the pairs of `partner`, which may differ from those that the samples voted for."""
    trust, seeded = elementwise(np.interp, quality, tuning.QUALITIES, tuning.TRUST), problem.seeded >= 0
    found = vectors.stored(run, (ballot.votes * (partner == ballot.partner) * trust).astype(np.float32))
    conserved, edges = _anchors(run, problem, partner, (seeded | (found >= SURE)) & (partner >= 0), scratch)
    some = slice(None, None, len(found) // SAMPLE + 1)
    voted = found[some] > 0
    rates, genuine = fitted_rates(Anchors(conserved[some][voted], edges[some][voted]))
    lowered = elementwise(_lowered, found, conserved, edges, problem.a.degree, rates, ballot.alone)
    return Confidence(where(seeded, np.float32(1), lowered), genuine)


def _lowered(found: Scores, conserved: Scores, edges: Scores, degree: Counts, rates: Scores, alone: float) -> Scores:
    weak = (conserved < 2) | ((conserved < tuning.ANCHORS) & (2 * conserved < degree))
    weak &= (conserved < edges) | (conserved == 0)
    found = np.where(weak, np.minimum(found, tuning.UNANCHORED), found)
    return np.asarray(found * not_impostors(Anchors(conserved, edges), rates, alone), np.float32)


def _anchors(run: Run, problem: Problem, partner: Shared, sure: Shared, scratch: Stage) -> tuple[Shared, Shared]:
    """The two columns of `Anchors`."""
    a, b = problem.a, problem.b
    of_a, of_b = RowBlocks(scratch.scratch("a"), a.rows.bounds), RowBlocks(scratch.scratch("b"), b.rows.bounds)
    conserved, gather = Conserved.of(run, a, b, partner, scratch)
    sure_in_b = taken_by(where(sure, partner, NOBODY), b.nodes)
    gather.graph.fill(of_b.stage, _sure_neighbours, b.rows.count, b.rows, sure_in_b)
    gather.graph.fill(of_a.stage, _conserved_to_sure, a.rows.count, conserved, sure, after=gather.after)
    gather.compute()
    return of_a.vector("conserved"), vectors.stored(run, of_a.vector("lost") + of_b.vector("edges").at(partner))


def _sure_neighbours(block: int, rows: RowBlocks, sure: Shared) -> Block:
    return Block({"edges": marked_neighbours(rows.block(block), sure.get())})


def _conserved_to_sure(block: int, graph: Conserved, sure: Shared) -> Block:
    kept, edges = (marked_neighbours(rows, sure.get()) for rows in (graph.rows(block), graph.a.rows.block(block)))
    return Block({"conserved": kept, "lost": edges - kept})


def _classes(anchors: Anchors) -> tuple[Indices, Scores, Scores]:
    """Each pair's class, which doubles with its edges; and its anchors, scaled down to what is independent."""
    scale = np.minimum(1, tuning.INDEPENDENT_EDGES / np.maximum(anchors.edges, 1))
    return np.log2(1 + anchors.edges).astype(np.int32), anchors.conserved * scale, anchors.edges * scale


def fitted_rates(anchors: Anchors) -> tuple[Scores, float]:
    """The rate at which true pairs of each class conserve their edges, and the share of the pairs that are true.

    Stray edges are a larger part of a small node's, so one rate for all would take small nodes for impostors.
    """
    (classes, conserved, edges), genuine = _classes(anchors), 0.95
    true: Scores = np.ones(len(edges))
    for _ in range(MIXTURE_STEPS):
        kept, could = (
            np.bincount(classes, sums, 32) for sums in (conserved, edges * (true + (1 - true) * tuning.IMPOSTOR))
        )
        overall = (kept.sum() + 1) / (could.sum() + 2)
        rates = np.minimum((kept + tuning.INDEPENDENT_EDGES * overall) / (could + tuning.INDEPENDENT_EDGES), 0.999)
        true = not_impostors(anchors, rates, 1 - genuine)
        genuine = float(true.mean()) if len(true) else genuine
    return rates, genuine


def not_impostors(anchors: Anchors, rates: Scores, alone: float) -> Scores:
    """The chance that each pair is true, given its anchors, where the share `alone` of the nodes have no partner.

    Two nodes without partners still find each other in a dense cluster, and every sample then agrees on them.
    """
    classes, conserved, edges = _classes(anchors)
    for_each_miss = np.log((1 - tuning.IMPOSTOR * rates) / (1 - rates))[classes]
    against = conserved * np.log(tuning.IMPOSTOR) + (edges - conserved) * for_each_miss
    return np.asarray(expit(np.log((1 - alone + 1e-3) / (alone + 1e-3)) - against))
