"""From votes to confidence: lowered wherever all the samples could share one mistake."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from motifold.alignment.problem import Problem, taken_by
from motifold.alignment.scoring.conserved import conserved_graph, matched_neighbours
from motifold.alignment.scoring.figures import SURE
from motifold.engine.run import Run
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage

HIGHEST = 0.995  # only a seed is certain
# A region that conserves these shares of what the best ones do may have grown from a wrong start.
QUALITIES, TRUST = (0.5, 0.7, 0.85), (0.6, 0.89, HIGHEST)
UNANCHORED = 0.85  # the most confidence for a pair whose neighbours are mostly in doubt themselves
ANCHORS = 4  # sure neighbours that are always enough
SAMPLE, MIXTURE_STEPS = 50_000, 30  # for estimating the share of true pairs by expectation maximisation
IMPOSTOR = 0.6  # the best pairing of two nodes that have no partners conserves about this share of a true pair's rate


class Confidence(NamedTuple):
    """For each pair; and the share of the votes' pairs that are true ones, and not two nodes without partners."""

    of_pairs: Array
    genuine: float


def confidence(
    run: Run, problem: Problem, partner: Array, votes: Array, quality: Array, alone: float, scratch: Stage
) -> Confidence:
    """`alone` is the share of nodes that the votes leave without a partner, in the network where that is less."""
    found = votes * np.interp(quality, QUALITIES, TRUST).astype(np.float32)
    seeded = problem.seeded() >= 0
    sure = np.where(seeded | (found >= SURE), partner, np.int32(-1))
    # Of a pair's edges to sure pairs: those that it conserves, and all that either of its nodes has.
    anchors = matched_neighbours(run, conserved_graph(run, problem.a, problem.b, partner, scratch)[0], sure >= 0)
    edges = matched_neighbours(run, problem.a.rows, sure >= 0) - anchors
    edges += matched_neighbours(run, problem.b.rows, taken_by(sure, problem.b.nodes))[partner]
    weak = (anchors < 2) | ((anchors < ANCHORS) & (2 * anchors < problem.a.degree()))
    found[weak] = np.minimum(found[weak], UNANCHORED)
    rate = (anchors[sure >= 0].sum(dtype=np.float64) + 1) / (edges[sure >= 0].sum(dtype=np.float64) + 2)
    found *= not_impostors(anchors, edges, rate, alone)
    found[seeded] = 1
    some, genuine = np.flatnonzero(votes > 0)[:: len(votes) // SAMPLE + 1], 0.95
    for _ in range(MIXTURE_STEPS if len(some) else 0):
        genuine = float(not_impostors(anchors[some], edges[some], rate, 1 - genuine).mean())
    return Confidence(found, genuine)


def not_impostors(conserved: Array, edges: Array, rate: float, alone: float) -> Array:
    """The chance that each pair is true, given that it conserves so many of its `edges`, as true ones do at `rate`.

    Two nodes without partners still find each other in a dense cluster, and every sample then agrees on them.
    """
    for_each_miss = np.float32(np.log((1 - IMPOSTOR * rate) / (1 - rate)))
    against = conserved * np.float32(np.log(IMPOSTOR)) + (edges - conserved) * for_each_miss
    return np.asarray(expit(np.float32(np.log((1 - alone + 1e-3) / (alone + 1e-3))) - against))
